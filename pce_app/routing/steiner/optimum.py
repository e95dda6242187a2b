"""The exact counterparts of the heuristics, under a time limit.

They only read the graph that they are given, so they can run in a worker thread.
"""

from collections.abc import Callable, Iterable

from pce_app.routing.steiner.domain import DEFAULT_LIMIT, cheapest_per_root_set
from pce_app.routing.steiner.flow_model import solve_flow_model
from pce_app.routing.steiner.graph import Forest, Graph, is_cheaper
from pce_app.routing.steiner.multistart import improved
from pce_app.routing.steiner.offers import Choices, Offers, RootSetSearch


def exact(
    graph: Graph, roots: Iterable[int], terminals: Iterable[int], time_limit_s: float
) -> tuple[Forest | None, bool]:
    """A forest no dearer than that of `improved`, and whether it is proven the cheapest."""
    roots, terminals = frozenset(roots), frozenset(terminals)
    fallback = improved(_with_own_cache(graph), roots, terminals)
    if fallback is None:
        return None, True
    offer, proven = solve_flow_model(graph, roots, terminals, (), time_limit_s)
    return (offer.forest if offer and is_cheaper(offer.cost, fallback.cost) else fallback), proven


def exact_per_root_set(
    graph: Graph,
    entries: Iterable[int],
    terminals: Iterable[int],
    choices: Choices,
    time_limit_s: float,
    limit: int = DEFAULT_LIMIT,
    clock: Callable[[], float] | None = None,
) -> Offers:
    """As `cheapest_per_root_set` and never dearer, with one solve for each of `limit` root sets.

    Each solve gets an equal share of the time left. Without a `clock`, in seconds, it is taken
    to use all of its share, and only the time spent inside HiGHS counts.
    """
    entries, terminals = frozenset(entries), frozenset(terminals)
    started_s = clock() if clock else 0.0
    fallback = cheapest_per_root_set(
        _with_own_cache(graph), entries, terminals, choices, improved, limit
    )
    search = RootSetSearch(entries, limit)
    for known in fallback.by_roots.values():
        search.add(known)
    spent_s, all_proven = 0.0, True
    for roots in search.root_sets():
        if clock:
            spent_s = clock() - started_s
        share_s = (time_limit_s - spent_s) / search.sets_left
        spent_s += share_s
        offer, proven = solve_flow_model(graph, roots, terminals, choices, share_s)
        if offer:
            search.add(offer)
        if proven:
            search.close(roots)
        all_proven = all_proven and proven
    cut = search.cut or (fallback.cut and not all_proven)
    return Offers(search.worthwhile(), cut, all_proven and not cut)


def _with_own_cache(graph: Graph) -> Graph:
    return Graph(graph.node_count, graph.arcs)
