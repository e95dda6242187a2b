"""The candidate set of a lightpath inside one domain, and the pick from it, by brute force."""

import math

from tests.differential.routes import NO_ROUTE, Found, keeps_to_include
from tests.differential.verdicts import is_cheaper, is_same_cost

_DEFAULT_K = 20
_MOST_CONSIDERED = 1000


def right_picks(known):
    """The routes that the policy may pick. None if a tie decides who is a candidate."""
    request = known.request
    routes = sorted(_simple_routes(known, (), (known.source,)), key=lambda route: route.cost)
    if len(routes) > _MOST_CONSIDERED:
        return None
    if routes and "metric_bound" in request:
        limit = routes[0].cost + request["metric_bound"]
        routes = [route for route in routes if not is_cheaper(limit, route.cost)]
    if request.get("architecture") not in ("iv", "oiv"):  # these count routes that fail too
        widest = known.guard_bands[-1]
        routes = [r for r in routes if all(known.passes(each, widest) for each in r.stretches)]
    k = request.get("k", len(routes) if "metric_bound" in request else _DEFAULT_K)
    if len(routes) > k and is_same_cost(routes[k - 1].cost, routes[k].cost):
        return None
    lit = [(route, free) for route in routes[:k] if (free := _channels_free(known, route))]
    if not lit:
        return [NO_ROUTE]
    if known.objective != "metric":  # then the policy only breaks ties
        best = min(route.merit for route, _ in lit)
        return [route for route, _ in lit if not best.beats(route.merit)]
    if request.get("rwa") == "ksp-ff":
        return [route for route, _ in lit if is_same_cost(route.cost, lit[0][0].cost)]
    most = max(free for _, free in lit)
    return [route for route, free in lit if free == most]


def _simple_routes(known, ways, nodes):
    is_whole = nodes[-1] == known.target
    if nodes[-1] in known.closed_nodes or not keeps_to_include(known, nodes, is_whole):
        return
    if is_whole:
        totals = _totals(ways)
        yield Found(totals[0], nodes, known.stretches_of(ways), known.merit(*totals))
        return
    for way in known.ways:
        if way.tail == nodes[-1] and way.head not in nodes and known.is_allowed(way):
            yield from _simple_routes(known, (*ways, way), (*nodes, way.head))


def _totals(ways):
    return sum(way.metric for way in ways), sum(way.delay_us for way in ways), len(ways)


def _channels_free(known, route):
    ways = [way for stretch in route.stretches for way in stretch]
    if not (known.keeps_bounds(*_totals(ways)) and all(map(known.has_room, ways))):
        return 0
    return min((len(known.channels_for(each)) for each in route.stretches), default=math.inf)
