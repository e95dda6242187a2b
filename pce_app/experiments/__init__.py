"""Experiments: the file that describes one, its run in either world, and what it writes.

May import `simulation`, `topologies`, `controller` and the lab.
"""
