"""Reads the JSON of RFC 8345 networks, with the TE attributes of RFC 8795.

May import the modules of `readers` and of `topologies` itself.
"""
