import signal

import pytest

from pce_app.pcep.codes import MessageType, MetricFlag, MetricType, RpFlag
from pce_app.pcep.layout import every, first
from pce_app.pcep.messages import Message
from pce_app.pcep.objects import (
    Bandwidth,
    Close,
    EndPoints,
    Ero,
    Error,
    Metric,
    NoPath,
    PathKey,
    Rp,
    Sero,
    TreeEndPoints,
    UnknownObject,
)
from pce_app.pcep.subobjects import PathKeyHop
from tests.commands import pce, quick, result
from tests.controller.peer import Peer
from tests.labs import eventually, reserved_mbps

RP = Rp(0, 7, mandatory=True)
H1_TO_H3 = EndPoints("10.0.0.1", "10.0.0.3", mandatory=True)


def error_code(message):
    error = first(message.objects, Error)
    return error.error_type, error.value


@pytest.mark.parametrize("source_port", [0, 4189])
def test_a_client_gets_a_route_and_reserves_nothing(lab, source_port):
    with Peer.dial(source_port=source_port).open(keepalive_s=0, dead_timer_s=0) as client:
        reply = client.ask(RP, H1_TO_H3, Bandwidth(1e6, mandatory=True))
    hops = first(reply.objects, Ero).hops
    assert [hop.address for hop in hops[:3]] == ["100.64.1.1", "100.64.1.3", "100.64.2.2"]
    assert [hop.pce_id for hop in every(hops, PathKeyHop)] == ["127.10.0.2", "127.10.0.3"]
    assert Metric(MetricType.TE, 14) in reply.objects
    assert reserved_mbps(lab) == 0


@pytest.mark.parametrize("kind", [MetricType.TE, MetricType.IGP])
def test_a_bound_on_the_cost_is_honoured_and_named(lab, kind):
    tight, enough = (Metric(kind, cost, MetricFlag.BOUND) for cost in (13, 14))
    with Peer.dial().open() as client:
        assert first(client.ask(RP, H1_TO_H3, enough).objects, Ero)
        refusal = client.ask(RP, H1_TO_H3, tight, enough).objects
    assert (bool(first(refusal, NoPath)), first(refusal, Ero)) == (True, None)
    assert [each for each in every(refusal, Metric) if not each.ignored] == [tight]


def test_a_bound_on_a_trees_cost_is_honoured(lab):
    ends = TreeEndPoints("10.0.0.1", ("10.0.0.2", "10.0.0.3"), mandatory=True)
    with Peer.dial().open() as client:
        for cost, is_found in ((13, False), (14, True)):
            bound = Metric(MetricType.TREE_TE, cost, MetricFlag.BOUND)
            reply = client.ask(Rp(RpFlag.TREE, 1, mandatory=True), ends, bound)
            assert bool(first(reply.objects, Ero)) == is_found


def test_a_path_key_is_not_expanded_for_just_anyone(lab):
    with Peer.dial().open() as client, Peer.dial("127.10.0.2").open() as other:
        key = first(first(client.ask(RP, H1_TO_H3).objects, Ero).hops, PathKeyHop)
        reply = other.ask(Rp(RpFlag.EXPAND_KEY, 1, mandatory=True), PathKey((key,)))
    assert first(reply.objects, NoPath)


@pytest.mark.parametrize(
    ("objects", "code"),
    [
        ((H1_TO_H3,), (6, 1)),
        ((RP,), (6, 3)),
        ((Rp(0, 7), H1_TO_H3), (10, 1)),
        ((RP, H1_TO_H3, UnknownObject(200, 1, b"", mandatory=True)), (3, 1)),
        ((RP, H1_TO_H3, UnknownObject(5, 9, b"", mandatory=True)), (3, 2)),
    ],
)
def test_a_faulty_request_gets_its_error_and_the_session_goes_on(lab, objects, code):
    with Peer.dial().open() as client:
        assert error_code(client.ask(*objects)) == code
        assert first(client.ask(RP, UnknownObject(200, 1, b""), H1_TO_H3).objects, Ero)


def test_an_object_of_length_zero_closes_the_session(lab):
    with Peer.dial().open() as client:
        client.socket.sendall(bytes.fromhex("20030008 02100000"))
        assert first(client.receive().objects, Close).reason == 3
        assert client.receive() is None


def test_a_silent_peer_is_dropped_by_its_dead_timer(lab):
    with Peer.dial().open(keepalive_s=1, dead_timer_s=1) as client:
        assert first(client.receive().objects, Close).reason == 2


def test_a_second_session_from_one_address_is_refused(lab):
    with Peer.dial(source="127.21.0.1").open() as client, Peer.dial(source="127.21.0.1") as second:
        assert error_code(second.receive()) == (9, 1)
        assert client.ask(RP, H1_TO_H3).type == MessageType.PCREP


def test_the_pce_of_a_distant_domain_cannot_pose_as_a_client(lab):
    with Peer.dial(source="127.10.0.3") as stranger:
        assert stranger.receive() is None


def test_a_dead_neighbour_is_named_and_redialled(lab):
    lab.state.controllers["C"].signal(signal.SIGKILL)
    eventually(lambda: lab.client("B").get("/healthz")["peers_down"] == ["C"])
    refusal = result("lsp", "add", "h1", "h3", "--procedure", "brpc", status=1)
    assert refusal["reason"] == "domain B has no PCEP session with C"
    pce("lab", "restart", "C")
    assert result("lsp", "add", "h1", "h3")["cost"] == 14
    peers = {each["domain"]: each for each in lab.client("B").get("/v1/peers")["peers"]}
    assert (peers["C"]["state"], peers["C"]["keepalive_s"]) == ("up", 30)
    assert peers["C"]["sessions"] == 2
    assert quick("lab", "status").stdout.count("dead") == 0


def test_a_client_gets_a_tree_as_an_ero_and_seros(lab):
    ends = TreeEndPoints("10.0.0.1", ("100.64.1.2", "10.0.0.3"), mandatory=True)
    with Peer.dial().open() as client:
        reply = client.ask(Rp(RpFlag.TREE | RpFlag.COMPRESSED, 1, mandatory=True), ends)
    assert len(every(reply.objects, Ero)) == len(every(reply.objects, Sero)) == 1
    assert Metric(MetricType.TREE_TE, 15) in reply.objects


def test_a_peer_that_does_not_read_is_dropped(lab):
    big = UnknownObject(200, 1, b"", mandatory=True)
    requests = Message(MessageType.PCREQ, (RP, big) * 4000).encode()
    with Peer.dial().open() as client, pytest.raises(ConnectionError):
        for _ in range(1000):
            client.socket.sendall(requests)
    eventually(lambda: "does not read" in lab.controllers.log("A").read_text())
