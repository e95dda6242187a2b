"""Finds out which constraint stopped a search, by lifting one after another."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from pce_app.model.demand import Demand
from pce_app.model.errors import Cause, Refusal
from pce_app.model.ted import Ted
from pce_app.routing.search import reach


def explain(ted: Ted, starts: Collection[str], goals: Collection[str], demand: Demand) -> Refusal:
    """Why no route leads from any of `starts` to any of `goals`."""
    onward = dict.fromkeys(ted.view.domain_of(goal) for goal in goals)
    targets = [demand.destination.name if name == ted.domain else name for name in onward]
    subject = f"domain {ted.domain} has no route to {' or '.join(targets) or 'any neighbour'}"
    for cause, detail, relaxed in _relaxations(demand):
        if any(reach(ted, start, goals, relaxed) for start in starts):
            return Refusal(cause, f"{subject} {detail}")
    return Refusal(Cause.UNREACHABLE, f"{subject} over links that are up")


def _relaxations(demand: Demand) -> Iterator[tuple[Cause, str, Demand]]:
    if demand.max_delay_us is not None:
        demand = replace(demand, max_delay_us=None)
        yield Cause.DELAY, "within the delay bound", demand
    if demand.lightpath:
        demand = replace(demand, lightpath=False)
        yield Cause.WAVELENGTH, "with a wavelength free all along", demand
    if need_bps := demand.bandwidth_bps:
        demand = replace(demand, bandwidth_bps=0)
        yield Cause.BANDWIDTH, f"with {need_bps / 1e6:.10g} Mbit/s free", demand
    if demand.waypoints or demand.excluded_nodes or demand.excluded_domains:
        nothing: frozenset[str] = frozenset()
        demand = replace(demand, waypoints=(), excluded_nodes=nothing, excluded_domains=nothing)
        yield Cause.POLICY, "that keeps to include and exclude", demand
