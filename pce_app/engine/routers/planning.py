"""Finds the segment list for a request, or says why there is none."""

from collections.abc import Collection

from pce_app.model.demand import Demand
from pce_app.model.errors import Cause, Refusal
from pce_app.model.te import WEAKEST_PRIORITY
from pce_app.model.ted import Arc, Ted
from pce_app.routing import diagnosis, finder
from pce_app.routing.segments import SegmentList, best_list


def plan(ted: Ted, demand: Demand, router_depth: int, current: Collection[Arc] = ()) -> SegmentList:
    demand = demand.but(setup_priority=WEAKEST_PRIORITY)  # it displaces nothing
    max_depth = (
        router_depth if demand.max_sid_depth is None else min(demand.max_sid_depth, router_depth)
    )
    destination = demand.destination
    if destination.domain != ted.domain:
        raise Refusal(
            Cause.POLICY,
            f"{destination.name} is in domain {destination.domain}, and a segment-routed path "
            f"cannot leave domain {ted.domain}",
        )
    start, goal = ted.node_of(demand.source), ted.node_of(destination)
    if start == goal:
        raise Refusal(Cause.POLICY, f"the path would start and end at {start}")
    if not finder.reach(ted, start, [goal], demand):
        refusal = diagnosis.explain(ted, [start], [goal], demand)
        confined = ", and a segment-routed path cannot leave the domain" if ted.exits else ""
        raise Refusal(refusal.cause, refusal.reason + confined)
    found = best_list(ted, start, goal, demand, max_depth, current) if max_depth else None
    if found is None:
        raise _inexpressible(ted, start, goal, demand, max_depth)
    if not demand.affords(found.route.cost):
        costs = f"{found.route.cost:.14g}, over the bound of {demand.max_cost:.14g}"
        raise Refusal(Cause.POLICY, f"the best route to {goal} costs {costs}")
    return found


def _inexpressible(ted: Ted, start: str, goal: str, demand: Demand, max_depth: int) -> Refusal:
    if deeper := best_list(ted, start, goal, demand, len(ted.view.nodes)):
        return Refusal(
            Cause.LIMIT,
            f"no route to {goal} fits the depth limit of {max_depth}; "
            f"the best one needs {len(deeper.targets)} SIDs",
        )
    return Refusal(
        Cause.POLICY,
        f"node SIDs cannot express any route to {goal} that meets the request: each has a link "
        "that is not the only shortest path between its ends",
    )
