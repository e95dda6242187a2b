"""`h-pce`, among our own PCEs and with those that know only the RFCs.

May import what `paths` may.
"""

from pce_app.procedures.paths.h_pce.procedure import HierarchicalPce

__all__ = ["HierarchicalPce"]
