"""The LSPs that routers report, kept in step across their sessions (RFC 8231)."""

from collections.abc import Callable

from pce_app.engine.routers import wire
from pce_app.engine.routers.bookings import Bookings
from pce_app.engine.routers.state import Router, RouterLsp
from pce_app.model.errors import Cause, Refusal
from pce_app.model.ted import Ted
from pce_app.pcep.codes import ErrorCode, LspFlag
from pce_app.pcep.layout import first
from pce_app.pcep.messages import ProtocolError
from pce_app.pcep.objects import Ero, Lsp, Objects, Srp
from pce_app.pcep.segment_routing import SR_SETUP, SrHop
from pce_app.pcep.tlvs import SymbolicName

OWN_NAME_PREFIX = b"pce-"
_MAX_NAME_BYTES = 1024


class Database:
    def __init__(
        self, ted: Ted, sids: wire.SidTable, bookings: Bookings, new_id: Callable[[], str]
    ) -> None:
        self._ted = ted
        self._view = ted.view
        self._sids = sids
        self._bookings = bookings
        self.new_id = new_id
        self.lsps: dict[str, RouterLsp] = {}  # by id

    def check_room(self, router: Router) -> None:
        """Raises a `Refusal`, unless an LSP of an earlier session can give way."""
        limit = self._view.settings.max_lsps_per_router
        if len(router.lsps) < limit:
            return
        if not (stale := next((lsp for lsp in router.lsps.values() if lsp.is_stale), None)):
            raise Refusal(Cause.LIMIT, f"{router} has {limit} LSPs, which is max_lsps_per_router")
        self.set_aside(stale)

    def add(self, lsp: RouterLsp) -> None:
        self.lsps[lsp.id] = lsp.router.lsps[lsp.id] = lsp

    def drop(self, lsp: RouterLsp) -> None:
        self.lsps.pop(lsp.id, None)
        lsp.router.lsps.pop(lsp.id, None)
        lsp.router.by_plsp_id.pop(lsp.plsp_id or 0, None)
        lsp.plsp_id, lsp.is_delegated, lsp.sids, lsp.footprint = None, False, (), None
        self._bookings.release(lsp)

    def set_aside(self, lsp: RouterLsp) -> None:
        """Drop it, but let it have its id and its constraints back if it is reported later."""
        self.drop(lsp)
        missing = lsp.router.missing
        missing[lsp.name] = lsp
        if len(missing) > self._view.settings.max_lsps_per_router:
            del missing[next(iter(missing))]

    def session_lost(self, router: Router) -> None:
        router.by_plsp_id.clear()
        for lsp in router.lsps.values():
            lsp.is_stale, lsp.is_delegated = True, False
            lsp.plsp_id = lsp.declined = lsp.withdrawal_srp_id = None

    def drop_stale(self, router: Router) -> None:
        for lsp in [each for each in router.lsps.values() if each.is_stale]:
            self.set_aside(lsp)

    def record(self, router: Router, reported: Lsp, report: Objects) -> RouterLsp | None:
        """The LSP that a report is about. None: one that we never knew is gone."""
        end_point = wire.reported_end_point(reported, report)
        name = first(reported.tlvs, SymbolicName)
        lsp = router.by_plsp_id.get(reported.plsp_id)
        if lsp is None and name:
            lsp = _named(router, name.name, end_point)
        if reported.flags & LspFlag.REMOVE:
            if lsp:
                self.drop(lsp)
                router.missing.pop(lsp.name, None)
            return lsp
        if (ero := first(report, Ero)) is None:
            raise ProtocolError(ErrorCode.ERO_MISSING)
        bandwidth_bps = wire.reported_bandwidth_bps(report)
        if lsp is None:
            lsp = self._discovered(router, reported, name)
        elif lsp.id not in self.lsps:
            self.check_room(router)
            del router.missing[lsp.name]
        self.add(lsp)
        router.by_plsp_id[reported.plsp_id] = lsp
        self._read_state(lsp, reported, report, ero)
        if not lsp.is_ours:
            lsp.end_point, lsp.bandwidth_bps = end_point or lsp.end_point, bandwidth_bps
            self._read_constraints(lsp, report)
        self._bookings.follow([lsp])
        return lsp

    def _discovered(self, router: Router, reported: Lsp, name: SymbolicName | None) -> RouterLsp:
        if not (name and name.name):
            raise ProtocolError(ErrorCode.SYMBOLIC_NAME_MISSING)
        if len(name.name) > _MAX_NAME_BYTES:
            raise ProtocolError(ErrorCode.REPORT_NOT_PROCESSED)
        self.check_room(router)
        lsp = RouterLsp(self.new_id(), router, name.name, is_segment_routed=False)
        # FRR also flags its own policies as created by a PCE. It names them POLICY-CANDIDATE.
        is_credible = b"-" not in name.name.removeprefix(OWN_NAME_PREFIX)
        lsp.is_initiated = bool(reported.flags & LspFlag.CREATED and is_credible)
        return lsp

    def _read_state(self, lsp: RouterLsp, reported: Lsp, report: Objects, ero: Ero) -> None:
        srp = first(report, Srp)
        lsp.plsp_id, lsp.is_stale = reported.plsp_id, False
        lsp.is_delegated = bool(reported.flags & LspFlag.DELEGATE)
        lsp.is_segment_routed |= bool((srp and SR_SETUP in srp.tlvs) or first(ero.hops, SrHop))
        lsp.operational = (reported.flags & LspFlag.OPERATIONAL) // LspFlag.OPERATIONAL_UP
        # A report that answers an earlier update has crossed our withdrawal on the wire.
        if not (srp and 0 < srp.srp_id < (lsp.withdrawal_srp_id or 0)):
            lsp.sids = tuple(map(self._sids.read, ero.hops))

    def _read_constraints(self, lsp: RouterLsp, report: Objects) -> None:
        if lsp.end_point is None and lsp.sids and (last := lsp.sids[-1].node):
            lsp.end_point = self._view.nodes[last].router_id
        try:
            lsp.demand = wire.reported_demand(lsp, report, self._ted)
        except Refusal as refusal:
            lsp.demand, lsp.trouble = None, refusal.reason if lsp.is_delegated else None


def _named(router: Router, name: bytes, end_point: str | None) -> RouterLsp | None:
    """A PLSP-ID holds for one session, and a name across them."""
    for lsp in (*router.lsps.values(), router.missing.get(name)):
        if lsp and lsp.plsp_id is None and lsp.name == name and end_point in (None, lsp.end_point):
            return lsp
    return None
