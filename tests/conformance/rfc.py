"""PCEP bytes, written and read from the RFCs' drawings. Nothing here comes from `pce_app`."""

import struct
from ipaddress import IPv4Address
from typing import NamedTuple

# Message types
OPEN, KEEPALIVE, PCREQ, PCREP, PCNTF, PCERR, CLOSE = range(1, 8)
PCRPT, PCUPD, PCINITIATE = 10, 11, 12
# Object classes
OPEN_OBJECT, RP, NO_PATH, END_POINTS, BANDWIDTH, METRIC, ERO, RRO, LSPA, IRO, SVEC = range(1, 12)
NOTIFICATION, ERROR, CLOSE_OBJECT, PATH_KEY, XRO, OF = 12, 13, 15, 16, 17, 21
UNREACHED, SERO, LSP, SRP, ASSOCIATION = 28, 29, 32, 33, 40
# Flags of an RP
REOPTIMISE, BOTH_WAYS, LOOSE, VSPT, SUPPLY_OF, EXPAND = 0x8, 0x10, 0x20, 0x40, 0x80, 0x100
COMPRESSED, P2MP = 0x800, 0x1000
# Metric types
IGP, TE, HOPS, DEPTH, DELAY = 1, 2, 3, 11, 12
TREE_IGP, TREE_TE, TREE_HOPS, TREE_DELAY = 8, 9, 10, 15
# Attributes in an XRO
INTERFACE, NODE, SRLG = 0, 1, 2
FIRST_PRIVATE_TLV, FIRST_PRIVATE_CLASS = 65504, 248
_TLVS_START = {OPEN_OBJECT: 4, RP: 8, NO_PATH: 4, LSPA: 16, NOTIFICATION: 4, ERROR: 4, OF: 4}
_TLVS_START |= {CLOSE_OBJECT: 4, LSP: 4, SRP: 8, ASSOCIATION: 12}


def ip(address):
    return IPv4Address(address).packed


def message(kind, *objects):
    body = b"".join(objects)
    return struct.pack("!BBH", 0x20, kind, 4 + len(body)) + body


def item(object_class, body, object_type=1, required=False):
    return struct.pack("!BBH", object_class, object_type << 4 | required << 1, 4 + len(body)) + body


def tlv(kind, value=b""):
    return struct.pack("!HH", kind, len(value)) + value + bytes(-len(value) % 4)


def word_tlv(kind, *words):
    return tlv(kind, struct.pack(f"!{len(words)}I", *words))


def open_object(*tlvs, keepalive_s=30, dead_timer_s=120):
    return item(OPEN_OBJECT, bytes([0x20, keepalive_s, dead_timer_s, 1]) + b"".join(tlvs))


def rp(request_id, flags=0, *tlvs, required=True):
    return item(RP, struct.pack("!II", flags, request_id) + b"".join(tlvs), required=required)


def no_path(vector=0, nature=0):
    return item(NO_PATH, bytes([nature, 0, 0, 0]) + (word_tlv(1, vector) if vector else b""))


def end_points(source, destination):
    return item(END_POINTS, ip(source) + ip(destination), required=True)


def tree_end_points(source, *leaves, leaf_type=1):
    body = struct.pack("!I", leaf_type) + b"".join(map(ip, (source, *leaves)))
    return item(END_POINTS, body, object_type=3, required=True)


def bandwidth(mbps, existing=False, required=True):
    return item(BANDWIDTH, struct.pack("!f", mbps * 1e6 / 8), 1 + existing, required)


def metric(kind, value=0, is_bound=False, computed=False, required=False):
    body = struct.pack("!HBBf", 0, computed << 1 | is_bound, kind, value)
    return item(METRIC, body, required=required)


def bound(kind, value, required=True, computed=False):
    return metric(kind, value, True, computed, required)


def lspa(exclude_any=0, include_any=0, include_all=0, priority=7, flags=0, required=True):
    body = struct.pack("!IIIBBBx", exclude_any, include_any, include_all, priority, priority, flags)
    return item(LSPA, body, required=required)


def objective_function(code, *tlvs, required=True):
    return item(OF, struct.pack("!Hxx", code) + b"".join(tlvs), required=required)


def svec(*request_ids, flags=0, required=True):
    return item(SVEC, struct.pack(f"!{1 + len(request_ids)}I", flags, *request_ids), 1, required)


def association(kind, number, source, required=False):
    return item(ASSOCIATION, struct.pack("!xxHHH", 0, kind, number) + ip(source), 1, required)


def notification(kind, value, *tlvs):
    return item(NOTIFICATION, bytes([0, 0, kind, value]) + b"".join(tlvs))


def error(kind, value):
    return item(ERROR, bytes([0, 0, kind, value]))


def subobject(kind, body, loose=False):
    """In an XRO, `loose` is the X bit."""
    return bytes([loose << 7 | kind, 2 + len(body)]) + body


def node(address, loose=False, length=32, attribute=0):
    return subobject(1, ip(address) + bytes([length, attribute]), loose)


def interface(router_id, number, attribute=0, loose=False):
    return subobject(4, bytes([0, attribute]) + ip(router_id) + struct.pack("!I", number), loose)


def autonomous_system(number, loose=False):
    return subobject(32, struct.pack("!H", number), loose)


def srlg(number, loose=False):
    return subobject(34, struct.pack("!IxB", number, SRLG), loose)


def key(number, pce_id):
    return subobject(64, struct.pack("!H", number) + ip(pce_id))


def route(*hops, object_class=ERO, required=False):
    """A hop is a subobject, or the address of a strict node."""
    body = b"".join(node(hop) if isinstance(hop, str) else hop for hop in hops)
    return item(object_class, body, required=required)


def iro(*hops, required=True):
    return route(*hops, object_class=IRO, required=required)


def xro(*hops, flags=0, required=True):
    return item(XRO, struct.pack("!xxH", flags) + b"".join(hops), required=required)


class Item(NamedTuple):
    """An object that was received."""

    object_class: int
    object_type: int
    required: bool
    ignored: bool
    body: bytes

    def fields(self, layout):
        return struct.unpack_from(f"!{layout}", self.body)

    @property
    def packed(self):
        return item(self.object_class, self.body, self.object_type, self.required)

    @property
    def tlvs(self):
        rest, found = self.body[_TLVS_START.get(self.object_class, len(self.body)) :], {}
        while rest:
            kind, length = struct.unpack_from("!HH", rest)
            found[kind], rest = rest[4 : 4 + length], rest[4 + length + -length % 4 :]
        return found

    @property
    def subobjects(self):
        rest, found = self.body[4 * (self.object_class == XRO) :], []
        while rest:
            assert rest[1] >= 2
            found.append(rest[: rest[1]])
            rest = rest[rest[1] :]
        return found

    @property
    def hops(self):
        """An address for each node, "key" for each path key, and any other hop as its bytes."""
        return [
            str(IPv4Address(hop[2:6])) if hop[0] & 0x7F == 1 else "key" if hop[0] == 64 else hop
            for hop in self.subobjects
        ]


class Received(NamedTuple):
    kind: int
    items: list[Item]

    @classmethod
    def of(cls, data):
        rest, items = data[4:], []
        while rest:
            object_class, flags, length = struct.unpack_from("!BBH", rest)
            assert 4 <= length <= len(rest)
            required, ignored = bool(flags & 2), bool(flags & 1)
            items.append(Item(object_class, flags >> 4, required, ignored, rest[4:length]))
            rest = rest[length:]
        return cls(data[1], items)

    def every(self, object_class):
        return [each for each in self.items if each.object_class == object_class]

    def only(self, object_class):
        (found,) = self.every(object_class)
        return found

    @property
    def flags(self):
        return self.only(RP).fields("I")[0]

    @property
    def request_ids(self):
        return [each.fields("II")[1] for each in self.every(RP)]

    @property
    def errors(self):
        return [each.fields("xxBB") for each in self.every(ERROR)]

    @property
    def hops(self):
        return self.only(ERO).hops

    @property
    def ends(self):
        """The source, then the destination or the leaves."""
        ends = self.only(END_POINTS)
        body = ends.body[4 * (ends.object_type == 3) :]
        return [str(IPv4Address(body[n : n + 4])) for n in range(0, len(body), 4)]

    @property
    def paths(self):
        """Each ERO with the objects after it, as a message of its own."""
        starts = [n for n, each in enumerate(self.items) if each.object_class == ERO]
        ends = [*starts[1:], len(self.items)]
        return [Received(self.kind, self.items[a:b]) for a, b in zip(starts, ends, strict=False)]

    def metrics(self, bounds=False):
        """By type: the values, or else the bounds. Those flagged as ignored are left out."""
        found = (each.fields("xxBBf") for each in self.every(METRIC) if not each.ignored)
        return {kind: value for flags, kind, value in found if bool(flags & 1) == bounds}

    @property
    def ignored(self):
        return [each.packed for each in self.items if each.ignored]

    @property
    def has_no_path(self):
        return self.kind == PCREP and bool(self.every(NO_PATH)) and not self.every(ERO)

    @property
    def vector(self):
        return int.from_bytes(self.only(NO_PATH).tlvs.get(1, b""))

    @property
    def private_parts(self):
        """The experimental object classes and TLV types that it has."""
        classes = [e.object_class for e in self.items if e.object_class >= FIRST_PRIVATE_CLASS]
        return classes + [n for each in self.items for n in each.tlvs if n >= FIRST_PRIVATE_TLV]
