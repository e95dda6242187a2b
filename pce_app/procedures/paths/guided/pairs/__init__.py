"""Two disjoint routes across domains that show nothing of their insides.

May import what `paths` may.
"""

from pce_app.procedures.paths.guided.pairs.avoiding import clear_of
from pce_app.procedures.paths.guided.pairs.choosing import best_pair, method_for
from pce_app.procedures.paths.guided.pairs.errands import answer, is_asked

__all__ = ["answer", "best_pair", "clear_of", "is_asked", "method_for"]
