"""One domain's step towards a multi-domain tree, by heuristics."""

from collections.abc import Callable, Iterable

from pce_app.routing.steiner.graph import Forest, Graph
from pce_app.routing.steiner.multistart import improved
from pce_app.routing.steiner.offers import (
    Choices,
    Offers,
    RootSetSearch,
    check_problem,
    offer_of,
    sinks_of,
)
from pce_app.routing.steiner.screening import MARGIN, screen

DEFAULT_LIMIT = 256
# Solving more combinations of choices than these for one root set seldom finds better.
FINALISTS = 2
GRAFTS_PER_PROBLEM = 64

Solver = Callable[[Graph, frozenset[int], frozenset[int]], Forest | None]


def cheapest_per_root_set(
    graph: Graph,
    entries: Iterable[int],
    terminals: Iterable[int],
    choices: Choices = (),
    solve: Solver = improved,
    limit: int = DEFAULT_LIMIT,
) -> Offers:
    """The best offer found for each set of entries that does better than all its subsets.

    `solve` is called at most `limit` times, except that each entry alone and all of them together
    are always tried. With nothing to reach, the only offer is an empty forest without roots.
    """
    entries, terminals = frozenset(entries), frozenset(terminals)
    check_problem(graph, entries | terminals, choices)
    search = RootSetSearch(entries, limit)
    problems_left, cut = limit, False
    for roots in search.root_sets():
        share = max(1, problems_left // search.sets_left)
        # Not from what is left: screening takes time even where it leaves little to solve.
        grafts = GRAFTS_PER_PROBLEM * max(1, limit // search.set_count)
        promising, screening_cut = screen(graph, roots, terminals, choices, grafts)
        cut = cut or screening_cut
        for rank, offer in enumerate(promising[:FINALISTS]):
            if rank and offer.cost - MARGIN * offer.forest.cost >= search.cost_within(roots):
                continue
            if rank >= share:
                cut = True
                break
            problems_left -= 1
            if forest := solve(graph, roots, terminals | sinks_of(choices, offer.chosen)):
                search.add(offer_of(forest, choices, offer.chosen))
            search.add(offer)
        search.close(roots)
    return Offers(search.worthwhile(), cut or search.cut)
