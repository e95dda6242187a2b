"""The BGP-LS source on real TCP, with its reactor in a thread."""

import logging
import queue
import socket
import threading
from dataclasses import replace
from ipaddress import IPv4Network
from unittest import mock

import pytest

from pce_app.controller.pcep import dialling, tcp_md5
from pce_app.controller.reactor import Reactor
from pce_app.controller.sources import bgp_ls
from pce_app.linkstate.bgp_ls import notes, session
from pce_app.linkstate.reports import Router
from pce_app.model.errors import SetupError
from pce_app.model.network import Domain
from tests.linkstate.bgp_ls import speaker as wire
from tests.linkstate.bgp_ls.speaker import END_OF_RIB, KEEPALIVE, NOTIFICATION, PATIENCE_S, Speaker

DOMAIN = Domain("A", 65000, "127.31.0.1", 4189, 8080, 6653, (), "127.31.1.1")
R1, R2 = wire.isis(1), wire.isis(2)
NODE = wire.node_update(R1, "r1", "10.255.0.1")
LINK = wire.link_update(R1, R2, te_metric=7)
UNREADABLE = wire.update(wire.unreach(b"\0"))


class Running:
    """A source, and the listener that records what it says."""

    def __init__(self):
        self.reactor = Reactor()
        self.thread = threading.Thread(target=self.reactor.run, daemon=True)
        self.events = queue.SimpleQueue()
        self.source = None

    def start(self, speaker, domain=DOMAIN, keys=None):
        place = speaker.address, speaker.port
        self.source = bgp_ls.BgpLsSource(self.reactor, *place, domain, keys or {}, self)
        self.source.start()
        self.thread.start()

    def call(self, callback):
        done = queue.SimpleQueue()
        self.reactor.call_soon(lambda: done.put(callback()))
        return done.get(timeout=PATIENCE_S)

    def expect(self, name):
        event, value = self.events.get(timeout=PATIENCE_S)
        assert event == name, value
        return value

    def connected(self):
        self.events.put(("connected", None))

    def heard(self, report):
        self.events.put(("heard", report))

    def completed(self):
        self.events.put(("completed", None))

    def lost(self, reason):
        self.events.put(("lost", reason))


@pytest.fixture
def speaker():
    with Speaker() as speaker:
        yield speaker


@pytest.fixture
def running(speaker, monkeypatch, caplog):
    monkeypatch.setattr(bgp_ls, "FIRST_PAUSE_S", 0.02)
    running = Running()
    yield running
    running.call(running.source.stop)
    running.call(running.reactor.stop)
    running.thread.join(PATIENCE_S)
    running.reactor.close()
    assert not [each for each in caplog.get_records("call") if each.levelno > logging.DEBUG]


@pytest.fixture
def established(running, speaker):
    running.start(speaker)
    speaker.accept()
    running.expect("connected")
    return running


def test_it_dials_as_the_domain_and_from_its_address(running, speaker):
    running.start(speaker)
    opened = speaker.accept()
    assert speaker.peer_address == DOMAIN.address
    assert (opened[1:3], opened[5:9]) == (DOMAIN.asn.to_bytes(2), wire.packed(DOMAIN.address))


def test_a_loopback_address_is_not_used_towards_another_machine():
    reactor = mock.Mock()
    bgp_ls.BgpLsSource(reactor, "192.0.2.1", 179, DOMAIN, {}, mock.Mock()).start()
    with mock.patch.object(dialling, "socket") as sockets:  # so nothing is sent
        reactor.call_later.call_args.args[1]()
    sockets.socket().connect.assert_called_once_with(("192.0.2.1", 179))
    sockets.socket().bind.assert_not_called()


def test_one_read_is_one_report_and_the_end_follows_it(established, speaker):
    speaker.send(NODE, LINK, END_OF_RIB)
    report = established.expect("heard")
    assert list(report.routers.values()) == [Router("10.255.0.1", "r1")]
    ((key, adjacency),) = report.adjacencies.items()
    assert adjacency.te_metric == 7
    established.expect("completed")
    speaker.send(END_OF_RIB, wire.withdrawal_of(LINK))
    assert established.expect("heard").adjacencies == {key: None}
    speaker.drop()
    established.expect("lost")


def test_it_dials_again_and_starts_afresh(established, speaker):
    for _ in range(3):
        speaker.send(NODE, END_OF_RIB)
        assert len(established.expect("heard").routers) == 1
        established.expect("completed")
        speaker.drop()
        assert established.expect("lost") == "the speaker closed the connection"
        speaker.accept()
        established.expect("connected")


def test_the_pause_grows_to_a_limit_until_a_session_has_gone_well(running, speaker, monkeypatch):
    monkeypatch.setattr(bgp_ls, "LONGEST_PAUSE_S", 0.08)
    monkeypatch.setattr(bgp_ls, "random", mock.Mock(**{"uniform.return_value": 1}))
    running.reactor.call_later = mock.Mock(wraps=running.reactor.call_later)
    running.start(speaker)
    for _ in range(4):
        speaker.accept()
        speaker.send(UNREADABLE)
        speaker.expect(NOTIFICATION)
    speaker.accept()
    speaker.accept()
    delays_s = [call.args[0] for call in running.reactor.call_later.call_args_list]
    assert [each for each in delays_s if 0 < each < 1] == [0.02, 0.04, 0.08, 0.08, 0.02]


def test_it_keeps_trying_until_the_speaker_listens(running, speaker):
    speaker.close()
    running.start(speaker)
    for _ in range(2):
        assert running.expect("lost") == "cannot connect from 127.31.0.1: Connection refused"
    with Speaker(port=speaker.port) as late:
        assert late.accept()


def test_a_speaker_that_does_not_know_us_is_explained(running, speaker):
    running.start(speaker)
    speaker.accept(establish=False)
    speaker.drop()
    assert "127.31.0.1, AS 65000, as a neighbour" in running.expect("lost")


def test_a_speaker_without_bgp_ls_is_told(running, speaker):
    running.start(speaker)
    speaker.accept(establish=False)
    speaker.send(wire.open_message(families=[(1, 1)]))
    assert speaker.expect(NOTIFICATION)[:2] == bytes([2, 7])
    assert "does not offer BGP-LS" in running.expect("lost")


def test_what_came_before_a_reset_is_heard_and_the_culprit_logged(established, speaker, caplog):
    caplog.set_level(logging.DEBUG, bgp_ls.__name__)
    speaker.send(NODE, UNREADABLE, LINK)
    report = established.expect("heard")
    assert (len(report.routers), report.adjacencies, report.notes) == (1, {}, [notes.RESET])
    assert "malformed list of routes" in established.expect("lost")
    assert speaker.expect(NOTIFICATION)[:2] == bytes([3, 9])
    assert UNREADABLE[19:].hex() in caplog.text


def test_the_sessions_timers_run(running, speaker, monkeypatch):
    monkeypatch.setattr(session, "OPEN_WAIT_S", 0.05)
    running.start(speaker)
    speaker.accept(establish=False)
    assert speaker.expect(NOTIFICATION) == bytes([4, 0])
    assert "no OPEN came" in running.expect("lost")


def test_keepalives_go_out_unprompted(running, speaker):
    speaker.opening = wire.open_message(hold_s=3) + wire.message(KEEPALIVE)
    running.start(speaker)
    speaker.accept()
    assert speaker.expect(KEEPALIVE) == b""


def test_stopping_sends_cease_and_leaves_nothing_to_do(established, speaker):
    established.call(established.source.stop)
    assert speaker.expect(NOTIFICATION) == bytes([6, 2])
    speaker.expect(None)
    assert established.events.empty()
    assert established.call(lambda: established.reactor._alarms.next_due_s) == float("inf")


def test_a_listener_may_stop_the_source(established, speaker):
    established.heard = lambda _: established.source.stop()
    speaker.send(NODE, END_OF_RIB)
    assert speaker.expect(NOTIFICATION) == bytes([6, 2])
    assert established.call(established.events.empty)


def test_a_listener_that_fails_does_not_stall_the_session(established, speaker, caplog):
    established.heard = mock.Mock(side_effect=ValueError)
    speaker.send(NODE, UNREADABLE)
    established.expect("lost")
    speaker.accept()
    assert "an event handler failed" in caplog.text
    caplog.clear()


def signed(speaker, key):
    try:
        tcp_md5.sign(speaker.listener, {IPv4Network(DOMAIN.address): key})
    except SetupError as error:
        pytest.skip(str(error))
    return speaker


def test_it_signs_with_the_key_that_covers_the_speaker(running, speaker):
    keys = {IPv4Network("127.0.0.0/24"): b"hush", IPv4Network("127.9.0.0/24"): b"other"}
    running.start(signed(speaker, b"hush"), keys=keys)
    speaker.accept()
    running.expect("connected")


@pytest.mark.parametrize(
    ("keys", "doubt"),
    [({}, "it wants a TCP-MD5 key"), ({IPv4Network("127.0.0.1"): b"wrong"}, "key is not ours")],
)
def test_silence_may_be_the_key(running, speaker, monkeypatch, keys, doubt):
    monkeypatch.setattr(dialling, "TIMEOUT_S", 0.05)
    running.start(signed(speaker, b"hush"), keys=keys)
    assert doubt in running.expect("lost")


def test_a_kernel_that_cannot_sign_is_a_reason(running, speaker, monkeypatch):
    monkeypatch.setattr(tcp_md5, "sign", mock.Mock(side_effect=SetupError("cannot use TCP-MD5")))
    running.start(speaker)
    reason = f"cannot connect from {DOMAIN.address}: cannot use TCP-MD5"
    assert [running.expect("lost") for _ in range(2)] == [reason] * 2


def test_an_address_that_is_not_this_machines_is_named(running, speaker, monkeypatch):
    refusal = OSError(99, "Cannot assign requested address")
    monkeypatch.setattr(socket.socket, "bind", mock.Mock(side_effect=refusal))
    running.start(speaker, replace(DOMAIN, address="192.0.2.1"))
    assert running.expect("lost") == f"cannot connect from 192.0.2.1: {refusal.strerror}"
