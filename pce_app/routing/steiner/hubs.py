"""The nodes worth trying in a dense graph, where a cheap forest is a few hubs and their leaves."""

from collections import defaultdict
from random import Random

from pce_app.routing.steiner.graph import Forest, Graph

HUBS_PER_TERMINAL = 1.5
# An arc a little dearer than a terminal's present one still helps, if it lets another hub go.
TOLERATED = 1.3
NOISE = 0.3


def likely_hubs(graph: Graph, forest: Forest, terminals: frozenset[int], rng: Random) -> list[int]:
    """The nodes that would serve the most terminals for about what they cost in `forest`."""
    savings: defaultdict[int, float] = defaultdict(float)
    for arc in forest.arcs:
        if graph.heads[arc] in terminals:
            ceiling = TOLERATED * graph.costs[arc]
            for cost, tail, _ in graph.arcs_into[graph.heads[arc]]:
                if cost >= ceiling:
                    break
                savings[tail] += ceiling - cost
    ranked = sorted(savings, key=lambda node: -savings[node] * (1 + NOISE * rng.random()))
    return ranked[: round(HUBS_PER_TERMINAL * len(terminals))]
