"""Routers' LSPs in disjointness groups, on figure 4 of RFC 8800."""

from contextlib import ExitStack, contextmanager

import networkx as nx
import pytest

from tests.conformance import rfc
from tests.conformance import rfc_stateful as stateful
from tests.conformance.rfc_stateful import DELEGATE, RSVP_TE, SR, UP
from tests.conformance.routers import BOTH_TYPES
from tests.conformance.speaker import Controller
from tests.conformance.trap import (
    LINK,
    NODE,
    NOT_FOUND,
    NOT_SUPPORTED,
    SHORTEST,
    STRICT,
    are_apart,
    group,
    status,
)

NAMES = ["pe1", "pe2", "pe3", "pe4", "r1", "r2", "r3", "r4", "r5", "r6"]
ADDRESS = {name: f"127.25.9.{n}" for n, name in enumerate(NAMES, 1)}
NAME = {address: name for name, address in ADDRESS.items()}
LINKS = "pe1 r1,r2 pe2,r1 r3,r2 r4,pe3 r3,r3 r4,r4 pe4,pe3 r5,r6 pe4"
GRAPH = nx.Graph((*each.split(), {"metric": 1}) for each in LINKS.split(","))
GRAPH.add_edges_from([("r1", "r2"), ("r5", "r6")], metric=10)
TOP, MIDDLE, BOTTOM = "pe1 r1 r2 pe2", "pe3 r3 r4 pe4", "pe3 r5 r6 pe4"
SHORTEST_TOP = "pe1 r1 r3 r4 r2 pe2"
FIRM = LINK | STRICT


def network():
    nodes = {name: {"router_id": ADDRESS[name], "sid": 16000 + n} for n, name in enumerate(NAMES)}
    return {
        "domains": {"A": {"asn": 65001, "pce": {"address": "127.25.8.1"}, "nodes": nodes}},
        "links": [{"a": a, "b": b} | its for a, b, its in GRAPH.edges(data=True)],
    }


class Head:
    """A router with one RSVP-TE LSP, which takes every update."""

    def __init__(self, speaker, name, to):
        self.speaker, self.name, self.to = speaker, name, to
        self.way, self.status, self.vector, self.errors = "", None, 0, []

    def report(self, way, *groups, flags=DELEGATE | UP, srp_id=0):
        self.way = way
        ids = stateful.identifiers(ADDRESS[self.name], ADDRESS[self.to])
        about = stateful.lsp(1, flags, ids, stateful.name(self.name))
        ero = rfc.route(*(ADDRESS[name] for name in way.split()))
        self.speaker.send(rfc.PCRPT, stateful.srp(srp_id), about, *groups, ero)

    def ask(self, *objects):
        return self.speaker.ask(rfc.end_points(ADDRESS[self.name], ADDRESS[self.to]), *objects)

    def listen(self):
        """Whether anything came. The second look is for what was put off until the first."""
        messages = self.speaker.catch_up() + self.speaker.catch_up()
        for message in messages:
            self.errors += message.errors
            if message.kind == rfc.PCUPD and stateful.lsp_flags(message) & DELEGATE:
                self.status = status(message) if message.every(rfc.ASSOCIATION) else None
                self.vector = int.from_bytes(message.only(rfc.LSP).tlvs.get(1, b""))
                self.report(way_in(message), srp_id=stateful.srp_id(message))
        return bool(messages)


def way_in(message):
    return " ".join(NAME[hop] for hop in message.hops)


def settle(*heads):
    for _ in range(10):
        if not [head for head in heads if head.listen()]:
            return [head.way for head in heads]
    raise AssertionError("the controller does not stop moving them")


@pytest.fixture(scope="module")
def controller(tmp_path_factory):
    with Controller(tmp_path_factory.mktemp("pce"), network(), "A") as running:
        yield running


@pytest.fixture
def heads(controller):
    with ExitStack() as stack:
        found = []
        for name, to in (("pe1", "pe2"), ("pe3", "pe4")):
            tlvs = (*BOTH_TYPES, stateful.association_types(2))
            speaker = stack.enter_context(controller.session(ADDRESS[name], *tlvs))
            speaker.send(rfc.PCRPT, stateful.lsp(0), rfc.route())
            found.append(Head(speaker, name, to))
        settle(*found)
        yield found


@contextmanager
def cut(controller, a, b):
    controller.rest.call("PATCH", "/v1/links", {"a": a, "b": b, "up": False})
    try:
        yield
    finally:
        controller.rest.call("PATCH", "/v1/links", {"a": a, "b": b, "up": True})


def joined(heads, *flags):
    for head, its in zip(heads, flags, strict=True):
        head.report("", group(its))
        settle(*heads)
    return [head.way for head in heads]


def test_rfc8800_5_5_lsps_of_two_routers_get_the_cheapest_disjoint_paths(controller, heads):
    assert joined(heads, FIRM, FIRM) == [TOP, MIDDLE]
    assert [(head.status, head.errors) for head in heads] == [(LINK, [])] * 2
    shown = controller.rest.get("/v1/lsps")["lsps"][0]["disjoint"]
    assert (shown["group"], shown["asked"], shown["met"]) == (1, ["link"], ["link"])


def test_rfc8800_5_5_the_p_flag_keeps_one_on_its_shortest_path(heads):
    assert joined(heads, FIRM | SHORTEST, FIRM) == [SHORTEST_TOP, BOTTOM]
    assert [head.status for head in heads] == [LINK | SHORTEST, LINK]


def test_rfc8800_5_6_a_failure_moves_both_or_takes_a_strict_path_away(controller, heads):
    joined(heads, FIRM, FIRM)
    with cut(controller, "r1", "r2"):
        assert settle(*heads) == [SHORTEST_TOP, BOTTOM]
        with cut(controller, "r5", "r6"):
            assert settle(*heads) == [SHORTEST_TOP, ""]
            assert (heads[1].vector, heads[1].errors) == (NOT_FOUND, [])
    assert settle(*heads) == [TOP, MIDDLE]


def test_rfc8800_5_6_without_the_t_flag_both_are_told_that_they_share(controller, heads):
    joined(heads, LINK, LINK)
    with cut(controller, "r1", "r2"), cut(controller, "r5", "r6"):
        assert settle(*heads) == [SHORTEST_TOP, MIDDLE]
        assert [head.status for head in heads] == [0, 0]
    settle(*heads)
    assert [head.status for head in heads] == [LINK, LINK]


def test_rfc8800_5_6_a_report_that_cannot_be_disjoint_gets_26_7(controller, heads):
    with cut(controller, "r5", "r6"):
        assert joined(heads, FIRM | SHORTEST, FIRM) == [SHORTEST_TOP, ""]
        assert [head.errors for head in heads] == [[], [(26, 7)]]


def test_rfc8697_6_3_1_an_lsp_that_is_not_delegated_is_avoided_until_it_leaves(heads):
    top, middle = heads
    top.report(SHORTEST_TOP, group(FIRM), flags=UP)
    middle.report(MIDDLE, group(FIRM))
    assert settle(*heads) == [SHORTEST_TOP, BOTTOM]
    top.report(SHORTEST_TOP, group(None, number=0xFFFF, leaves=True), flags=UP)
    assert settle(*heads) == [SHORTEST_TOP, MIDDLE]
    top.report(SHORTEST_TOP, group(None, number=9, leaves=True), flags=UP)
    settle(*heads)
    assert top.errors == [(26, 4)]


@pytest.mark.parametrize(
    ("groups", "error"),
    [
        ([group(None)], (6, 15)),
        ([group(NODE)], (26, 6)),
        ([group(FIRM), group(0, number=2)], (26, 7)),
    ],
)
def test_rfc8800_5_1_an_lsp_that_cannot_join_is_told_and_handed_back(heads, groups, error):
    top, middle = heads
    top.report(TOP, group(FIRM), flags=UP)
    settle(top)
    middle.report(BOTTOM, *groups)
    refusal, update = middle.speaker.catch_up()
    assert (refusal.errors, stateful.lsp_flags(update) & DELEGATE) == ([error], 0)


def test_rfc8697_6_3_2_a_request_avoids_what_another_session_was_just_given(heads):
    for head in heads:
        head.report("", group(FIRM), flags=0)
    settle(*heads)
    replies = [head.ask(stateful.lsp(1), group(FIRM)) for head in heads]
    assert list(map(way_in, replies)) == [SHORTEST_TOP, BOTTOM]
    assert list(map(status, replies)) == [LINK, LINK]


def test_rfc8800_5_6_a_member_that_we_cannot_see_gives_bit_10(heads):
    top, middle = heads
    ids = stateful.identifiers(ADDRESS["pe1"], ADDRESS["pe2"])
    about = stateful.lsp(1, UP, ids, stateful.name("hidden"))
    top.speaker.send(rfc.PCRPT, about, group(FIRM), rfc.route("192.0.2.77", ADDRESS["pe2"]))
    settle(*heads)
    assert top.errors == [(26, 7)]
    assert middle.ask(group(FIRM)).vector == NOT_SUPPORTED


@pytest.mark.parametrize("second", [SR, RSVP_TE])
def test_rfc8664_a_diverse_set_may_ask_for_segments(heads, second):
    def branches(reply):
        """Every way that a packet may take."""
        if isinstance(reply.hops[0], str):
            return [way_in(reply).split()]
        ways = [["r1"]]
        for target in (NAMES[label - 16000] for label in stateful.labels(reply)):
            onward = list(nx.all_shortest_paths(GRAPH, ways[0][-1], target, "metric"))
            ways = [way + more[1:] for way in ways for more in onward]
        return ways

    speaker, ends = heads[0].speaker, rfc.end_points(ADDRESS["r1"], ADDRESS["r4"])
    rps = [rfc.rp(n, 0, stateful.setup_type(setup)) for n, setup in ((1, SR), (2, second))]
    speaker.send(rfc.PCREQ, rfc.svec(1, 2, flags=NODE), rps[0], ends, rps[1], ends)
    one, other = speaker.receive(), speaker.receive()
    if second == SR:  # no node SID leads over the link from r1 to r2
        assert (one.vector, other.vector) == (NOT_FOUND, NOT_FOUND)
    else:
        assert all(are_apart([a, b], NODE, GRAPH) for a in branches(one) for b in branches(other))


def test_protect_is_refused_for_segments_and_for_a_routers_lsp(heads):
    protect = rfc.item(252, rfc.tlv(65533, b'field\0protect="link"'), 2, required=True)
    speaker, ends = heads[0].speaker, rfc.end_points(ADDRESS["pe1"], ADDRESS["pe2"])
    assert speaker.ask(ends, protect, tlvs=[stateful.setup_type(SR)]).errors == [(4, 4)]
    heads[0].report(TOP, protect)
    assert speaker.catch_up()[0].errors == [(4, 4)]
