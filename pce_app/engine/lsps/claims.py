"""Claims and frees all that a leg needs in our domain: links, labels, meters and traffic."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from pce_app.engine.booking.holds import Holds
from pce_app.engine.booking.ledger import Ledger, uses_of
from pce_app.engine.lsps.leg import Branch, Hop, Leg, LspState
from pce_app.model.demand import Demand
from pce_app.model.errors import Cause, Preempted, Refusal
from pce_app.model.forwarding import Classifier
from pce_app.model.link_attributes import MAX_WAVELENGTHS
from pce_app.model.route import Segment
from pce_app.model.te import WEAKEST_PRIORITY
from pce_app.model.ted import Arc, Ted
from pce_app.routing.channels import assign_channels

FIRST_CHANNEL_LABEL = 1000  # channel n is label 1000 + n
PACKET_LABELS = range(FIRST_CHANNEL_LABEL + MAX_WAVELENGTHS, 2**20)
_PLSP_IDS = range(1, 2**20 - 1)
_GROUP_IDS = range(1, 2**24)
_METER_IDS = range(1, 2**16)


class Pool:
    """Hands out numbers in rotation, so that packets in flight never meet a reused one."""

    __slots__ = ("_next", "_numbers", "taken")

    def __init__(self, numbers: range) -> None:
        self._numbers = numbers
        self._next = 0
        self.taken: set[int] = set()

    @property
    def spare(self) -> int:
        return len(self._numbers) - len(self.taken)

    def take(self) -> int:
        for _ in self._numbers:
            number = self._numbers[self._next]
            self._next = (self._next + 1) % len(self._numbers)
            if number not in self.taken:
                self.taken.add(number)
                return number
        raise OverflowError("the pool is empty")


class Claims:
    def __init__(self, ted: Ted, ledger: Ledger, holds: Holds) -> None:
        self._ted = ted
        self._ledger = ledger
        self._holds = holds
        self.legs: dict[int, Leg] = {}  # by PLSP-ID
        self.legs_of: dict[str, list[Leg]] = {}  # by LSP id
        self._plsp_ids = Pool(_PLSP_IDS)
        self._group_ids = Pool(_GROUP_IDS)
        self._meter_ids = Pool(_METER_IDS)
        self._labels: dict[Arc, Pool] = defaultdict(lambda: Pool(PACKET_LABELS))
        self._carriers: dict[Classifier, list[Leg]] = {}

    def claim(self, leg: Leg) -> None:
        """Reserve all that a leg needs, or nothing and raise `Refusal`. The LSP's holds end."""
        entering = [leg.entry.hop.arc] if leg.entry else []
        held = self._holds.before_claim(leg.lsp.id, leg.segment, entering, leg.demand)
        holds = self._holds.of(leg.lsp.id)
        try:
            self._claim(leg, held or leg.segment.channels)
        except Refusal as refusal:
            if refusal.cause is Cause.CONTENTION and any(hold.is_taken for hold in holds):
                raise Preempted(self._ted.domain) from None
            raise
        finally:
            for hold in holds:
                hold.cancel()

    def _claim(self, leg: Leg, channels: Sequence[int]) -> None:
        self._plan(leg, channels)
        self._check_conflicts(leg)
        # There are about as many labels on a link as PLSP-IDs, so those run out first.
        if self._plsp_ids.spare < PACKET_LABELS.start or self._meter_ids.spare < 2:
            raise Refusal(Cause.LIMIT, f"domain {self._ted.domain} cannot hold more LSPs")
        is_up = self._ted.is_up(leg.segment.start) and all(hop.arc.up for hop in leg.all_hops)
        if not is_up or not self._book(leg):
            raise self._taken_meanwhile()
        leg.plsp_id = self._plsp_ids.take()
        self._number(leg)
        self._list(leg)

    def restore(self, leg: Leg) -> bool:
        """Claim again exactly what a stored leg had, whether or not its links are up yet."""
        if not self._book(leg):
            return False
        self._plsp_ids.taken.add(leg.plsp_id)
        for pool, number in self._numbers(leg):
            pool.taken.add(number)
        self._list(leg)
        return True

    def move(self, leg: Leg, segment: Segment) -> None:
        """Put a leg on new hops inside the domain. After a `Refusal` it is as it was."""
        kept = {branch.hop.arc: branch.hop for branch in leg.branches}
        hops = [kept.get(arc) or Hop(arc) for arc in segment.arcs]
        with self._ledger.without(leg.lsp.id):
            self._light([hop for hop in hops if hop.arc not in kept], leg.demand)
        old = replace(leg)
        moved = replace(leg, segment=segment, hops=hops)
        if not all(hop.arc.up for hop in hops) or not self._book(moved):
            raise self._taken_meanwhile()
        self._ledger.release(leg.lsp.id, old.booked)
        leg.segment, leg.hops, leg.booked = segment, hops, moved.booked
        self._number(leg)
        for pool, number in set(self._numbers(old)) - set(self._numbers(leg)):
            pool.taken.discard(number)

    def in_the_way_of(self, leg: Leg) -> list[Leg]:
        """The legs that must go for this one's bandwidth, from the weakest and latest.

        Weaker holds that are in its way go at once.
        """
        demand = leg.demand
        if demand.holding_priority == WEAKEST_PRIORITY or not demand.bandwidth_bps:
            return []
        self._check_conflicts(leg)  # so that nothing is displaced in vain
        arcs = [*leg.segment.arcs, *([leg.entry.hop.arc] if leg.entry else [])]
        uses = [use for arc in arcs for use in uses_of(arc, demand)]
        with self._ledger.without(leg.lsp.id):
            lacking_bps = {use.arc: use.bandwidth_bps - use.arc.free_bps for use in uses}
            awaited = (use.arc for use in uses if use.arc.awaited_bps)
            if any(a.unreserved_bps(demand.setup_priority) < demand.bandwidth_bps for a in awaited):
                had_a_hold = self._holds.of(leg.lsp.id)
                raise Preempted(self._ted.domain) if had_a_hold else self._taken_meanwhile()
        self._holds.displace(lacking_bps, demand.setup_priority)
        weaker = [
            each
            for each in reversed(self.legs.values())
            if each.demand.holding_priority > demand.setup_priority
        ]
        victims = []
        for other in sorted(weaker, key=_first_to_go):
            freed = [use for use in other.uses() if use.bandwidth_bps and use.arc in lacking_bps]
            if any(lacking_bps[use.arc] > 0 for use in freed):
                victims.append(other)
                for use in freed:
                    lacking_bps[use.arc] -= use.bandwidth_bps
        return victims if all(each <= 0 for each in lacking_bps.values()) else []

    def release(self, leg: Leg) -> None:
        del self.legs[leg.plsp_id]
        _forget(self.legs_of, leg.lsp.id, leg)
        self._ledger.release(leg.lsp.id, leg.booked)
        self._plsp_ids.taken.remove(leg.plsp_id)
        for pool, number in self._numbers(leg):
            pool.taken.discard(number)
        for classifier in leg.meter_ids:
            _forget(self._carriers, classifier, leg)

    def _book(self, leg: Leg) -> bool:
        leg.booked = leg.uses()
        return self._ledger.book(leg.lsp.id, leg.booked)

    def _number(self, leg: Leg) -> None:
        """Give a leg a new group and new meters, and a label for each arrival that has none."""
        leg.group_id = self._group_ids.take() if leg.fanout else 0
        is_metered = leg.demand.bandwidth_bps
        leg.meter_ids = {
            each: self._meter_ids.take() if is_metered else 0 for each in leg.ingresses()
        }
        for hop, arc in self._received(leg):
            if arc is hop.arc:
                hop.label = hop.label or self._new_label(hop, arc)
            else:
                hop.reverse_label = hop.reverse_label or self._new_label(hop, arc)

    def _new_label(self, hop: Hop, arc: Arc) -> int:
        return (
            self._labels[arc].take() if hop.channel is None else FIRST_CHANNEL_LABEL + hop.channel
        )

    def _numbers(self, leg: Leg) -> Iterator[tuple[Pool, int]]:
        if leg.group_id:
            yield self._group_ids, leg.group_id
        yield from ((self._meter_ids, each) for each in leg.meter_ids.values() if each)
        for hop, arc in () if leg.demand.lightpath else self._received(leg):
            yield self._labels[arc], hop.label if arc is hop.arc else hop.reverse_label

    def _list(self, leg: Leg) -> None:
        self.legs[leg.plsp_id] = leg
        self.legs_of.setdefault(leg.lsp.id, []).append(leg)
        for classifier in leg.meter_ids:
            self._carriers.setdefault(classifier, []).append(leg)

    def _plan(self, leg: Leg, channels: Sequence[int]) -> None:
        leg.hops = [Hop(arc) for arc in leg.segment.arcs]
        if leg.fanout:
            beyond = {hop.entry: hop for hop in leg.fanout.hops}
            leg.branches = [
                Branch(hop, (beyond[hop.arc.head],)) for hop in leg.hops if hop.arc.leaves_domain
            ]
        elif leg.onward:
            leg.branches = [Branch(leg.hops[-1], leg.onward)]
        if not leg.demand.lightpath:
            return
        # What the LSP holds already is free to it, except for an earlier pass of this very route.
        # It may also leave by the very link on which it came in.
        entering = leg.entry.hop.uses(leg.demand) if leg.entry else []
        if entering and not self._ledger.book(leg.lsp.id, entering):
            raise self._taken_meanwhile()
        kept = {*entering, *(use for each in self._earlier_passes(leg) for use in each.uses())}
        try:
            with self._ledger.without(leg.lsp.id, but=kept):
                self._light(leg.hops, leg.demand, channels)
        finally:
            if entering:
                self._ledger.release(leg.lsp.id, entering)

    def _earlier_passes(self, leg: Leg) -> list[Leg]:
        return [e for e in self.legs_of.get(leg.lsp.id, ()) if e.state is LspState.SETTING_UP]

    def _light(self, hops: list[Hop], demand: Demand, preferred: Sequence[int] = ()) -> None:
        if not demand.lightpath:
            return
        arcs = [hop.arc for hop in hops]
        if (lights := assign_channels(self._ted, arcs, demand, preferred)) is None:
            raise self._taken_meanwhile()
        for hop, light in zip(hops, (each for each in lights for _ in each.arcs), strict=True):
            hop.channel, hop.guard = light.channel, light.guard

    def _check_conflicts(self, leg: Leg) -> None:
        if any(each.lsp != leg.lsp for each in self.legs_of.get(leg.lsp.id, ())):
            raise Refusal(Cause.CONFLICT, f"the id {leg.lsp.id} belongs to another LSP")
        # A route pieced together while the load changed may turn back on itself.
        if leg.demand.bandwidth_bps:
            uses = [use for each in (leg, *self._earlier_passes(leg)) for use in each.uses()]
            if len(set(uses)) < len(uses):
                reason = f"the route would cross a link of {self._ted.domain} twice"
                raise Refusal(Cause.CONTENTION, reason)
        far_end = leg.demand.group or leg.demand.destination.name
        for classifier in leg.ingresses():
            for carrier in self._carriers.get(classifier, ()):
                if carrier.lsp != leg.lsp:
                    raise Refusal(
                        Cause.CONFLICT,
                        f"LSP {carrier.lsp.id} already carries this traffic between "
                        f"{leg.demand.source.name} and {far_end}; "
                        "remove it, or give the new one its own match",
                    )

    def _received(self, leg: Leg) -> Iterator[tuple[Hop, Arc]]:
        """The arcs on which our own switches receive the leg's packets."""
        for hop in leg.all_hops:
            for arc in (hop.arc, hop.arc.reverse) if leg.demand.bidirectional else (hop.arc,):
                if not arc.leaves_domain:
                    yield hop, arc

    def _taken_meanwhile(self) -> Refusal:
        reason = f"the route through {self._ted.domain} was no longer free when it was set up"
        return Refusal(Cause.CONTENTION, reason)


def _first_to_go(leg: Leg) -> tuple[bool, int]:
    return leg.state is not LspState.REMOVING, -leg.demand.holding_priority


def _forget(index: dict[Any, list[Leg]], key: object, leg: Leg) -> None:
    index[key].remove(leg)
    if not index[key]:
        del index[key]
