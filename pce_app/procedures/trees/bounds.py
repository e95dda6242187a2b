"""Keeps a tree within its bounds, by building it for one objective after another.

The cheapest tree within a bound on depth is hard even to approximate. But if any tree keeps that
bound then the shortest-path tree does, so that one is tried when the first is too deep.
"""

from collections.abc import Awaitable, Callable

from pce_app.model.demand import BY_DELAY, BY_METRIC, Demand
from pce_app.model.errors import Cause, Refusal
from pce_app.model.request import ANY_HOPS
from pce_app.model.route import Route
from pce_app.model.te import Objective
from pce_app.procedures.trees import wire as tree_wire
from pce_app.procedures.trees.wire import LeavesUnreachable
from pce_app.routing import ranking

Build = Callable[[Demand], Awaitable[Route]]
_ANY_DELAY_US, _ANY_COST = 2**46, 2.0**100  # bounds that every tree keeps
_OVER_A_BOUND = (Cause.COST, Cause.DELAY, Cause.HOPS)
_OUT_OF_REACH = (Cause.UNREACHABLE, Cause.BANDWIDTH)
_AIMS = {
    BY_METRIC: "the least cost",
    BY_DELAY: "the least delay",
    Objective.HOPS: "the fewest hops",
}


async def within_bounds(demand: Demand, build: Build, misses_no_leaf: bool) -> Route:
    """`misses_no_leaf`: whether `build` finds a tree whenever its links lead to every leaf."""
    if demand.is_plain and demand.max_cost is None:
        return await build(demand)
    refusals: dict[Objective, Refusal] = {}
    doubts: list[str] = []
    is_least_cost = False
    for objective in _objectives(demand):
        notes: list[str] = []
        try:
            route = await build(_aiming_at(objective, demand).but(notes=notes))
            is_least_cost |= objective is BY_METRIC and bool(route.optimum_of) and not notes
            if breach := ranking.breach(route, demand):
                raise breach
        except Refusal as refusal:
            refusals[objective] = refusal
            doubts += notes
            # Only the plain search has all the links, and so can tell why a leaf is out of reach.
            may_go_on = _OVER_A_BOUND if objective is BY_METRIC else _OVER_A_BOUND + _OUT_OF_REACH
            if refusal.cause not in may_go_on:
                _note(demand, notes)
                raise
        else:
            _note(demand, notes)
            return _as_second_best(route, objective, demand) if refusals else route
    _note(demand, doubts)
    too_far = _too_far(refusals, demand)
    is_too_dear = is_least_cost and refusals[BY_METRIC].cause is Cause.COST
    if not (is_too_dear or (too_far and misses_no_leaf)):
        demand.note("not every tree was weighed, so one within the bounds may exist")
    raise too_far or refusals[BY_METRIC]


def _objectives(demand: Demand) -> list[Objective]:
    bounded = [Objective.HOPS] * demand.bounds_hops + [BY_DELAY] * (demand.max_delay_us is not None)
    return list(dict.fromkeys([demand.objective, *bounded, BY_METRIC]))


def _aiming_at(objective: Objective, demand: Demand) -> Demand:
    """The domains still tell how much there is of the demand's own objective."""
    aimed = demand.but(objective=objective)
    if demand.exact and demand.max_cost is not None:
        aimed.max_cost = _ANY_COST  # if a domain stopped at the bound, its proof would be lost
    if tree_wire.tells_delay(demand) and not tree_wire.tells_delay(aimed):
        aimed.max_delay_us = _ANY_DELAY_US
    if demand.counts_hops and not aimed.counts_hops:
        aimed.max_hops = ANY_HOPS
    return aimed


def _as_second_best(route: Route, objective: Objective, demand: Demand) -> Route:
    wanted, within = _AIMS[demand.objective], " within the bounds" * demand.has_bounds
    demand.note(
        f"no tree for {wanted} was found{within}, so this one is for {_AIMS[objective]}, "
        "and a better one may exist"
    )
    return route._replace(optimum_of="")


def _too_far(refusals: dict[Objective, Refusal], demand: Demand) -> LeavesUnreachable | None:
    """For the leaves that can be reached, but not even by their shortest routes within a bound."""
    for cause, name, _ in ranking.bounds_of(demand.but(max_cost=None)):
        refusal = refusals[BY_DELAY if cause is Cause.DELAY else Objective.HOPS]
        if isinstance(refusal, LeavesUnreachable):
            reason = f"no route to {tree_wire.named(refusal.leaves)} is within {name}"
            return LeavesUnreachable(cause, reason, refusal.leaves)
    return None


def _note(demand: Demand, notes: list[str]) -> None:
    for note in notes:
        demand.note(note)
