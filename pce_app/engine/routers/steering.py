"""Keeps each delegated LSP on the best path, with PCUpd."""

import logging

from pce_app import tasks
from pce_app.engine.booking.ledger import Ledger
from pce_app.engine.driver import Driver
from pce_app.engine.routers.bookings import Bookings
from pce_app.engine.routers.commands import Commands
from pce_app.engine.routers.database import Database
from pce_app.engine.routers.orders import Orders, handing_back, reclaiming
from pce_app.engine.routers.planning import Plan, plan
from pce_app.engine.routers.state import Hops, RouterLsp
from pce_app.model.demand import Demand
from pce_app.model.errors import Cause, Refusal
from pce_app.model.ted import Ted
from pce_app.pcep.codes import StatefulFlag

logger = logging.getLogger(__name__)
RETRY_S = 5


class Steering:
    def __init__(
        self,
        ted: Ted,
        driver: Driver,
        ledger: Ledger,
        orders: Orders,
        database: Database,
        bookings: Bookings,
        commands: Commands,
    ) -> None:
        self._ted = ted
        self._driver = driver
        self._ledger = ledger
        self._orders = orders
        self._database = database
        self._lsps = database.lsps
        self._bookings = bookings
        self._commands = commands
        self._is_review_due = self._is_retry_due = False
        self._waiting: set[RouterLsp] = set()

    def topology_changed(self) -> None:
        """Not at once, so that links that change together lead to one update."""
        if self._lsps and not self._is_review_due:
            self._is_review_due = True
            self._driver.call_later(0, self._review_all)

    def review(self, lsp: RouterLsp) -> None:
        if lsp not in self._waiting:
            self._waiting.add(lsp)
            tasks.detach(self._steer_in_turn(lsp))

    def _review_all(self) -> None:
        self._is_review_due = False
        self._bookings.follow(self._lsps.values())
        for lsp in list(self._lsps.values()):
            lsp.declined = None
            self.review(lsp)

    def _retry(self) -> None:
        """Nothing announces that bandwidth has become free."""
        self._is_retry_due = False
        wanting = [lsp for lsp in self._lsps.values() if _is_wanting(lsp)]
        self._bookings.follow(wanting)
        for lsp in wanting:
            self.review(lsp)

    async def _steer_in_turn(self, lsp: RouterLsp) -> None:
        async with lsp.lock:
            self._waiting.discard(lsp)
            await self._steer(lsp)
        if _is_wanting(lsp) and not self._is_retry_due:
            self._is_retry_due = True
            self._driver.call_later(RETRY_S, self._retry)

    async def _steer(self, lsp: RouterLsp) -> None:
        router, plsp_id = lsp.router, lsp.plsp_id
        if lsp.is_orphan and plsp_id and router.is_synchronized:
            self._reclaim(lsp)
        if not (lsp.is_delegated and router.offers(StatefulFlag.UPDATE)):
            lsp.trouble = None
            return
        if lsp.is_removing or not (router.is_synchronized and plsp_id):
            return
        if lsp.obstacle or lsp.demand is None:
            self._hand_back(lsp)
            return
        lsp.is_handed_back = False
        self._bookings.follow([lsp])  # the links may have changed since
        try:
            with self._ledger.without(lsp.id):
                best = self._plan(lsp, lsp.demand)
        except Refusal as refusal:
            lsp.trouble = refusal.reason
            self._withdraw(lsp)
        else:
            await self._move(lsp, best)

    def _plan(self, lsp: RouterLsp, demand: Demand) -> Plan:
        max_depth = lsp.router.max_depth if lsp.is_segment_routed else None
        lsp.has_fallen_back = False
        try:
            return plan(self._ted, demand, max_depth, lsp.newest)
        except Refusal:
            if lsp.fallback is None:
                raise
        best = plan(self._ted, lsp.fallback, max_depth, lsp.newest)
        lsp.has_fallen_back = True
        warning = f"{lsp.id} on {lsp.router} cannot avoid what its XRO would rather it did"
        lsp.router.session().warn_once(logger, warning)
        return best

    def _reclaim(self, lsp: RouterLsp) -> None:
        """FRR does not know this order, and delegates of its own accord."""
        router, lsp.is_orphan = lsp.router, False
        if router.offers(StatefulFlag.INITIATE) and not (lsp.is_delegated or router.may_be_frr):
            self._commands.tell(router.session(), lambda srp_id: reclaiming(srp_id, lsp))

    def _hand_back(self, lsp: RouterLsp) -> None:
        """Once, however often the router insists. FRR would drop the path, so it is left be."""
        lsp.trouble = None
        if lsp.router.may_be_frr and lsp.is_segment_routed and not lsp.groups:
            return
        if not lsp.is_handed_back:
            self._commands.tell(lsp.router.session(), lambda srp_id: handing_back(srp_id, lsp))
        lsp.is_delegated, lsp.is_handed_back = False, True

    async def _move(self, lsp: RouterLsp, best: Plan) -> None:
        hops = best.hops
        if hops == lsp.declined and not _has(lsp, hops):
            return
        lsp.trouble = lsp.declined = None
        if _has(lsp, hops) and lsp.withdrawal_srp_id is None:
            return
        try:
            with self._bookings.promising(lsp, best.footprint):
                await self._commands.ask(lsp, lambda n: self._orders.update(n, lsp, hops), hops)
        except Refusal as refusal:
            lsp.trouble = f"the update failed: {refusal.reason}"
            if refusal.cause is not Cause.PEER_UNAVAILABLE:
                lsp.declined = hops
        else:
            if not _has(lsp, hops):
                lsp.trouble, lsp.declined = f"{lsp.router} did not take the update", hops

    def _withdraw(self, lsp: RouterLsp) -> None:
        """An empty ERO says that there is no path."""
        # We have no say over a path to another domain, which some other party gave it.
        assert lsp.demand
        is_ours_to_judge = lsp.demand.destination.domain == self._ted.domain
        if not (lsp.newest.hops and lsp.declined != () and is_ours_to_judge):
            return
        peer, lsp.declined = lsp.router.session(), ()
        lsp.withdrawal_srp_id = self._commands.tell(peer, lambda n: self._orders.update(n, lsp, ()))
        if lsp.is_segment_routed:  # FRR obeys, and sends no report
            lsp.newest.hops = ()
            self._bookings.follow([lsp])
            self._database.save(lsp)


def _has(lsp: RouterLsp, hops: Hops) -> bool:
    return lsp.newest.hops == hops and not lsp.newest.is_undersized


def _is_wanting(lsp: RouterLsp) -> bool:
    return bool(lsp.is_delegated and lsp.demand and lsp.trouble) or lsp.lacks_bandwidth
