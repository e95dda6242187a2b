"""Path requests between PCEs: asking, and checking what we are asked."""

from pce_app.engine.sessions import Sessions
from pce_app.model.errors import Cause, Refusal
from pce_app.model.settings import Settings
from pce_app.pcep.codes import ErrorCode, MessageType
from pce_app.pcep.layout import first
from pce_app.pcep.messages import Message, ProtocolError
from pce_app.pcep.objects import (
    OBJECTS,
    EndPoints,
    Lspa,
    ObjectiveFunction,
    Objects,
    Rp,
    Svec,
    UnknownObject,
)
from pce_app.pcep.tlvs import Tlv
from pce_app.procedures.wire import ProcedureName

_LEAST_COST = 1


class Requests:
    def __init__(self, sessions: Sessions, settings: Settings) -> None:
        self._sessions = sessions
        self._settings = settings

    async def ask(
        self, domain: str, objects: Objects, *tlvs: Tlv, flags: int = 0, depth: int = 1
    ) -> Objects:
        peer = self._sessions.neighbour(domain)
        named = first(tlvs, ProcedureName)
        if named and not peer.cooperates:
            raise Refusal(Cause.POLICY, f"{peer} does not offer the procedure {named.name}")
        rp = Rp(flags, self._sessions.next_id(), tlvs, mandatory=True)
        message = Message(MessageType.PCREQ, (rp, *objects))
        return await self._sessions.exchange(peer, message, self._settings.timeout_s(depth))


def check_request(rp: Rp, objects: Objects) -> None:
    """Raise for an object that must be taken into account and cannot be (RFC 5440, 7.2)."""
    if rp.request_id == 0:
        raise ProtocolError(ErrorCode.UNKNOWN_REQUEST)
    for item in objects:
        if not item.mandatory:
            if isinstance(item, Rp | EndPoints):
                raise ProtocolError(ErrorCode.P_FLAG_NOT_SET)
        elif isinstance(item, UnknownObject):
            known = any(code >> 4 == item.object_class for code in OBJECTS.kinds)
            raise ProtocolError(
                ErrorCode.UNKNOWN_OBJECT_TYPE if known else ErrorCode.UNKNOWN_OBJECT_CLASS
            )
        elif (
            (isinstance(item, Svec) and item.flags)
            or (isinstance(item, ObjectiveFunction) and item.function != _LEAST_COST)
            or (isinstance(item, Lspa) and (item.include_any or item.include_all))
        ):
            raise ProtocolError(ErrorCode.UNSUPPORTED_PARAMETER)
