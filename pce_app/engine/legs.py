"""Sets a leg up and takes it down, together with everything downstream of it."""

from collections.abc import Callable, Collection
from contextlib import suppress

from pce_app import tasks
from pce_app.engine import rules, signalling_wire
from pce_app.engine.driver import Driver
from pce_app.engine.leg import Branch, Leg, LspState
from pce_app.engine.resources import Resources
from pce_app.engine.rule_table import RuleTable
from pce_app.engine.sessions import Peer, Sessions
from pce_app.model.errors import Cause, Refusal
from pce_app.model.forwarding import Rule
from pce_app.model.network import Network
from pce_app.model.ted import Arc, Ted
from pce_app.pcep.codes import LspFlag, StatefulFlag
from pce_app.pcep.messages import ProtocolError
from pce_app.pcep.objects import Objects
from pce_app.procedures import wire


class Legs:
    def __init__(self, ted: Ted, driver: Driver, sessions: Sessions, resources: Resources) -> None:
        self._ted = ted
        self._driver = driver
        self._sessions = sessions
        self._resources = resources
        self.table = RuleTable(driver.switches)
        self._branches: dict[tuple[str, str], tuple[Leg, Branch]] = {}  # by domain and name
        self._reported: dict[str, set[str]] = {}  # by domain, during its state sync
        # Told when a leg that was up has failed and is gone.
        self.on_lost: list[Callable[[Leg], None]] = []

    async def set_up(self, leg: Leg) -> None:
        """Returns once traffic can flow from here on. After a failure nothing is left."""
        await self._claim(leg)
        async with leg.lock:
            try:
                # The way back is ready before the far end starts to send.
                await self._install(leg, rules.reverse_rules)
                await tasks.gather(self._initiate(leg, branch) for branch in leg.branches)
                await self._install(leg, rules.forward_rules)
                if leg.fault:
                    raise Refusal(Cause.CONTENTION, leg.fault.reason)
            except Exception:
                await self._dismantle(leg)
                raise
            leg.state = LspState.UP

    async def tear_down(self, leg: Leg) -> None:
        async with leg.lock:
            if leg.state is LspState.UP:
                await self._dismantle(leg)

    def fail(self, leg: Leg, fault: Refusal) -> None:
        if leg.fault is None:
            leg.fault = fault
            if leg.state is LspState.UP:
                tasks.detach(self._lose(leg))

    def links_failed(self, arcs: Collection[Arc]) -> None:
        dead = {*arcs, *(arc.reverse for arc in arcs)}
        fault = Refusal(Cause.UNREACHABLE, f"a link or switch of {self._ted.domain} went down")
        for leg in list(self._resources.legs.values()):
            if not self._ted.is_up(leg.segment.start) or any(h.arc in dead for h in leg.all_hops):
                self.fail(leg, fault)

    def session_opened(self, domain: str) -> None:
        self._reported[domain] = set()

    def on_report(self, peer: Peer, objects: Objects) -> None:
        """A PCRpt that answers nothing: a failure downstream, state sync, or a late answer."""
        assert peer.domain
        report = signalling_wire.read_report(objects)
        if report.plsp_id == 0:
            self._finish_sync(peer.domain)
            return
        leg, branch = self._branches.get((peer.domain, report.name), (None, None))
        if leg is None or branch is None:
            if not report.flags & LspFlag.REMOVE:
                tasks.detach(self._remove_downstream(peer.domain, report.plsp_id, 1))
        elif report.flags & LspFlag.REMOVE:
            branch.plsp_id = 0
            self.fail(leg, wire.read_reason(report.tlvs, _dropped_by(peer.domain)))
        else:
            branch.plsp_id = report.plsp_id
            self._reported.get(peer.domain, set()).add(report.name)

    def _finish_sync(self, domain: str) -> None:
        if (reported := self._reported.pop(domain, None)) is None:
            return
        for leg, branch in list(self._branches.values()):
            if branch.domain == domain and branch.plsp_id and branch.name not in reported:
                branch.plsp_id = 0
                self.fail(leg, _dropped_by(domain))

    async def _claim(self, leg: Leg) -> None:
        """The LSPs that it displaces hear of it afterwards, or they would take their room back."""
        victims = self._resources.in_the_way_of(leg)
        try:
            for victim in victims:
                reason = f"an LSP of a stronger priority displaced it in {self._ted.domain}"
                victim.fault = Refusal(Cause.BANDWIDTH, reason)
            if victims:
                await tasks.gather(map(self.tear_down, victims))
            self._resources.claim(leg)
        finally:
            for victim in victims:
                tasks.detach(self._lose(victim))

    async def _install(self, leg: Leg, make: Callable[[Leg, Network], list[Rule]]) -> None:
        if self._driver.switches:
            await self.table.install(make(leg, self._ted.view), leg.rules)

    async def _lose(self, leg: Leg) -> None:
        await self.tear_down(leg)
        for listener in self.on_lost:
            listener(leg)

    async def _initiate(self, leg: Leg, branch: Branch) -> None:
        peer = self._sessions.neighbour(branch.domain)
        if not (peer.cooperates and peer.stateful and peer.stateful.flags & StatefulFlag.INITIATE):
            raise Refusal(Cause.POLICY, f"{peer} does not offer to set up LSPs")
        branch.name = signalling_wire.leg_name(leg.lsp, self._driver.random.getrandbits(32))
        self._branches[branch.domain, branch.name] = (leg, branch)
        message = signalling_wire.initiate(self._sessions.next_id(), leg, branch, self._ted)
        timeout_s = self._ted.view.settings.timeout_s(leg.domains_ahead)
        unreadable = Refusal(Cause.POLICY, f"{peer} reported no usable label")
        try:
            answer = await self._sessions.exchange(peer, message, timeout_s)
            report = signalling_wire.read_report(answer)
        except ProtocolError:
            raise unreadable from None
        branch.plsp_id, branch.hop.label = report.plsp_id, report.label
        branch.cost, branch.delay_us = report.cost, report.delay_us
        if not signalling_wire.is_label(report.label):
            raise unreadable

    async def _dismantle(self, leg: Leg) -> None:
        leg.state = LspState.REMOVING
        try:
            await self.table.remove(leg.rules)
            await tasks.gather(self._end(leg, branch) for branch in leg.branches)
        finally:
            self._resources.release(leg)
            leg.state = LspState.DOWN

    async def _end(self, leg: Leg, branch: Branch) -> None:
        self._branches.pop((branch.domain, branch.name), None)
        if branch.plsp_id:
            await self._remove_downstream(branch.domain, branch.plsp_id, leg.domains_ahead)

    async def _remove_downstream(self, domain: str, plsp_id: int, depth: int) -> None:
        # If this fails, the leg is gone already, or it shows up in the next state sync.
        with suppress(Refusal):
            peer = self._sessions.neighbour(domain)
            message = signalling_wire.removal(self._sessions.next_id(), plsp_id)
            await self._sessions.exchange(peer, message, self._ted.view.settings.timeout_s(depth))


def _dropped_by(domain: str) -> Refusal:
    return Refusal(Cause.UNREACHABLE, f"domain {domain} no longer has its part of the LSP")
