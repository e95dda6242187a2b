"""Per-domain computation (RFC 5152), with crankback.

Each PCE takes its nearest exit and hands the rest of the request to the next domain. If that
leads nowhere, it tries its next exit. Dead ends travel with the request and the refusal, so
that no entry node is tried twice in vain; without that, crankback takes exponential time.
"""

from dataclasses import replace
from typing import ClassVar

from pce_app.model.demand import Demand
from pce_app.model.errors import Cause, Refusal, TooDear
from pce_app.model.route import Route, Segment
from pce_app.pcep.layout import element, every, first
from pce_app.pcep.objects import NoPath, Objects
from pce_app.pcep.tlvs import TLVS, Tlv
from pce_app.procedures import steps, wire
from pce_app.procedures.base import Call, Procedure

_NO_BOUND_US = 2**32 - 1


@TLVS.define(65509, "entry:ipv4 budget_us:32")
@element
class DeadEnd(Tlv):
    """In an RP or a NO-PATH: nothing leads on from this entry node within this delay."""

    entry: str
    budget_us: int


class PerDomain(Procedure):
    name: ClassVar[str] = "per-domain"
    takes_a_sequence: ClassVar[bool] = True

    async def compute(self, demand: Demand) -> Route:
        demand = steps.with_sequence(self.own, demand)
        return await self._route_from(self.own.ted.node_of(demand.source), demand, {})

    async def answer(self, call: Call) -> Objects:
        own = self.own
        demand = steps.demand_along_sequence(own, call)
        if demand.source.name not in own.ted.entries_from(call.caller):
            raise Refusal(Cause.POLICY, f"the source is not a way into {own.name} from the caller")
        dead_ends = {each.entry: each.budget_us for each in every(call.rp.tlvs, DeadEnd)}
        try:
            route = await self._route_from(demand.source.name, demand, dead_ends)
        except Refusal as refusal:
            no_path = wire.no_path_object(refusal)
            return (replace(no_path, tlvs=no_path.tlvs + _tlvs(dead_ends)),)
        return wire.offer_objects(steps.offered(own, [route], call.caller), own.directory)

    async def _route_from(self, start: str, demand: Demand, dead_ends: dict[str, int]) -> Route:
        own = self.own
        ahead = steps.domains_ahead(own, demand)
        if not ahead:
            return (await steps.extend(own, [start], None, demand))[0]
        exits = own.ted.entries_of(ahead[0])
        reached = await own.reach(start, exits, demand)
        if not reached:
            raise own.explain([start], exits, demand)
        refusals = []
        for segment in sorted(
            (each for segments in reached.values() for each in segments),
            key=lambda each: (each.cost, each.delay_us),
        ):
            try:
                if route := await self._continue(segment, demand, ahead, dead_ends):
                    if not demand.affords(route.cost):
                        raise TooDear(route.cost, demand.max_cost)
                    return route
            except Refusal as refusal:
                if refusal.cause is Cause.PEER_UNAVAILABLE:
                    raise
                refusals.append(refusal)
        if refusals:
            raise refusals[0]
        raise Refusal(Cause.UNREACHABLE, f"every exit of {own.name} has been tried")

    async def _continue(
        self, segment: Segment, demand: Demand, ahead: tuple[str, ...], dead_ends: dict[str, int]
    ) -> Route | None:
        """The route on from the end of `segment`. None if that is already known to fail."""
        own = self.own
        entry = own.directory.end_points[segment.end]
        left_us = None if demand.max_delay_us is None else demand.max_delay_us - segment.delay_us
        budget_us = _NO_BOUND_US if left_us is None else min(left_us, _NO_BOUND_US)
        if budget_us <= dead_ends.get(entry.address, -1):
            return None
        rest = demand.but(source=entry, max_delay_us=left_us)
        tlvs = (self.label, *_tlvs(dead_ends))
        reply = await steps.ask_about(own, ahead[0], rest, *tlvs, depth=len(ahead))
        if no_path := first(reply, NoPath):
            dead_ends |= {each.entry: each.budget_us for each in every(no_path.tlvs, DeadEnd)}
            # A budget too large for the TLV rules out only those that fit it.
            dead_ends[entry.address] = (
                budget_us if left_us is None else min(left_us, _NO_BOUND_US - 1)
            )
        wire.raise_if_refused(reply, ahead[0])
        offers = [o for o in wire.read_offers(reply, own.directory) if o.entry == entry.name]
        return Route.joining(segment, offers[0]) if offers else None


def _tlvs(dead_ends: dict[str, int]) -> tuple[Tlv, ...]:
    return tuple(DeadEnd(*dead_end) for dead_end in dead_ends.items())
