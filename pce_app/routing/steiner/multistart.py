"""The improved heuristic: greedy forests from several starts, then local search on the best."""

import math
from collections.abc import Iterable
from itertools import chain

from pce_app.routing.steiner.graph import Entering, Forest, Graph
from pce_app.routing.steiner.greedy import MAX_TABLES, graft, takahashi_matsuyama
from pce_app.routing.steiner.local_search import LocalSearch

STARTS = 12
STEPS_PER_NODE = 15
STEPS_PER_TERMINAL = 50


def improved(
    graph: Graph, roots: Iterable[int], terminals: Iterable[int], effort: float = 1.0
) -> Forest | None:
    """A forest no dearer than that of `takahashi_matsuyama`. The work grows with `effort`."""
    roots, terminals = frozenset(roots), frozenset(terminals)
    best = takahashi_matsuyama(graph, roots, terminals)
    if best is None or len(terminals - roots) < 2:
        return best
    starts = {best}
    for first in _first_targets(graph, roots, terminals, round(STARTS * effort)):
        entering: Entering = {}
        graft(graph, entering, roots, [first])
        graft(graph, entering, roots, terminals)
        starts.add(graph.pruned(entering, roots, terminals))
    steps = STEPS_PER_NODE * graph.node_count + STEPS_PER_TERMINAL * len(terminals)
    search = LocalSearch(graph, roots, terminals, steps * effort)
    for start in sorted(starts, key=lambda forest: (forest.cost, forest.arcs)):
        best = min(best, search.descend(start), key=lambda forest: forest.cost)
        if search.steps_left <= 0:
            break
    return best


def _first_targets(
    graph: Graph, roots: frozenset[int], terminals: frozenset[int], count: int
) -> list[int]:
    """Nodes to join before any other: likely forks and far terminals, in turn."""
    leaves = sorted(terminals - roots)
    leaves = leaves[:: math.ceil(len(leaves) / MAX_TABLES)]
    tables = [graph.paths_to(leaf).distance for leaf in leaves]
    depth = {
        leaf: min(table[root] for root in roots) for leaf, table in zip(leaves, tables, strict=True)
    }
    far_leaves = sorted(leaves, key=depth.__getitem__, reverse=True)
    # A fork pays off where several terminals are near.
    spread = [sum(sorted(distances)[:3]) for distances in zip(*tables, strict=True)]
    inner = sorted(graph.reachable_from(roots) - roots - terminals)
    forks = sorted(inner, key=spread.__getitem__)
    in_turn = chain(*zip(forks, far_leaves, strict=False), forks, far_leaves)
    return list(dict.fromkeys(in_turn))[:count]
