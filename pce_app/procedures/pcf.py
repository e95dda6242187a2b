"""Path computation flooding (PCF), and its low-overhead form (LoPCF).

The request goes straight to the destination's PCE. Replies flood back from there, each with a
virtual shortest path tree that every domain extends. The source collects them for a set time
and picks the best branch. LoPCF differs in one line: a transit PCE passes on only the first.
"""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import ClassVar

from pce_app.model.demand import Demand
from pce_app.model.errors import Cause, Refusal
from pce_app.model.route import Offer, Route
from pce_app.pcep.codes import MessageType
from pce_app.pcep.objects import Objects
from pce_app.procedures import flood_memory, steps, wire
from pce_app.procedures.base import Call, OwnDomain, Procedure
from pce_app.procedures.flood_memory import FloodMemory
from pce_app.procedures.wire import RequestTag


@dataclass(slots=True)
class _Collection:
    offers: list[Offer] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    refusal: Refusal | None = None


@dataclass(slots=True)
class _Passing:
    replies_heard: int = 0
    messages_sent: int = 0
    has_hit_the_cap: bool = False


class Pcf(Procedure):
    name = "pcf"
    passes_only_the_first: ClassVar[bool] = False

    def __init__(self, own: OwnDomain) -> None:
        super().__init__(own)
        self._collecting: dict[RequestTag, _Collection] = {}
        self._memory = FloodMemory(own, _Passing)

    @property
    def request_state(self) -> int:
        return len(self._collecting) + len(self._memory.floods)

    async def compute(self, demand: Demand) -> Route:
        own = self.own
        if demand.destination.domain == own.name:
            return await steps.best_route(own, None, demand)
        steps.with_sequence(own, demand)  # raises if there is none
        tag = own.new_tag()
        steps.tell_about(own, demand.destination.domain, MessageType.PCREQ, demand, self.label, tag)
        collected = self._collecting[tag] = _Collection()
        await own.after(own.settings.collect_s)
        del self._collecting[tag]
        if not collected.offers:
            raise collected.refusal or self._silence(demand, collected.notes)
        route = await steps.best_route(own, collected.offers, demand)
        notes = tuple(dict.fromkeys(collected.notes))
        return route._replace(notes=notes, branches=len(collected.offers))

    async def hear(self, call: Call) -> None:
        own, tag = self.own, wire.require(call.rp.tlvs, RequestTag)
        if tag.origin_asn == own.directory.domains[own.name].asn:
            self._collect(tag, call)
        elif call.message_type == MessageType.PCREQ:
            try:
                await self._flood(tag, call, (), None)
            except Refusal as refusal:
                self._tell_source(tag, (wire.no_path_object(refusal),))
        else:
            passing = self._memory.of(tag)
            passing.replies_heard += 1
            if passing.replies_heard == 1 or not self.passes_only_the_first:
                offers = wire.read_offers(call.objects, own.directory)
                await self._flood(tag, call, flood_memory.read_trail(own, call), offers)

    def _collect(self, tag: RequestTag, call: Call) -> None:
        if collected := self._collecting.get(tag):
            collected.offers += wire.read_offers(call.objects, self.own.directory)
            collected.notes += wire.read_remarks(call.objects)
            try:
                wire.raise_if_refused(call.objects, call.caller)
            except Refusal as refusal:
                collected.refusal = refusal

    async def _flood(
        self, tag: RequestTag, call: Call, trail: tuple[str, ...], tree: list[Offer] | None
    ) -> None:
        """Extend the tree to the entries from each neighbour, and send each its part."""
        own, passing = self.own, self._memory.of(tag)
        demand = wire.read_peer_demand(call.rp, call.objects, own.ted)
        if (tree is None) != (demand.destination.domain == own.name):
            raise Refusal(Cause.POLICY, f"the destination is not where {own.name} was told it is")
        shunned = demand.excluded_domains.union(trail)
        upstream = {n: own.ted.entries_from(n) for n in own.peers.cooperating() if n not in shunned}
        entries = list(dict.fromkeys(entry for each in upstream.values() for entry in each))
        if tree and not entries:
            return
        routes = await steps.extend(own, entries, tree, demand, explained=tree is None)
        tlvs = (self.label, tag, flood_memory.trail_tlv(own, (*trail, own.name)))
        for neighbour, facing in upstream.items():
            if not (theirs := [route for route in routes if route.segment.start in facing]):
                continue
            if passing.messages_sent >= flood_memory.quota(own):
                if not passing.has_hit_the_cap:
                    passing.has_hit_the_cap = True
                    self._tell_source(tag, wire.remark_objects([flood_memory.cap_note(own)]))
                return
            passing.messages_sent += 1
            offers = wire.offer_objects(steps.offered(own, theirs, neighbour), own.directory)
            with suppress(Refusal):
                steps.tell_about(own, neighbour, MessageType.PCREP, demand, *tlvs, extra=offers)

    def _tell_source(self, tag: RequestTag, objects: Objects) -> None:
        (source,) = wire.domains_numbered([tag.origin_asn], self.own.directory)
        self.own.peers.tell(source, MessageType.PCREP, objects, self.label, tag)

    def _silence(self, demand: Demand, notes: list[str]) -> Refusal:
        """A branch that dies says nothing, so the cause is the likeliest one."""
        cause = Cause.UNREACHABLE
        for likelier, applies in (
            (Cause.DELAY, demand.max_delay_us is not None),
            (Cause.BANDWIDTH, demand.bandwidth_bps),
            (Cause.WAVELENGTH, demand.lightpath),
            (Cause.LIMIT, notes),
        ):
            cause = likelier if applies else cause
        reason = (
            f"no reply of the flood reached {self.own.name} within {self.own.settings.collect_s:g} "
            "s: no sequence of domains meets the request, or a PCE is silent"
        )
        return Refusal(cause, "; ".join([reason, *notes[:1]]))


class LoPcf(Pcf):
    name = "lopcf"
    passes_only_the_first = True
