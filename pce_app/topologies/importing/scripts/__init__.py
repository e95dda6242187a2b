"""Reads a Mininet `Topo` or a MiniEdit file, with the numbers and addresses that Mininet gives.

May import `readers` and the modules of `topologies` itself. Only `child` imports Mininet, and
nothing imports `child`.
"""
