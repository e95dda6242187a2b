"""Opening, framing, timers and closing, on a clock of our own."""

import math

import pytest

from pce_app.linkstate.bgp_ls.session import Session, State
from tests.linkstate.bgp_ls import speaker as wire
from tests.linkstate.bgp_ls.hearing import ASN, IDENTIFIER, OPENING, Hearing, last_words
from tests.linkstate.bgp_ls.speaker import END_OF_RIB, message, open_message

KEEPALIVE = message(wire.KEEPALIVE)
NODE = wire.node_update(wire.isis(1), "r1")
FIXED = open_message()[19:28]  # an OPEN's body, up to its parameters
OFFER = wire.capability(1, bytes.fromhex("40040047"))


def open_with(parameters):
    return message(wire.OPEN, FIXED + bytes([len(parameters)]) + parameters)


def after(*messages):
    session = Session(ASN, IDENTIFIER, 0)
    session.take_output()
    session.receive(b"".join(messages), 0)
    return session


@pytest.mark.parametrize(("asn", "short"), [(65000, "fde8"), (4_200_000_000, "5ba0")])
def test_our_open(asn, short):
    offers = f"0104 40040047  4006 8000 40044700  4104 {asn:08x}"
    expected = bytes.fromhex(f"04 {short} 005a c0000201 16 0214 {offers}")
    assert Session(asn, IDENTIFIER, 0).take_output() == message(wire.OPEN, expected)


@pytest.mark.parametrize(
    "theirs",
    [
        open_message(),
        open_message(asn=64999, identifier=IDENTIFIER),
        open_message(asn=4_200_000_000),
        open_message(four_octet_as=False),
        open_message(families=[(1, 1), (16388, 71), (2, 1)]),
        open_with(wire.capability(2, wire.capability(200, b"new") + OFFER)),
        message(wire.OPEN, FIXED + bytes.fromhex("ff ff 0009 02 0006") + OFFER),  # RFC 9072
    ],
)
def test_an_open_and_a_keepalive_establish_it(theirs):
    session = after(theirs)
    assert (session.take_output(), session.was_established) == (KEEPALIVE, False)
    session.receive(KEEPALIVE, 0)
    assert session.state is State.ESTABLISHED and session.was_established


@pytest.mark.parametrize(
    ("sent", "told", "reason"),
    [
        (b"HTTP/1.1 400 Bad Request\r\n", (1, 1, b""), "not BGP"),
        (b"\xff" * 16 + b"\x00\x12\x04", (1, 2, b"\x00\x12"), "length"),
        (b"\xff" * 16 + b"\x10\x01\x02", (1, 2, b"\x10\x01"), "length"),
        (message(wire.KEEPALIVE, b"\0"), (1, 2, b"\x00\x14"), "length"),
        (message(wire.OPEN, FIXED), (1, 2, b"\x00\x1c"), "length"),
        (OPENING + message(wire.UPDATE, bytes(3)), (1, 2, b"\x00\x16"), "length"),
        (message(9), (1, 3, b"\x09"), "unknown type 9"),
        (message(wire.OPEN, b"\x05" + open_message()[20:]), (2, 1, b"\0\4"), "version 5"),
        (open_message(asn=0), (2, 2, b""), "AS number 0"),
        (open_message(identifier="0.0.0.0"), (2, 3, b""), "identifier"),
        (open_message(identifier=IDENTIFIER), (2, 3, b""), "identifier"),
        (open_with(wire.capability(1, b"?")), (2, 4, b""), "unknown type 1"),
        (open_message(hold_s=2), (2, 6, b""), "3 s or more"),
        (open_message(families=[(1, 1), (16388, 72)]), (2, 7, OFFER), "does not offer BGP-LS"),
        (open_with(b""), (2, 7, OFFER), "does not offer BGP-LS"),
        (open_with(b"\x02"), (2, 0, b""), "do not add up"),
        (open_with(wire.capability(2, OFFER[:-1])), (2, 0, b""), "do not add up"),
        (open_with(wire.capability(2, OFFER + b"\x41\x00")), (2, 0, b""), "do not add up"),
        (message(wire.OPEN, open_message()[19:] + b"\0"), (2, 0, b""), "do not add up"),
        (KEEPALIVE, (5, 1, b"\x04"), "open sent"),
        (open_message() + NODE, (5, 2, b"\x02"), "open confirm"),
        (OPENING + open_message(), (5, 3, b"\x01"), "established"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_is_told_to_the_peer_and_to_the_user(sent, told, reason):
    session = after(sent, NODE)
    assert last_words(session) == told
    assert reason in session.why_closed
    assert session.take_report() is None


@pytest.mark.parametrize(
    ("sent", "reason"),
    [
        ((2, 2), "bad peer as (NOTIFICATION 2/2); configure this neighbour there as AS 65000"),
        ((6, 2, b"\x07up\ngrad"), 'administrative shutdown (NOTIFICATION 6/2), saying "up?grad"'),
        ((6, 4, b"\x09cut"), "administrative reset (NOTIFICATION 6/4)"),
        ((6, 99), "cease (NOTIFICATION 6/99)"),
        ((99, 1), "unknown error (NOTIFICATION 99/1)"),
    ],
)
def test_the_peers_notification_is_put_in_words_and_not_answered(sent, reason):
    session = after(wire.notification(*sent))
    assert session.why_closed == f"the speaker ended the session: {reason}"
    assert (session.take_output(), session.deadline_s) == (b"", math.inf)


@pytest.mark.parametrize(("theirs_s", "hold_s"), [(9, 9), (180, 90)])
def test_the_shorter_hold_time_sets_both_timers(theirs_s, hold_s):
    session = Hearing(opening=open_message(hold_s=theirs_s) + KEEPALIVE).session
    for third in (1, 2):
        assert session.deadline_s == third * hold_s / 3
        session.tick(session.deadline_s - 0.1)
        assert session.take_output() == b""
        session.tick(session.deadline_s)
        assert session.take_output() == KEEPALIVE
    session.tick(hold_s)
    assert last_words(session) == (4, 0, b"")
    assert f"hold time of {hold_s} s" in session.why_closed


@pytest.mark.parametrize(("sent", "lives"), [(KEEPALIVE, True), (NODE, True), (NODE[:-1], False)])
def test_only_a_whole_message_restarts_the_hold_timer(sent, lives):
    session = Hearing().session
    session.receive(sent, 80)
    session.tick(169)
    assert (session.state is State.ESTABLISHED) == lives


def test_a_hold_time_of_zero_stops_both_timers():
    session = Hearing(opening=open_message(hold_s=0) + KEEPALIVE).session
    session.tick(1e9)
    assert (session.state, session.take_output()) == (State.ESTABLISHED, b"")
    assert session.deadline_s == math.inf


def test_closing_sends_one_cease():
    session = Hearing().session
    session.close()
    session.close()
    assert session.take_output() == wire.notification(6, 2)


@pytest.mark.parametrize("size", [1, 2, 18, 19, 20, 97])
def test_reads_may_end_anywhere(size):
    stream = OPENING + NODE + wire.link_update(wire.isis(1), wire.isis(2)) + END_OF_RIB
    hearing = Hearing(opening=b"")
    for at in range(0, len(stream), size):
        hearing.hear(stream[at : at + size])
    assert (hearing.router.name, hearing.adjacency.igp_metric) == ("r1", 10)
    assert hearing.session.is_complete


def test_only_the_end_of_bgp_ls_completes_it():
    ipv6_end = wire.update(wire.attribute(0x80, 15, b"\0\2\1"))
    hearing = Hearing(wire.update(), ipv6_end, NODE, wire.withdrawal_of(NODE))
    assert not hearing.session.is_complete
    hearing.hear(END_OF_RIB)
    assert hearing.session.is_complete and hearing.session.take_output() == b""
