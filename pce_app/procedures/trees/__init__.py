"""The procedures that find a multicast tree. A domain reveals only entry nodes, costs and keys.

May import the modules of `procedures` itself, and not `paths`.
"""
