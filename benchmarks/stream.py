"""A UDP packet every millisecond, and the longest gap between arrivals. It runs on the hosts.

`stream.py send ADDRESS` goes on until it is ended. `stream.py receive ADDRESS` says `ready`, then
`flowing`, and after a line on its standard input the longest gap since, in milliseconds.
"""

import itertools
import select
import socket
import sys
import time

_PORT = 5203
_INTERVAL_S = 0.001
_SETTLING_PACKETS = 100
_TIMEOUT_S = 10


def send(address: str) -> None:
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        started_s = time.monotonic()
        for number in itertools.count():
            time.sleep(max(0, started_s + number * _INTERVAL_S - time.monotonic()))
            sender.sendto(bytes(64), (address, _PORT))


def receive(address: str) -> None:
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind((address, _PORT))
        receiver.settimeout(_TIMEOUT_S)
        print("ready", flush=True)
        for _ in range(_SETTLING_PACKETS):
            receiver.recv(2048)
        print("flowing", flush=True)
        last_s, longest_s = time.monotonic(), 0.0
        # It ends only on an arrival, so a gap that is still open is never cut short.
        while not select.select([sys.stdin], [], [], 0)[0]:
            receiver.recv(2048)
            now_s = time.monotonic()
            last_s, longest_s = now_s, max(longest_s, now_s - last_s)
    print(1000 * longest_s)


if __name__ == "__main__":
    {"send": send, "receive": receive}[sys.argv[1]](sys.argv[2])
