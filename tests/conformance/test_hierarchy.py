"""H-PCE with a child, and with a parent, that is not ours."""

import struct
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import networkx as nx
import pytest

from tests.conformance import rfc
from tests.conformance.foreign_domain import (
    ADDRESS,
    ASN,
    answer_as_child,
    ours,
    path,
    pce_address,
    way,
    whole_graph,
)
from tests.conformance.rfc import PCREP, PCREQ, TE
from tests.conformance.speaker import serving
from tests.labs import eventually

CAPABILITY, DOMAIN_ID, FLAGS = 13, 14, 15
AS_A_CHILD, AS_A_PARENT = rfc.word_tlv(CAPABILITY, 1), rfc.word_tlv(CAPABILITY, 0)
ONLY_DOMAINS, NO_REENTRY = 1, 2
BESIDE_F = {("a1", "c2"): 17}
FROM_F = rfc.end_points(ADDRESS["fm"], ADDRESS["t"])


def domain_id(domain):
    return rfc.word_tlv(DOMAIN_ID, 2 << 24, ASN[domain])


@pytest.fixture(scope="module")
def family(tmp_path_factory):
    """A is the parent of F and C."""
    directory = tmp_path_factory.mktemp("family")
    with ours(directory, "AC", 4, BESIDE_F, parent="A", reply_timeout_s=2) as (a, c):
        eventually(lambda: a.state_of(c.address) == c.state_of(a.address) == "up")
        yield a, c


@pytest.fixture
def child(family):
    a, c = family
    with a.session(pce_address(4, "F"), AS_A_CHILD) as to_a, c.session(pce_address(4, "F")):
        yield to_a


@pytest.fixture
def compute():
    """Starts a REST request, which cannot end until the test has answered as F."""
    request = {"source": "s", "destination": ADDRESS["t"], "procedure": "h-pce"}
    with ThreadPoolExecutor(1) as pool:
        yield lambda at, **fields: pool.submit(at.post, "/v1/paths", request | fields)


def ask_the_parent(graph, child, *objects, flags=0, tlvs=()):
    """F answers the parent's own questions meanwhile."""
    child.request(*objects, tlvs=[rfc.word_tlv(FLAGS, flags), *tlvs])
    for _ in range(20):
        if (message := child.receive()).kind != PCREQ:
            return message
        answer_as_child(graph, message, child)
    raise AssertionError("the parent does not stop asking")


def test_rfc8685_3_2_1_a_parent_says_so_in_its_open(child):
    tlvs = child.their_open.tlvs
    assert (tlvs[CAPABILITY], tlvs[DOMAIN_ID]) == (bytes(4), domain_id("A")[4:])


@pytest.mark.parametrize("seed", range(8))
def test_rfc6805_4_6_2_a_foreign_child_gets_the_optimum(child, seed):
    graph = whole_graph(seed, BESIDE_F)
    reply = ask_the_parent(graph, child, FROM_F)
    assert reply.metrics()[TE] == nx.shortest_path_length(graph, "fm", "t", "weight")
    *seen, key, end = way(reply).split()
    assert (seen[0], key, end) == ("fm", "key", "t")
    assert nx.is_path(graph, seen)


def test_rfc6805_4_6_2_a_foreign_child_may_be_led_through_the_parent(child):
    graph = whole_graph(0, BESIDE_F | {("fm", "f3"): 99, ("fm", "f4"): 99, ("fm", "f1"): 1})
    graph.add_weighted_edges_from([("f1", "f3", 99), ("f2", "f4", 99)])
    reply = ask_the_parent(graph, child, FROM_F)
    assert (way(reply), reply.metrics()[TE]) == ("fm f1 a1 key c2 key t", 21)


@pytest.mark.parametrize("seed", range(8))
def test_rfc6805_4_6_2_our_own_route_may_cross_a_foreign_child(family, child, compute, seed):
    graph = whole_graph(seed, BESIDE_F)
    result = compute(family[0])
    for _ in range(4):  # from two ways in to two ways out
        answer_as_child(graph, child.expect(PCREQ), child)
    assert result.result()["cost"] == nx.shortest_path_length(graph, "s", "t", "weight")


def test_rfc6805_4_6_2_an_lsp_goes_round_a_foreign_child(family, child):
    with family[0].lsp(source="s", destination=ADDRESS["t"], procedure="h-pce") as lsp:
        assert (lsp["domains"], child.catch_up()) == (["A", "C"], [])


def test_rfc8685_4_2_the_s_flag_gets_the_domain_sequence(child):
    reply = ask_the_parent(whole_graph(0, BESIDE_F), child, FROM_F, flags=ONLY_DOMAINS)
    assert [int.from_bytes(hop[-2:]) for hop in reply.hops] == [ASN["F"], ASN["C"]]


def test_rfc8685_3_3_1_the_d_flag_keeps_a_route_from_entering_a_domain_twice(tmp_path):
    members = {"A": ["a1", "a2"], "C": ["c1"], "F": ["f1"], "T": ["t"]}
    domains = {
        name: {
            "pce": {"address": f"127.20.6.{n}"},
            "nodes": {node: {"router_id": ADDRESS[node]} for node in nodes},
        }
        for n, (name, nodes) in enumerate(members.items(), 1)
    }
    links = [{"a": a, "b": b} for a, b in pairwise(["f1", "a1", "c1", "a2", "t"])]
    links.append({"a": "a1", "b": "a2", "metric": 50})
    network = {"settings": {"parent": "A"}, "domains": domains, "links": links}
    ends = rfc.end_points(ADDRESS["f1"], ADDRESS["t"])
    with serving(tmp_path, network, "ACT") as (a, *_), a.session("127.20.6.3", AS_A_CHILD) as f:
        assert ask_the_parent(None, f, ends).metrics()[TE] == 4
        assert ask_the_parent(None, f, ends, flags=NO_REENTRY).metrics()[TE] == 52


def test_rfc8685_3_3_2_a_domain_id_must_have_the_destination(child):
    graph = whole_graph(0, BESIDE_F)
    assert ask_the_parent(graph, child, FROM_F, tlvs=[domain_id("C")]).hops
    assert ask_the_parent(graph, child, FROM_F, tlvs=[domain_id("A")]).vector == 0x1000


def test_rfc8685_3_8_the_vector_says_why(child):
    graph, nowhere = whole_graph(0, BESIDE_F), rfc.end_points(ADDRESS["fm"], "192.0.2.1")
    assert ask_the_parent(graph, child, nowhere).vector & 0x200
    assert ask_the_parent(graph, child, FROM_F, rfc.bandwidth(101)).vector == 0x800


def test_rfc8685_3_8_a_silent_child_is_named_in_the_vector(child):
    child.request(FROM_F, tlvs=[rfc.word_tlv(FLAGS, 0)])
    messages = (child.receive() for _ in range(20))
    assert next(each for each in messages if each.kind == PCREP).vector & 0x400


def test_rfc8685_3_4_2_functions_that_do_not_go_together_get_10_23(child):
    wrong = rfc.objective_function(1, rfc.tlv(4, struct.pack("!H", 1)))
    assert ask_the_parent(None, child, FROM_F, wrong).errors == [(10, 23)]


def test_rfc5440_7_2_a_parent_refuses_a_required_iro(child):
    iro = rfc.iro(rfc.autonomous_system(ASN["A"]))
    assert ask_the_parent(None, child, FROM_F, iro).errors == [(4, 4)]


def test_rfc8685_4_1_a_request_without_the_capability_gets_28_1(family):
    for controller, tlvs in zip(family, ([], [AS_A_CHILD]), strict=True):
        with controller.session(pce_address(4, "F"), *tlvs) as stranger:
            assert ask_the_parent(None, stranger, FROM_F).errors == [(28, 1)]


@pytest.fixture(scope="module")
def ward(tmp_path_factory):
    """A, whose parent is F."""
    with ours(tmp_path_factory.mktemp("ward"), "A", 5, parent="F") as (a,):
        yield a


@pytest.fixture
def parent(ward):
    with ward.session(pce_address(5, "F"), AS_A_PARENT) as speaker:
        yield speaker


def segment(parent, start, end):
    return parent.ask(rfc.end_points(ADDRESS[start], ADDRESS[end]))


def test_rfc8685_4_1_a_child_asks_for_a_parent_in_its_open(parent):
    assert parent.their_open.tlvs[CAPABILITY] == AS_A_CHILD[4:]


@pytest.mark.parametrize(
    ("start", "end", "cost"), [("s", "a2", 6), ("a1", "a2", 6), ("a1", "s", 2)]
)
def test_rfc6805_4_6_2_a_child_tells_its_parent_of_segments_behind_keys(parent, start, end, cost):
    reply = segment(parent, start, end)
    assert (way(reply), reply.metrics()[TE]) == (f"{start} key {end}", cost)


def test_rfc6805_5_a_parent_learns_nothing_of_the_inside(parent):
    assert segment(parent, "s", "am").has_no_path


def test_rfc6805_4_6_2_a_child_takes_the_route_of_its_parent(ward, parent, compute):
    result, request = compute(ward), parent.expect(PCREQ)
    assert request.only(rfc.RP).tlvs == {FLAGS: bytes(4), DOMAIN_ID: domain_id("C")[4:]}
    first = segment(parent, "s", "a2").only(rfc.ERO).subobjects
    parent.reply(request, path([*first, "f2", "f4", "c2", rfc.key(9, "192.0.2.3"), "t"], 30, 7))
    route = result.result()
    assert (route["cost"], route["delay_ms"], route["domains"]) == (30, 7, ["A", "F", "C"])
    assert [hop.get("node") for hop in route["ero"][:4]] == ["s", "am", "a2", "f2"]


def test_rfc6805_4_6_2_a_child_keeps_what_its_parent_was_not_told(ward, parent, compute):
    result, request = compute(ward, include=["a1"]), parent.expect(PCREQ)
    assert not request.every(rfc.IRO)
    first = segment(parent, "s", "a2").only(rfc.ERO).subobjects
    parent.reply(request, path([*first, "f2", "t"], 30, 7))
    assert "include" in str(result.exception())


def test_rfc6805_4_6_2_a_route_that_does_not_follow_our_links_is_refused(ward, parent, compute):
    result = compute(ward)
    parent.reply(parent.expect(PCREQ), path(["s", "f2", "t"], 30, 7))
    assert "does not leave A by a way that we offered" in str(result.exception())


def test_rfc8685_3_8_the_vector_of_a_parent_gives_the_cause(ward, parent, compute):
    result = compute(ward)
    parent.reply(parent.expect(PCREQ), rfc.no_path(0x800))
    assert result.exception().problem["cause"] == "bandwidth"


def test_rfc8685_4_1_a_child_that_is_asked_to_be_the_parent_gets_28_2(parent):
    assert ask_the_parent(None, parent, FROM_F).errors == [(28, 2)]
