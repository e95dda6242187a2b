"""Hierarchical PCE (RFC 6805, 8685). One domain's PCE also plays the parent.

The source's PCE hands the request to the parent. The parent picks the domains that are not far
off the shortest sequence, asks each of them for its segments, and joins the best.
"""

from collections.abc import Sequence
from typing import ClassVar

from pce_app import tasks
from pce_app.model.demand import Demand, doubt
from pce_app.model.errors import Cause, InputError, Refusal, unknown
from pce_app.model.route import Offer, Route
from pce_app.pcep.codes import ErrorCode
from pce_app.pcep.layout import element, every, first, repeated
from pce_app.pcep.messages import ProtocolError
from pce_app.pcep.objects import NoPath, Objects
from pce_app.pcep.tlvs import TLVS, DomainId, HierarchyCapability, HierarchyRequest, Tlv
from pce_app.procedures import crossings, steps, wire
from pce_app.procedures.base import Call, OwnDomain, Procedure
from pce_app.procedures.crossings import DESTINATION, SOURCE, Crossings, KeyRing, Passage
from pce_app.procedures.paths import revisits
from pce_app.procedures.paths.revisits import Plan
from pce_app.routing import ranking
from pce_app.routing.borders import Edge, Turns, best_way
from pce_app.routing.domains import distances_from, most_central

_PARENT_DEPTH = 30  # the parent's own questions are relayed, and need their time


@TLVS.define(65518, "", repeated("asns", "I"))
@element
class Candidates(Tlv):
    """In the parent's RP: the addressee's neighbours that the route may come from or go to."""

    asns: tuple[int, ...]


class HierarchicalPce(Procedure):
    name: ClassVar[str] = "h-pce"

    def __init__(self, own: OwnDomain) -> None:
        super().__init__(own)
        if (parent := own.settings.parent) and parent not in own.directory.domains:
            raise InputError(
                f"settings: parent: {unknown('domain', parent, own.directory.domains)}"
            )

    @property
    def _parent(self) -> str:
        return self.own.settings.parent or most_central(self.own.directory)

    def open_tlvs(self, neighbour: str) -> Sequence[Tlv]:
        own = self.own
        if self._parent not in (own.name, neighbour):
            return ()
        is_child = self._parent == neighbour
        return HierarchyCapability(is_child), DomainId(own.directory.domains[own.name].asn)

    async def compute(self, demand: Demand) -> Route:
        """Ask the parent. Our ways out go with the request, which saves it asking for them."""
        own = self.own
        if demand.destination.domain == own.name:
            return await steps.best_route(own, None, demand)
        steps.with_sequence(own, demand)  # raises if there is none
        start = own.ted.node_of(demand.source)
        if not (reached := await crossings.reach_all(own, start, demand)):
            raise own.explain([start], own.ted.far_ends, demand)
        # A child leaves out a border that has no session, and says so. Ours are left out here.
        at, open_to = own.directory.end_points, {own.name, *own.peers.cooperating()}
        reached = {end: each for end, each in reached.items() if at[end].domain in open_to}
        exits = crossings.edges_of(own, reached, demand.counts_hops)
        if self._parent == own.name:
            reply = await self._as_parent(demand, exits)
        else:
            tlvs = (self.label, HierarchyRequest())
            depth = min(len(own.directory.domains), _PARENT_DEPTH)
            row = crossings.row_objects(SOURCE, exits)
            reply = await steps.ask_about(
                own, self._parent, demand, *tlvs, extra=row, depth=depth, any_way=True
            )
            wire.raise_if_refused(reply, self._parent)
        return await steps.best_route(own, wire.read_offers(reply, own.directory), demand)

    async def answer(self, call: Call) -> Objects:
        own = self.own
        if first(call.rp.tlvs, HierarchyRequest):
            if self._parent != own.name:
                raise ProtocolError(ErrorCode.NOT_THE_PARENT)
            demand = steps.demand_in(own, call)
            for row, counts in crossings.with_counts(call.objects, Crossings):
                return await self._as_parent(demand, row.sound_edges(own.directory, counts))
            raise ProtocolError(ErrorCode.MALFORMED_OBJECT)
        if call.caller != self._parent:
            raise Refusal(Cause.POLICY, f"{call.caller} is not the parent of {own.name}")
        if revisits.is_asked(call):
            return await revisits.answer(own, call)
        candidates = wire.require(call.rp.tlvs, Candidates).asns
        demand = steps.demand_in(own, call)
        return await self._as_child(demand, wire.domains_numbered(candidates, own.directory))

    async def _as_parent(self, demand: Demand, exits: Sequence[Edge]) -> Objects:
        own, candidates = self.own, self._candidates(demand)
        children = [name for name in candidates if name != demand.source.domain]
        outcomes = await tasks.settle(self._ask(child, candidates, demand) for child in children)
        keys = KeyRing(own.directory)
        outages: list[Refusal] = []
        refusals: list[Refusal] = []
        for outcome in outcomes:
            try:
                keys.add(outcome.result())
            except Refusal as refusal:
                (outages if refusal.cause is Cause.PEER_UNAVAILABLE else refusals).append(refusal)
                if refusal.cause in steps.CUTS:
                    demand.note(doubt(refusal))
        edges = {start: sorted(each) for start, each in keys.edges().items()}
        edges[SOURCE] = [edge for edge in exits if edge[1] and edge[0] in edges]

        async def search(turns: Turns) -> Plan | None:
            best = best_way(
                SOURCE,
                DESTINATION,
                lambda node: (turns.allowed(node, edges.get(node, ())), False),
                demand,
            )
            onward = best and crossings.complete(keys.hops(demand.source.domain, best[1:]))
            return Plan.of(best, onward) if best and onward else None

        if (plan := await revisits.best_plan(own, self.label, demand, search)) is None:
            last = Refusal(Cause.UNREACHABLE, "the parent found no route")
            for cause, within, _ in ranking.liftings(demand, one_by_one=False):
                last = Refusal(cause, f"{last.reason} {within}")
            raise next(iter([*outages, *refusals]), last)
        beyond = Plan.of(plan.steps[1:], plan.onward)
        offer = Offer(plan.onward, beyond.cost, beyond.delay_us, beyond.hop_count)
        return wire.offer_objects([offer], own.directory)

    def _candidates(self, demand: Demand) -> list[str]:
        """The domains that the parent should ask.

        The destination first, since its refusal explains the most.
        """
        directory, avoid = self.own.directory, demand.excluded_domains
        before = distances_from(directory, demand.source.domain, avoid)
        after = distances_from(directory, demand.destination.domain, avoid)
        detour = self.own.settings.parent_detour_domains
        longest = after.get(demand.source.domain, 0) + detour
        near = [name for name in after if name in before and before[name] + after[name] <= longest]
        if any(len(directory.domains[name].neighbours) > 1 for name in after.keys() - near):
            limit = f"parent_detour_domains is {detour}"
            demand.note(doubt(f"the parent left some domains out ({limit})"))
        return near

    async def _ask(self, child: str, candidates: list[str], demand: Demand) -> Objects:
        own = self.own
        around = [name for name in own.directory.domains[child].neighbours if name in candidates]
        if child == own.name:
            return await self._as_child(demand, around)
        tlv = Candidates(tuple(own.directory.domains[name].asn for name in around))
        reply = await steps.ask_about(own, child, demand, self.label, tlv, any_way=True)
        wire.raise_if_refused(reply, child)
        return reply

    async def _as_child(self, demand: Demand, around: Sequence[str]) -> Objects:
        own, around = self.own, list(dict.fromkeys(around))
        after: list[str | None] = [name for name in around if name != demand.source.domain]
        after = [None] if demand.destination.domain == own.name else after
        before = steps.with_sessions(own, around, demand)
        after = [name for name in after if name is None or name in before]
        entries = dict.fromkeys(entry for name in before for entry in own.ted.entries_from(name))
        surveyed = await crossings.survey(own, entries, demand)
        objects = [
            item
            for name in (before if after else ())
            for item in crossings.keys_for(own, surveyed, Passage(name, after), demand)
        ]
        keys = tuple(item for item in objects if not isinstance(item, NoPath))
        return keys or tuple(every(objects, NoPath)[:1])
