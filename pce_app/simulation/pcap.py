"""A trace as a capture file: the real PCEP bytes, in made-up TCP connections between the PCEs."""

import struct
from collections.abc import Iterator, Sequence
from ipaddress import IPv4Address

from pce_app.model.network import Directory
from pce_app.simulation.world import Sent

_PCEP_PORT = 4189  # whatever the network file says, since Wireshark knows PCEP by it
_CALLER_PORT = 49152
_SEGMENT_BYTES = 1460
_SYN, _PUSH, _ACK = 0x02, 0x08, 0x10
_TCP, _RAW_IP = 6, 101
_FILE_HEADER = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 0xFFFF, _RAW_IP)


def capture(trace: Sequence[Sent], directory: Directory) -> bytes:
    addresses = {f"{name} validator": d.validator_address for name, d in directory.domains.items()}
    addresses |= {name: domain.address for name, domain in directory.domains.items()}
    connections: dict[frozenset[str], _Connection] = {}
    records = [_FILE_HEADER]
    for sent in trace:
        sender, receiver = addresses[sent.sender], addresses[sent.receiver]
        packets: list[bytes] = []
        if (ends := frozenset((sender, receiver))) not in connections:
            connections[ends] = _Connection(sender, receiver)
            packets += connections[ends].handshake()
        packets += connections[ends].carry(sender, receiver, sent.message.encode())
        when = divmod(round((sent.time_s - trace[0].time_s) * 1e6), 10**6)
        records += (struct.pack("<4I", *when, len(each), len(each)) + each for each in packets)
    return b"".join(records)


class _Connection:
    def __init__(self, caller: str, called: str) -> None:
        self._ports = {caller: _CALLER_PORT, called: _PCEP_PORT}
        self._sequence = {caller: 0, called: 0}

    def handshake(self) -> Iterator[bytes]:
        caller, called = self._ports
        yield self._packet(caller, called, _SYN)
        yield self._packet(called, caller, _SYN | _ACK)
        yield self._packet(caller, called, _ACK)

    def carry(self, sender: str, receiver: str, data: bytes) -> Iterator[bytes]:
        for start in range(0, len(data), _SEGMENT_BYTES):
            yield self._packet(sender, receiver, _PUSH | _ACK, data[start : start + _SEGMENT_BYTES])
            yield self._packet(receiver, sender, _ACK)

    def _packet(self, sender: str, receiver: str, flags: int, data: bytes = b"") -> bytes:
        ends = IPv4Address(sender).packed + IPv4Address(receiver).packed
        ports = (self._ports[sender], self._ports[receiver])
        numbers = (self._sequence[sender], self._sequence[receiver])
        self._sequence[sender] += len(data) + bool(flags & _SYN)
        tcp = struct.pack("!HHIIBBH4x", *ports, *numbers, 5 << 4, flags, 0xFFFF) + data
        tcp = tcp[:16] + _checksum(ends + struct.pack("!HH", _TCP, len(tcp)) + tcp) + tcp[18:]
        ip = struct.pack("!BxH2xHBB", 0x45, 20 + len(tcp), 0x4000, 64, _TCP)
        return ip + _checksum(ip + ends) + ends + tcp


def _checksum(data: bytes) -> bytes:
    """RFC 1071. A sum of 16-bit words with end-around carry is a remainder modulo 0xFFFF."""
    return (-int.from_bytes(data + b"\0" * (len(data) % 2)) % 0xFFFF).to_bytes(2)
