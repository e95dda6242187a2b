"""Segment routing over MPLS in PCEP (RFC 8408, 8664)."""

import struct
from ipaddress import IPv4Address

from pce_app.pcep.codes import ErrorCode
from pce_app.pcep.layout import DecodeError, element, first, pack, raw
from pce_app.pcep.messages import ProtocolError
from pce_app.pcep.objects import Open, PcepObject, UnknownObject
from pce_app.pcep.subobjects import SUBOBJECTS, Subobject
from pce_app.pcep.tlvs import TLVS, PathSetupType, Tlv, unpack_tlvs

RSVP_TE = 0
SR_MPLS = 1
SR_SETUP = PathSetupType(SR_MPLS)
MAX_DEPTH = 255  # the most that a capability can state, and our own bound where it states none
NO_DEPTH_LIMIT = 0x1

_SID_IS_LABEL = 0x1
_NO_SID = 0x4
_NO_NAI = 0x8
_IPV4_NODE = 1
_LABEL_SHIFT = 12
_VENDOR_INFORMATION = (34, 1)
_CISCO_ENTERPRISE = 9
_CISCO_COLOUR_TLV = 1


@TLVS.define(26, "_:16 flags:8 max_depth:8")
@element
class SrCapability(Tlv):
    max_depth: int
    flags: int = 0


@TLVS.define(34, "_:24 count:8", raw("body"))
@element
class SetupTypeCapability(Tlv):
    """The body is `count` path setup types, padding, and sub-TLVs."""

    count: int
    body: bytes

    @classmethod
    def of(cls, setup_types: tuple[int, ...], *tlvs: Tlv) -> "SetupTypeCapability":
        padding = bytes(-len(setup_types) % 4 if tlvs else 0)
        return cls(len(setup_types), bytes(setup_types) + padding + pack(tlvs))

    @property
    def setup_types(self) -> tuple[int, ...]:
        return tuple(self.body[: self.count])

    @property
    def is_well_formed(self) -> bool:
        """Padding after the last type is let pass, since it does no harm."""
        has_more = len(self.body) > self.count + -self.count % 4
        return 0 < self.count <= len(self.body) and has_more == bool(self.sub_tlvs)

    @property
    def sub_tlvs(self) -> tuple[Tlv, ...]:
        try:
            return unpack_tlvs(self.body[self.count + -self.count % 4 :])
        except DecodeError:
            return ()


@SUBOBJECTS.define(36, "nai_type:4 flags:12 sid:32", raw("nai"))
@element
class SrHop(Subobject):
    """In a hop that has no SID, `sid` holds the first word of the NAI."""

    nai_type: int
    flags: int
    sid: int
    nai: bytes = b""

    @classmethod
    def to_node(cls, label: int, router_id: str) -> "SrHop":
        return cls(_IPV4_NODE, _SID_IS_LABEL, label << _LABEL_SHIFT, IPv4Address(router_id).packed)

    @classmethod
    def of_label(cls, label: int) -> "SrHop":
        return cls(0, _SID_IS_LABEL | _NO_NAI, label << _LABEL_SHIFT)

    @property
    def label(self) -> int | None:
        is_label = self.flags & (_SID_IS_LABEL | _NO_SID) == _SID_IS_LABEL
        return self.sid >> _LABEL_SHIFT if is_label else None

    @property
    def router_id(self) -> str | None:
        nai = self.sid.to_bytes(4) + self.nai if self.flags & _NO_SID else self.nai
        return str(IPv4Address(nai)) if self.nai_type == _IPV4_NODE and len(nai) == 4 else None


def pce_capabilities() -> tuple[Tlv, ...]:
    """Routers built to the drafts of RFC 8664 look only at the top level."""
    capability = SrCapability(0, NO_DEPTH_LIMIT)
    return SetupTypeCapability.of((RSVP_TE, SR_MPLS), capability), capability


def depth_limit(remote: Open) -> int | None:
    """How many labels a peer can push. None: it does not offer segment routing."""
    capability = first(remote.tlvs, SrCapability)
    if listed := first(remote.tlvs, SetupTypeCapability):
        if SR_MPLS not in listed.setup_types:
            return None
        if not (capability := first(listed.sub_tlvs, SrCapability) or capability):
            raise ProtocolError(ErrorCode.SR_CAPABILITY_MISSING)
    if capability is None:
        return None
    if capability.flags & NO_DEPTH_LIMIT:
        return MAX_DEPTH
    if not capability.max_depth:
        raise ProtocolError(ErrorCode.DEPTH_LIMIT_IS_ZERO)
    return capability.max_depth


def colour_object(colour: int) -> PcepObject:
    """The form that FRR reads. With the P flag clear, a router may skip it (RFC 7470)."""
    body = struct.pack("!IHHI", _CISCO_ENTERPRISE, _CISCO_COLOUR_TLV, 4, colour)
    return UnknownObject(*_VENDOR_INFORMATION, body)
