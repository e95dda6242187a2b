"""The LSPs that start in our domain: their creation, their removal, and keeping them alive."""

from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from ipaddress import IPv4Address

from pce_app import tasks
from pce_app.engine.driver import Driver, sleep
from pce_app.engine.lsps.journal import LSP, Journal
from pce_app.engine.lsps.leg import DOWN, REMOVING, UP, Identity, Leg, Lsp
from pce_app.engine.lsps.life_cycle import LifeCycle
from pce_app.model import lsp_ids
from pce_app.model.demand import Demand
from pce_app.model.errors import Cause, InputError, Preempted, Refusal
from pce_app.model.network import EndPoint
from pce_app.model.route import Route
from pce_app.model.ted import Ted
from pce_app.procedures.trees.wire import LeavesUnreachable

_CONTENTION_PAUSE_S = 0.02
_DRAIN_S = 0.2  # for packets still on the old route, and for switches' caches
_GROUPS = IPv4Address("239.0.0.0")
_FIRST_RETRY_S = 0.25
_LAST_RETRY_S = 4


class Attempts:
    """How the placing of an LSP went, for statistics."""

    def __init__(self) -> None:
        self.computed = 0
        self.found = 0
        self.preempted = 0  # routes that were found, and lost their hold to a higher priority
        self.first_answer_s = 0.0  # how long the first computation took
        self.route: Route | None = None


class HeadEnd:
    def __init__(
        self,
        ted: Ted,
        driver: Driver,
        life_cycle: LifeCycle,
        journal: Journal,
        compute: Callable[[Demand], Awaitable[Route]],
    ) -> None:
        self._ted = ted
        self._driver = driver
        self._life_cycle = life_cycle
        self._journal = journal
        self._compute = compute
        self._count = 0
        self.lsps: dict[str, Lsp] = {}
        self._by_idempotency_key: dict[str, Lsp] = {}
        self._waiting: dict[Lsp, None] = {}  # those that are down
        life_cycle.on_lost.append(self._on_lost)
        life_cycle.on_changed.append(self._on_changed)

    def demand_of(self, lsp_id: str) -> Demand | None:
        return self.lsps[lsp_id].demand if lsp_id in self.lsps else None

    def new_id(self) -> str:
        self._journal.save_count(self._count + 1)
        self._count += 1
        return lsp_ids.make(self._ted.domain, self._count)

    def restore(self, count: int, lsps: list[tuple[Lsp, Leg | None]]) -> None:
        self._count = count
        for lsp, leg in lsps:
            self._list(lsp)
            if leg and leg.lsp == lsp.identity and not leg.entry:
                lsp.leg, lsp.state = leg, UP
            else:
                lsp.state, lsp.reason = DOWN, "it was down when the controller started"
            if not lsp.leg or lsp.unreachable:
                self._driver.call_later(0, partial(self._start_reviving, lsp))

    async def create_once(self, demand: Demand, key: str, digest: str) -> Lsp:
        """The LSP that `key` has made or is making, or else a new one."""
        while lsp := self._by_idempotency_key.get(key):
            if lsp.idempotency != (key, digest):
                raise InputError(f"this Idempotency-Key made {lsp.identity.id}, by another request")
            async with lsp.lock:
                if lsp.identity.id in self.lsps:
                    return lsp
        return await self.create(demand, idempotency=(key, digest))

    async def create(
        self,
        demand: Demand,
        attempts: Attempts | None = None,
        idempotency: tuple[str, str] | None = None,
    ) -> Lsp:
        """Compute and set up an LSP, until traffic can flow. A `Refusal` leaves nothing behind."""
        if self._waiting:
            self._check_against_waiting(demand)
        lsp_id = self.new_id()
        identity = Identity(lsp_id, self._driver.random.getrandbits(64))
        demand = demand.but(lsp_id=lsp_id)
        if demand.leaves and not demand.group:
            asn = self._ted.view.directory.domains[self._ted.domain].asn
            demand.group = str(_GROUPS + (asn % 256 << 16 | self._count % 2**16))
        self._list(lsp := Lsp(identity, demand, idempotency))
        async with lsp.lock:
            try:
                await self._place(lsp, demand, attempts or Attempts())
            except Exception:
                self._unlist(lsp)
                raise
        return lsp

    async def remove(self, lsp: Lsp) -> None:
        async with lsp.lock:
            self._journal.forget(LSP, lsp.identity.id)
            lsp.state = REMOVING
            if lsp.leg:
                await self._life_cycle.tear_down(lsp.leg)
            self._unlist(lsp)

    async def move(self, lsp: Lsp, change: Callable[[Demand], Demand] = lambda same: same) -> None:
        """Move an LSP to today's best route, make before break. A `Refusal` changes nothing."""
        async with lsp.lock:
            if lsp.identity.id not in self.lsps:
                raise Refusal(Cause.CONFLICT, f"{lsp.identity.id} has been removed")
            await self._replace(lsp, change(lsp.demand), must_gain=False)

    async def _replace(self, lsp: Lsp, demand: Demand, must_gain: bool) -> None:
        """Set up a new route for an LSP, then tear the old one down.

        A tree may go on without the leaves that it lacks now, but loses no other.
        """
        old = lsp.leg
        await self._place(lsp, demand, Attempts(), frozenset(lsp.unreachable), must_gain)
        if old:
            await sleep(self._driver, _DRAIN_S + old.delay_us / 1e6)
            await self._life_cycle.tear_down(old)
            self._life_cycle.announce(lsp.identity.id)

    async def _place(
        self,
        lsp: Lsp,
        demand: Demand,
        attempts: Attempts,
        dispensable: frozenset[EndPoint] = frozenset(),
        must_gain: bool = False,
    ) -> None:
        """Compute and set up. If another request got there first, pause and compute again."""
        started_s = self._driver.now_s
        for left in reversed(range(self._ted.view.settings.setup_attempts)):
            try:
                try:
                    served, route = await self._route_for(demand, dispensable, must_gain)
                    attempts.route, attempts.found = route, attempts.found + 1
                finally:
                    if not attempts.computed:
                        attempts.first_answer_s = self._driver.now_s - started_s
                    attempts.computed += 1
                leg = Leg(lsp.identity, served, route.segment, route.onward, None, route.fanout)
                if demand.max_delay_us is not None:
                    spare_us = max(0, demand.max_delay_us - route.delay_us)
                    leg.allow_delay(spare_us // (1 + len(route.onward)))
                await self._life_cycle.set_up(leg)
            except Refusal as refusal:
                attempts.preempted += Preempted.describes(refusal)
                if refusal.cause is not Cause.CONTENTION or not left:
                    raise
            else:
                if unsaved := self._commit(lsp, demand, leg, route):
                    await self._life_cycle.tear_down(leg)
                    raise unsaved
                return
            await sleep(self._driver, self._driver.random.uniform(0, _CONTENTION_PAUSE_S))

    async def _route_for(
        self, demand: Demand, dispensable: frozenset[EndPoint], must_gain: bool
    ) -> tuple[Demand, Route]:
        """The demand less the `dispensable` leaves that are out of reach, and its route."""
        while True:
            try:
                return demand, await self._compute(demand)
            except LeavesUnreachable as refusal:
                lost = dispensable.intersection(refusal.leaves)
                kept = tuple(leaf for leaf in demand.leaves if leaf not in lost)
                is_in_vain = must_gain and dispensable.isdisjoint(kept)
                if is_in_vain or not 0 < len(kept) < len(demand.leaves):
                    raise
                demand = demand.but(leaves=kept)

    def _commit(self, lsp: Lsp, demand: Demand, leg: Leg, route: Route) -> Refusal | None:
        """Put the LSP on its new leg or, if the store refuses that, leave it and say why."""
        before = lsp.demand, lsp.leg, lsp.notes, lsp.domains
        lsp.demand, lsp.leg, lsp.notes, lsp.domains = demand, leg, route.notes, route.domains
        try:
            self._journal.save_lsp(lsp)
        except Refusal as refusal:
            lsp.demand, lsp.leg, lsp.notes, lsp.domains = before
            return refusal
        lsp.state, lsp.reason = UP, None
        self._waiting.pop(lsp, None)
        self._life_cycle.announce(lsp.identity.id)
        return None

    def _check_against_waiting(self, demand: Demand) -> None:
        """Refuse traffic that an LSP which is down, and so has no leg, waits to carry again."""
        if not (demand.source.is_host and demand.destination.is_host) or demand.leaves:
            return
        for lsp in self._waiting:
            if not lsp.demand.leaves and _traffic(lsp.demand) == _traffic(demand):
                reason = f"LSP {lsp.identity.id} is down, and waits to carry this traffic again"
                raise Refusal(Cause.CONFLICT, f"{reason}; remove it first")

    def _list(self, lsp: Lsp) -> None:
        self.lsps[lsp.identity.id] = lsp
        if lsp.idempotency:
            self._by_idempotency_key[lsp.idempotency[0]] = lsp

    def _unlist(self, lsp: Lsp) -> None:
        self._waiting.pop(lsp, None)
        if self.lsps.pop(lsp.identity.id, None) and lsp.idempotency:
            del self._by_idempotency_key[lsp.idempotency[0]]
        self._life_cycle.announce(lsp.identity.id)

    def _on_lost(self, leg: Leg) -> None:
        lsp = self.lsps.get(leg.lsp.id)
        if lsp and lsp.leg is leg and lsp.state is UP:
            lsp.leg, lsp.state, lsp.reason = None, DOWN, str(leg.fault)
            self._life_cycle.announce(leg.lsp.id)
            self._start_reviving(lsp)

    def _on_changed(self, leg: Leg) -> None:
        if (lsp := self.lsps.get(leg.lsp.id)) and not lsp.demand.affords(leg.cost):
            tasks.detach(self._move_within_cost(lsp, leg))

    async def _move_within_cost(self, lsp: Lsp, leg: Leg) -> None:
        """A metric has risen, or a PCE of the first release has made a dear repair."""
        async with lsp.lock:
            if lsp.leg is leg and lsp.state is UP and not lsp.demand.affords(leg.cost):
                with suppress(Refusal, InputError):  # then it stays, and its view says so
                    await self._replace(lsp, lsp.demand, must_gain=False)

    def _start_reviving(self, lsp: Lsp) -> None:
        if lsp.state is DOWN:
            self._waiting[lsp] = None
        lsp.losses += 1
        tasks.detach(self._revive(lsp, lsp.losses))

    async def _revive(self, lsp: Lsp, loss: int) -> None:
        """Keep asking until it is up with every leaf: other domains do not announce their repairs.

        A later loss starts afresh, without waiting for this one's pause.
        """
        pause_s = _FIRST_RETRY_S
        while True:
            async with lsp.lock:
                is_wanting = lsp.state is DOWN or (lsp.state is UP and lsp.unreachable)
                if lsp.losses != loss or not is_wanting:
                    return
                try:
                    await self._replace(lsp, lsp.demand, must_gain=True)
                except (Refusal, InputError) as error:  # the latter: its plugin is not loaded now
                    if lsp.state is DOWN:
                        lsp.reason = str(error)
            await sleep(self._driver, pause_s * self._driver.random.uniform(0.75, 1))
            pause_s = min(2 * pause_s, _LAST_RETRY_S)


def _traffic(demand: Demand) -> tuple[object, ...]:
    return demand.source, demand.destination, demand.ip_protocol, demand.ip_port
