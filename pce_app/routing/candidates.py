"""Candidate routes for a lightpath: the K cheapest within a metric bound, and the pick of them."""

import math
from collections.abc import Iterable, Iterator
from heapq import heappop, heappush
from itertools import islice
from typing import Any

from pce_app.model.demand import Choice, Demand
from pce_app.model.physical import Rwa
from pce_app.model.request import MAX_CANDIDATES
from pce_app.model.route import Segment
from pce_app.model.schema import MAX_WAVELENGTHS
from pce_app.model.ted import Arc, Ted
from pce_app.routing import signal
from pce_app.routing.borders import Edge, least_to
from pce_app.routing.channels import usable_channels
from pce_app.routing.search import room_for

_MOST_PARTIAL_ROUTES = 200_000
_ROUNDING = 1e-9


def candidates(
    ted: Ted, start: str, goal: str, choice: Choice, demand: Demand, passing: bool = False
) -> list[Segment]:
    """From the cheapest, whatever is reserved. With `passing`, only those whose signal does."""
    check = (demand.rate, demand.architecture) if passing and demand.rate else None
    shunned = (demand.excluded_nodes, demand.excluded_domains)
    memos, key = ted.memos, ("candidates", start, goal, choice[:2], shunned, check)
    if key not in memos:
        routes: Iterable[Segment]
        routes = islice(_by_cost(ted, start, goal, choice.metric_bound, demand), MAX_CANDIDATES)
        if check:
            routes = (route for route in routes if signal.passes(ted, route.arcs, demand))
        memos[key] = list(islice(routes, choice.k))
    found: list[Segment] = memos[key]
    return found


def ranked(
    ted: Ted, routes: Iterable[Segment], demand: Demand, checked: bool = True
) -> Iterator[Segment]:
    """The routes that have a channel now, from the one that the demand's policy likes best.

    Unless `checked`, their signal is someone else's business.
    """
    room = room_for(demand)
    demand = demand if checked else demand.but(rate=None)
    assert demand.choice
    counted = []
    for route in routes:
        if not ted.is_up(route.start) or route.start in demand.excluded_nodes:
            return
        count = MAX_WAVELENGTHS if demand.allows(route.delay_us) else 0
        for _, free, _ in usable_channels(ted, route.arcs, demand, room):
            count = min(count, free.bit_count())
        if count and demand.choice.rwa is Rwa.KSP_FF:
            yield route
        elif count:
            counted.append((count, route))
    yield from (route for _, route in sorted(counted, key=lambda each: -each[0]))


def _by_cost(
    ted: Ted, start: str, goal: str, metric_bound: float | None, demand: Demand
) -> Iterator[Segment]:
    """Best first, guided by the true distance that is left, so that little is explored in vain."""
    nodes, domains = demand.excluded_nodes, demand.excluded_domains
    arcs_from: dict[str, list[Arc]] = {}
    into: dict[str, list[Edge]] = {}
    for tail, arcs in ted.arcs_from.items():
        for arc in arcs:
            if arc.up and arc.channels and arc.head not in nodes and arc.head_domain not in domains:
                arcs_from.setdefault(tail, []).append(arc)
                into.setdefault(arc.head, []).append((tail, arc.metric, arc.delay_us))
    left = least_to([goal], into)
    if start not in left or start in nodes:
        return
    limit = math.inf if metric_bound is None else (left[start] + metric_bound) * (1 + _ROUNDING)
    # estimate, longer ones first among equals, order of making, cost, nodes, arcs
    heap: list[Any] = [(left[start], 0, 0, 0, (start,), ())]
    made = 0
    while heap and made < _MOST_PARTIAL_ROUTES:
        *_, cost, passed, route = heappop(heap)
        if passed[-1] == goal:
            yield Segment.over(start, route)
            continue
        for arc in arcs_from.get(passed[-1], ()):
            estimate = cost + arc.metric + left.get(arc.head, math.inf)
            if estimate <= limit and arc.head in left and arc.head not in passed:
                made += 1
                onward = (cost + arc.metric, (*passed, arc.head), (*route, arc))
                heappush(heap, (estimate, -len(route), made, *onward))
