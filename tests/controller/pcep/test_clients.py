"""Clients that hang up, or connect and then say nothing. A real speaker runs in a thread."""

import logging
import socket
import ssl
import struct
import threading
from contextlib import ExitStack, contextmanager
from queue import SimpleQueue
from unittest import mock

import pytest

from mininet_topos import load_network
from mininet_topos.certificates import make_certificates
from pce_app.controller.options import Certificates, Options
from pce_app.controller.pcep import speaker as speaker_module
from pce_app.controller.pcep.speaker import Speaker
from pce_app.controller.reactor import Reactor
from pce_app.pcep.codes import ErrorCode, MessageType
from pce_app.pcep.objects import Close, Error, Open
from pce_app.pcep.session import at_least_keepalive
from pce_app.rest_client import Client, RestError
from tests.controller.peer import Peer
from tests.controller.test_security import serving
from tests.labs import eventually

NETWORK = load_network("three-domain")
A, B, C = (domain.address for domain in NETWORK.directory.domains.values())
ROUTER = "127.23.0.1"
HUNG_UP = "the peer closed the connection"


@contextmanager
def speaker_of_b(certificates=None):
    pce = mock.Mock(view=NETWORK.view("B"), address=B)
    pce.open_for.return_value = Open(30, 120, 1), at_least_keepalive(1)
    reactor, neighbours = Reactor(), [NETWORK.directory.domains[name] for name in "AC"]
    speaker = Speaker(
        reactor, pce, neighbours, Options(certificates=certificates), serves_clients=True
    )
    speaker.start()
    thread = threading.Thread(target=reactor.run)
    thread.start()
    try:
        yield speaker
    finally:
        reactor.call_soon(reactor.stop)
        thread.join()
        speaker.stop()
        speaker._listener.close()


def peers(speaker):
    """What `/v1/peers` gives, asked in the speaker's own thread."""
    answer = SimpleQueue()
    speaker._reactor.call_soon(lambda: answer.put(speaker.describe()))
    return {each["address"]: each for each in answer.get(timeout=20)}


def wait_for(speaker, address, state):
    eventually(lambda: peers(speaker).get(address, {}).get("state") == state)
    return peers(speaker)[address]


@pytest.mark.parametrize("address", [ROUTER, A])
@pytest.mark.parametrize("by_reset", [False, True])
def test_a_hang_up_is_not_blamed_on_an_earlier_error(caplog, address, by_reset):
    caplog.set_level(logging.INFO)
    with speaker_of_b() as speaker:
        with Peer.dial(B, source=address).open() as peer:
            peer.send(MessageType.PCERR, Error.of(ErrorCode.UNSUPPORTED_PARAMETER))
            eventually(lambda: "PCErr 4/4" in str(peers(speaker)[address]["last_error"]))
            if by_reset:
                peer.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        eventually(lambda: f"the session with {address} ended: {HUNG_UP}" in caplog.text)
        gone = wait_for(speaker, address, "down")
        assert gone["sessions"] == 1
        assert address == A or gone["last_error"] == HUNG_UP  # a neighbour is dialled again
        with Peer.dial(B, source=address).open():
            assert wait_for(speaker, address, "up")["sessions"] == 2


def test_only_the_latest_past_clients_are_kept(monkeypatch):
    monkeypatch.setattr(speaker_module, "MAX_PAST_CLIENTS", 2)
    with speaker_of_b() as speaker:
        for number in (1, 2, 1, 3):
            with Peer.dial(B, source=f"127.23.0.{number}").open() as client:
                client.send(MessageType.CLOSE, Close(1))
                assert client.receive() is None
        Peer.dial(B, source="127.23.0.4").socket.close()  # never a session, so not remembered
        eventually(lambda: list(peers(speaker)) == [A, C, "127.23.0.1", "127.23.0.3"])
        assert peers(speaker)[ROUTER]["last_error"] == "the peer closed the session, reason 1"


@pytest.mark.parametrize("address", [ROUTER, A, C])
def test_an_idle_connection_does_not_lock_its_address_out(address):
    with speaker_of_b() as speaker, Peer.dial(B, source=address) as idle:
        assert idle.receive().type == MessageType.OPEN
        with Peer.dial(B, source=address).open():
            assert wait_for(speaker, address, "up")["sessions"] == 1
            assert [each.type for each in iter(idle.receive, None)] == [MessageType.CLOSE]


def test_nor_does_a_tls_handshake_that_is_never_finished(tmp_path):
    files = make_certificates(NETWORK, tmp_path)
    context = ssl.create_default_context(cafile=files["A"][2])
    context.load_cert_chain(*files["A"][:2])
    with speaker_of_b(Certificates(*files["B"])) as speaker, ExitStack() as stack:
        for _ in range(2):
            peer = stack.enter_context(Peer.dial(B, source=A))
            peer.send(MessageType.START_TLS)
            assert peer.receive().type == MessageType.START_TLS
        stack.enter_context(Peer(context.wrap_socket(peer.socket, server_hostname=B))).open()
        assert wait_for(speaker, A, "up")["tls"]


def test_idle_connections_give_their_places_up_and_sessions_do_not(monkeypatch):
    monkeypatch.setattr(speaker_module, "MAX_CLIENT_SESSIONS", 3)
    with speaker_of_b() as speaker, ExitStack() as stack:
        for _ in range(10):
            assert stack.enter_context(Peer.dial(B)).receive().type == MessageType.OPEN
        for address in ("127.23.0.1", "127.23.0.2", "127.23.0.3"):
            stack.enter_context(Peer.dial(B, source=address)).open()
            wait_for(speaker, address, "up")
        assert stack.enter_context(Peer.dial(B)).receive() is None
        stack.enter_context(Peer.dial(B, source=A)).open()
        wait_for(speaker, A, "up")
        assert [each["state"] for each in peers(speaker).values()].count("up") == 4


def test_a_real_controller_lists_the_router_that_left_and_refuses_a_long_rate(tmp_path):
    rest = Client(f"http://{A}:8080")
    with serving(tmp_path / "log", "three-domain", "--domain", "A"):
        with Peer.dial(A, source=ROUTER).open() as router:
            router.send(MessageType.PCERR, Error.of(ErrorCode.UNSUPPORTED_PARAMETER))
        eventually(lambda: f"{ROUTER} ended: {HUNG_UP}" in (tmp_path / "log").read_text())
        listed = rest.get("/v1/peers")["peers"][-1]
        assert (listed["address"], listed["last_error"]) == (ROUTER, HUNG_UP)
        body = {"source": "h1", "destination": "h3", "rate": f"1{' ' * 1_000_000}x"}
        with pytest.raises(RestError, match="rate must be") as refusal:
            rest.call("POST", "/v1/paths", body)
        assert refusal.value.status == 422
