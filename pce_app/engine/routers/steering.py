"""Keeps each delegated LSP on the best segment list, with PCUpd."""

from pce_app import tasks
from pce_app.engine.booking.ledger import Ledger
from pce_app.engine.driver import Driver
from pce_app.engine.routers import wire
from pce_app.engine.routers.bookings import Bookings
from pce_app.engine.routers.commands import Commands
from pce_app.engine.routers.database import Database
from pce_app.engine.routers.planning import plan
from pce_app.engine.routers.state import RouterLsp
from pce_app.model.errors import Cause, Refusal
from pce_app.model.ted import Ted
from pce_app.pcep.codes import StatefulFlag
from pce_app.pcep.objects import Ero
from pce_app.routing.segments import SegmentList

RETRY_S = 5


class Steering:
    def __init__(
        self,
        ted: Ted,
        driver: Driver,
        ledger: Ledger,
        sids: wire.SidTable,
        database: Database,
        bookings: Bookings,
        commands: Commands,
    ) -> None:
        self._ted = ted
        self._driver = driver
        self._ledger = ledger
        self._sids = sids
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
        if not (lsp.is_delegated and router.offers(StatefulFlag.UPDATE)):
            lsp.trouble = None
            return
        if lsp.is_removing or not (router.is_synchronized and plsp_id):
            return
        if not (lsp.is_segment_routed and router.max_depth):
            lsp.is_delegated = False
            self._commands.tell(router.session(), lambda srp_id: wire.handing_back(srp_id, plsp_id))
            return
        if lsp.demand is None:
            return
        current = lsp.footprint.crossings if lsp.footprint else ()
        try:
            with self._ledger.without(lsp.id):
                best = plan(self._ted, lsp.demand, router.max_depth, current)
        except Refusal as refusal:
            lsp.trouble = refusal.reason
            self._withdraw(lsp)
        else:
            await self._move(lsp, best)

    async def _move(self, lsp: RouterLsp, best: SegmentList) -> None:
        sids = self._sids.sids(best.targets)
        if sids == lsp.declined and sids != lsp.sids:
            return
        lsp.trouble = lsp.declined = None
        if sids == lsp.sids and lsp.withdrawal_srp_id is None:
            self._bookings.follow([lsp])
            return
        ero = self._sids.ero(sids)
        try:
            with self._bookings.promising(lsp, best.route):
                await self._commands.ask(lsp, lambda srp_id: wire.update(srp_id, lsp, ero), sids)
        except Refusal as refusal:
            lsp.trouble = f"the update failed: {refusal.reason}"
            if refusal.cause is not Cause.PEER_UNAVAILABLE:
                lsp.declined = sids
        else:
            if lsp.sids != sids:
                lsp.trouble, lsp.declined = f"{lsp.router} did not take the update", sids

    def _withdraw(self, lsp: RouterLsp) -> None:
        """An empty ERO says that there is no path. FRR obeys it and sends no report."""
        # We have no say over a path to another domain, which some other party gave it.
        assert lsp.demand
        is_ours_to_judge = lsp.demand.destination.domain == self._ted.domain
        if lsp.sids and lsp.declined != () and is_ours_to_judge:
            peer = lsp.router.session()
            lsp.withdrawal_srp_id = self._commands.tell(peer, lambda n: wire.update(n, lsp, Ero()))
            lsp.sids = lsp.declined = ()
            self._bookings.follow([lsp])


def _is_wanting(lsp: RouterLsp) -> bool:
    can_move = lsp.is_delegated and lsp.demand and lsp.trouble
    return bool(can_move or (lsp.lacks_bandwidth and lsp.footprint))
