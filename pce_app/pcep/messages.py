"""PCEP messages and their framing on a TCP stream (RFC 5440 section 6)."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

from pce_app.pcep.codes import MESSAGE_NAMES, ErrorCode, MessageType, NotificationType
from pce_app.pcep.layout import DecodeError, EncodeError, first
from pce_app.pcep.objects import (
    Error,
    Notification,
    Objects,
    PcepObject,
    pack_objects,
    unpack_objects,
)

MAX_MESSAGE_BYTES = 0xFFFF
_HEADER = struct.Struct("!BBH")
_VERSION = 1
_ADVERTISED = (NotificationType.OURS, NotificationType.TE_UPDATE)


class VersionError(DecodeError):
    """The peer speaks another version of PCEP, or something else altogether."""


class ProtocolError(Exception):
    """A well-formed message that breaks a rule, and the PCErr that it earns."""

    def __init__(self, code: ErrorCode) -> None:
        super().__init__(code)
        self.code = code


@dataclass(frozen=True, slots=True)
class Message:
    type: int
    objects: Objects = ()

    @property
    def name(self) -> str:
        return MESSAGE_NAMES.get(self.type, f"type {self.type}")

    @property
    def size(self) -> int:
        return 4 + sum(item.body_size() + 4 for item in self.objects)

    @property
    def is_advertisement(self) -> bool:
        """Whether it tells of the network's state, apart from any request."""
        news = first(self.objects, Notification) if self.type == MessageType.PCNTF else None
        return news is not None and news.notification_type in _ADVERTISED

    def encode(self) -> bytes:
        body = pack_objects(self.objects)
        if len(body) + 4 > MAX_MESSAGE_BYTES:
            raise EncodeError(f"a {self.name} of {len(body) + 4} bytes is too long for PCEP")
        return _HEADER.pack(_VERSION << 5, self.type, len(body) + 4) + body


def error_message(code: ErrorCode, *about: PcepObject) -> Message:
    return Message(MessageType.PCERR, (*about, Error.of(code)))


def grouped(objects: Objects, leader: type[PcepObject]) -> list[Objects]:
    """Cut before each `leader`: one group per request, or per path. What comes earlier is left."""
    starts = [position for position, item in enumerate(objects) if isinstance(item, leader)]
    return [objects[start:end] for start, end in zip(starts, [*starts[1:], None], strict=False)]


class Framer:
    """Turns bytes into messages, however TCP cut them. It holds at most one partial message."""

    def __init__(self) -> None:
        self._buffer = bytearray()

    @property
    def waiting_bytes(self) -> int:
        return len(self._buffer)

    def feed(self, data: bytes) -> Iterator[Message]:
        self._buffer += data
        return self._complete_messages()

    def _complete_messages(self) -> Iterator[Message]:
        buffer = self._buffer
        while len(buffer) >= 4:
            first_byte, message_type, length = _HEADER.unpack_from(buffer)
            if first_byte >> 5 != _VERSION:
                raise VersionError(f"PCEP version {first_byte >> 5} is not 1")
            if length < 4:
                raise DecodeError(f"a message has the impossible length {length}")
            if len(buffer) < length:
                return
            message = Message(message_type, unpack_objects(bytes(buffer[4:length])))
            del buffer[:length]
            yield message


def decode(data: bytes) -> Iterator[Message]:
    """Every message in `data`, which must end where one does."""
    framer = Framer()
    yield from framer.feed(data)
    if framer.waiting_bytes:
        raise DecodeError(f"the last message is cut off after {framer.waiting_bytes} bytes")
