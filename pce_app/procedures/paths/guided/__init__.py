"""`guided`, and the lower bounds that PCEs publish for it.

May import what `paths` may.
"""

from pce_app.procedures.paths.guided.procedure import Guided

__all__ = ["Guided"]
