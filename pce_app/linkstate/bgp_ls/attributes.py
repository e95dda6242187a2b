"""What the BGP-LS attribute says of a node, link or prefix (RFC 9552, 8571, 9085 and 9104).

A wrong length raises `Malformed`, and costs the whole attribute. A senseless value costs only
itself, and is noted.
"""

import math
import struct
from collections.abc import Container, Mapping
from functools import lru_cache
from typing import NamedTuple

from pce_app.linkstate.bgp_ls import notes
from pce_app.linkstate.bgp_ls.messages import printable
from pce_app.linkstate.bgp_ls.nlri import LINK_IDS, Link, Prefix
from pce_app.linkstate.bgp_ls.tlvs import Malformed, read_head, split
from pce_app.linkstate.reports import LABELS, Adjacency, mbps_of
from pce_app.model.te import groups_in

_NODE_FLAGS, _NAME, _LOCAL_ID, _REMOTE_ID, _SR_CAPABILITIES = 1024, 1026, 1028, 1030, 1034
_GROUPS, _MAX_BANDWIDTH, _RESERVABLE, _TE_METRIC, _IGP_METRIC = 1088, 1089, 1090, 1092, 1095
_SRLGS, _DELAY, _PER_APPLICATION, _EXTENDED_GROUPS = 1096, 1114, 1122, 1173
_PREFIX_SID, _LABEL, _PREFIX_FLAGS = 1158, 1161, 1170

_ANY = range(2**16)
_NODE_LENGTHS_BYTES: dict[int, Container[int]] = {
    _NODE_FLAGS: (1,),
    _NAME: range(256),
    _LOCAL_ID: (4,),
    _SR_CAPABILITIES: _ANY[12:],
}
_LINK_LENGTHS_BYTES: dict[int, Container[int]] = {
    LINK_IDS: (8,),
    _LOCAL_ID: (4,),
    _REMOTE_ID: (4,),
    _GROUPS: (4,),
    _MAX_BANDWIDTH: (4,),
    _RESERVABLE: (4,),
    _TE_METRIC: (3, 4),  # speakers older than the RFC send IS-IS's three octets
    _IGP_METRIC: (1, 2, 3),
    _SRLGS: _ANY[::4],
    _DELAY: (4,),
    _PER_APPLICATION: _ANY,
    _EXTENDED_GROUPS: _ANY[::4],
}
_PREFIX_LENGTHS_BYTES: dict[int, Container[int]] = {_PREFIX_SID: (7, 8), _PREFIX_FLAGS: _ANY}

_LABEL_BITS = 2**20 - 1
_OVERLOAD = 0x80
_SID_IS_LABEL = 0x0C  # the V and L flags, which IS-IS and OSPF have in the same place
_ISIS_SID_READVERTISED, _ISIS_SID_NODE, _OSPF_SID_MAPPED = 0x80, 0x40, 0x20
_ISIS_PREFIX_FOREIGN, _ISIS_PREFIX_NODE, _OSPF_PREFIX_NODE = 0xC0, 0x20, 0x40


class NodeFacts(NamedTuple):
    router_id: bytes | None
    name: str | None
    is_overloaded: bool
    srgb: tuple[range, ...]


class LinkFacts(NamedTuple):
    adjacency: Adjacency
    local_id: bytes | None  # the router ids of its ends
    remote_id: bytes | None


class HostSid(NamedTuple):
    """The SID of one of a router's own addresses."""

    address: bytes
    value: int
    is_label: bool  # or else an index
    names_the_node: bool  # its N flag, which an anycast address lacks


def of_node(attribute: bytes, noted: list[str]) -> NodeFacts:
    found = _wanted(attribute, _NODE_LENGTHS_BYTES)
    return NodeFacts(
        found.get(_LOCAL_ID),
        printable(found.get(_NAME, b"")) or None,
        bool(found.get(_NODE_FLAGS, b"\0")[0] & _OVERLOAD),
        _srgb(found[_SR_CAPABILITIES], noted) if _SR_CAPABILITIES in found else (),
    )


def of_link(link: Link, attribute: bytes, noted: list[str]) -> LinkFacts:
    found = _wanted(attribute, _LINK_LENGTHS_BYTES)
    get = found.get
    local, remote = link.local_address, link.remote_address
    # Never an address at one end and a number at the other: the way back would not match.
    if not (local or remote) and (ids := link.ids or get(LINK_IDS)):
        local, remote = (str(number) if number else None for number in struct.unpack("!II", ids))
    if _PER_APPLICATION in found:
        noted.append(notes.PER_APPLICATION)
    igp_metric, te_metric, delay = get(_IGP_METRIC), get(_TE_METRIC), get(_DELAY)
    if igp_metric and len(igp_metric) == 1:  # IS-IS's narrow metric has six bits
        igp_metric = bytes([igp_metric[0] & 0x3F])
    adjacency = Adjacency(
        link.local.key,
        link.remote.key,
        local,
        remote,
        int.from_bytes(igp_metric) if igp_metric else None,
        int.from_bytes(te_metric) if te_metric else None,
        _bandwidth_mbps(get(_MAX_BANDWIDTH), noted),
        _bandwidth_mbps(get(_RESERVABLE), noted),
        int.from_bytes(delay[1:]) if delay else None,
        _admin_groups(get(_GROUPS), get(_EXTENDED_GROUPS), noted),
        _srlgs(found[_SRLGS]) if _SRLGS in found else None,
    )
    return LinkFacts(adjacency, get(_LOCAL_ID), get(_REMOTE_ID))


def of_prefix(prefix: Prefix, attribute: bytes, noted: list[str]) -> HostSid | None:
    prefix_flags = _wanted(attribute, _PREFIX_LENGTHS_BYTES).get(_PREFIX_FLAGS)
    sids = [value for kind, value in split(attribute) if kind == _PREFIX_SID]  # by algorithm
    if any(sid[1] for sid in sids):
        noted.append(notes.OTHER_ALGORITHM)
    sid = next((sid for sid in sids if sid[1] == 0), None)
    if not (sid and prefix.host):
        return None
    is_label, value = len(sid) == 7, int.from_bytes(sid[4:])
    if is_label:
        value &= _LABEL_BITS
    if sid[0] & _SID_IS_LABEL != _SID_IS_LABEL * is_label or (is_label and value not in LABELS):
        noted.append(notes.BAD_SID)
        return None
    if prefix.node.is_ospf:
        is_foreign = sid[0] & _OSPF_SID_MAPPED
        names_the_node = prefix_flags[0] & _OSPF_PREFIX_NODE if prefix_flags else 0
    elif prefix_flags:  # they overrule the SID's own (RFC 8667, section 2.1.1.2)
        is_foreign = prefix_flags[0] & _ISIS_PREFIX_FOREIGN
        names_the_node = prefix_flags[0] & _ISIS_PREFIX_NODE
    else:
        is_foreign, names_the_node = sid[0] & _ISIS_SID_READVERTISED, sid[0] & _ISIS_SID_NODE
    return None if is_foreign else HostSid(prefix.host, value, is_label, bool(names_the_node))


def _wanted(attribute: bytes, lengths_bytes: Mapping[int, Container[int]]) -> dict[int, bytes]:
    """The first TLV of each of those types, but all the SRLGs.

    It walks them itself, since `split` would copy the many that are not wanted.
    """
    found: dict[int, bytes] = {}
    at, end = 0, len(attribute)
    while at + 4 <= end:
        kind, length = read_head(attribute, at)
        at += 4 + length
        if kind in lengths_bytes:
            if length not in lengths_bytes[kind]:
                raise Malformed
            if kind not in found:
                found[kind] = attribute[at - length : at]
            elif kind == _SRLGS:
                found[kind] += attribute[at - length : at]
    if at != end:
        raise Malformed
    return found


def _srgb(capabilities: bytes, noted: list[str]) -> tuple[range, ...]:
    blocks = []
    is_usable = True
    at = 2  # after the flags
    while at + 7 <= len(capabilities):
        size = int.from_bytes(capabilities[at : at + 3])
        kind, length = struct.unpack_from("!HH", capabilities, at + 3)
        if kind == _LABEL and length not in (3, 4):
            raise Malformed
        first = int.from_bytes(capabilities[at + 7 : at + 10]) & _LABEL_BITS
        is_usable &= (kind, length) == (_LABEL, 3) and size > 0
        is_usable &= first in LABELS and first + size - 1 in LABELS
        blocks.append(range(first, first + size))
        at += 7 + length
    if at != len(capabilities):
        raise Malformed
    if not is_usable:
        noted.append(notes.BAD_SRGB)
    return tuple(blocks) if is_usable else ()


def _bandwidth_mbps(value: bytes | None, noted: list[str]) -> float | None:
    if value is None:
        return None
    if (mbps := _rounded_mbps(value)) is None:
        noted.append(notes.BAD_BANDWIDTH)
    return mbps


@lru_cache(maxsize=256)
def _rounded_mbps(value: bytes) -> float | None:
    (bytes_per_s,) = struct.unpack("!f", value)
    return abs(mbps_of(bytes_per_s)) if 0 <= bytes_per_s < math.inf else None


def _admin_groups(
    plain: bytes | None, extended: bytes | None, noted: list[str]
) -> tuple[int, ...] | None:
    if extended:
        if any(extended[4:]):
            noted.append(notes.HIGH_GROUPS)
        if plain and plain != extended[:4]:  # RFC 7308, section 2.3.1
            noted.append(notes.GROUPS_DIFFER)
        plain = plain or extended[:4]
    return _bit_numbers(plain) if plain else None


@lru_cache(maxsize=256)
def _bit_numbers(word: bytes) -> tuple[int, ...]:
    return groups_in(int.from_bytes(word))


def _srlgs(words: bytes) -> tuple[int, ...]:
    return tuple(sorted(set(struct.unpack(f"!{len(words) // 4}I", words))))
