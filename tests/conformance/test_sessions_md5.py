"""TCP-MD5 between real sockets. The kernel signs for the test too, by the option's plain form."""

import socket
import struct
from pathlib import Path

import pytest

from tests.conformance import rfc
from tests.conformance.speaker import Controller, Speaker
from tests.labs import eventually

A, NEIGHBOUR, DIALLED, OURS = (f"127.23.3.{n}" for n in range(1, 5))
ROUTER, SPECIAL_ROUTER, UNLISTED = "127.23.4.1", "127.23.4.2", "127.23.5.1"
NETWORK = {
    "domains": {
        name: {"pce": {"address": address}, "nodes": [name.lower()]}
        for name, address in zip("ABCD", (A, NEIGHBOUR, DIALLED, OURS), strict=True)
    },
    "links": [{"a": "a", "b": far} for far in "bcd"],
}
KEYS = {
    "B": "secret of # B",
    "C": "secret".ljust(80, "~"),
    "D": "secret-of-D",
    SPECIAL_ROUTER: "secret-of-one",
    "127.23.4.0/24": "secret-of-all",
}
TCP_MD5SIG = 14


@pytest.fixture(scope="module")
def pce(tmp_path_factory):
    directory = tmp_path_factory.mktemp("md5")
    file = directory / "keys"
    file.write_text("# ours\n\n" + "".join(f"{peer}  {key}\n" for peer, key in KEYS.items()))
    with Controller(directory, NETWORK, "A", "--tcp-md5-file", file, "--verbose") as controller:
        yield controller
        paths = ("/v1/peers", "/v1/topology", "/healthz")
        assert "secret" not in controller.log + str([controller.rest.get(path) for path in paths])


def socket_at(address, key, port=0):
    sock = socket.socket()
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    sock.settimeout(20)
    if key:
        value = struct.pack("H2x4s122xH4x80s", socket.AF_INET, rfc.ip(A), len(key), key.encode())
        sock.setsockopt(socket.IPPROTO_TCP, TCP_MD5SIG, value)
    sock.bind((address, port))
    return sock


def dropped(counter):
    names, values = map(str.split, Path("/proc/net/netstat").read_text().splitlines()[:2])
    return int(values[names.index(counter)])


def is_signed(pce, address):
    peers = pce.rest.get("/v1/peers")["peers"]
    return next(peer["tcp_md5"] for peer in peers if peer["address"] == address)


@pytest.mark.parametrize(
    ("source", "key"),
    [
        (NEIGHBOUR, KEYS["B"]),
        (ROUTER, "secret-of-all"),
        (SPECIAL_ROUTER, "secret-of-one"),
        (UNLISTED, None),
    ],
)
def test_rfc5440_10_2_a_peer_with_its_key_gets_a_session(pce, source, key):
    with socket_at(source, key) as sock:
        sock.connect((A, 4189))
        assert Speaker(sock).open().catch_up() == []
        assert is_signed(pce, source) == bool(key)


@pytest.mark.parametrize(
    ("source", "key", "counter"),
    [
        (NEIGHBOUR, None, "TCPMD5NotFound"),
        (ROUTER, None, "TCPMD5NotFound"),
        (NEIGHBOUR, "secret-of-D", "TCPMD5Failure"),
        (SPECIAL_ROUTER, "secret-of-all", "TCPMD5Failure"),
    ],
)
def test_rfc2385_2_0_a_wrong_or_missing_signature_gets_no_answer(pce, source, key, counter):
    before = dropped(counter)
    with socket_at(source, key) as sock:
        sock.setblocking(False)
        sock.connect_ex((A, 4189))
        eventually(lambda: dropped(counter) > before)
        with pytest.raises(OSError, match="not connected"):
            sock.getpeername()


def test_rfc5440_10_2_we_sign_when_we_dial(pce):
    with socket_at(DIALLED, KEYS["C"], 4189) as listener:
        listener.listen()
        with Speaker(listener.accept()[0]) as neighbour:
            assert neighbour.open().catch_up() == []


def test_rfc5440_10_2_two_controllers_find_a_path_over_a_signed_session(pce, tmp_path):
    (tmp_path / "keys").write_text(f"A {KEYS['D']}")
    with Controller(tmp_path, NETWORK, "D", "--tcp-md5-file", tmp_path / "keys") as other:
        eventually(lambda: pce.state_of(OURS) == other.state_of(A) == "up")
        route = pce.rest.call("POST", "/v1/paths", {"source": "a", "destination": "d"})
        assert route["domains"] == ["A", "D"]
        assert is_signed(other, A)
