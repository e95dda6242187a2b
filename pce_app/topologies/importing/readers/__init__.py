"""One reader per foreign format. Each gives a `Graph` as the source has it.

May import the modules of `topologies` itself.
"""
