"""BRPC with a PCE that is not ours, upstream, downstream and in the middle."""

import struct
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import pytest

from tests.conformance import rfc
from tests.conformance.foreign_domain import (
    ACROSS,
    ADDRESS,
    ASN,
    answer_as_brpc,
    ours,
    path,
    pce_address,
    way,
    whole_graph,
)
from tests.conformance.rfc import DELAY, HOPS, PCERR, PCNTF, PCREP, PCREQ, TE, VSPT

F = pce_address(3, "F")
TO_F = rfc.end_points(ADDRESS["s"], ADDRESS["fm"])
ITS_KEY = rfc.key(77, "198.51.100.7")


@pytest.fixture(scope="module")
def controllers(tmp_path_factory):
    with ours(tmp_path_factory.mktemp("foreign"), "AC", 3, reply_timeout_s=2) as running:
        yield running


@pytest.fixture
def a(controllers):
    return controllers[0]


@pytest.fixture
def client(a):
    with a.session() as speaker:
        yield speaker


@pytest.fixture
def f(a):
    """F's session with A, which asks it."""
    with a.session(F) as speaker:
        yield speaker


@pytest.fixture
def f_to_c(controllers):
    with controllers[1].session(F) as speaker:
        yield speaker


def asked(client, f, *objects, flags=0):
    """What F is asked when the client asks A."""
    client.request(*objects, flags=flags)
    return f.expect(PCREQ)


def answered(client, f, *paths, objects=(TO_F,), flags=0):
    f.reply(asked(client, f, *objects, flags=flags), *paths, flags=VSPT)
    return client.expect(PCREP)


def test_rfc8800_5_6_routes_through_a_foreign_domain_are_not_passed_off_as_disjoint(client, f):
    client.send(PCREQ, rfc.svec(1, 2, flags=0x1), rfc.rp(1), TO_F, rfc.rp(2), TO_F)
    for _ in range(2):  # each on its own
        f.reply(f.expect(PCREQ), path(["f1", ITS_KEY, "fm"], 3), flags=VSPT)
    replies = [client.expect(PCREP) for _ in range(2)]
    assert all(each.has_no_path for each in replies)
    assert 1 << 31 - 10 in [each.vector for each in replies]


@pytest.mark.parametrize("seed", range(12))
def test_rfc5441_4_2_with_a_foreign_pce_in_the_middle_the_route_is_the_optimum(
    client, f, f_to_c, seed
):
    graph = whole_graph(seed)
    answer_as_brpc(graph, asked(client, f, ACROSS), f, f_to_c)
    reply, best = client.expect(PCREP), nx.shortest_path_length(graph, "s", "t", "weight")
    assert reply.metrics() == {TE: best}  # F told no delay, so none is claimed
    *seen, entry, key, end = way(reply).split()
    behind_the_key = nx.shortest_path_length(
        graph.subgraph(["c1", "c2", "cm", "t"]), entry, "t", "weight"
    )
    assert nx.path_weight(graph, [*seen, entry], "weight") + behind_the_key == best
    assert (key, end) == ("key", "t")


@pytest.mark.parametrize(
    "hops",
    [
        [rfc.node(ADDRESS["f1"]), rfc.node(ADDRESS["f3"]), rfc.node(ADDRESS["fm"])],
        [rfc.node(ADDRESS["f1"]), rfc.node(ADDRESS["fm"], loose=True)],
        [rfc.node(ADDRESS["f1"]), ITS_KEY, rfc.node(ADDRESS["fm"])],
        [rfc.node(ADDRESS["f1"]), ITS_KEY],
        [rfc.interface(ADDRESS["f1"], 4), rfc.node("192.0.2.1"), rfc.node(ADDRESS["fm"])],
    ],
)
def test_rfc5520_2_2_every_form_of_ero_is_passed_on_unchanged(client, f, hops):
    reply = answered(client, f, path(hops, 4, 2), flags=rfc.LOOSE)
    assert reply.only(rfc.ERO).subobjects[3:] == hops
    assert reply.metrics() == {TE: 7, DELAY: 5000}
    assert reply.flags == rfc.LOOSE * (hops[-1][0] >> 7)


def test_rfc5520_2_2_the_entry_may_be_the_destination(client, f):
    ends = rfc.end_points(ADDRESS["s"], ADDRESS["f1"])
    assert way(answered(client, f, path(["f1"], 0, 0), objects=[ends])) == "s am a1 f1"


def test_rfc5520_3_1_rest_shows_a_foreign_key_with_its_own_pce_id(a, f):
    with ThreadPoolExecutor(1) as pool:
        result = pool.submit(a.post, "/v1/paths", {"source": "s", "destination": ADDRESS["fm"]})
        loose = rfc.node(ADDRESS["fm"], loose=True)
        f.reply(f.expect(PCREQ), path(["f1", ITS_KEY, "f3", loose], 4, 2), flags=VSPT)
    assert result.result()["ero"][3:] == [
        {"node": "f1"},
        {"path_key": 77, "domain": "F", "pce": "198.51.100.7"},
        {"node": ADDRESS["f3"]},
        {"node": ADDRESS["fm"], "loose": True},
    ]


def test_rfc5152_4_the_next_pce_is_asked_from_our_nearest_exit(a, f):
    request = {"source": "s", "destination": ADDRESS["fm"], "procedure": "per-domain"}
    with ThreadPoolExecutor(1) as pool:
        result, onward = pool.submit(a.post, "/v1/paths", request), f.expect(PCREQ)
        f.reply(onward, path(["fm"], 4, 1))  # without the head end, as for RSVP-TE
    assert (onward.ends[0], onward.flags & VSPT) == (ADDRESS["f1"], 0)
    assert result.result()["ero"][3:] == [{"node": "f1"}, {"node": ADDRESS["fm"]}]


def test_rfc5441_6_an_unknown_entry_does_not_void_the_tree(client, f):
    paths = path([rfc.node("192.0.2.1"), "fm"], 1), path(["f3", "fm"], 1), path(["f2", "fm"], 9)
    assert way(answered(client, f, *paths)) == "s am a2 f2 fm"


def test_rfc5441_4_2_we_answer_a_source_that_we_do_not_list(f_to_c):
    tree = f_to_c.ask(rfc.end_points("203.0.113.5", ADDRESS["t"]), flags=VSPT)
    assert [(way(p), p.metrics()[TE]) for p in tree.paths] == [("c1 key t", 8), ("c2 key t", 2)]
    assert tree.flags == VSPT


def test_rfc5520_2_2_our_entry_may_be_the_destination(f_to_c):
    tree = f_to_c.ask(rfc.end_points(ADDRESS["f1"], ADDRESS["c2"]), flags=VSPT)
    assert [way(each) for each in tree.paths] == ["c1 key c2", "c2"]


def test_rfc5520_3_2_3_the_border_router_has_its_key_expanded(controllers, f_to_c):
    key = f_to_c.ask(ACROSS, flags=VSPT).paths[0].only(rfc.ERO).subobjects[1]
    asking = rfc.route(key, object_class=rfc.PATH_KEY, required=True)
    assert f_to_c.ask(asking, flags=rfc.EXPAND).vector == 0x10
    with controllers[1].session(ADDRESS["c1"]) as router:
        assert way(router.ask(asking, flags=rfc.EXPAND)) == "c1 cm t"


def test_rfc5152_4_a_request_without_the_vspt_flag_starts_at_our_entry(f_to_c):
    assert way(f_to_c.ask(rfc.end_points(ADDRESS["c1"], ADDRESS["t"]))) == "c1 key t"


@pytest.mark.parametrize(
    ("hop", "entries"),
    [(rfc.autonomous_system(ASN["C"]), ["c1", "c2"]), (rfc.node(ADDRESS["c1"]), ["c1"])],
)
def test_rfc7897_3_4_3_2_an_iro_of_our_as_alone_or_of_a_border_node(f_to_c, hop, entries):
    tree = f_to_c.ask(ACROSS, rfc.iro(hop), flags=VSPT)
    assert [way(each).split()[0] for each in tree.paths] == entries


def test_rfc5440_7_8_a_neighbour_has_its_bounds_kept(f_to_c):
    tree = f_to_c.ask(ACROSS, rfc.bound(rfc.IGP, 7), flags=VSPT)
    assert [(way(each), each.metrics()[rfc.IGP]) for each in tree.paths] == [("c2 key t", 2)]
    assert f_to_c.ask(ACROSS, rfc.bound(HOPS, 1), flags=VSPT).has_no_path


def test_rfc5441_8_hops_are_told_only_when_they_are_asked_for(f_to_c):
    assert HOPS not in f_to_c.ask(ACROSS, flags=VSPT).metrics()
    counted = f_to_c.ask(ACROSS, rfc.bound(HOPS, 9, computed=True), flags=VSPT)
    assert counted.metrics()[HOPS] == 2


def test_rfc8408_5_a_neighbour_that_asks_for_segments_gets_21_1(f_to_c):
    assert f_to_c.ask(ACROSS, flags=VSPT, tlvs=[rfc.word_tlv(28, 1)]).errors == [(21, 1)]


def test_rfc5441_4_2_every_constraint_reaches_the_next_pce(client, f):
    unknown = rfc.node("127.32.0.99", attribute=rfc.NODE)
    constraints = rfc.bandwidth(10), rfc.metric(DELAY), rfc.bound(HOPS, 9), rfc.bound(TE, 50)
    exclusions = rfc.xro(unknown, rfc.srlg(5))
    request = asked(client, f, TO_F, rfc.lspa(exclude_any=0x10), *constraints, exclusions)
    assert (request.flags & VSPT, request.ends) == (VSPT, [ADDRESS["s"], ADDRESS["fm"]])
    assert request.only(rfc.LSPA).packed == rfc.lspa(exclude_any=0x10)
    assert request.only(rfc.BANDWIDTH).packed == rfc.bandwidth(10)
    assert (next(iter(request.metrics())), request.metrics(True)) == (DELAY, {HOPS: 9, TE: 50})
    assert sorted(request.only(rfc.XRO).subobjects) == sorted([unknown, rfc.srlg(5)])
    f.reply(request, path(["f1", "fm"], 1, 9, 1), path(["f2", "fm"], 9, 1, 1))
    assert way(client.expect(PCREP)) == "s am a2 f2 fm"


def test_rfc5440_7_11_the_weakest_priority_is_stated(client, f):
    assert asked(client, f, TO_F).only(rfc.LSPA).fields("12xBB") == (7, 7)


def test_rfc5440_7_8_an_offer_that_does_not_tell_a_bounded_metric_is_not_taken(client, f):
    objects = TO_F, rfc.bound(DELAY, 50_000)
    offers = path(["f1", "fm"], 1), path(["f2", "fm"], 9, 1)
    assert way(answered(client, f, *offers, objects=objects)) == "s am a2 f2 fm"


def test_rfc5440_7_2_a_wish_that_the_next_pce_lacks_is_given_up_and_flagged(client, f):
    request = asked(client, f, TO_F, wish := rfc.bound(DELAY, 50_000, required=False))
    f.send(PCERR, rfc.rp(request.request_ids[0], required=False), rfc.error(4, 5))
    again = f.expect(PCREQ)
    assert again.metrics(bounds=True) == {}
    f.reply(again, path(["f1", "fm"], 1))
    assert client.expect(PCREP).ignored == [wish]


def test_rfc5440_7_2_the_wishes_that_the_next_pce_has_are_still_kept(client, f):
    avoided = rfc.xro(rfc.node(ADDRESS["a1"], attribute=rfc.NODE), required=False)
    request = asked(client, f, TO_F, wish := rfc.bound(DELAY, 50_000, required=False), avoided)
    f.send(PCERR, rfc.rp(request.request_ids[0], required=False), rfc.error(4, 5))
    f.reply(f.expect(PCREQ), path(["f1", "fm"], 1), path(["f2", "fm"], 1))
    reply = client.expect(PCREP)
    assert (way(reply), reply.ignored) == ("s am a2 f2 fm", [wish])


@pytest.mark.parametrize(
    "flawed",
    [
        path(["f1", "fm"], None),
        path(["f1", "f3", "fm"], 1),
        path(["f1", "a1", "a2", "f2", "fm"], 1),
    ],
    ids=["no cost", "an excluded node", "a way back"],
)
def test_rfc5441_4_2_an_offer_that_is_plainly_wrong_is_not_taken(client, f, flawed):
    objects = TO_F, rfc.xro(rfc.node(ADDRESS["f3"], attribute=rfc.NODE))
    assert (
        way(answered(client, f, flawed, path(["f2", "fm"], 9), objects=objects)) == "s am a2 f2 fm"
    )


def test_rfc5440_7_2_a_route_that_ignores_what_we_required_is_not_taken(client, f):
    affinity = rfc.lspa(exclude_any=1)
    ignored = affinity[:1] + b"\x11" + affinity[2:]
    assert answered(client, f, path(["f1", "fm"], 1), ignored, objects=(TO_F, affinity)).has_no_path


def test_rfc5440_7_8_the_igp_and_te_costs_of_another_pce_are_told_apart(client, f):
    two_costs = path(["f1", "fm"], 100) + rfc.metric(rfc.IGP, 5)
    reply = answered(client, f, two_costs, objects=(TO_F, rfc.bound(rfc.IGP, 20)))
    assert reply.metrics() == {rfc.IGP: 8}
    request = asked(client, f, TO_F, rfc.metric(TE), rfc.bound(rfc.IGP, 20))
    assert request.metrics(bounds=True)[rfc.IGP] == 20
    f.reply(request, path(["f1", "fm"], 5) + rfc.metric(rfc.IGP, 500))
    assert client.expect(PCREP).has_no_path


def test_rfc5440_7_8_a_hop_count_that_was_only_asked_for_may_be_missing(client, f):
    request = asked(client, f, TO_F, *(rfc.metric(kind, computed=True) for kind in (TE, HOPS)))
    assert (request.metrics(bounds=True), HOPS in request.metrics()) == ({}, True)
    f.reply(request, path(["f1", "fm"], 1))
    assert client.expect(PCREP).metrics() == {TE: 4}


def test_rfc5441_8_no_address_inside_our_domain_is_passed_on(client, f):
    inner = rfc.xro(rfc.node("127.31.9.1"), rfc.node("127.31.8.0", length=24), required=False)
    recorded = rfc.route("127.31.9.5", ADDRESS["f1"], ADDRESS["fm"], object_class=rfc.RRO)
    request = asked(client, f, TO_F, rfc.bandwidth(1), recorded, inner, flags=rfc.REOPTIMISE)
    assert (request.every(rfc.XRO), len(request.only(rfc.RRO).hops)) == ([], 2)
    f.reply(request, path(["f1", "fm"], 1))
    assert client.expect(PCREP).ignored == [rfc.xro(rfc.node("127.31.9.1"), required=False)]


def test_rfc7897_3_4_3_an_iro_may_start_with_domains_that_we_do_not_know(f_to_c):
    iro = rfc.iro(*map(rfc.autonomous_system, (77, ASN["F"], ASN["C"])))
    assert len(f_to_c.ask(rfc.end_points("203.0.113.5", ADDRESS["t"]), iro, flags=VSPT).paths) == 2


def test_rfc5441_9_error_13_1_is_relayed(client, f):
    request = asked(client, f, TO_F)
    f.send(PCERR, rfc.rp(request.request_ids[0], required=False), rfc.error(13, 1))
    assert client.expect(PCERR).errors == [(13, 1)]


@pytest.mark.parametrize(("vector", "nature"), [(0x2, 0), (0x8, 1)])
def test_rfc5441_12_the_no_path_vector_is_relayed(client, f, vector, nature):
    reply = answered(client, f, rfc.no_path(vector, nature))
    assert (reply.vector, reply.only(rfc.NO_PATH).fields("B")) == (vector, (nature,))


def test_rfc5441_12_a_silent_pce_breaks_the_chain_and_its_request_is_cancelled(client, f):
    request = asked(client, f, TO_F)
    assert client.expect(PCREP).vector & 0x8
    cancelled = f.expect(PCNTF)
    assert cancelled.request_ids == request.request_ids
    assert cancelled.only(rfc.NOTIFICATION).fields("xxBB") == (1, 1)


def test_rfc5440_7_14_a_cancelled_request_gets_no_reply(client, f):
    number = client.request(TO_F)
    request = f.expect(PCREQ)
    client.send(PCNTF, rfc.rp(number, required=False), rfc.notification(1, 1))
    assert client.catch_up() == []
    f.reply(request, path(["f1", "fm"], 1))
    assert f.catch_up() == client.catch_up() == []


def test_rfc5440_7_14_a_pce_may_cancel_our_request(client, f):
    request = asked(client, f, TO_F)
    f.send(PCNTF, rfc.rp(request.request_ids[0], required=False), rfc.notification(1, 2))
    assert client.expect(PCREP).has_no_path
    assert f.catch_up() == []


def test_rfc5440_7_14_an_overloaded_pce_is_left_alone_until_it_recovers(client, f):
    f.send(PCNTF, rfc.notification(2, 1))
    assert f.catch_up() == []
    assert client.ask(TO_F).has_no_path
    f.send(PCNTF, rfc.notification(2, 2))
    assert f.catch_up() == []
    assert way(answered(client, f, path(["f1", "fm"], 1))) == "s am a1 f1 fm"


def test_rfc5440_10_7_2_one_client_cannot_use_up_what_the_others_need(a, client, f):
    """F answers nothing, so the first client's requests stay pending."""
    for start in range(0, 2100, 700):
        client.send(PCREQ, *(rfc.rp(start + n + 1) + TO_F for n in range(700)))
    assert client.expect(PCNTF).only(rfc.NOTIFICATION).fields("xxBB") == (2, 1)
    refused = client.expect(PCREP)
    assert (refused.request_ids, refused.has_no_path) == ([2001], True)
    with a.session() as other:
        assert way(other.ask(rfc.end_points(ADDRESS["s"], ADDRESS["a1"]))) == "s am a1"


def test_rfc8231_5_4_a_neighbour_that_reports_an_lsp_gets_19_5(f):
    f.send(rfc.PCRPT, rfc.item(rfc.LSP, struct.pack("!I", 1 << 12)), rfc.route())
    assert f.expect(PCERR).errors == [(19, 5)]
