"""A BGP-LS speaker for tests. Its bytes follow the RFCs' drawings, and use nothing of `pce_app`.

r1, r2 = isis(1), isis(2)
link = link_update(r1, r2, "10.0.12.1", "10.0.12.2", te_metric=10, max_mbps=1000)
with Speaker() as speaker:  # have the controller dial speaker.address, speaker.port
    speaker.accept()
    speaker.send(node_update(r1, "r1", "10.255.0.1"), link, END_OF_RIB)
    speaker.send(withdrawal_of(link))
    speaker.drop()
"""

import queue
import socket
import struct
import threading
from contextlib import suppress
from ipaddress import ip_address, ip_network
from typing import NamedTuple

OPEN, UPDATE, NOTIFICATION, KEEPALIVE = 1, 2, 3, 4
FAMILY = struct.pack("!HB", 16388, 71)
PATIENCE_S = 20


def packed(address):
    return ip_address(address).packed


def message(kind, body=b""):
    return b"\xff" * 16 + struct.pack("!HB", 19 + len(body), kind) + body


def messages_in(data):
    """The type and body of each."""
    found = []
    while data:
        length, kind = struct.unpack_from("!HB", data, 16)
        assert data[:16] == b"\xff" * 16 and 19 <= length <= len(data)
        found.append((kind, data[19:length]))
        data = data[length:]
    return found


def capability(code, value=b""):
    return bytes([code, len(value)]) + value


def open_message(
    asn=65000, hold_s=90, identifier="192.0.2.254", families=((16388, 71),), four_octet_as=True
):
    offers = [capability(1, struct.pack("!HxB", *family)) for family in families]
    offers += [capability(65, asn.to_bytes(4))] if four_octet_as else []
    parameters = b"".join(capability(2, offer) for offer in offers)
    fixed = struct.pack("!BHH4s", 4, asn if asn < 2**16 else 23456, hold_s, packed(identifier))
    return message(OPEN, fixed + bytes([len(parameters)]) + parameters)


def notification(code, subcode, data=b""):
    return message(NOTIFICATION, bytes([code, subcode]) + data)


def tlv(kind, value):
    return struct.pack("!HH", kind, len(value)) + value


def _optional(kind, value, encode):
    return b"" if value is None else tlv(kind, encode(value))


def _words(numbers):
    return b"".join(number.to_bytes(4) for number in numbers)


class Node(NamedTuple):
    protocol: int
    descriptors: bytes
    instance: int = 0


def isis(number, lan=0, level=2, asn=65000):
    """The router with that system id, or with `lan` one of its pseudonodes."""
    igp_id = number.to_bytes(6) + (bytes([lan]) if lan else b"")
    return Node(level, tlv(512, asn.to_bytes(4)) + tlv(515, igp_id))


def ospf(router_id, lan=None, area=0, asn=65000):
    """With `lan`, a designated router's address on a segment, it is that segment."""
    igp_id = packed(router_id) + (packed(lan) if lan else b"")
    return Node(3, tlv(512, asn.to_bytes(4)) + tlv(514, area.to_bytes(4)) + tlv(515, igp_id))


def nlri(kind, node, descriptors=b""):
    scope = struct.pack("!BQ", node.protocol, node.instance)
    return tlv(kind, scope + tlv(256, node.descriptors) + descriptors)


def node_nlri(node):
    return nlri(1, node)


def link_nlri(local, remote, local_address=None, remote_address=None, ids=None, topology=None):
    first = 261 if ":" in (local_address or "") else 259
    return nlri(
        2,
        local,
        tlv(257, remote.descriptors)
        + _optional(258, ids, _words)
        + _optional(first, local_address, packed)
        + _optional(first + 1, remote_address, packed)
        + _optional(263, topology, lambda number: number.to_bytes(2)),
    )


def prefix_nlri(node, prefix, topology=None, route_type=None):
    network = ip_network(prefix)
    octets = network.network_address.packed[: (network.prefixlen + 7) // 8]
    return nlri(
        3 if network.version == 4 else 4,
        node,
        _optional(263, topology, lambda number: number.to_bytes(2))
        + _optional(264, route_type, lambda number: bytes([number]))
        + tlv(265, bytes([network.prefixlen]) + octets),
    )


def attribute(flags, kind, value):
    if flags & 0x10 or len(value) > 255:
        return struct.pack("!BBH", flags | 0x10, kind, len(value)) + value
    return bytes([flags, kind, len(value)]) + value


def reach(routes, next_hop=b"\xc0\x00\x02\xfe"):
    return attribute(0x90, 14, FAMILY + bytes([len(next_hop)]) + next_hop + b"\0" + routes)


def unreach(routes):
    return attribute(0x90, 15, FAMILY + routes)


def update(*attributes, withdrawn=b"", routes=b""):
    """`withdrawn` and `routes` are the fields for IPv4."""
    fields = (len(field).to_bytes(2) + field for field in (withdrawn, b"".join(attributes)))
    return message(UPDATE, b"".join(fields) + routes)


ORIGIN = attribute(0x40, 1, b"\0")
AS_PATH = attribute(0x40, 2, b"")
LOCAL_PREF = attribute(0x40, 5, (100).to_bytes(4))
END_OF_RIB = update(unreach(b""))


def announcement(routes, tlvs=b""):
    link_state = attribute(0x80, 29, tlvs) if tlvs else b""
    return update(reach(routes), ORIGIN, AS_PATH, LOCAL_PREF, link_state)


def withdrawal(*routes):
    return update(unreach(b"".join(routes)))


def withdrawal_of(*announcements):
    """Takes back what `node_update`, `link_update` or `prefix_update` made."""
    # MP_REACH_NLRI comes first: its value starts at 27, and its routes 9 bytes later.
    return withdrawal(*(each[36 : 27 + int.from_bytes(each[25:27])] for each in announcements))


def node_update(node, name=None, router_id=None, srgb=None, overloaded=False, more=b""):
    """`srgb` lists ranges, as (first label, size). `more` is further TLVs, as in the others."""

    def capabilities(ranges):
        entries = (size.to_bytes(3) + tlv(1161, first.to_bytes(3)) for first, size in ranges)
        return b"\x80\0" + b"".join(entries)

    return announcement(
        node_nlri(node),
        (tlv(1024, b"\x80") if overloaded else b"")
        + _optional(1026, name, str.encode)
        + _optional(1028, router_id, packed)
        + _optional(1034, srgb, capabilities)
        + more,
    )


def link_update(
    local,
    remote,
    local_address=None,
    remote_address=None,
    *,
    ids=None,
    topology=None,
    local_id=None,
    remote_id=None,
    igp_metric=10,
    te_metric=None,
    max_mbps=None,
    reservable_mbps=None,
    delay_us=None,
    admin_groups=None,
    srlgs=None,
    more=b"",
):
    """One direction. `ids` numbers both interfaces, and `admin_groups` lists bits."""

    def bytes_per_s(mbps):
        return struct.pack("!f", mbps * 125_000)

    metric_bytes = 2 if local.protocol == 3 else 3
    return announcement(
        link_nlri(local, remote, local_address, remote_address, ids, topology),
        _optional(1028, local_id, packed)
        + _optional(1030, remote_id, packed)
        + _optional(1088, admin_groups, lambda bits: _words([sum(1 << bit for bit in bits)]))
        + _optional(1089, max_mbps, bytes_per_s)
        + _optional(1090, reservable_mbps, bytes_per_s)
        + _optional(1092, te_metric, lambda metric: metric.to_bytes(4))
        + _optional(1095, igp_metric, lambda metric: metric.to_bytes(metric_bytes))
        + _optional(1096, srlgs, _words)
        + _optional(1114, delay_us, lambda delay: delay.to_bytes(4))
        + more,
    )


def prefix_sid(flags, value, algorithm=0):
    return tlv(1158, bytes([flags, algorithm, 0, 0]) + value)


def prefix_update(node, prefix, index=None, label=None, algorithm=0, is_node=True, more=b""):
    """IS-IS has the N flag in the SID, and OSPF among the prefix's own flags."""
    is_ospf = node.protocol == 3
    flags = 0x40 if is_node and not is_ospf else 0
    tlvs = tlv(1155, bytes(4))
    if index is not None:
        tlvs += prefix_sid(flags, index.to_bytes(4), algorithm)
    if label is not None:
        tlvs += prefix_sid(flags | 0x0C, label.to_bytes(3), algorithm)
    if is_ospf and is_node:
        tlvs += tlv(1170, b"\x40")
    return announcement(prefix_nlri(node, prefix, route_type=1 if is_ospf else None), tlvs + more)


class Speaker:
    """It serves one connection at a time, on which a thread reads, and answers each KEEPALIVE."""

    def __init__(self, address="127.0.0.1", port=0, asn=65000, hold_s=90):
        self.listener = socket.create_server((address, port))
        self.listener.settimeout(PATIENCE_S)
        self.address, self.port = self.listener.getsockname()
        self.opening = open_message(asn, hold_s) + message(KEEPALIVE)
        self.peer_address = None
        self._connection = self._reader = self._inbox = None
        self._sending = threading.Lock()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def accept(self, establish=True):
        """Waits to be dialled, and returns the body of the caller's OPEN."""
        self.drop()
        self._connection, (self.peer_address, _) = self.listener.accept()
        self._connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._inbox = queue.SimpleQueue()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()
        body = self.expect(OPEN)
        if establish:
            self.send(self.opening)
            self.expect(KEEPALIVE)
        return body

    def send(self, *messages):
        with self._sending:
            self._connection.sendall(b"".join(messages))

    def expect(self, kind):
        """The body of the next message, which must be of that type. None is the connection's end.

        KEEPALIVEs that are not asked for are passed over.
        """
        for _ in range(1000):
            got, body = self._inbox.get(timeout=PATIENCE_S)
            if got == kind or got != KEEPALIVE:
                break
        assert got == kind, f"expected a message of type {kind}, got {got}: {body.hex()}"
        return body

    def drop(self):
        """Hangs up without a NOTIFICATION. It can be dialled again."""
        if self._connection:
            with suppress(OSError):
                self._connection.shutdown(socket.SHUT_RDWR)
            self._reader.join(PATIENCE_S)
            self._connection.close()
            self._connection = None

    def close(self):
        self.listener.close()
        self.drop()

    def _read(self):
        with suppress(OSError), self._connection.makefile("rb") as stream:
            while len(header := stream.read(19)) == 19:
                length, kind = struct.unpack_from("!HB", header, 16)
                body = stream.read(length - 19)
                if kind == KEEPALIVE:
                    self.send(message(KEEPALIVE))
                self._inbox.put((kind, body))
        self._inbox.put((None, b""))
