"""A client's P2MP requests: the form of the reply, and each constraint across two domains."""

import pytest

from tests.conformance import rfc
from tests.conformance.rfc import (
    COMPRESSED,
    EXPAND,
    HOPS,
    P2MP,
    SERO,
    TREE_DELAY,
    TREE_HOPS,
    TREE_IGP,
    TREE_TE,
)
from tests.conformance.speaker import serving
from tests.conformance.tree_domains import (
    ADDRESS,
    BLUE,
    RED,
    ends,
    expansion_of,
    keys_in,
    lost_in,
    network,
    through,
    ways,
)

LEAF_UNREACHABLE = 0x80  # bit 24 of a NO-PATH-VECTOR
SPT, MCT = 7, 8
MORE_FRAGMENTS = 0x2000
HOSTS = [f"10.9.{n // 250}.{n % 250 + 1}" for n in range(1500)]
ACROSS = ends("as at bt")
CHEAP = ["as ac at", "as ac at bs key bt"]
QUICK = ["as ap aq at", "as ap aq at bs key bt"]
DIRECT = ["as at", "as at bs key bt"]


@pytest.fixture(scope="module")
def controllers(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("trees"), network(1, HOSTS), "AB") as running:
        yield running


@pytest.fixture(scope="module")
def client(controllers):
    with controllers[0].session("127.24.1.100") as speaker:
        yield speaker


def tree(client, *objects, flags=0):
    return client.ask(*objects, flags=P2MP | flags)


def test_rfc8306_3_1_2_the_open_says_p2mp_capable(client):
    assert client.their_open.tlvs[6] == bytes(2)


def test_rfc8306_3_3_1_without_the_e_flag_each_leaf_has_a_full_ero(client):
    reply = tree(client, ends("as ac ap bt bx"))
    assert ways(reply) == ["as ac", "as ac at bs key bt", "as ac at bs key bx", "as ap"]
    assert (reply.flags, reply.every(SERO), reply.metrics()) == (P2MP, [], {TREE_TE: 8})


def test_rfc8306_3_5_with_the_e_flag_an_ero_is_followed_by_seros(client):
    reply = tree(client, ends("as ac ap bt bx"), flags=COMPRESSED)
    assert reply.flags == P2MP | COMPRESSED
    assert [each.object_class for each in reply.items[1:4]] == [rfc.ERO, SERO, SERO]
    assert ways(reply) == ["as ap"]
    assert ways(reply, SERO) == ["as ac at bs key bt", "bs key bx"]


@pytest.mark.parametrize("objects", [(), (through("AB"),)])
def test_rfc8306_3_2_where_a_domain_is_entered_twice_each_leaf_follows_its_own_way(client, objects):
    assert ways(tree(client, ends("as bt bz"), *objects)) == ["as ac at bs key bt", "as ac bz"]


@pytest.mark.parametrize(
    ("flags", "eros", "seros"),
    [(0, ["bs bc bt", "bs bx"], []), (COMPRESSED, ["bs bc bt"], ["bs bx"])],
)
def test_rfc5520_3_2_the_border_router_expands_the_key_of_a_tree(
    controllers, client, flags, eros, seros
):
    (key,) = keys_in(tree(client, ends("as bt bx")))
    with controllers[1].session(ADDRESS["bs"]) as router:
        reply = tree(router, expansion_of(key), flags=EXPAND | flags)
    assert (ways(reply), ways(reply, SERO)) == (eros, seros)


def test_rfc5520_3_2_no_other_router_expands_it(controllers, client):
    (key,) = keys_in(tree(client, ends("as bt bx")))
    with controllers[1].session(ADDRESS["bt"]) as router:
        assert tree(router, expansion_of(key), flags=EXPAND).has_no_path


def test_rfc8306_3_13_a_long_request_and_its_reply_go_in_fragments(client):
    for flags, leaves in ((MORE_FRAGMENTS, HOSTS[:700]), (0, HOSTS[700:])):
        client.send(
            rfc.PCREQ, rfc.rp(999, P2MP | flags), rfc.tree_end_points(ADDRESS["as"], *leaves)
        )
    parts = [client.expect(rfc.PCREP), client.expect(rfc.PCREP)]
    assert [each.flags for each in parts] == [P2MP | MORE_FRAGMENTS, P2MP]
    assert [ero.hops[-1] for each in parts for ero in each.every(rfc.ERO)] == HOSTS


def test_rfc8306_3_14_the_leaves_out_of_reach_are_listed(client):
    reply = tree(client, ends("as ap bc bt bq"), rfc.lspa(include_all=1 << BLUE))
    assert reply.has_no_path
    assert (reply.vector & LEAF_UNREACHABLE, lost_in(reply)) == (LEAF_UNREACHABLE, ["bc"])


@pytest.mark.parametrize("leaf_type", [2, 3, 4])
def test_rfc8306_3_10_old_leaves_are_refused(client, leaf_type):
    assert tree(client, ends("as at", leaf_type=leaf_type)).errors == [(4, 4)]


@pytest.mark.parametrize(
    ("objects", "routes", "metrics"),
    [
        ([rfc.objective_function(MCT)], CHEAP, {TREE_TE: 5}),
        ([rfc.metric(TREE_IGP, computed=True)], CHEAP, {TREE_IGP: 5, TREE_TE: 5}),
        ([rfc.objective_function(SPT), rfc.metric(HOPS)], DIRECT, {TREE_TE: 19, HOPS: 3}),
        (
            [rfc.objective_function(SPT), rfc.metric(TREE_DELAY)],
            QUICK,
            {TREE_TE: 13, TREE_DELAY: 7000},
        ),
    ],
)
def test_rfc8306_3_6_1_the_objective_holds_in_every_domain(client, objects, routes, metrics):
    reply = tree(client, ACROSS, *objects)
    assert (ways(reply), reply.metrics(), reply.ignored) == (routes, metrics, [])


def test_rfc5541_3_3_the_function_that_was_applied_is_told(client):
    for metric, function in ((TREE_TE, MCT), (TREE_DELAY, SPT)):
        reply = tree(client, ACROSS, rfc.metric(metric), flags=rfc.SUPPLY_OF)
        assert reply.only(rfc.OF).fields("H") == (function,)


@pytest.mark.parametrize("kind", [TREE_IGP, TREE_TE])
def test_rfc8306_3_6_2_a_bound_on_cost_is_for_the_whole_tree(client, kind):
    leaves = ends("as ap bt")
    assert tree(client, leaves, rfc.bound(kind, 7)).metrics()[TREE_TE] == 7
    refusal = tree(client, leaves, rfc.bound(kind, 6))
    assert refusal.has_no_path
    assert refusal.metrics(bounds=True) == {kind: 6}


@pytest.mark.parametrize(
    ("kind", "loose", "tight", "routes"), [(TREE_DELAY, 41000, 7000, QUICK), (HOPS, 5, 3, DIRECT)]
)
def test_rfc8233_3_1_6_1_a_bound_on_delay_or_hops_is_for_each_leaf(
    client, kind, loose, tight, routes
):
    for most, expected in ((loose, CHEAP), (tight, routes)):
        reply = tree(client, ACROSS, rfc.bound(kind, most))
        assert (ways(reply), reply.metrics()[kind]) == (expected, most)
    assert lost_in(tree(client, ACROSS, rfc.bound(kind, tight - 1))) == ["bt"]


def test_rfc5440_7_8_a_bound_wins_over_the_objective(client):
    reply = tree(client, ACROSS, rfc.metric(TREE_DELAY), rfc.bound(TREE_TE, 5))
    assert (ways(reply), reply.metrics()) == (CHEAP, {TREE_TE: 5, TREE_DELAY: 41000})


@pytest.mark.parametrize(
    "make",
    [
        lambda **flag: rfc.bound(TREE_HOPS, 9, **flag),
        lambda **flag: rfc.metric(TREE_HOPS, **flag),
        lambda **flag: rfc.objective_function(SPT, **flag),
        lambda **flag: rfc.iro(ADDRESS["ap"], **flag),
    ],
    ids=["a bound on links", "the fewest links", "shortest paths by metric", "a node to pass"],
)
def test_rfc5440_7_2_what_a_tree_cannot_keep_is_refused_or_flagged(client, make):
    assert tree(client, ACROSS, make(required=True)).errors == [(4, 4)]
    reply = tree(client, ACROSS, make(required=False))
    assert (ways(reply), reply.ignored) == (CHEAP, [make(required=False)])


@pytest.mark.parametrize("field", ["include_any", "include_all"])
def test_rfc5440_7_11_an_included_group_holds_for_every_link(client, field):
    reply = tree(client, ACROSS, rfc.lspa(**{field: 1 << BLUE}))
    assert (ways(reply), reply.metrics()) == (QUICK, {TREE_TE: 13})


def test_rfc5440_7_11_an_excluded_group_holds_for_border_links_too(client):
    assert lost_in(tree(client, ACROSS, rfc.lspa(exclude_any=1 << RED))) == ["bt"]


@pytest.mark.parametrize(("srlgs", "cost"), [([7], 9), ([8], 9), ([7, 8], 13)])
def test_rfc5521_2_1_2_an_srlg_is_avoided_in_every_domain(client, srlgs, cost):
    assert tree(client, ACROSS, rfc.xro(*map(rfc.srlg, srlgs))).metrics() == {TREE_TE: cost}


def test_rfc7897_4_5_an_iro_of_domains_is_kept_or_refused(client):
    assert ways(tree(client, ACROSS, through("AB"))) == CHEAP
    for iros in ([through("AG")], [through("AB"), through("AG")], [through("AB"), through("GH")]):
        assert tree(client, ACROSS, *iros).has_no_path
    reply = tree(client, ACROSS, wish := through("AG", required=False))
    assert (ways(reply), reply.ignored) == (CHEAP, [wish])
