"""Candidate routes for a lightpath: the K cheapest within a metric bound, and the pick of them."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from heapq import heappop, heappush
from operator import attrgetter
from random import Random
from typing import Any, NamedTuple

from pce_app import plugin
from pce_app.model.demand import BY_METRIC, Choice, Demand, doubt
from pce_app.model.link_attributes import MAX_WAVELENGTHS
from pce_app.model.request import MAX_CANDIDATES
from pce_app.model.route import Segment
from pce_app.model.ted import Arc, Ted
from pce_app.plugin import Candidate
from pce_app.routing import ranking, signal
from pce_app.routing.borders import Edge, least_to
from pce_app.routing.channels import usable_channels
from pce_app.routing.courses import Itinerary
from pce_app.routing.search import room_along, room_for
from pce_app.routing.wavelength_policies import KspFirstFit, policy_named

_MOST_PARTIAL_ROUTES = 200_000
_SEGMENT = attrgetter("_segment")
_ROUNDING = 1e-13  # of a sum of floats


class Candidates(NamedTuple):
    routes: list[Segment]  # from the cheapest
    least_cost: float  # no route is cheaper, candidate or not
    is_cut: bool  # a limit may have left routes out


def candidates(
    ted: Ted, start: str, goal: str, choice: Choice, demand: Demand, passing: bool = False
) -> Candidates:
    """Whatever is reserved. With `passing`, only the routes whose signal does."""
    check = (demand.rate, demand.architecture) if passing and demand.rate else None
    steering = (
        demand.excluded_nodes,
        demand.excluded_domains,
        demand.waypoints,
        demand.te,
        demand.named,
    )
    memos, key = ted.memos, ("candidates", start, goal, choice[:2], steering, check)
    found: Candidates | None = memos.get(key)
    if found is None:
        kept: list[Segment] = []
        least_cost, is_cut = math.inf, False
        for count, route in enumerate(_by_cost(ted, start, goal, choice.metric_bound, demand)):
            if route is None or count == MAX_CANDIDATES or len(kept) == choice.k:
                least_cost, is_cut = least_cost if count else 0, True
                break
            least_cost = min(least_cost, route.cost)
            if not check or signal.passes(ted, route.arcs, demand):
                kept.append(route)
        found = memos[key] = Candidates(kept, least_cost, is_cut)
    return found


def with_ties_drawn(
    ted: Ted, start: str, goal: str, demand: Demand, random: Random
) -> list[Segment]:
    """The candidates that pass. Where `k` parts routes of one cost, it is drawn which stay."""
    choice = demand.choice
    assert choice
    routes, least_cost, _ = candidates(ted, start, goal, choice, demand, passing=True)
    if len(routes) != choice.k:
        return routes
    as_dear = choice._replace(k=None, metric_bound=routes[-1].cost - least_cost)
    wider = candidates(ted, start, goal, as_dear, demand, passing=True).routes
    cheaper = [route for route in routes if route.cost < routes[-1].cost]
    tied = max(wider, routes, key=len)[len(cheaper) :]
    drawn = random.sample(range(len(tied)), len(routes) - len(cheaper))
    return cheaper + [tied[position] for position in sorted(drawn)]


def pick(ted: Ted, start: str, goal: str, demand: Demand) -> list[Segment]:
    """The policy's pick, and after it the others that a bound may call for."""
    assert demand.choice
    found = candidates(ted, start, goal, demand.choice, demand, passing=True)
    picks: list[Segment] = []
    for route in ranked(ted, found.routes, demand):
        if adds_to(picks, route, demand):
            picks.append(route)
        if not wants_others(ted, demand):
            break
    note_limit(ted, found, picks, demand)
    return picks


def wants_others(ted: Ted, demand: Demand) -> bool:
    """Whether other domains share a bound, so that one pick may not be enough."""
    return ranking.trades_off(demand) and bool(ted.exits)


def adds_to(picks: Sequence[Segment], route: Segment, demand: Demand) -> bool:
    if not picks:
        return True
    if ranking.merit(route, demand) < ranking.merit(picks[-1], demand):
        return False
    earlier = [ranking.marks_of(each, demand) for each in picks]
    return not ranking.is_beaten(ranking.marks_of(route, demand), earlier)


def note_limit(ted: Ted, found: Candidates, picks: Sequence[Segment], demand: Demand) -> None:
    """Tell the user, unless a search of every route could have done no better."""
    assert demand.choice
    k, metric_bound, rwa = demand.choice
    cost = picks[0].cost if picks else math.inf
    by_metric = demand.objective is BY_METRIC
    if by_metric and cost <= found.least_cost and not (picks and wants_others(ted, demand)):
        return
    if found.is_cut and (demand.bounds_hops or not by_metric):
        demand.note(_limit_note(k, metric_bound, rwa))
    # No candidate passes a node twice, as a route to a converter and back does.
    if ted.converters or (rwa != KspFirstFit.name if picks else found.is_cut):
        demand.note(_limit_note(k, metric_bound, rwa))


@lru_cache(maxsize=64)
def _limit_note(k: int | None, metric_bound: float | None, rwa: str) -> str:
    limits = [f"k={k}"] if k else []
    limits += [] if metric_bound is None else [f"metric_bound={metric_bound:.14g}"]
    return doubt(f"only candidate routes were weighed ({', '.join([*limits, f'rwa={rwa}'])})")


def ranked(
    ted: Ted, routes: Iterable[Segment], demand: Demand, checked: bool = True
) -> Iterator[Segment]:
    """The routes that have a channel now, from the one that the demand's policy likes best.

    Unless `checked`, their signal is someone else's business.
    """
    assert demand.choice
    policy = policy_named(demand.choice.rwa, ted)
    lit = _with_a_channel(ted, routes, demand, checked)
    liked = map(_SEGMENT, policy.rank(plugin.Demand(demand), lit))
    if demand.objective is not BY_METRIC:  # then the policy only breaks ties
        return iter(sorted(liked, key=lambda route: ranking.merit(route, demand)))
    if demand.max_cost is None:
        return liked
    return iter(sorted(liked, key=lambda route: not demand.affords(route.cost)))


def _with_a_channel(
    ted: Ted, routes: Iterable[Segment], demand: Demand, checked: bool
) -> Iterator[Candidate]:
    for route in routes:
        count = MAX_WAVELENGTHS
        for stretch in signal.transparent_stretches(ted, route.arcs):
            free = (
                usable_channels(ted, stretch, demand)[0] if checked else room_along(stretch, demand)
            )
            if (spare := free.bit_count()) < count:
                count = spare
        if count and ranking.is_within(route.cost, route.delay_us, len(route.arcs), demand):
            if not ted.is_up(route.start) or route.start in demand.excluded_nodes:
                return
            yield Candidate(route, count)


def _by_cost(
    ted: Ted, start: str, goal: str, metric_bound: float | None, demand: Demand
) -> Iterator[Segment | None]:
    """Best first, guided by the true distance that is left, so that little is explored in vain.

    It ends with None if it stops before every route has been tried.
    """
    nothing: frozenset[tuple[str, int]] = frozenset()
    room = room_for(demand.but(lightpath=False, bandwidth_bps=0, closed_exits=nothing))
    arcs_from: dict[str, list[Arc]] = {}
    into: dict[str, list[Edge]] = {}
    for tail, arcs in ted.arcs_from.items():
        for arc in (each for each in arcs if each.channels and room(each)):
            arcs_from.setdefault(tail, []).append(arc)
            into.setdefault(arc.head, []).append((tail, arc.metric, arc.delay_us, 1))
    left = least_to([goal], into)
    if start not in left or start in demand.excluded_nodes:
        return
    itinerary = Itinerary(start, demand.waypoints) if demand.waypoints else None
    # estimate, longer ones first among equals, order of making, cost, nodes, arcs, state
    heap: list[Any] = [(left[start], 0, 0, 0, (start,), (), itinerary and itinerary.first_state)]
    made, limit = 0, math.inf
    while heap:
        estimate, _, _, cost, passed, route, state = heappop(heap)
        if estimate > limit or made >= _MOST_PARTIAL_ROUTES:
            yield None
            return
        if passed[-1] == goal:
            if not itinerary or itinerary.is_complete(state):
                if metric_bound is not None:
                    limit = min(limit, (cost + metric_bound) * (1 + _ROUNDING))
                yield Segment.over(start, route)
            continue
        for arc in arcs_from.get(passed[-1], ()):
            after = itinerary and itinerary.step(state, arc.head)
            if arc.head in left and arc.head not in passed and (after or not itinerary):
                made += 1
                onward = (cost + arc.metric, (*passed, arc.head), (*route, arc), after)
                heappush(heap, (onward[0] + left[arc.head], -len(route), made, *onward))
