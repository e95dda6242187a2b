"""Picks the search that a demand calls for, and remembers it while nothing has changed."""

from collections.abc import Collection
from functools import reduce
from operator import and_

from pce_app.model.demand import Demand
from pce_app.model.route import Segment
from pce_app.model.ted import Ted
from pce_app.routing import search
from pce_app.routing.candidates import candidates, ranked
from pce_app.routing.channels import assign_channels
from pce_app.routing.search import Reach
from pce_app.routing.shortest import tree_from
from pce_app.routing.signal import GuardedSignal, is_out_of_reach, transparent_stretches


def reach(ted: Ted, start: str, goals: Collection[str], demand: Demand) -> Reach:
    """As `search.reach`. The result is shared, so the caller must not change it."""
    if demand.choice and not demand.waypoints:
        picks = (
            (goal, ranked(ted, candidates(ted, start, goal, demand.choice, demand, True), demand))
            for goal in goals
        )
        return {goal: [best] for goal, routes in picks if (best := next(routes, None))}
    if len(goals) == 1 and not demand.rate:  # asked once, as a rule, and cheap
        return _cheapest(ted, start, goals, demand)
    version = ted.load_version if demand.bandwidth_bps or demand.lightpath else 0
    memos, key = ted.memos, ("reach", start, tuple(goals), demand.limits)
    remembered: tuple[int, Reach] | None = memos.get(key)
    if remembered is None or remembered[0] != version:
        remembered = memos[key] = (version, _exact(ted, start, goals, demand))
    return remembered[1]


def _cheapest(ted: Ted, start: str, goals: Collection[str], demand: Demand) -> Reach:
    """Search only for the goals whose route on the empty network will not do."""
    if demand.waypoints or start in demand.excluded_nodes or not ted.is_up(start):
        return search.reach(ted, start, goals, demand)
    tree, room = tree_from(ted, start), search.room_for(demand)
    found: Reach = {}
    left = []
    for goal in goals:
        if goal in tree.costs:
            segment = tree.segment_to(goal)
            # Under a delay bound the dearer and quicker routes are wanted too.
            will_do = demand.max_delay_us is None and all(map(room, segment.arcs))
            if will_do and (not demand.lightpath or _is_continuous(ted, segment, room)):
                found[goal] = [segment]
            else:
                left.append(goal)
    if left:
        # A link costs the same both ways, so the tree from a goal gives the least that is left.
        is_guided = len(left) == 1 and left[0] in ted.arcs_from
        costs_left = tree_from(ted, left[0]).costs if is_guided else None
        found |= search.reach(ted, start, left, demand, room, costs_left=costs_left)
    return found


def _is_continuous(ted: Ted, segment: Segment, room: search.Room) -> bool:
    return all(reduce(and_, map(room, arcs)) for arcs in transparent_stretches(ted, segment.arcs))


def _exact(ted: Ted, start: str, goals: Collection[str], demand: Demand) -> Reach:
    found = _cheapest(ted, start, goals, demand)
    if not demand.rate:
        return found
    # Following the signal is slow, and needless where the cheapest routes pass anyway.
    failing = [
        goal
        for goal, segments in found.items()
        if any(assign_channels(ted, segment.arcs, demand) is None for segment in segments)
    ]
    passing = {goal: segments for goal, segments in found.items() if goal not in failing}
    failing = [goal for goal in failing if not is_out_of_reach(ted, start, goal, demand)]
    if not failing:
        return passing
    signal = GuardedSignal(ted, demand)
    for goal, segments in search.reach(ted, start, failing, demand, signal.room, signal).items():
        if usable := [each for each in segments if assign_channels(ted, each.arcs, demand)]:
            passing[goal] = usable
    return passing
