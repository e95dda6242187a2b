"""Which choices of the child domains deserve a full solve, judged by the plain heuristic.

A branch and bound takes one child at a time, and grafts the sinks of each choice onto the forest
so far. A branch ends when it is clearly dearer than the best complete one.
"""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, chain
from typing import NamedTuple

from pce_app.routing.steiner.graph import Entering, Graph
from pce_app.routing.steiner.greedy import graft, takahashi_matsuyama
from pce_app.routing.steiner.offers import (
    Choice,
    Choices,
    Offer,
    offer_of,
    sinks_of,
    usable_choices,
)

# The share of a greedy forest's cost that a better solver might save.
MARGIN = 0.15
SHORTLIST = 12


class _Branch(NamedTuple):
    bound: float  # with the least that the remaining children add
    forest_cost: float
    choices_cost: float
    chosen: tuple[int, ...]
    entering: Entering


def screen(
    graph: Graph, roots: frozenset[int], terminals: frozenset[int], choices: Choices, grafts: int
) -> tuple[list[Offer], bool]:
    """The promising offers, cheapest first, and whether the `grafts` allowed ran out.

    The first descent is always finished, so there is an offer if any exists.
    """
    reachable = graph.reachable_from(roots)
    usable = usable_choices(choices, reachable)
    if not terminals <= reachable or not all(usable):
        return [], False
    trunk: Entering = {}
    trunk_cost = graft(graph, trunk, roots, terminals)
    width = max(1, grafts // max(1, len(choices)))
    cut = any(len(indices) > width for indices in usable)
    if cut:
        usable = [
            _likeliest(graph, [*roots, *trunk], child, indices)[:width]
            for child, indices in zip(choices, usable, strict=True)
        ]
    floors = _floors(graph, roots | terminals, choices)
    least = [min(floor[i] for i in indices) for floor, indices in zip(floors, usable, strict=True)]
    still_to_pay = list(accumulate(reversed(least), initial=0.0))[::-1]

    complete: list[_Branch] = []
    ceiling = math.inf
    stack = [_Branch(trunk_cost + still_to_pay[0], trunk_cost, 0.0, (), trunk)]
    while stack:
        branch = stack.pop()
        child = len(branch.chosen)
        if branch.bound > ceiling:
            continue
        if child == len(choices):
            complete.append(branch)
            ceiling = min(ceiling, branch.bound + MARGIN * branch.forest_cost)
            continue
        if complete and grafts <= 0:
            cut = True
            break
        twigs = []
        for index in usable[child]:
            if branch.bound - least[child] + floors[child][index] > ceiling:
                continue
            grafts -= 1
            sinks, cost = choices[child][index]
            entering = branch.entering.copy()
            forest_cost = branch.forest_cost + graft(graph, entering, roots, sinks)
            choices_cost = branch.choices_cost + cost
            bound = forest_cost + choices_cost + still_to_pay[child + 1]
            twigs.append(
                _Branch(bound, forest_cost, choices_cost, (*branch.chosen, index), entering)
            )
        stack += sorted(twigs, key=lambda twig: twig.bound)[::-1]

    complete.sort(key=lambda branch: branch.bound)
    offers = [
        _finish(graph, roots, terminals, choices, branch)
        for branch in complete[:SHORTLIST]
        if branch.bound <= ceiling
    ]
    return sorted(offers, key=lambda offer: offer.cost), cut


def _finish(
    graph: Graph,
    roots: frozenset[int],
    terminals: frozenset[int],
    choices: Choices,
    branch: _Branch,
) -> Offer:
    targets = terminals | sinks_of(choices, branch.chosen)
    forest = graph.pruned(branch.entering, roots, targets)
    # Grafted last, the paths to the sinks could not serve the terminals.
    afresh = takahashi_matsuyama(graph, roots, targets)
    if afresh and afresh.cost < forest.cost:
        forest = afresh
    return offer_of(forest, choices, branch.chosen)


def _likeliest(
    graph: Graph, members: list[int], child: Sequence[Choice], indices: list[int]
) -> list[int]:
    """The choices by their cost if every sink had a path of its own from the forest."""
    gap = {
        sink: min(map(graph.paths_to(sink).distance.__getitem__, members))
        for sink in {sink for index in indices for sink in child[index][0]}
    }
    return sorted(indices, key=lambda i: child[i][1] + math.fsum(gap[s] for s in child[i][0]))


def _floors(graph: Graph, given: frozenset[int], choices: Choices) -> list[list[float]]:
    """The least that each choice adds: its cost, and an arc into each sink that only it needs."""
    claims = Counter(chain(*({s for sinks, _ in child for s in sinks} for child in choices)))
    last_hop = {
        sink: graph.arcs_into[sink][0][0]
        for sink, children in claims.items()
        if children == 1 and sink not in given
        if graph.arcs_into[sink] and not graph.arcs_from[sink]
    }
    return [
        [cost + math.fsum(last_hop.get(sink, 0.0) for sink in sinks) for sinks, cost in child]
        for child in choices
    ]
