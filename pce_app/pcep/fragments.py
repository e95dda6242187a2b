"""Messages too long for PCEP, sent in parts that share an RP (RFC 8306 section 3.13)."""

from dataclasses import replace

from pce_app.pcep.codes import ErrorCode, RpFlag
from pce_app.pcep.layout import EncodeError, size_of
from pce_app.pcep.messages import MAX_MESSAGE_BYTES, Message, ProtocolError
from pce_app.pcep.objects import PcepObject, Rp

MAX_WAITING_BYTES = 4 * 2**20


def split(message: Message) -> list[Message]:
    rp, *objects = message.in_full().objects
    if not isinstance(rp, Rp) or message.size > MAX_WAITING_BYTES:
        raise EncodeError(f"a {message.name} of {message.size} bytes is too long for PCEP")
    room = MAX_MESSAGE_BYTES - Message(message.type, (rp,)).size
    parts: list[list[PcepObject]] = [[]]
    used = 0
    for item in objects:
        size = size_of((item,))
        if size > room:
            raise EncodeError(f"an object of {size} bytes is too long for PCEP")
        if used + size > room:
            parts.append([])
            used = 0
        parts[-1].append(item)
        used += size
    unfinished = replace(rp, flags=rp.flags | RpFlag.MORE_FRAGMENTS)
    return [Message(message.type, (rp if p is parts[-1] else unfinished, *p)) for p in parts]


class Reassembly:
    def __init__(self) -> None:
        self._parts: dict[tuple[int, int], list[Message]] = {}
        self._waiting_bytes = 0

    def add(self, message: Message) -> Message | None:
        """The whole message, once its last part has come."""
        rp = message.objects[0] if message.objects else None
        if type(rp) is not Rp or not (self._parts or rp.flags & RpFlag.MORE_FRAGMENTS):
            return message
        key = (message.type, rp.request_id)
        if rp.flags & RpFlag.MORE_FRAGMENTS:
            self._waiting_bytes += message.size
            self._parts.setdefault(key, []).append(message)
            if self._waiting_bytes > MAX_WAITING_BYTES:
                self._parts, self._waiting_bytes = {}, 0
                raise ProtocolError(ErrorCode.FRAGMENTS_REFUSED)
            return None
        if not (parts := self._parts.pop(key, None)):
            return message
        self._waiting_bytes -= sum(part.size for part in parts)
        objects = [item for part in (*parts, message) for item in part.objects[1:]]
        return Message(message.type, (rp, *objects))
