"""Writes a network in other tools' formats.

May import the modules of `topologies` itself, and neither `importing` nor `drawing`.
"""

from pce_app.topologies.exporting.writing import export_network

__all__ = ["export_network"]
