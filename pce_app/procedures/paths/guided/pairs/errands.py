"""Takes errands along a chain of domains, in one request that each passes on to the next."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from pce_app import tasks
from pce_app.model.demand import Demand
from pce_app.model.errors import Cause, Refusal
from pce_app.pcep.layout import every, first
from pce_app.pcep.messages import grouped
from pce_app.pcep.objects import NoPath, Objects
from pce_app.procedures import steps, wire
from pce_app.procedures.base import Call, OwnDomain
from pce_app.procedures.paths.guided.knowledge import Unusable, closed
from pce_app.procedures.paths.guided.pairs.inside import findings
from pce_app.procedures.paths.guided.pairs.wire import Errand, Findings, Task
from pce_app.procedures.wire.replies import Remark

_LABEL = wire.ProcedureName("guided")
_MOST_ERRANDS = 1000
Places = tuple[tuple[str, int], ...]


class Outcome(NamedTuple):
    found: dict[str, Objects]  # by domain
    outages: list[tuple[Unusable, Refusal]]


async def run(
    own: OwnDomain,
    demand: Demand,
    task: Task,
    places: Mapping[str, Places],
    walks: Iterable[Sequence[str]],
) -> Outcome:
    """Give each domain in `places` its errand. `walks` lead from ours past them all.

    We do our own: no peer knows what it avoids inside our domain.
    """
    domains, waiting = own.directory.domains, dict(places)
    outcome = Outcome({}, [])
    if own.name in waiting:
        ours = Errand(domains[own.name].asn, task, waiting.pop(own.name))
        outcome.found[own.name] = findings(own, ours, demand, is_ours=True)
    chains: list[list[Errand]] = []
    for walk in walks:
        chain: list[Errand] = []
        for name in (*walk, own.name):
            if name == own.name:
                while chain and chain[-1].task == Task.PASS_ON:
                    chain.pop()
                chains, chain = chains + [chain] * bool(chain), []
            elif name in waiting:
                chain.append(Errand(domains[name].asn, task, waiting.pop(name)))
            else:
                chain.append(Errand(domains[name].asn, Task.PASS_ON))
    for reply in await tasks.gather(_send(own, chain, demand) for chain in chains):
        _read(own, reply, places, outcome)
    return outcome


def _read(own: OwnDomain, reply: Objects, asked: Mapping[str, Places], outcome: Outcome) -> None:
    for no_path in every(reply, NoPath):
        refusal = wire.read_reason(no_path.tlvs, Refusal(Cause.UNREACHABLE, "no path"))
        if refusal.cause is Cause.CONTENTION or not (border := first(no_path.tlvs, Unusable)):
            raise refusal
        outcome.outages.append((border, refusal))
    for heading, objects in zip(every(reply, Findings), grouped(reply, Findings), strict=True):
        domain = own.directory.domain_by_asn.get(heading.asn)
        if domain and domain.name in asked and domain.name != own.name:
            outcome.found[domain.name] = objects


def is_asked(call: Call) -> bool:
    return first(call.objects, Errand) is not None


async def answer(own: OwnDomain, call: Call) -> Objects:
    demand, (ours, *others) = steps.demand_in(own, call), every(call.objects, Errand)
    if ours.asn != own.directory.domains[own.name].asn or not demand.protect:
        raise Refusal(Cause.POLICY, f"the chain of domains does not lead through {own.name}")
    if len(others) > _MOST_ERRANDS:
        raise Refusal(Cause.LIMIT, "the chain of domains is too long")
    further = await _send(own, others, demand) if others else ()
    if ours.task == Task.PASS_ON:
        return further
    return Findings(ours.asn), *findings(own, ours, demand, is_ours=False), *further


async def _send(own: OwnDomain, chain: Sequence[Errand], demand: Demand) -> Objects:
    """A domain that fails is reported, so that the routes can go round it."""
    (name,) = wire.domains_numbered([chain[0].asn], own.directory)
    has_session = name in own.peers.cooperating()
    try:
        if name not in own.directory.domains[own.name].neighbours:
            raise Refusal(Cause.POLICY, f"no link joins {own.name} and {name}")
        extra = tuple(chain)
        reply = await steps.ask_about(own, name, demand, _LABEL, extra=extra, depth=len(chain))
        no_path = first(reply, NoPath)
        if no_path and not first(no_path.tlvs, Unusable):
            wire.raise_if_refused(reply, name)
        if not (no_path or first(reply, Findings)):
            raise Refusal(Cause.POLICY, f"domain {name} sent no costs")
    except Refusal as refusal:
        return closed(own, None if has_session else own.name, name, refusal)
    return tuple(item for item in reply[1:] if type(item) is not Remark)
