"""Constrained shortest paths inside one domain.

One label-setting search covers every constraint exactly. A label carries its cost, its delay
and the channels free along it since the last converter. It is kept only for those channels that
no cheaper and quicker label at the same node has.
"""

import math
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from heapq import heappop, heappush
from itertools import accumulate
from operator import attrgetter
from typing import Any, Final, Protocol, TypeVar

from pce_app.model.demand import Demand
from pce_app.model.errors import Cause, Refusal
from pce_app.model.route import Segment
from pce_app.model.ted import Arc, Ted
from pce_app.routing.courses import Course, Itinerary
from pce_app.routing.shortest import tree_from

MAX_LABELS = 2_000_000
ANY_CHANNEL: Final = -1

# For each goal reached: its segments, from the cheapest to the quickest.
Reach = dict[str, list[Segment]]
# The channels that an arc has for a demand. Zero: the arc will not do.
Room = Callable[[Arc], int]
# In place of the metrics. A segment's cost is then the sum of these.
Weights = Mapping[Arc, float]
# No way on from a state costs less. With no course, a state is a node.
CostsLeft = Mapping[Any, float]


class Signal(Protocol):
    """What a lightpath gathers between converters, in states that the search does not look into."""

    @property
    def fresh(self) -> Any: ...

    def after(self, state: Any, arc: Arc) -> tuple[Any, int]:
        """The state one link on, and the channels on which it is still good enough."""

    def is_no_worse(self, state: Any, other: Any) -> bool: ...


class Priced(Protocol):
    @property
    def cost(self) -> float: ...
    @property
    def delay_us(self) -> int: ...


P = TypeVar("P", bound=Priced)
_price = attrgetter("cost", "delay_us")


def best_of(options: Sequence[P], demand: Demand) -> list[P]:
    """The cheapest option. Under a delay bound, also each dearer one that is quicker."""
    if demand.max_delay_us is None:
        return [min(options, key=_price)] if len(options) > 1 else list(options)
    kept: list[P] = []
    for option in sorted(options, key=_price):
        if demand.allows(option.delay_us) and (not kept or option.delay_us < kept[-1].delay_us):
            kept.append(option)
    return kept


def room_along(arcs: tuple[Arc, ...], demand: Demand) -> int:
    """The channels that all the arcs have for a demand. Zero: they will not do."""
    if demand.te or demand.excluded_nodes or demand.excluded_domains or demand.closed_exits:
        for arc in arcs:
            if not _is_allowed(arc, demand):
                return 0
    need_bps, two_way, channels = demand.bandwidth_bps, demand.bidirectional, ANY_CHANNEL
    if need_bps or not demand.lightpath:
        for arc in arcs:
            if not arc.up or (need_bps and not arc.least_lsp_bps <= need_bps <= arc.most_lsp_bps):
                return 0
            back = arc.reverse if two_way else arc
            is_short = arc.free_bps < need_bps or back.free_bps < need_bps
            if is_short or arc.awaited_bps or back.awaited_bps:
                priority = demand.setup_priority
                if min(arc.unreserved_bps(priority), back.unreserved_bps(priority)) < need_bps:
                    return 0
    if demand.lightpath:
        for arc in arcs:
            if not arc.up:
                return 0
            channels &= arc.free_channels
            if arc.shielded_channels and demand.is_ook:
                channels &= ~arc.shielded_channels
            if two_way:
                back = arc.reverse
                channels &= back.free_channels
                if back.shielded_channels and demand.is_ook:
                    channels &= ~back.shielded_channels
    return channels


def _is_allowed(arc: Arc, demand: Demand) -> bool:
    if arc.head in demand.excluded_nodes or arc.head_domain in demand.excluded_domains:
        return False
    if demand.te and not demand.te.admit(arc.link.attributes):
        return False
    return (arc.tail, arc.port) not in demand.closed_exits


def has_room(arcs: tuple[Arc, ...], demand: Demand) -> bool:
    """Whether each arc will do by itself. Of a lightpath, they need have no channel in common."""
    if not demand.lightpath:
        return room_along(arcs, demand) != 0
    return all(room_along((arc,), demand) for arc in arcs)


def room_for(demand: Demand) -> Room:
    return lambda arc: room_along((arc,), demand)


def reach(
    ted: Ted,
    start: str,
    goals: Collection[str],
    demand: Demand,
    room: Room | None = None,
    signal: Signal | None = None,
    costs_left: CostsLeft | None = None,
    course: Course | None = None,
    weights: Weights | None = None,
) -> Reach:
    """The best segments from `start` to each goal: a node of ours, or one across a border.

    `costs_left`, the least from each node to the one goal, only makes it quicker. Waypoints
    make a course of their own, which passes no node twice.
    """
    if start in demand.excluded_nodes or not ted.is_up(start):
        return {}
    if not demand.waypoints:
        return _search(ted, start, goals, demand, room, course, signal, costs_left, weights)
    # Forbid a second visit only at nodes where the best route turned out to make one.
    itinerary = Itinerary(start, demand.waypoints)
    guide = None
    while True:
        found = _search(ted, start, goals, demand, room, itinerary, signal, guide, weights)
        routes = [segment.nodes for segments in found.values() for segment in segments]
        repeated = {node for nodes in routes for node in nodes if nodes.count(node) > 1}
        if not repeated:
            return found
        itinerary.once_only |= repeated
        # Each such node may double the states, so from here on a guide is worth its cost.
        guide = None if weights else _CostsLeftAlong(ted, itinerary, goals)


class _CostsLeftAlong(dict[Any, float]):
    """For an itinerary's states: the least cost through the waypoints that are still to come."""

    def __init__(self, ted: Ted, itinerary: Itinerary, goals: Collection[str]) -> None:
        stops = [waypoint.node for waypoint in itinerary.waypoints]
        stops += [goal for goal in goals if len(goals) == 1 and goal in ted.arcs_from]
        self._costs_to = [tree_from(ted, stop).costs for stop in stops]
        legs = [to.get(stop, math.inf) for stop, to in zip(stops, self._costs_to[1:], strict=False)]
        self._costs_after = list(accumulate(reversed(legs), initial=0.0))[::-1]
        self[itinerary.first_state] = 0

    def __missing__(self, state: Any) -> float:
        node, passed = state[0], int(state[1])
        if passed == len(self._costs_to):
            return 0
        return self._costs_to[passed].get(node, math.inf) + self._costs_after[passed]


def _search(
    ted: Ted,
    start: str,
    goals: Collection[str],
    demand: Demand,
    room: Room | None,
    course: Course | None,
    signal: Signal | None,
    costs_left: CostsLeft | None,
    weights: Weights | None,
) -> Reach:
    bounded = demand.max_delay_us is not None
    limit_us = math.inf if demand.max_delay_us is None else demand.max_delay_us
    arcs_from, converters, wanted = ted.arcs_from, ted.converters, set(goals)
    found: Reach = {}
    taken: dict[Hashable, int] = {}  # if only cost counts: the channels settled at a state
    settled: dict[Hashable, list[tuple[int, int, Any]]] = {}  # else: delay, channels, signal
    state = course.first_state if course else start
    # estimate, delay, order of making, cost, node, state, channels, signal, nested (arc, trail)
    fresh = signal and signal.fresh
    heap: list[Any] = [(0, 0, 0, 0, start, state, ANY_CHANNEL, fresh, None)]
    made = 0
    while heap and wanted:
        _, delay_us, _, cost, node, state, channels, noise, trail = heappop(heap)
        if node in converters:
            channels, noise = ANY_CHANNEL, fresh
        if bounded or signal:
            for earlier_us, earlier_channels, earlier_noise in settled.setdefault(state, []):
                is_as_quick = earlier_us <= delay_us or not bounded
                if is_as_quick and (not signal or signal.is_no_worse(earlier_noise, noise)):
                    channels &= ~earlier_channels
            if channels:
                settled[state].append((delay_us, channels, noise))
        else:
            channels &= ~taken.get(state, 0)
            taken[state] = taken.get(state, 0) | channels
        if not channels:
            continue
        if node in wanted and (not course or course.is_complete(state)):
            segments = found.setdefault(node, [])
            if not segments or delay_us < segments[-1].delay_us:
                segments.append(Segment(start, unwind(trail), cost, delay_us))
            if not bounded:
                wanted.remove(node)
        for arc in arcs_from.get(node, ()):
            if delay_us + arc.delay_us > limit_us:
                continue
            left, noise_after = channels if course else channels & ~taken.get(arc.head, 0), None
            left = left and left & (room(arc) if room else room_along((arc,), demand))
            if left and signal:
                noise_after, good_enough = signal.after(noise, arc)
                left &= good_enough
            if not left:
                continue
            total = cost + (weights.get(arc, math.inf) if weights else arc.metric)
            after_us, head = delay_us + arc.delay_us, arc.head
            for move in course.moves(state, arc, left) if course else [(head, head, left)]:
                made += 1
                after, at, kept = move
                estimate = total + costs_left[after] if costs_left else total
                label = (estimate, after_us, made, total, at, after, kept)
                heappush(heap, (*label, noise_after, (arc, trail)))
        if made > MAX_LABELS:
            raise Refusal(Cause.LIMIT, f"the search in domain {ted.domain} grew too large")
    return found


def unwind(trail: Any) -> tuple[Arc, ...]:
    arcs = []
    while trail:
        arc, trail = trail
        arcs.append(arc)
    return tuple(reversed(arcs))
