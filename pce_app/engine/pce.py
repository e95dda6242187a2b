"""One domain's PCE: puts the parts together, and passes each event to the one that handles it."""

import logging
from dataclasses import replace

from pce_app import tasks
from pce_app.engine.clients import Clients
from pce_app.engine.driver import Driver
from pce_app.engine.head_end import HeadEnd
from pce_app.engine.ledger import Ledger
from pce_app.engine.legs import Legs
from pce_app.engine.own_domain import OwnDomain
from pce_app.engine.path_keys import PathKeys
from pce_app.engine.requests import Requests, check_request
from pce_app.engine.resources import Resources
from pce_app.engine.sessions import Peer, Sessions
from pce_app.engine.transit import Transit
from pce_app.model.demand import Demand, demand_of
from pce_app.model.errors import Cause, Refusal
from pce_app.model.network import Network
from pce_app.model.request import Request
from pce_app.model.ted import Arc, Ted
from pce_app.pcep.codes import ErrorCode, MessageType, RpFlag, StatefulFlag
from pce_app.pcep.layout import EncodeError, every, first
from pce_app.pcep.messages import Message, ProtocolError, error_message, grouped
from pce_app.pcep.objects import Lsp, Objects, Open, Rp, Srp, Svec
from pce_app.pcep.session import DEAD_TIMER_KEEPALIVES, Review, at_least_keepalive
from pce_app.pcep.tlvs import Cooperation, StatefulCapability
from pce_app.procedures import wire
from pce_app.procedures.base import Call

logger = logging.getLogger(__name__)


class Pce:
    def __init__(self, view: Network, driver: Driver) -> None:
        self.view = view
        self.ted = ted = Ted(view)
        self.domain = view.directory.domains[ted.domain]
        self.sessions = Sessions(driver, view.directory, ted.domain)
        self.keys = PathKeys(ted.domain)
        self.ledger = Ledger()
        self.resources = Resources(ted, self.ledger)
        self.legs = Legs(ted, driver, self.sessions, self.resources)
        self._requests = Requests(self.sessions, view.settings)
        self.own = OwnDomain(ted, driver, self._requests, self.keys, self.ledger)
        self.head_end = HeadEnd(ted, driver, self.legs, self.own.compute)
        self._transit = Transit(ted, driver, self.sessions, self.keys, self.resources, self.legs)
        self._clients = Clients(self.own, driver, self.keys)

    def demand(self, request: Request) -> Demand:
        """Check a user's request. Raises `InputError`."""
        demand = demand_of(request, self.view)
        demand.bandwidth_bps = wire.bandwidth_on_wire(demand.bandwidth_bps)
        demand.procedure = self.own.procedure_for(demand).name
        return demand

    def set_node(self, node: str, up: bool) -> None:
        self._links_changed(self.ted.set_node(node, up), up)

    def set_port(self, node: str, port: int, up: bool) -> None:
        self._links_changed(self.ted.set_port(node, port, up), up)

    def _links_changed(self, arcs: list[Arc], up: bool) -> None:
        if not up:
            self.legs.links_failed(arcs)

    def open_for(self, address: str, session_id: int) -> tuple[Open, Review]:
        """Our Open for a new session, and the review of the one that comes back."""
        settings = self.view.settings
        tlvs = (StatefulCapability(StatefulFlag.UPDATE | StatefulFlag.INITIATE), Cooperation())
        dead_timer_s = DEAD_TIMER_KEEPALIVES * settings.keepalive_s
        local = Open(settings.keepalive_s, dead_timer_s, session_id, tlvs)
        return local, at_least_keepalive(settings.min_peer_keepalive_s)

    def session_opened(self, address: str, remote: Open) -> None:
        peer = self.sessions.opened(address, remote)
        if peer.domain and peer.stateful and peer.cooperates:
            self.legs.session_opened(peer.domain)
            self._transit.synchronize(peer)

    def session_closed(self, address: str) -> None:
        self.sessions.closed(address)

    def receive(self, address: str, message: Message) -> None:
        peer = self.sessions.by_address[address]
        try:
            self._dispatch(peer, message)
        except ProtocolError as error:
            self.sessions.send(peer, error_message(error.code))

    def _dispatch(self, peer: Peer, message: Message) -> None:
        objects = message.objects
        match message.type:
            case MessageType.PCREQ:
                shared = objects[: next((n for n, o in enumerate(objects) if type(o) is Rp), 0)]
                for request in _groups(objects, Rp, ErrorCode.RP_MISSING):
                    tasks.detach(self._serve(peer, request, shared))
            case MessageType.PCREP:
                for reply in _groups(objects, Rp, ErrorCode.RP_MISSING):
                    self.sessions.answered(peer, reply)
            case MessageType.PCERR:
                self.sessions.rejected(peer, objects)
            case MessageType.PCINITIATE if peer.domain and peer.stateful:
                for request in _groups(objects, Srp, ErrorCode.SRP_MISSING):
                    tasks.detach(self._transit.on_initiate(peer, every(request, Srp)[0], request))
            case MessageType.PCRPT:
                for report in _reports(objects):
                    if peer.domain and not self.sessions.answered(peer, report):
                        self.legs.on_report(peer, report)
            case MessageType.PCINITIATE | MessageType.PCUPD:
                about = [Srp(srp.srp_id) for srp in every(objects, Srp)[:1]]
                self.sessions.send(peer, error_message(ErrorCode.UNSUPPORTED_CAPABILITY, *about))

    async def _serve(self, peer: Peer, request: Objects, shared: Objects) -> None:
        rp = every(request, Rp)[0]
        try:
            check_request(rp, request + tuple(every(shared, Svec)))
            answer = await self._answer(peer, rp, request)
        except ProtocolError as error:
            self.sessions.send(peer, error_message(error.code, Rp(rp.flags, rp.request_id)))
            return
        except Refusal as refusal:
            answer = (wire.no_path_object(refusal),)
        except Exception:
            logger.exception("a request from %s failed", peer)
            failure = Refusal(
                Cause.INTERNAL, f"the PCE of {self.domain.name} failed on this request"
            )
            answer = (wire.no_path_object(failure),)
        rp = replace(rp, tlvs=())
        try:
            self.sessions.send(peer, Message(MessageType.PCREP, (rp, *answer)))
        except EncodeError:
            too_long = Refusal(Cause.LIMIT, f"the reply of {self.domain.name} is too long for PCEP")
            self.sessions.send(
                peer, Message(MessageType.PCREP, (rp, wire.no_path_object(too_long)))
            )

    async def _answer(self, peer: Peer, rp: Rp, objects: Objects) -> Objects:
        if rp.flags & RpFlag.EXPAND_KEY:
            return self._clients.expand(peer, objects)
        if peer.domain is None:
            return await self._clients.answer(rp, objects)
        # A request with no name of ours comes from a plain RFC 5441 or RFC 5152 speaker.
        named = first(rp.tlvs, wire.ProcedureName)
        name = named.name if named else "brpc" if rp.flags & RpFlag.VSPT else "per-domain"
        if name not in self.own.procedures:
            raise ProtocolError(ErrorCode.UNSUPPORTED_PARAMETER)
        return await self.own.procedures[name].answer(Call(peer.domain, rp, objects))


def _groups(objects: Objects, leader: type[Rp | Srp], if_none: ErrorCode) -> list[Objects]:
    if groups := grouped(objects, leader):
        return groups
    raise ProtocolError(if_none)


def _reports(objects: Objects) -> list[Objects]:
    """Each report is an LSP object, what follows it, and the SRP before it if there is one."""
    starts = [
        position - (position > 0 and isinstance(objects[position - 1], Srp))
        for position, item in enumerate(objects)
        if isinstance(item, Lsp)
    ]
    if not starts:
        raise ProtocolError(ErrorCode.LSP_MISSING)
    return [objects[start:end] for start, end in zip(starts, [*starts[1:], None], strict=True)]
