"""How sessions start, last and end. The test plays the routers, the clients and the neighbours."""

import socket
import struct
from contextlib import contextmanager

import pytest

from pce_app.rest_client import RestError
from tests.conformance import rfc
from tests.conformance.speaker import COOPERATION, Controller, Speaker
from tests.labs import eventually

A, NEIGHBOUR, DIALLED, PARENT = (f"127.23.1.{n}" for n in range(1, 5))
ROUTER, A2, A3 = (f"127.23.2.{n}" for n in range(1, 4))
NETWORK = {
    "settings": {
        "keepalive_s": 1,
        "min_peer_keepalive_s": 2,
        "reply_timeout_s": 0.1,
        "parent": "P",
    },
    "domains": {
        "A": {
            "pce": {"address": A},
            "nodes": {f"a{n}": {"router_id": f"127.23.2.{n}"} for n in range(1, 4)},
        },
        "B": {"pce": {"address": NEIGHBOUR}, "nodes": ["b"]},
        "C": {"pce": {"address": DIALLED}, "nodes": ["c"]},
        "P": {"pce": {"address": PARENT}, "nodes": ["p"]},
    },
    "links": [{"a": "a1", "b": far} for far in ("a2", "a3", "b", "c", "p")],
}
OF_LIST, P2MP_CAPABLE, H_PCE, STATEFUL, NAME = 4, 6, 13, 16, 17
SR_CAPABILITY, SETUP_TYPE, SETUP_TYPES, I3TFP = 26, 28, 34, 65523
ENDS = rfc.end_points(ROUTER, A2)
OPEN = rfc.message(rfc.OPEN, rfc.open_object())
KEEPALIVE = rfc.message(rfc.KEEPALIVE)
FOR_CLIENTS = {SETUP_TYPES, SR_CAPABILITY, 35, 71}  # the last two offer associations
UPDATES = rfc.word_tlv(STATEFUL, 1)


@pytest.fixture(scope="module")
def pce(tmp_path_factory):
    with Controller(tmp_path_factory.mktemp("sessions"), NETWORK, "A") as controller:
        yield controller


@contextmanager
def connection(pce, source=None):
    """With no session yet. Afterwards its address is free for the next test."""
    with Speaker.dial(A, source) as speaker:
        address = speaker.socket.getsockname()[0]
        yield speaker
    eventually(lambda: pce.state_of(address) == "down")


def setup_types(*types, sub_tlv=b""):
    padding = bytes(-len(types) % 4 if sub_tlv else 0)
    return rfc.tlv(SETUP_TYPES, bytes([0, 0, 0, len(types), *types]) + padding + sub_tlv)


def refusal_of(pce, data, source=None):
    """The error that ends a connection that starts with these bytes."""
    with connection(pce, source) as peer:
        peer.socket.sendall(data)
        peer.expect(rfc.OPEN)
        (error,) = peer.expect(rfc.PCERR).errors
        assert peer.is_closed()
        return error


def close_reason(peer):
    (reason,) = peer.expect(rfc.CLOSE).only(rfc.CLOSE_OBJECT).fields("xxxB")
    assert peer.receive() is None
    return reason


def path_to_b(pce):
    """Why there is none: the test's neighbour cannot answer while this waits."""
    with pytest.raises(RestError) as refused:
        pce.rest.call(
            "POST", "/v1/paths", {"source": "a2", "destination": "b", "procedure": "brpc"}
        )
    return str(refused.value)


def test_rfc5440_6_2_a_client_gets_our_open_without_sending_its_own(pce):
    with connection(pce) as client:
        assert client.expect(rfc.OPEN).only(rfc.OPEN_OBJECT).fields("BBB") == (0x20, 1, 4)


def test_rfc5440_6_2_so_does_a_neighbour_and_its_session_comes_up(pce):
    with connection(pce, NEIGHBOUR) as neighbour:
        neighbour.expect(rfc.OPEN)
        neighbour.socket.sendall(OPEN + KEEPALIVE)
        assert neighbour.catch_up() == []


@pytest.mark.parametrize("source", [None, NEIGHBOUR])
@pytest.mark.parametrize(
    "data",
    [
        KEEPALIVE,
        rfc.message(rfc.PCREQ, rfc.rp(1), ENDS),
        rfc.message(rfc.OPEN),
        OPEN + rfc.message(rfc.PCREQ, rfc.rp(1), ENDS),
        bytes.fromhex("20010002"),
    ],
    ids=["keepalive", "request", "no object", "not acknowledged", "length 2"],
)
def test_rfc5440_6_2_anything_but_an_open_and_a_keepalive_fails(pce, data, source):
    assert refusal_of(pce, data, source) == (1, 1)


@pytest.mark.parametrize("position", [0, 8], ids=["header", "object"])
def test_rfc5440_6_1_another_version_is_refused(pce, position):
    assert refusal_of(pce, OPEN[:position] + b"\x40" + OPEN[position + 1 :]) == (1, 8)


@pytest.mark.parametrize("gives_way", [True, False])
def test_rfc5440_6_2_a_keepalive_that_is_too_fast_gets_one_counter_offer(pce, gives_way):
    hasty = rfc.open_object(keepalive_s=1, dead_timer_s=4)
    with connection(pce) as client:
        client.send(rfc.OPEN, hasty)
        client.expect(rfc.OPEN)
        client.send(rfc.KEEPALIVE)
        refusal = client.expect(rfc.PCERR)
        assert (refusal.errors, refusal.only(rfc.OPEN_OBJECT).fields("xBB")) == ([(1, 4)], (2, 8))
        client.send(rfc.OPEN, refusal.only(rfc.OPEN_OBJECT).packed if gives_way else hasty)
        if gives_way:
            assert client.ask(ENDS).hops
        else:
            assert client.expect(rfc.PCERR).errors == [(1, 5)]
            assert client.is_closed()


def test_rfc5440_6_2_we_take_a_counter_offer_and_our_second_open_is_as_plain(pce):
    with connection(pce, NEIGHBOUR) as neighbour:
        neighbour.socket.sendall(OPEN)
        offer = neighbour.expect(rfc.OPEN).only(rfc.OPEN_OBJECT)
        neighbour.send(rfc.PCERR, rfc.error(1, 4), rfc.open_object(keepalive_s=9, dead_timer_s=36))
        second = neighbour.expect(rfc.OPEN).only(rfc.OPEN_OBJECT)
        assert (second.fields("xBB"), second.tlvs) == ((9, 36), offer.tlvs)
        neighbour.send(rfc.KEEPALIVE)
        assert neighbour.catch_up() == []


def test_rfc5440_6_3_an_idle_session_gets_keepalives(pce):
    with pce.session() as client:
        assert [client.receive(keepalives=True).kind for _ in range(2)] == [rfc.KEEPALIVE] * 2


def test_rfc5440_7_3_a_silent_peer_is_dropped_by_its_own_dead_timer(pce):
    with connection(pce) as client:
        client.send(rfc.OPEN, rfc.open_object(keepalive_s=2, dead_timer_s=2))
        client.send(rfc.KEEPALIVE)
        client.expect(rfc.OPEN)
        assert close_reason(client) == 2


def test_rfc5440_7_1_an_unknown_tlv_in_an_open_is_ignored(pce):
    with pce.session(None, rfc.tlv(999, b"odd")) as client:
        assert client.ask(ENDS).hops


def test_rfc5440_6_8_nothing_is_sent_after_the_peers_close(pce):
    with pce.session() as client:
        close = rfc.message(rfc.CLOSE, rfc.item(rfc.CLOSE_OBJECT, bytes([0, 0, 0, 1])))
        client.socket.sendall(close + rfc.message(rfc.PCREQ, rfc.rp(1), ENDS))
        assert client.receive() is None


@pytest.mark.parametrize(
    "data",
    ["20030003", "20030008 02100000", "20030008 02100010", "2003000a 02100006 0000", "40020004"],
    ids=["message too short", "object of 0", "object too long", "object of 6", "version 2"],
)
def test_rfc5440_7_17_a_malformed_message_closes_with_reason_3(pce, data):
    with pce.session() as client:
        client.socket.sendall(bytes.fromhex(data))
        assert close_reason(client) == 3


def test_rfc5440_6_9_the_fifth_unknown_message_closes_with_reason_5(pce):
    with pce.session() as client:
        for _ in range(5):
            assert client.ask(ENDS).hops
            client.send(99)
            assert client.expect(rfc.PCERR).errors == [(2, 0)]
        assert close_reason(client) == 5


@pytest.mark.parametrize(
    ("source", "kind", "request_id", "body"),
    [(NEIGHBOUR, rfc.PCREP, 2**31, rfc.no_path()), (None, rfc.PCREQ, 0, ENDS)],
    ids=["reply", "id 0"],
)
def test_rfc5440_7_4_2_the_fifth_unknown_request_closes_with_reason_4(
    pce, source, kind, request_id, body
):
    with pce.session(source) as peer:
        for _ in range(5):
            assert peer.catch_up() == []
            peer.send(kind, rfc.rp(request_id), body)
            error = peer.expect(rfc.PCERR)
            assert (error.errors, error.request_ids) == ([(8, 0)], [request_id])
        assert close_reason(peer) == 4


def test_rfc5440_7_4_2_replies_to_requests_that_we_cancelled_are_not_unknown(pce):
    with pce.session(NEIGHBOUR) as neighbour:
        for _ in range(6):
            assert "did not answer" in path_to_b(pce)
        heard = neighbour.catch_up()
        assert [each.kind for each in heard] == [rfc.PCREQ, rfc.PCNTF] * 6
        for request in heard[::2]:
            neighbour.reply(request, rfc.no_path())
        assert neighbour.catch_up() == []


def test_rfc5440_7_14_an_overloaded_neighbour_is_not_asked_until_it_recovers(pce):
    with pce.session(NEIGHBOUR) as neighbour:
        neighbour.send(rfc.PCNTF, rfc.notification(2, 1))
        assert neighbour.catch_up() == []
        assert "overloaded" in path_to_b(pce)
        neighbour.send(rfc.PCNTF, rfc.notification(2, 2))
        assert neighbour.catch_up() == []
        path_to_b(pce)
        neighbour.expect(rfc.PCREQ)


@pytest.mark.parametrize("source", [ROUTER, NEIGHBOUR])
def test_rfc5440_7_15_a_second_session_is_refused_and_the_first_stays(pce, source):
    with pce.session(source) as peer, Speaker.dial(A, source) as second:
        assert second.expect(rfc.PCERR).errors == [(9, 1)]
        assert second.is_closed()
        assert peer.catch_up() == []


@pytest.mark.parametrize(
    ("source", "tlvs", "more"),
    [
        (None, (), FOR_CLIENTS),
        (A, (), FOR_CLIENTS),
        (ROUTER, (), {*FOR_CLIENTS, STATEFUL}),
        (NEIGHBOUR, (UPDATES,), set()),
        (NEIGHBOUR, (rfc.tlv(COOPERATION),), {STATEFUL, I3TFP}),
        (NEIGHBOUR, (), set()),
    ],
    ids=["client", "client on our address", "router", "foreign", "ours", "foreign again"],
)
def test_rfc5440_7_3_each_peer_is_offered_what_works_for_it(pce, source, tlvs, more):
    with pce.session(source, *tlvs) as peer:
        assert set(peer.their_open.tlvs) == {OF_LIST, P2MP_CAPABLE, COOPERATION, *more}


def test_rfc5440_6_2_we_dial_with_a_plain_open_and_again_if_the_peer_is_ours(pce):
    with socket.create_server((DIALLED, 4189)) as listener:
        listener.settimeout(20)
        with Speaker(listener.accept()[0]) as first:
            first.send(rfc.OPEN, rfc.open_object(rfc.tlv(COOPERATION)))
            first.expect(rfc.OPEN)
            assert first.receive(keepalives=True).kind == rfc.CLOSE
        with Speaker(listener.accept()[0]) as second:
            assert {STATEFUL, I3TFP} < set(second.open(rfc.tlv(COOPERATION)).their_open.tlvs)
        with Speaker(listener.accept()[0]) as successor:
            assert STATEFUL not in successor.open().their_open.tlvs
            assert successor.catch_up() == []


def test_rfc5541_2_1_the_listed_functions_are_those_that_work(pce):
    tree = rfc.tree_end_points(ROUTER, A2, A3)
    by_delay = rfc.metric(rfc.TREE_DELAY)
    forms = [(0, (ENDS,)), (rfc.P2MP, (tree,)), (rfc.P2MP, (tree, by_delay))]
    with pce.session() as client:
        listed = [code for (code,) in struct.iter_unpack("!H", client.their_open.tlvs[OF_LIST])]
        working = {
            code
            for code in range(20)
            for flags, objects in forms
            if client.ask(*objects, rfc.objective_function(code), flags=flags).every(rfc.ERO)
        }
    assert listed == sorted(working)


def test_rfc5541_2_2_an_open_with_two_lists_of_functions_fails(pce):
    twice = [rfc.tlv(OF_LIST, b"\0\1")] * 2
    assert refusal_of(pce, rfc.message(rfc.OPEN, rfc.open_object(*twice))) == (1, 1)


def test_rfc8685_3_2_1_two_children_get_no_session(pce):
    child = rfc.word_tlv(H_PCE, 1)
    assert refusal_of(pce, rfc.message(rfc.OPEN, rfc.open_object(child)), PARENT) == (1, 3)
    with pce.session(PARENT, rfc.word_tlv(H_PCE, 0)) as parent:
        assert rfc.tlv(H_PCE, parent.their_open.tlvs[H_PCE]) == child


@pytest.mark.parametrize(
    "value", ["00000000", "00000005 0001", "00000001 01000000 001a0008 0000"], ids=str
)
def test_rfc8408_3_a_malformed_list_of_setup_types_fails(pce, value):
    offer = rfc.open_object(rfc.tlv(SETUP_TYPES, bytes.fromhex(value)))
    assert refusal_of(pce, rfc.message(rfc.OPEN, offer), ROUTER) == (10, 11)


def test_rfc8408_3_a_neighbour_with_no_setup_type_in_common_gets_no_session(pce):
    offer = rfc.open_object(setup_types(1, sub_tlv=rfc.word_tlv(SR_CAPABILITY, 10)))
    assert refusal_of(pce, rfc.message(rfc.OPEN, offer), NEIGHBOUR) == (21, 2)


def test_rfc8408_5_an_unknown_setup_type_closes_the_session(pce):
    with pce.session() as client:
        assert client.ask(ENDS, tlvs=[rfc.word_tlv(SETUP_TYPE, 99)]).errors == [(21, 1)]
        assert close_reason(client) == 1


@pytest.mark.parametrize(
    ("sub_tlv", "error"), [(b"", (10, 12)), (rfc.word_tlv(SR_CAPABILITY, 0), (10, 21))]
)
def test_rfc8664_5_1_a_faulty_capability_closes_the_session(pce, sub_tlv, error):
    with connection(pce, ROUTER) as router:
        assert router.open(setup_types(1, sub_tlv=sub_tlv)).expect(rfc.PCERR).errors == [error]
        assert close_reason(router) == 1


def report(plsp_id, name):
    """Of a segment-routed LSP that is down, during synchronisation."""
    srp = rfc.item(rfc.SRP, bytes(8) + rfc.word_tlv(SETUP_TYPE, 1))
    lsp = rfc.item(rfc.LSP, struct.pack("!I", plsp_id << 12 | 0x2) + rfc.tlv(NAME, name))
    return rfc.message(rfc.PCRPT, srp, lsp, rfc.route())


def test_rfc8231_5_6_a_report_that_is_refused_closes_the_session_and_voids_the_next(pce):
    depth = setup_types(1, sub_tlv=rfc.word_tlv(SR_CAPABILITY, 10))
    with pce.session(ROUTER, UPDATES, depth) as router:
        router.socket.sendall(report(1, b"before") + report(2, b"x" * 2000) + report(3, b"after"))
        assert router.expect(rfc.PCERR).errors == [(20, 1)]
        assert close_reason(router) == 1
    assert [lsp["name"] for lsp in pce.rest.get("/v1/lsps")["lsps"]] == ["before"]


def test_rfc8231_5_4_a_foreign_pce_that_was_offered_no_state_cannot_report(pce):
    with pce.session(NEIGHBOUR, UPDATES) as neighbour:
        neighbour.socket.sendall(report(1, b"theirs"))
        assert neighbour.expect(rfc.PCERR).errors == [(19, 5)]
