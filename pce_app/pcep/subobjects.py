"""The hops of an ERO, RRO, IRO or XRO (RFC 3209, 3473, 3477, 5520, 5521, 7897)."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache

from pce_app.pcep.layout import DecodeError, Element, EncodeError, Registry, Tail, parse_or_none

_MOST_CACHED = 16384  # the same few hops make up every route


@dataclass(frozen=True, slots=True)
class Subobject(Element):
    # In an XRO the same bit means "avoid if possible".
    loose: bool = field(default=False, kw_only=True)


SUBOBJECTS = Registry[Subobject]()


@dataclass(frozen=True, slots=True)
class UnknownSubobject(Subobject):
    type: int
    body: bytes

    def body_size(self) -> int:
        return len(self.body)


def _pack(hops: Iterable[Subobject]) -> bytes:
    return b"".join(map(_packed, hops))


@lru_cache(maxsize=_MOST_CACHED)
def _packed(hop: Subobject) -> bytes:
    if isinstance(hop, UnknownSubobject):
        code, body = hop.type, hop.body
    else:
        code, body = hop.CODE, hop.LAYOUT.pack(hop)
    if len(body) > 253:
        raise EncodeError(f"subobject {code} would have {len(body)} bytes")
    return bytes((hop.loose << 7 | code, len(body) + 2)) + body


def _unpack(data: bytes) -> tuple[Subobject, ...]:
    hops = []
    offset = 0
    while offset < len(data):
        length = data[offset + 1] if offset + 1 < len(data) else 0
        if length < 2 or offset + length > len(data):
            raise DecodeError(f"a subobject has the impossible length {length}")
        code, loose = data[offset] & 0x7F, data[offset] >= 0x80
        body = data[offset + 2 : offset + length]
        hop = parse_or_none(SUBOBJECTS.kinds.get(code), body, loose=loose)
        hops.append(hop or UnknownSubobject(code, body, loose=loose))
        offset += length
    return tuple(hops)


HOP_TAIL = Tail("hops", _pack, _unpack, lambda hops: sum(hop.body_size() + 2 for hop in hops))
EXCLUDE_NODE = 1


@SUBOBJECTS.define(1, "address:ipv4 prefix_length:8 attribute:8")
@dataclass(frozen=True, slots=True)
class Ipv4Hop(Subobject):
    address: str
    prefix_length: int = 32
    attribute: int = 0


node_hop = lru_cache(maxsize=_MOST_CACHED)(Ipv4Hop)


@SUBOBJECTS.define(3, "upstream:1 flags:7 label_type:8 label:32")
@dataclass(frozen=True, slots=True)
class LabelHop(Subobject):
    label: int
    label_type: int
    upstream: int = 0
    flags: int = 0


MPLS_LABEL = 1
GENERALIZED_LABEL = 2
_DWDM_GRIDS = {100: 0x11, 50: 0x12, 25: 0x13, 12.5: 0x14}  # RFC 6205: grid and spacing, by GHz


def channel_label(channel: int, grid_ghz: float) -> LabelHop:
    """Channel n is at 193.1 THz + n x the spacing."""
    return LabelHop(_DWDM_GRIDS[grid_ghz] << 25 | channel, GENERALIZED_LABEL)


def channel_of(hop: LabelHop, grid_ghz: float) -> int | None:
    on_our_grid = hop.label_type == GENERALIZED_LABEL and hop.label >> 25 == _DWDM_GRIDS[grid_ghz]
    return hop.label & 0xFFFF if on_our_grid else None


@SUBOBJECTS.define(4, "flags:8 attribute:8 router_id:ipv4 interface:32")
@dataclass(frozen=True, slots=True)
class InterfaceHop(Subobject):
    router_id: str
    interface: int
    flags: int = 0
    attribute: int = 0


@SUBOBJECTS.define(5, "_:16 asn:32")
@dataclass(frozen=True, slots=True)
class As4Hop(Subobject):
    asn: int


@SUBOBJECTS.define(32, "asn:16")
@dataclass(frozen=True, slots=True)
class As2Hop(Subobject):
    asn: int


def as_hop(asn: int) -> Subobject:
    return As2Hop(asn) if asn <= 0xFFFF else As4Hop(asn)


@SUBOBJECTS.define(64, "key:16 pce_id:ipv4")
@dataclass(frozen=True, slots=True)
class PathKeyHop(Subobject):
    key: int
    pce_id: str


key_hop = lru_cache(maxsize=_MOST_CACHED)(PathKeyHop)
