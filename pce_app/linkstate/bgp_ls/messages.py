"""BGP's header, and its OPEN, KEEPALIVE and NOTIFICATION (RFC 4271)."""

import struct
from collections.abc import Iterator
from enum import Enum
from ipaddress import IPv4Address
from typing import NamedTuple

OPEN, UPDATE, NOTIFICATION, KEEPALIVE = 1, 2, 3, 4
HEADER_BYTES = 19
LINK_STATE_FAMILY = struct.pack("!HB", 16388, 71)

_MARKER = b"\xff" * 16
_HEADER = struct.Struct("!16sHB")
_LONGEST_BYTES = 4096
_LENGTHS_BYTES = {
    OPEN: range(29, _LONGEST_BYTES + 1),
    UPDATE: range(23, _LONGEST_BYTES + 1),
    NOTIFICATION: range(21, _LONGEST_BYTES + 1),
    KEEPALIVE: range(HEADER_BYTES, HEADER_BYTES + 1),
}
_VERSION = 4
_OPEN = struct.Struct("!BHH4sB")
_AS_TRANS = 23456  # stands for an AS number that needs four octets
_CAPABILITIES = 2
_EXTENDED_PARAMETERS = b"\xff"  # RFC 9072
_MULTIPROTOCOL, _GRACEFUL_RESTART, _FOUR_OCTET_AS = 1, 64, 65
_LINK_STATE_OFFER = LINK_STATE_FAMILY[:2] + b"\0" + LINK_STATE_FAMILY[2:]
# Some speakers send End-of-RIB only to a peer that offers graceful restart. The Restart State bit
# tells them not to wait for ours (RFC 4724, section 3), and a time of 0 to keep nothing for us.
_RESTART_OFFER = b"\x80\x00" + LINK_STATE_FAMILY + b"\0"


class Error(Enum):
    """A NOTIFICATION's code and subcode. Its name is what a user reads."""

    MALFORMED_HEADER = 1, 0
    CONNECTION_NOT_SYNCHRONISED = 1, 1
    BAD_MESSAGE_LENGTH = 1, 2
    BAD_MESSAGE_TYPE = 1, 3
    MALFORMED_OPEN = 2, 0
    UNSUPPORTED_VERSION = 2, 1
    BAD_PEER_AS = 2, 2
    BAD_BGP_IDENTIFIER = 2, 3
    UNSUPPORTED_OPTIONAL_PARAMETER = 2, 4
    UNACCEPTABLE_HOLD_TIME = 2, 6
    UNSUPPORTED_CAPABILITY = 2, 7
    MALFORMED_UPDATE = 3, 0
    MALFORMED_ATTRIBUTE_LIST = 3, 1
    UNRECOGNISED_WELL_KNOWN_ATTRIBUTE = 3, 2
    OPTIONAL_ATTRIBUTE_ERROR = 3, 9
    INVALID_NETWORK_FIELD = 3, 10
    HOLD_TIMER_EXPIRED = 4, 0
    UNEXPECTED_MESSAGE = 5, 0
    UNEXPECTED_BEFORE_OPEN = 5, 1
    UNEXPECTED_BEFORE_KEEPALIVE = 5, 2
    UNEXPECTED_ONCE_ESTABLISHED = 5, 3
    CEASE = 6, 0
    MAXIMUM_PREFIXES_REACHED = 6, 1
    ADMINISTRATIVE_SHUTDOWN = 6, 2
    PEER_DECONFIGURED = 6, 3
    ADMINISTRATIVE_RESET = 6, 4
    CONNECTION_REJECTED = 6, 5
    CONFIGURATION_CHANGE = 6, 6
    CONNECTION_COLLISION = 6, 7
    OUT_OF_RESOURCES = 6, 8


_ERRORS = {error.value: error for error in Error}


class SessionError(Exception):
    """It ends the session. The peer is sent `error` and `data`, and the user reads `reason`."""

    def __init__(self, error: Error, reason: str, data: bytes = b"") -> None:
        super().__init__(reason)
        self.error = error
        self.reason = reason
        self.data = data


class Open(NamedTuple):
    asn: int
    hold_s: int
    identifier: str
    has_four_octet_as: bool = True


def read_header(data: bytes, at: int) -> tuple[int, int]:
    """The type and the whole length of the message that starts there."""
    marker, length, kind = _HEADER.unpack_from(data, at)
    if marker != _MARKER:
        reason = "what the speaker sent is not BGP; check the port"
        raise SessionError(Error.CONNECTION_NOT_SYNCHRONISED, reason)
    if kind not in _LENGTHS_BYTES:
        reason = f"the speaker sent a message of unknown type {kind}"
        raise SessionError(Error.BAD_MESSAGE_TYPE, reason, bytes([kind]))
    if length not in _LENGTHS_BYTES[kind]:
        reason = f"the speaker sent a message of type {kind} with an impossible length, {length}"
        raise SessionError(Error.BAD_MESSAGE_LENGTH, reason, length.to_bytes(2))
    return kind, length


def write_keepalive() -> bytes:
    return _message(KEEPALIVE, b"")


def write_notification(error: Error, data: bytes) -> bytes:
    return _message(NOTIFICATION, (bytes(error.value) + data)[: _LONGEST_BYTES - HEADER_BYTES])


def write_open(ours: Open) -> bytes:
    offers = (
        _item(_MULTIPROTOCOL, _LINK_STATE_OFFER)
        + _item(_GRACEFUL_RESTART, _RESTART_OFFER)
        + _item(_FOUR_OCTET_AS, ours.asn.to_bytes(4))
    )
    parameters = _item(_CAPABILITIES, offers)
    short_asn = ours.asn if ours.asn < 2**16 else _AS_TRANS
    identifier = IPv4Address(ours.identifier).packed
    fixed = _OPEN.pack(_VERSION, short_asn, ours.hold_s, identifier, len(parameters))
    return _message(OPEN, fixed + parameters)


def read_open(body: bytes, ours: Open) -> Open:
    """The peer's OPEN, if we can accept it."""
    version, asn, hold_s, packed, parameter_bytes = _OPEN.unpack_from(body)
    if version != _VERSION:
        reason = f"the speaker uses BGP version {version}, and we use {_VERSION}"
        raise SessionError(Error.UNSUPPORTED_VERSION, reason, _VERSION.to_bytes(2))
    offers = list(_capabilities(body[_OPEN.size :], parameter_bytes))
    if (long_asn := dict(offers).get(_FOUR_OCTET_AS)) is not None:
        if len(long_asn) != 4:
            raise _malformed_open()
        asn = int.from_bytes(long_asn)
    if asn == 0:
        raise SessionError(Error.BAD_PEER_AS, "the speaker has AS number 0; give it another")
    if hold_s in (1, 2):
        reason = f"the speaker's hold time is {hold_s} s; set it to 3 s or more"
        raise SessionError(Error.UNACCEPTABLE_HOLD_TIME, reason)
    identifier = str(IPv4Address(packed))
    if not any(packed) or (asn, identifier) == (ours.asn, ours.identifier):  # RFC 6286
        reason = f"the speaker's BGP identifier, {identifier}, is zero or ours; give it another"
        raise SessionError(Error.BAD_BGP_IDENTIFIER, reason)
    families = {value[:2] + value[3:] for code, value in offers if code == _MULTIPROTOCOL}
    if LINK_STATE_FAMILY not in families:
        raise SessionError(
            Error.UNSUPPORTED_CAPABILITY,
            "the speaker does not offer BGP-LS; enable its link-state address family "
            "(AFI 16388, SAFI 71) for this neighbour",
            _item(_MULTIPROTOCOL, _LINK_STATE_OFFER),
        )
    return Open(asn, hold_s, identifier, long_asn is not None)


def explain_notification(body: bytes, ours: Open) -> str:
    code, subcode, data = body[0], body[1], body[2:]
    error = _ERRORS.get((code, subcode)) or _ERRORS.get((code, 0))
    name = error.name.lower().replace("_", " ") if error else "unknown error"
    reason = f"the speaker ended the session: {name} (NOTIFICATION {code}/{subcode})"
    if error in (Error.ADMINISTRATIVE_SHUTDOWN, Error.ADMINISTRATIVE_RESET):
        # RFC 9003: its operator may say why.
        words = printable(data[1:]) if data and data[0] == len(data) - 1 else ""
        return f'{reason}, saying "{words}"' if words else reason
    advice = {
        Error.BAD_PEER_AS: f"configure this neighbour there as AS {ours.asn}",
        Error.BAD_BGP_IDENTIFIER: f"ours is the domain's address, {ours.identifier}",
        Error.UNACCEPTABLE_HOLD_TIME: f"let it accept a hold time of {ours.hold_s} s",
        Error.UNSUPPORTED_CAPABILITY: "enable its link-state address family for this neighbour",
        Error.CONNECTION_REJECTED: "check that it has this controller as a neighbour",
    }
    return f"{reason}; {advice[error]}" if error in advice else reason


def printable(text: bytes) -> str:
    """A peer's words, made safe for a log or a terminal."""
    words = text.rstrip(b"\0").decode(errors="replace")
    return words if words.isprintable() else "".join(c if c.isprintable() else "?" for c in words)


def _message(kind: int, body: bytes) -> bytes:
    return _HEADER.pack(_MARKER, HEADER_BYTES + len(body), kind) + body


def _item(code: int, value: bytes) -> bytes:
    return bytes([code, len(value)]) + value


def _capabilities(parameters: bytes, declared_bytes: int) -> Iterator[tuple[int, bytes]]:
    length_bytes = 1
    if declared_bytes and parameters.startswith(_EXTENDED_PARAMETERS):
        length_bytes, declared_bytes = 2, int.from_bytes(parameters[1:3])
        parameters = parameters[3:]
    if declared_bytes != len(parameters):
        raise _malformed_open()
    for kind, value in _items(parameters, length_bytes):
        if kind != _CAPABILITIES:
            reason = f"the speaker's OPEN has a parameter of unknown type {kind}"
            raise SessionError(Error.UNSUPPORTED_OPTIONAL_PARAMETER, reason)
        yield from _items(value, 1)


def _items(data: bytes, length_bytes: int) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(data):
        start = at + 1 + length_bytes
        end = start + int.from_bytes(data[at + 1 : start])
        if end > len(data):
            raise _malformed_open()
        yield data[at], data[start:end]
        at = end


def _malformed_open() -> SessionError:
    return SessionError(Error.MALFORMED_OPEN, "the lengths in the speaker's OPEN do not add up")
