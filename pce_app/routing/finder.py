"""Picks the search that a demand calls for, and remembers it while nothing has changed."""

from collections.abc import Collection

from pce_app.model.demand import Demand
from pce_app.model.ted import Ted
from pce_app.routing import search
from pce_app.routing.candidates import candidates, ranked
from pce_app.routing.channels import assign_channels
from pce_app.routing.search import Reach
from pce_app.routing.signal import GuardedSignal


def reach(ted: Ted, start: str, goals: Collection[str], demand: Demand) -> Reach:
    """As `search.reach`. The result is shared, so the caller must not change it."""
    if demand.choice and not demand.waypoints:
        picks = (
            (goal, ranked(ted, candidates(ted, start, goal, demand.choice, demand, True), demand))
            for goal in goals
        )
        return {goal: [best] for goal, routes in picks if (best := next(routes, None))}
    version = ted.load_version if demand.bandwidth_bps or demand.lightpath else 0
    memos, key = ted.memos, ("reach", start, tuple(goals), demand.limits)
    remembered: tuple[int, Reach] | None = memos.get(key)
    if remembered is None or remembered[0] != version:
        remembered = memos[key] = (version, _exact(ted, start, goals, demand))
    return remembered[1]


def _exact(ted: Ted, start: str, goals: Collection[str], demand: Demand) -> Reach:
    found = search.reach(ted, start, goals, demand)
    if not demand.rate:
        return found
    # Following the signal is slow, and needless where the cheapest routes pass anyway.
    failing = [
        goal
        for goal, segments in found.items()
        if any(assign_channels(ted, segment.arcs, demand) is None for segment in segments)
    ]
    passing = {goal: segments for goal, segments in found.items() if goal not in failing}
    if not failing:
        return passing
    signal = GuardedSignal(ted, demand)
    for goal, segments in search.reach(ted, start, failing, demand, signal.room, signal).items():
        if usable := [each for each in segments if assign_channels(ted, each.arcs, demand)]:
            passing[goal] = usable
    return passing
