"""`guided`, its disjoint pairs, and the lower bounds that PCEs publish for both.

May import what `paths` may.
"""

from pce_app.procedures.paths.guided.procedure import Guided

__all__ = ["Guided"]
