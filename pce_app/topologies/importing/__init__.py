"""Makes a network of other people's files: reads, tidies, partitions and joins them.

May import the modules of `topologies` itself, and not `drawing`.
"""

from pce_app.topologies.importing.assembling import import_network

__all__ = ["import_network"]
