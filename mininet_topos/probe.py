"""Numbered UDP packets, for traffic that ping and iperf3 cannot check. It runs on the hosts.

`probe.py send ADDRESS PORT COUNT PAUSE_S` and `probe.py receive ADDRESS PORT`, which reports when
its standard input closes.
"""

import json
import select
import socket
import sys
import time
from collections import Counter
from ipaddress import IPv4Address

_PAYLOAD_BYTES = 64
_LONGEST_WAIT_S = 600
_DRAIN_S = 0.3


def send(address: str, port: int, count: int, pause_s: float) -> None:
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 64)
        for number in range(count):
            sender.sendto(number.to_bytes(_PAYLOAD_BYTES), (address, port))
            time.sleep(pause_s)


def receive(address: str, port: int) -> None:
    seen: Counter[bytes] = Counter()
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind((address, port))
        if IPv4Address(address).is_multicast:
            membership = socket.inet_aton(address) + bytes(4)
            receiver.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        print("ready", flush=True)
        watched = [receiver.fileno(), sys.stdin.fileno()]
        deadline_s = time.monotonic() + _LONGEST_WAIT_S
        while (left_s := deadline_s - time.monotonic()) > 0:
            ready = select.select(watched, [], [], left_s)[0]
            if receiver.fileno() in ready:
                seen[receiver.recv(2048)] += 1
            if sys.stdin.fileno() in ready:
                watched, deadline_s = watched[:1], time.monotonic() + _DRAIN_S
    print(json.dumps({"received": len(seen), "duplicates": seen.total() - len(seen)}))


if __name__ == "__main__":
    if sys.argv[1] == "send":
        send(sys.argv[2], int(sys.argv[3]), int(sys.argv[4]), float(sys.argv[5]))
    else:
        receive(sys.argv[2], int(sys.argv[3]))
