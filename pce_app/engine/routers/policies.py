"""Policies that we create on routers, and remove (RFC 8281)."""

from pce_app.engine.driver import Driver, sleep
from pce_app.engine.routers import wire
from pce_app.engine.routers.bookings import Bookings
from pce_app.engine.routers.commands import Commands
from pce_app.engine.routers.database import OWN_NAME_PREFIX, Database
from pce_app.engine.routers.planning import plan
from pce_app.engine.routers.state import Router, RouterLsp
from pce_app.model import lsp_ids
from pce_app.model.demand import Demand
from pce_app.model.errors import Cause, Refusal
from pce_app.model.ted import Ted
from pce_app.pcep.codes import Operational, StatefulFlag

_DEFAULT_COLOUR = 1  # what FRR gives a policy that comes with none
_SECOND_REPORT_S = 0.25


class Policies:
    def __init__(
        self,
        ted: Ted,
        driver: Driver,
        routers: dict[str, Router],
        sids: wire.SidTable,
        database: Database,
        bookings: Bookings,
        commands: Commands,
    ) -> None:
        """`routers` are by router id."""
        self._ted = ted
        self._driver = driver
        self._routers = routers
        self._sids = sids
        self._database = database
        self._bookings = bookings
        self._commands = commands

    async def create(
        self, demand: Demand, name: str | None = None, colour: int | None = None
    ) -> RouterLsp:
        """Returns once the router has reported it. After a `Refusal` nothing is reserved."""
        nodes, database = self._ted.view.nodes, self._database
        router = self._routers[nodes[self._ted.node_of(demand.source)].router_id]
        _check_takes_orders(router)
        if router.max_depth is None:
            raise Refusal(Cause.POLICY, f"{router} does not offer segment routing")
        demand = demand.but(bidirectional=False)
        best = plan(self._ted, demand, router.max_depth)
        end_point = nodes[best.route.end].router_id
        symbolic_name = name.encode() if name else None
        _check_distinct(router, symbolic_name, end_point, colour)
        database.check_room(router)
        lsp_id = database.new_id()
        lsp = RouterLsp(lsp_id, router, symbolic_name or _free_name(router, lsp_id), end_point)
        lsp.colour, lsp.demand, lsp.bandwidth_bps = colour, demand, demand.bandwidth_bps
        lsp.is_ours = lsp.is_initiated = True
        router.missing.pop(lsp.name, None)
        database.add(lsp)
        sids = self._sids.sids(best.targets)
        ero = self._sids.ero(sids)
        async with lsp.lock:
            try:
                with self._bookings.promising(lsp, best.route):
                    await self._commands.ask(lsp, lambda n: wire.creation(n, lsp, ero), sids)
            except Refusal as refusal:
                # A router that did not answer may have made it all the same.
                is_unsure = refusal.cause is Cause.PEER_UNAVAILABLE
                (database.set_aside if is_unsure else database.drop)(lsp)
                raise
        if lsp.operational == Operational.DOWN:
            # FRR's first report always says down, and the true state follows it.
            await sleep(self._driver, _SECOND_REPORT_S)
        if lsp.id not in database.lsps:
            raise Refusal(Cause.POLICY, f"{router} removed the policy at once")
        return lsp

    async def remove(self, lsp: RouterLsp) -> None:
        """Returns once it is reported gone. If the router is silent, it stays `removing`."""
        router = lsp.router
        if not lsp.is_initiated:
            raise Refusal(Cause.POLICY, f"{lsp.id} is configured on {router}; remove it there")
        async with lsp.lock:
            if lsp.id not in self._database.lsps:
                return
            _check_takes_orders(router)
            lsp.is_removing = True
            try:
                await self._commands.ask(lsp, lambda srp_id: wire.removal(srp_id, lsp))
            except Refusal as refusal:
                lsp.is_removing = refusal.cause is Cause.PEER_UNAVAILABLE
                raise


def _check_takes_orders(router: Router) -> None:
    router.session()
    if not router.offers(StatefulFlag.INITIATE):
        reason = f"{router} does not offer PCE-initiated LSPs; in FRR, set pce-initiated"
        raise Refusal(Cause.POLICY, reason)


def _check_distinct(router: Router, name: bytes | None, end_point: str, colour: int | None) -> None:
    """A router knows a policy by its colour and end point, and FRR drops a double in silence."""
    for lsp in router.lsps.values():
        if lsp.name == name:
            raise Refusal(Cause.CONFLICT, f"{lsp.id} on {router} already has the name {lsp.title}")
        is_alike = (lsp.colour or _DEFAULT_COLOUR) == (colour or _DEFAULT_COLOUR)
        if lsp.is_ours and lsp.end_point == end_point and is_alike:
            reason = f"{lsp.id} has the same ends and colour; give the new policy another colour"
            raise Refusal(Cause.CONFLICT, reason)


def _free_name(router: Router, lsp_id: str) -> bytes:
    """The router may still hold policies from before we restarted. A domain may not be ASCII."""
    taken = {lsp.name for lsp in router.lsps.values()}
    number = lsp_ids.number_of(lsp_id)
    while (name := OWN_NAME_PREFIX + str(number).encode()) in taken:
        number += 1
    return name
