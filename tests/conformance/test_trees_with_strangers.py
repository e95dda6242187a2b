"""P2MP requests from, and to, a neighbour whose PCE knows only the RFCs."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from pce_app.rest_client import RestError
from tests.conformance import rfc
from tests.conformance.rfc import (
    COMPRESSED,
    HOPS,
    P2MP,
    PCERR,
    PCREP,
    PCREQ,
    SERO,
    TREE_DELAY,
    TREE_IGP,
    TREE_TE,
)
from tests.conformance.speaker import serving
from tests.conformance.tree_domains import (
    ADDRESS,
    ASN,
    BLUE,
    NAME,
    branch,
    ends,
    expansion_of,
    keys_in,
    lost_in,
    network,
    pce_address,
    side_branch,
    through,
    unreached,
    ways,
)

LEAF_UNREACHABLE, UNKNOWN_DESTINATION = 0x80, 0x2
ITS_KEY = rfc.key(77, "198.51.100.7")
INTO_F = ends("as fx fy")


@pytest.fixture(scope="module")
def a(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("trees"), network(2), "AB") as running:
        yield running[0]


@pytest.fixture(scope="module")
def client(a):
    with a.session("127.24.2.100") as speaker:
        yield speaker


@pytest.fixture(scope="module")
def f(a):
    with a.session(pce_address(2, "F"), rfc.tlv(6, bytes(2))) as speaker:
        yield speaker


@pytest.fixture(scope="module")
def g(a):
    with a.session(pce_address(2, "G"), rfc.tlv(6, bytes(2))) as speaker:
        yield speaker


def cost(value):
    return rfc.metric(TREE_TE, value)


def explicit(entry):
    return branch(entry, "fm", "fx"), side_branch("fm", "fy"), cost(3)


def keyed(entry):
    return branch(entry, ITS_KEY, "fx"), branch(entry, ITS_KEY, "fy"), cost(3)


def answer_each_entry(f, answer):
    """Gives the two requests that F got."""
    requests = [f.expect(PCREQ), f.expect(PCREQ)]
    for request in requests:
        f.reply(request, *answer(NAME[request.ends[0]]), flags=P2MP)
    return requests


def by_way_of_f(client, f, answer, *objects):
    client.request(INTO_F, *objects, flags=P2MP)
    answer_each_entry(f, answer)
    return client.expect(PCREP)


class TestUpstream:
    @pytest.mark.parametrize("source", ["as", "f1", "fx"])
    def test_rfc8306_3_5_the_tree_is_connected_and_hides_the_inside(self, f, source):
        reply = f.ask(ends(f"{source} ac bt bx"), flags=P2MP)
        assert ways(reply) == ["as key ac", "as key bt", "as key bx"]
        assert (len(keys_in(reply)), reply.metrics(), reply.flags) == (1, {TREE_TE: 6}, P2MP)

    def test_rfc8306_3_3_1_seros_start_on_the_tree(self, f):
        reply = f.ask(ends("as ac bt"), flags=P2MP | COMPRESSED)
        assert (ways(reply), ways(reply, SERO)) == (["as key ac"], ["as key bt"])
        assert reply.flags == P2MP | COMPRESSED

    def test_rfc8306_3_3_2_it_starts_at_the_source_or_else_at_the_best_way_in(self, f):
        assert ways(f.ask(ends("fx aq"), flags=P2MP)) == ["ap key aq"]
        assert ways(f.ask(ends("as aq"), flags=P2MP)) == ["as key aq"]
        assert ways(f.ask(ends("fx ap aq"), flags=P2MP)) == ["ap", "ap key aq"]

    @pytest.mark.parametrize("names", ["ac at", "as fy"], ids=["from inside", "back again"])
    def test_rfc8306_3_3_2_ends_that_make_no_transit_are_refused(self, f, names):
        assert f.ask(ends(names), flags=P2MP).has_no_path

    def test_rfc5520_3_2_the_key_expands_to_a_route_to_each_leaf(self, a, f):
        (key,) = keys_in(f.ask(ends("as ac bt bz"), flags=P2MP))
        with a.session(ADDRESS["as"]) as router:
            reply = router.ask(expansion_of(key), flags=P2MP | rfc.EXPAND)
        assert ways(reply) == ["as ac", "as ac at bs key bt", "as ac bz"]

    @pytest.mark.parametrize(
        ("kind", "least", "its_cost"),
        [(TREE_IGP, 5, 5), (TREE_TE, 5, 5), (TREE_DELAY, 7000, 13), (HOPS, 3, 19)],
    )
    def test_rfc8306_3_6_2_its_bounds_are_kept(self, f, kind, least, its_cost):
        metrics = f.ask(ends("as at bt"), rfc.bound(kind, least), flags=P2MP).metrics()
        assert (metrics[kind], metrics[TREE_TE]) == (least, its_cost)
        assert f.ask(ends("as at bt"), rfc.bound(kind, least - 1), flags=P2MP).has_no_path

    def test_rfc8233_3_1_6_1_the_way_in_is_chosen_by_the_objective(self, f):
        reply = f.ask(ends("fx bt"), rfc.metric(TREE_DELAY), flags=P2MP)
        assert (ways(reply), reply.metrics()[TREE_DELAY]) == (["ap key bt"], 6000)

    def test_rfc8306_3_14_it_learns_which_leaves_are_out_of_reach(self, f):
        reply = f.ask(ends("fx aq bc bt"), rfc.lspa(include_any=1 << BLUE), flags=P2MP)
        assert (reply.vector, lost_in(reply)) == (LEAF_UNREACHABLE, ["bc"])

    def test_rfc7897_4_5_its_iro_is_kept_or_refused(self, f):
        for domains in ("FAB", "AB"):
            assert ways(f.ask(ends("as bt"), through(domains), flags=P2MP)) == ["as key bt"]
        for domains in ("FAG", "FABG", "FB", "AFAB"):
            assert f.ask(ends("as bt"), through(domains), flags=P2MP).has_no_path
        assert f.ask(ends("as bt"), rfc.iro(ADDRESS["at"]), flags=P2MP).errors == [(4, 4)]

    def test_rfc7897_3_4_3_2_its_iro_may_name_one_as_or_start_with_one_unknown(self, f):
        unknown_first = rfc.iro(*map(rfc.autonomous_system, (77, ASN["A"], ASN["B"])))
        for iro in (through("A"), through("B"), unknown_first):
            assert ways(f.ask(ends("as bt"), iro, flags=P2MP)) == ["as key bt"]

    def test_rfc8306_3_15_end_points_that_make_no_one_tree_are_refused(self, f):
        assert f.ask(ends("as at"), ends("ap bt"), flags=P2MP).errors == [(17, 4)]
        assert f.ask(ends("as at bt")).errors == [(4, 4)]

    def test_rfc8306_3_6_1_the_function_decides_over_a_value_that_is_asked_for(self, f):
        asked = rfc.objective_function(8), rfc.metric(HOPS, computed=True)
        assert f.ask(ends("as bt"), *asked, flags=P2MP).metrics() == {TREE_TE: 5, HOPS: 5}

    @pytest.mark.parametrize("error", [(16, 2), (5, 7), (2, 0)])
    def test_rfc8306_3_15_an_error_from_further_on_reaches_it(self, f, g, error):
        f.request(ends("as ac g1"), flags=P2MP)
        g.send(PCERR, rfc.rp(g.expect(PCREQ).request_ids[0]), rfc.error(*error))
        assert f.expect(PCERR).errors == [error]

    def test_rfc8306_3_5_we_can_stand_between_two_strangers(self, f, g):
        f.request(ends("as bt h1"), flags=P2MP)
        g.reply(g.expect(PCREQ), branch("g1", "h1"), cost(1), flags=P2MP)
        reply = f.expect(PCREP)
        assert (ways(reply), reply.metrics()) == (["as key bt", "as key h1"], {TREE_TE: 7})


class TestDownstream:
    def test_rfc8306_3_4_it_gets_a_standard_request_for_each_way_in(self, client, f):
        lspa, xro = rfc.lspa(include_any=1 << BLUE), rfc.xro(rfc.srlg(7))
        client.request(INTO_F, lspa, rfc.bandwidth(8), rfc.bound(TREE_TE, 99), xro, flags=P2MP)
        requests = answer_each_entry(f, explicit)
        assert client.expect(PCREP).metrics() == {TREE_TE: 4}
        for request, entry in zip(requests, ("f1", "f2"), strict=True):
            assert request.flags & P2MP
            assert request.only(rfc.END_POINTS).packed == ends(f"{entry} fx fy")
            assert request.only(rfc.LSPA).packed == lspa
            assert request.only(rfc.BANDWIDTH).packed == rfc.bandwidth(8)
            assert request.only(rfc.XRO).subobjects == [rfc.srlg(7)]
            assert (request.metrics(), request.metrics(bounds=True)) == (
                {TREE_TE: 0},
                {TREE_TE: 99},
            )

    def test_rfc8306_3_2_its_seros_are_joined_to_our_tree(self, client, f):
        assert ways(by_way_of_f(client, f, explicit)) == ["as f1 fm fx", "as f1 fm fy"]

    def test_rfc5520_3_1_its_keys_are_passed_on_unchanged(self, client, f):
        reply = by_way_of_f(client, f, keyed)
        assert (ways(reply), keys_in(reply)) == (["as f1 key fx", "as f1 key fy"], [ITS_KEY])

    def test_rfc8306_3_6_1_the_way_in_with_the_cheapest_whole_is_taken(self, client, f):
        reply = by_way_of_f(client, f, lambda e: (*keyed(e)[:2], cost({"f1": 9, "f2": 3}[e])))
        assert (ways(reply)[0], reply.metrics()) == ("as ap f2 key fx", {TREE_TE: 6})

    def test_rfc8233_3_1_6_1_it_is_asked_for_the_least_delay(self, client, f):
        def answer(entry):
            return *keyed(entry), rfc.metric(TREE_DELAY, {"f1": 9000, "f2": 2000}[entry])

        client.request(INTO_F, rfc.metric(TREE_DELAY), flags=P2MP)
        request, _ = answer_each_entry(f, answer)
        assert [each.object_class for each in request.items[1:3]] == [rfc.END_POINTS, rfc.OF]
        assert request.only(rfc.OF).fields("H") == (7,)
        assert list(request.metrics()) == [TREE_DELAY, TREE_TE]
        reply = client.expect(PCREP)
        assert (ways(reply)[0], reply.metrics()[TREE_DELAY]) == ("as ap f2 key fx", 4000)

    def test_rfc5440_7_8_its_explicit_hops_count_towards_a_bound(self, client, f):
        assert by_way_of_f(client, f, explicit, rfc.bound(HOPS, 3)).metrics()[HOPS] == 3
        client.request(INTO_F, rfc.bound(HOPS, 2), flags=P2MP)
        for _ in ("the cheapest tree", "the fewest hops", *["a blend"] * 3):
            answer_each_entry(f, explicit)
        assert client.expect(PCREP).has_no_path

    @pytest.mark.parametrize("kind", [HOPS, TREE_DELAY])
    def test_rfc5440_7_8_a_tree_that_does_not_tell_what_is_bounded_is_not_taken(
        self, client, f, kind
    ):
        assert by_way_of_f(client, f, keyed, rfc.bound(kind, 60000)).has_no_path

    def test_rfc5440_7_8_no_total_is_told_if_a_part_is_unknown(self, client, f):
        reply = by_way_of_f(client, f, lambda entry: keyed(entry)[:2])
        assert (len(ways(reply)), reply.metrics()) == (2, {})

    @pytest.mark.parametrize(
        "answer",
        [
            lambda entry: (branch(entry, "fm", "fx"), cost(2)),
            lambda entry: (branch(entry, "fx"), side_branch("fm", "fy"), cost(3)),
            lambda entry: (branch(entry, "fx"), branch("fm", "fy"), cost(3)),
            lambda entry: (branch(), cost(3)),
            lambda entry: (*keyed(entry)[:2], cost(float("nan"))),
        ],
        ids=["a leaf is missing", "a loose SERO", "two roots", "an empty ERO", "no number"],
    )
    def test_rfc8306_3_5_what_is_no_tree_is_not_passed_on(self, client, f, answer):
        assert by_way_of_f(client, f, answer).has_no_path

    @pytest.mark.parametrize("hops", [["at", "aq"], [rfc.node("192.0.2.1"), "g1"], ["k1"]])
    def test_rfc8306_3_5_a_branch_that_strays_is_not_passed_on(self, client, g, hops):
        client.request(ends("as h1"), flags=P2MP)
        g.reply(g.expect(PCREQ), branch("g1", *hops, "h1"), cost(2), flags=P2MP)
        assert client.expect(PCREP).has_no_path

    def test_rfc8306_3_5_its_ero_may_leave_the_head_end_out(self, client, g):
        client.request(ends("as h1"), flags=P2MP)
        g.reply(g.expect(PCREQ), branch(ITS_KEY, "h1"), cost(2), flags=P2MP)
        assert ways(client.expect(PCREP)) == ["as ac at g1 key h1"]

    def test_rfc8233_3_1_6_1_of_its_delays_to_each_leaf_the_longest_counts(self, client, g):
        client.request(ends("as h1 k1"), rfc.metric(TREE_DELAY, computed=True), flags=P2MP)
        far, near = (rfc.metric(TREE_DELAY, delay_us) for delay_us in (90_000, 1000))
        routes = branch("g1", "h1"), far, branch("g1", "k1"), near, cost(2)
        g.reply(g.expect(PCREQ), *routes, flags=P2MP)
        assert client.expect(PCREP).metrics()[TREE_DELAY] == 94_000

    def test_rfc8306_3_4_it_is_not_asked_for_a_tree_that_is_to_be_set_up(self, a, g):
        with pytest.raises(RestError, match="does not offer to set up LSPs"):
            a.post("/v1/lsps", {"source": "as", "destinations": ["h1"]})
        assert g.catch_up() == []

    def test_rfc8306_3_14_its_unreachable_leaves_are_relayed(self, client, f):
        flags = LEAF_UNREACHABLE | UNKNOWN_DESTINATION
        reply = by_way_of_f(client, f, lambda _: (rfc.no_path(flags), unreached("fy")))
        assert (reply.vector, lost_in(reply)) == (flags, ["fy"])

    def test_rfc8306_3_16_one_way_in_that_fails_does_not_void_the_other(self, client, f):
        reply = by_way_of_f(client, f, lambda e: keyed(e) if e == "f2" else (rfc.no_path(),))
        assert ways(reply) == ["as ap f2 key fx", "as ap f2 key fy"]

    def test_rfc8306_3_7_its_error_reaches_the_client(self, client, g):
        client.request(ends("as h1"), flags=P2MP)
        g.send(PCERR, rfc.rp(g.expect(PCREQ).request_ids[0]), rfc.error(16, 2))
        assert client.expect(PCERR).errors == [(16, 2)]

    def test_rfc7897_4_5_the_domains_beyond_it_go_as_sequences(self, client, g):
        client.request(ends("as h1 k1"), through("AGH"), through("AGK"), flags=P2MP)
        request = g.expect(PCREQ)
        assert [each.packed for each in request.every(rfc.IRO)] == [through("GH"), through("GK")]
        g.reply(request, branch("g1", "h1"), side_branch("g1", "k1"), cost(2), flags=P2MP)
        assert ways(client.expect(PCREP)) == ["as ac at g1 h1", "as ac at g1 k1"]

    @pytest.mark.parametrize(
        "procedure", ["mbrp-subset", "mbrp", "mbrp-simple", "core-tree", "ebb", "per-domain"]
    )
    def test_rfc8306_3_4_every_procedure_that_needs_only_trees_asks_it(self, a, g, procedure):
        asked = {"source": "as", "destinations": ["at", "h1"], "procedure": procedure}
        with ThreadPoolExecutor() as pool:
            pending = pool.submit(a.rest.call, "POST", "/v1/paths", asked)
            g.reply(g.expect(PCREQ), branch("g1", ITS_KEY, "h1"), cost(4), flags=P2MP)
            found = pending.result()
        assert (found["cost"], sorted(found["domains"])) == (7, ["A", "G", "H"])
        assert {"path_key": 77, "domain": "G", "pce": "198.51.100.7"} in found["ero"]

    def test_rfc8306_3_8_a_procedure_that_needs_more_sends_it_nothing(self, a, g):
        asked = {"source": "as", "destinations": ["h1"], "procedure": "mdmph"}
        with pytest.raises(RestError, match="does not offer the procedure mdmph"):
            a.rest.call("POST", "/v1/paths", asked)
        assert g.catch_up() == []
