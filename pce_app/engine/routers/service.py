"""Puts the parts together, and passes each event of a router's session to the one it is for."""

import logging
from collections.abc import Callable
from contextlib import suppress

from pce_app import tasks
from pce_app.engine.booking.ledger import Ledger
from pce_app.engine.driver import Driver
from pce_app.engine.peers.sessions import Peer, Sessions
from pce_app.engine.routers import wire
from pce_app.engine.routers.bookings import Bookings
from pce_app.engine.routers.commands import Commands
from pce_app.engine.routers.database import Database
from pce_app.engine.routers.planning import plan
from pce_app.engine.routers.policies import Policies
from pce_app.engine.routers.state import Router, RouterLsp
from pce_app.engine.routers.steering import Steering
from pce_app.model.checks import check_sequence
from pce_app.model.errors import Cause, InputError, Refusal, UnknownEndPoint
from pce_app.model.ted import Ted
from pce_app.pcep.codes import (
    ErrorCode,
    LspFlag,
    MessageType,
    MetricFlag,
    MetricType,
    NotificationType,
)
from pce_app.pcep.layout import every, first, single
from pce_app.pcep.messages import Message, ProtocolError, error_message
from pce_app.pcep.objects import Error, Lsp, Metric, Notification, Objects, PcepObject, Rp
from pce_app.pcep.segment_routing import MAX_DEPTH, depth_limit
from pce_app.procedures.wire import read_demand, require

logger = logging.getLogger(__name__)


class Routers:
    def __init__(
        self,
        ted: Ted,
        driver: Driver,
        sessions: Sessions,
        ledger: Ledger,
        new_id: Callable[[], str],
    ) -> None:
        view = ted.view
        self._ted = ted
        self._driver = driver
        self._sessions = sessions
        self._ledger = ledger
        self._routers = {node.router_id: Router(node) for node in view.nodes.values()}
        self._sids = sids = wire.SidTable(view)
        bookings = Bookings(ted, ledger)
        self._database = database = Database(ted, sids, bookings, new_id)
        self.commands = commands = Commands(sessions, view.settings.reply_timeout_s)
        self.steering = Steering(ted, driver, ledger, sids, database, bookings, commands)
        self.policies = Policies(ted, driver, self._routers, sids, database, bookings, commands)
        self.lsps = database.lsps

    def session_opened(self, peer: Peer) -> None:
        try:
            max_depth = depth_limit(peer.open)
        except ProtocolError as error:
            max_depth = None
            self._sessions.send(peer, error_message(error.code))
        if router := self._routers.get(peer.address):
            router.peer, router.max_depth, peer.title = peer, max_depth, str(router)
        elif max_depth:
            logger.warning("%s is no node's router_id, so its LSPs will not be kept", peer)

    def session_closed(self, address: str) -> None:
        if not (router := self._routers.get(address)):
            return
        router.peer, router.is_synchronized, router.is_told_of_limit = None, False, False
        self._database.session_lost(router)
        if router.lsps and not router.expiry:
            timeout_s = self._ted.view.settings.router_state_timeout_s
            router.expiry = self._driver.call_later(timeout_s, lambda: self._drop_stale(router))

    def takes_errors_badly(self, peer: Peer) -> bool:
        """Whether it must get NO-PATH where the RFCs have a PCErr that starts with an RP."""
        return False

    def answer(self, peer: Peer, rp: Rp, objects: Objects, ignored: list[PcepObject]) -> Objects:
        """A PCReq for a segment-routed path. It reserves nothing."""
        ted = self._ted
        if (max_depth := depth_limit(peer.open)) is None:
            raise ProtocolError(ErrorCode.UNSUPPORTED_PATH_SETUP_TYPE)
        demand = read_demand(rp, objects, ted, ignored).but(lsp_id=None)
        if max_depth < (demand.max_sid_depth or 0) != MAX_DEPTH:
            raise ProtocolError(ErrorCode.DEPTH_EXCEEDS_THE_SESSION_LIMIT)
        if demand.lightpath or demand.leaves:
            raise ProtocolError(ErrorCode.UNSUPPORTED_PARAMETER)
        if demand.source.domain != ted.domain:
            raise UnknownEndPoint(f"{demand.source.address} in {ted.domain}", is_source=True)
        router, about = self._routers.get(peer.address), first(objects, Lsp)
        replaced = router.by_plsp_id.get(about.plsp_id) if router and about else None
        try:
            check_sequence(demand, ted.view.directory)
            with self._ledger.without(replaced.id if replaced else None):
                route, targets = plan(ted, demand, max_depth)
        except (InputError, Refusal) as error:
            # NO-PATH cannot carry the reason to a router, so this is where its operator finds it.
            logger.info("no path for %s to %s: %s", peer, demand.destination.name, error)
            raise (
                error if isinstance(error, Refusal) else Refusal(Cause.POLICY, str(error))
            ) from None
        values = {MetricType.IGP: route.cost, MetricType.TE: route.cost}
        values |= {MetricType.DELAY_US: route.delay_us, MetricType.SID_DEPTH: len(targets)}
        asked = {m.metric_type for m in every(objects, Metric) if m.flags & MetricFlag.COMPUTED}
        metrics = [Metric(kind, single(value)) for kind, value in values.items() if kind in asked]
        return self._sids.ero(self._sids.sids(targets)), *metrics

    def on_report(self, peer: Peer, report: Objects) -> None:
        router, reported = self._routers.get(peer.address), require(report, Lsp)
        if not peer.stateful:
            raise ProtocolError(ErrorCode.REPORT_WITHOUT_CAPABILITY)
        try:
            if router and reported.plsp_id:
                self._record(router, peer, reported, report)
            elif reported.plsp_id:
                raise ProtocolError(ErrorCode.REPORT_NOT_PROCESSED)
            elif router and not reported.flags & LspFlag.SYNC:
                self._synchronized(router)
        except ProtocolError as error:
            # Not raised, so that the other reports of the message still count.
            objects = (Error.of(error.code), Lsp(reported.plsp_id))
            self._sessions.send(peer, Message(MessageType.PCERR, objects))

    def _record(self, router: Router, peer: Peer, reported: Lsp, report: Objects) -> None:
        try:
            lsp = self._database.record(router, reported, report)
        except Refusal as refusal:
            if not router.is_told_of_limit:
                router.is_told_of_limit = True
                logger.warning("%s; further ones are not counted", refusal)
                news = Notification(NotificationType.RESOURCE_LIMIT, 1)
                self._sessions.send(peer, Message(MessageType.PCNTF, (news,)))
            return
        if lsp:
            self.commands.reported(peer, lsp, report)
            self._attend_to(lsp)

    def _synchronized(self, router: Router) -> None:
        router.is_synchronized = True
        self._drop_stale(router)
        for lsp in list(router.lsps.values()):
            self._attend_to(lsp)

    def _drop_stale(self, router: Router) -> None:
        if router.expiry:
            router.expiry.cancel()
            router.expiry = None
        self._database.drop_stale(router)

    def _attend_to(self, lsp: RouterLsp) -> None:
        if lsp.id not in self.lsps or not lsp.router.is_synchronized:
            return
        if not lsp.is_removing:
            self.steering.review(lsp)
        elif not lsp.lock.held:
            tasks.detach(self._remove_again(lsp))

    async def _remove_again(self, lsp: RouterLsp) -> None:
        with suppress(Refusal):  # its state shows the outcome
            await self.policies.remove(lsp)
