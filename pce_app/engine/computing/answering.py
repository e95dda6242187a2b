"""Hands each request, and each message that awaits no answer, to whoever it is for."""

import logging

from pce_app.engine.computing.clients import Clients
from pce_app.engine.computing.own_domain import OwnDomain
from pce_app.engine.peers.relay import Messenger, Relay
from pce_app.engine.peers.sessions import Peer, Sessions
from pce_app.model.errors import Cause, Refusal, Unanswered
from pce_app.pcep.codes import ErrorCode, MessageType, NotificationType, RpFlag
from pce_app.pcep.layout import EncodeError, first
from pce_app.pcep.messages import Message, ProtocolError, error_message
from pce_app.pcep.objects import (
    OBJECTS,
    EndPoints,
    Notification,
    Objects,
    Rp,
    TreeEndPoints,
    UnknownObject,
)
from pce_app.pcep.tlvs import PathSetupType
from pce_app.procedures import wire
from pce_app.procedures.base import Call, Procedure

logger = logging.getLogger(__name__)
MAX_PENDING_PER_PEER = 2000
_END_POINTS = (EndPoints, TreeEndPoints)


class Answering:
    def __init__(
        self, own: OwnDomain, sessions: Sessions, messenger: Messenger, clients: Clients
    ) -> None:
        self._own = own
        self._sessions = sessions
        self._messenger = messenger
        self._clients = clients

    async def serve(self, peer: Peer, rp: Rp, objects: Objects) -> None:
        """Answer one request of a PCReq. `objects` are those after its RP."""
        relay = first(rp.tlvs, Relay)
        if relay and not relay.depth:
            await self.hear(peer, MessageType.PCREQ, rp, objects)
            return
        notes: list[str] = []
        self._count_pending(peer, +1)
        try:
            _check(rp, objects)
            answer = await self._answer(peer, rp, objects, relay, notes)
        except ProtocolError as error:
            self._sessions.send(peer, error_message(error.code, Rp(rp.flags, rp.request_id)))
            return
        except Unanswered:
            return
        except Refusal as refusal:
            answer = (wire.no_path_object(refusal),)
            notes += refusal.notes
        except Exception:
            logger.exception("a request from %s failed", peer)
            answer = self._failure(Cause.INTERNAL, "failed on this request")
        finally:
            self._count_pending(peer, -1)
        if rp.tlvs or rp.ignored or not rp.mandatory:
            setup_type = first(rp.tlvs, PathSetupType)
            rp = Rp(rp.flags, rp.request_id, (setup_type,) if setup_type else (), mandatory=True)
        answer += wire.remark_objects(notes) if notes else ()
        try:
            self._sessions.send(peer, Message(MessageType.PCREP, (rp, *answer)))
        except EncodeError:
            answer = self._failure(Cause.LIMIT, "has a reply that is too long for PCEP")
            self._sessions.send(peer, Message(MessageType.PCREP, (rp, *answer)))

    async def hear(self, peer: Peer, message_type: int, rp: Rp, objects: Objects) -> None:
        """Deliver or relay a message that awaits no answer. One that cannot be used is dropped."""
        try:
            relay = first(rp.tlvs, Relay)
            way = self._messenger.way_in(relay, peer) if relay else (peer.domain or "",)
            if relay and way[-1] != self._own.name:
                self._messenger.send_on(message_type, rp.flags, rp.tlvs, objects, way)
            elif peer.domain:
                await self._procedure(peer, rp).hear(Call(way[0], rp, objects, message_type, []))
        except (Refusal, ProtocolError):
            return

    async def _answer(
        self, peer: Peer, rp: Rp, objects: Objects, relay: Relay | None, notes: list[str]
    ) -> Objects:
        if peer.pending > MAX_PENDING_PER_PEER:
            return self._failure(Cause.LIMIT, "is overloaded")
        if rp.flags & RpFlag.EXPAND_KEY:
            return self._clients.expand(peer, objects)
        if peer.domain is None:
            return await self._clients.answer(peer, rp, objects)
        way = self._messenger.way_in(relay, peer) if relay else (peer.domain,)
        if relay and way[-1] != self._own.name:
            return (await self._messenger.pass_on(rp, objects, way, relay.depth))[1:]
        call = Call(way[0], rp, objects, MessageType.PCREQ, notes)
        return await self._procedure(peer, rp).answer(call)

    def _procedure(self, peer: Peer, rp: Rp) -> Procedure:
        # A request with no name of ours comes from a plain RFC 5441 or RFC 5152 speaker.
        named = first(rp.tlvs, wire.ProcedureName)
        name = named.name if named else "brpc" if rp.flags & RpFlag.VSPT else "per-domain"
        procedures = self._own.tree_procedures if rp.flags & RpFlag.TREE else self._own.procedures
        if name not in procedures:
            if peer.last_unknown != name:
                peer.last_unknown = name
                logger.warning("%s uses the procedure %.70r, which is not loaded here", peer, name)
            raise ProtocolError(ErrorCode.UNSUPPORTED_PARAMETER)
        return procedures[name]

    def _count_pending(self, peer: Peer, change: int) -> None:
        """Say when an overload begins and when it is over (RFC 5440 section 7.14)."""
        peer.pending += change
        limit = MAX_PENDING_PER_PEER // 2 if peer.is_told_of_overload else MAX_PENDING_PER_PEER
        if peer.is_told_of_overload != (peer.pending > limit):
            peer.is_told_of_overload = not peer.is_told_of_overload
            news = Notification(NotificationType.OVERLOADED, 1 if peer.is_told_of_overload else 2)
            self._sessions.send(peer, Message(MessageType.PCNTF, (news,)))

    def _failure(self, cause: Cause, what: str) -> Objects:
        return (wire.no_path_object(Refusal(cause, f"the PCE of {self._own.name} {what}")),)


def _check(rp: Rp, objects: Objects) -> None:
    """Raise for a P flag that is missing, or set on an unknown object (RFC 5440, 7.2)."""
    if rp.request_id == 0:
        raise ProtocolError(ErrorCode.UNKNOWN_REQUEST)
    if not rp.mandatory:
        raise ProtocolError(ErrorCode.P_FLAG_NOT_SET)
    for item in objects:
        if not item.mandatory:
            if type(item) in _END_POINTS:
                raise ProtocolError(ErrorCode.P_FLAG_NOT_SET)
        elif type(item) is UnknownObject:
            known = any(code >> 4 == item.object_class for code in OBJECTS.kinds)
            raise ProtocolError(
                ErrorCode.UNKNOWN_OBJECT_TYPE if known else ErrorCode.UNKNOWN_OBJECT_CLASS
            )
