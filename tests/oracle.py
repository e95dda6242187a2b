"""Brute force on full knowledge, for one request at a time. It lives in `tests.differential`."""

from tests.differential import routes, validity
from tests.differential.knowledge import Knowledge


def usable_arcs(world, request):
    """(tail, head, metric, delay in ms, free channels) of each direction that has room."""
    for way in Knowledge(world, request).usable:
        yield way.tail, way.head, way.metric, way.delay_us / 1000, way.free_channels


def best_cost(world, request, sequence=None, loop_free=False):
    """Along `sequence`, or over any loop-free sequence, or with no rule at all. None: no route."""
    known = Knowledge(world, request)
    rule = routes.loop_free(known) if loop_free else routes.any_route
    best = routes.Routes(known).best(routes.along(known, sequence) if sequence else rule)
    return best.cost if best.nodes else None


def check_route(world, request, result):
    """The route exists, has room, costs what is claimed, and keeps to the request."""
    validity.check_route(Knowledge(world, request), result)
