"""Pre-reservation: segments kept for an LSP from its computation until its set-up."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from pce_app.engine.driver import Driver
from pce_app.engine.ledger import Ledger, Use, uses_of
from pce_app.model.demand import Demand
from pce_app.model.route import Segment
from pce_app.model.te import WEAKEST_PRIORITY
from pce_app.model.ted import Ted
from pce_app.routing.channels import assign_channels
from pce_app.routing.search import room_for
from pce_app.tasks import Timer


@dataclass(eq=False, slots=True)
class _Hold:
    """Implements `tasks.Timer`: cancelling it frees the segment."""

    holds: "Holds"
    owner: str
    segment: Segment
    uses: list[Use]
    high_priority: bool
    since_s: float
    timer: Timer | None = None

    def cancel(self) -> None:
        self.holds.drop(self)


class Holds:
    def __init__(self, ted: Ted, driver: Driver, ledger: Ledger) -> None:
        self._ted = ted
        self._driver = driver
        self._ledger = ledger
        self._by_owner: dict[str, list[_Hold]] = {}
        self._preempted_in_a_row = 0
        self.links_held = 0
        self.link_seconds_held = 0.0

    def __len__(self) -> int:
        return sum(map(len, self._by_owner.values()))

    def hold(self, segment: Segment, demand: Demand, caller: str | None) -> Timer | None:
        """None if it is no longer free. The holds of one LSP share the links that they can."""
        assert demand.lsp_id
        self.make_room(segment, demand)
        uses = self._plan(segment, demand)
        if uses is None:
            return None
        if not self._ledger.book(demand.lsp_id, uses):
            if demand.setup_priority == WEAKEST_PRIORITY:
                return None
            uses = []  # the LSPs in its way go only when it is set up
        # Our copy of the border link, or a request from our side would take it for free.
        for arc in self._ted.arcs_from[segment.start] if demand.bandwidth_bps else ():
            entering = uses_of(arc.reverse, demand)
            if arc.head_domain == caller and self._ledger.book(demand.lsp_id, entering):
                uses += entering
        hold = _Hold(self, demand.lsp_id, segment, uses, demand.high_priority, self._driver.now_s)
        hold.timer = self._driver.call_later(self._ted.view.settings.hold_s, hold.cancel)
        self._by_owner.setdefault(hold.owner, []).append(hold)
        self.links_held += len(segment.arcs)
        return hold

    def drop(self, hold: _Hold) -> None:
        if hold.timer:
            hold.timer.cancel()
            hold.timer = None
            self._by_owner[hold.owner].remove(hold)
            if not self._by_owner[hold.owner]:
                del self._by_owner[hold.owner]
            self._ledger.release(hold.owner, hold.uses)
            self.link_seconds_held += len(hold.segment.arcs) * (self._driver.now_s - hold.since_s)

    def hand_over(self, owner: str, segment: Segment) -> None:
        """The LSP is about to claim `segment`, and needs its holds no longer."""
        for hold in list(self._by_owner.get(owner, ())):
            if hold.segment == segment and not hold.high_priority:
                self._preempted_in_a_row = 0
            hold.cancel()

    def make_room(self, segment: Segment, demand: Demand) -> None:
        """Take holds of low priority away, the latest first, if that lets `demand` in."""
        victims = self.yielding_to(demand)
        if not victims or self._plan(segment, demand) is not None:
            return
        with self.lifted(victims):
            if self._plan(segment, demand) is None:
                return
        # Spare each one whose going is not needed.
        for owner in list(victims):
            with self.lifted([other for other in victims if other != owner]):
                if self._plan(segment, demand) is not None:
                    victims.remove(owner)
        if self._preempted_in_a_row + len(victims) <= self._ted.view.settings.preemption_limit:
            self._preempted_in_a_row += len(victims)
            for hold in [hold for owner in victims for hold in self._by_owner[owner]]:
                hold.cancel()

    def yielding_to(self, demand: Demand) -> list[str]:
        """After a run of preemptions, none more until a hold of low priority has been used."""
        limit = self._ted.view.settings.preemption_limit
        if not demand.high_priority or self._preempted_in_a_row >= limit:
            return []
        return [owner for owner, holds in self._by_owner.items() if not holds[0].high_priority]

    @contextmanager
    def lifted(self, owners: list[str]) -> Iterator[None]:
        """Show these holds as free, for a computation that does not await."""
        holds = [hold for owner in owners for hold in self._by_owner[owner]]
        for hold in holds:
            self._ledger.release(hold.owner, hold.uses)
        try:
            yield
        finally:
            for hold in holds:
                self._ledger.book(hold.owner, hold.uses)

    def _plan(self, segment: Segment, demand: Demand) -> list[Use] | None:
        with self._ledger.without(demand.lsp_id):
            if not all(map(room_for(demand), segment.arcs)):
                return None
            if not demand.lightpath:
                return [use for arc in segment.arcs for use in uses_of(arc, demand)]
            lights = assign_channels(self._ted, segment.arcs, demand)
        if lights is None:
            return None
        return [
            use
            for arcs, channel, guard in lights
            for arc in arcs
            for use in uses_of(arc, demand, channel, guard)
        ]
