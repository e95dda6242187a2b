"""Reads the `Topo` of a Mininet script, with the numbers and addresses that Mininet would give it.

May import `readers` and the modules of `topologies` itself. Only `child` imports Mininet, and
nothing imports `child`.
"""
