"""Objectives, bounds, affinities and exclusions, from a client and across two domains."""

import struct

import pytest

from tests.conformance import rfc
from tests.conformance.rfc import DELAY, HOPS, IGP, TE, bound, lspa, metric, xro
from tests.conformance.speaker import serving
from tests.conformance.two_domains import ACROSS, ADDRESS, BLUE, RED, WITHIN_A, network, way

CHEAP, QUICK, DIRECT = "as ac at", "as ap aq at", "as at"
LOSS = 14  # a metric that we do not have


@pytest.fixture(scope="module")
def a(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("constraints"), network(1), "AB") as (first, _):
        yield first


@pytest.fixture
def client(a):
    with a.session() as speaker:
        yield speaker


def totals(reply):
    return reply.metrics()[TE], reply.metrics()[DELAY] / 1000


@pytest.mark.parametrize("kind", [IGP, TE])
def test_rfc5440_7_8_a_bound_on_cost_holds_from_end_to_end(client, kind):
    assert totals(client.ask(ACROSS, bound(kind, 5))) == (5, 41)
    refused = client.ask(ACROSS, bound(kind, 4))
    assert refused.has_no_path
    assert refused.metrics(bounds=True) == {kind: 4}


def test_rfc5440_7_8_of_two_bounds_of_one_type_the_first_counts(client):
    reply = client.ask(WITHIN_A, bound(TE, 2), bound(TE, 1))
    assert way(reply) == CHEAP
    assert reply.ignored == [bound(TE, 1, required=False)]
    assert client.ask(WITHIN_A, bound(TE, 1), bound(TE, 2)).has_no_path


@pytest.mark.parametrize("bounds", [(bound(IGP, 1), bound(TE, 2)), (bound(IGP, 2), bound(TE, 1))])
def test_rfc5440_7_8_bounds_of_two_types_both_count(client, bounds):
    assert client.ask(WITHIN_A, *bounds).has_no_path


def test_rfc5440_7_8_an_igp_metric_is_answered_as_one(client):
    assert client.ask(ACROSS, metric(IGP, computed=True)).metrics()[IGP] == 5


def test_rfc5440_7_8_hops_are_an_objective(client):
    reply = client.ask(ACROSS, metric(HOPS, computed=True))
    assert (reply.metrics()[HOPS], *totals(reply)) == (3, 19, 31)


@pytest.mark.parametrize("required", [True, False])
@pytest.mark.parametrize(("most", "cost"), [(5, 5), (4, 12), (3, 19)])
def test_rfc5440_7_8_a_bound_on_hops_is_shared_by_the_domains(client, most, cost, required):
    reply = client.ask(ACROSS, bound(HOPS, most, required, computed=True))
    assert (reply.metrics()[HOPS], reply.metrics()[TE], reply.ignored) == (most, cost, [])


def test_rfc5440_7_5_no_path_names_the_constraint_that_it_could_not_meet(client):
    refused = client.ask(ACROSS, bound(HOPS, 2))
    assert refused.only(rfc.NO_PATH).fields("xH") == (0x8000,)
    assert refused.metrics(bounds=True) == {HOPS: 2}
    assert client.ask(ACROSS, rfc.bandwidth(101)).only(rfc.BANDWIDTH).packed == rfc.bandwidth(101)


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        ((), (13, 7)),
        ((bound(HOPS, 5),), (16, 19)),
        ((bound(TE, 12),), (9, 24)),
        ((bound(HOPS, 5), bound(TE, 15)), (12, 36)),
    ],
)
def test_rfc8233_3_1_1_the_least_delay_within_the_bounds(client, bounds, expected):
    assert totals(client.ask(ACROSS, metric(DELAY), *bounds)) == expected


def test_rfc8233_3_1_1_a_bound_on_delay(client):
    assert totals(client.ask(ACROSS, bound(DELAY, 24_000))) == (9, 24)
    assert client.ask(ACROSS, bound(DELAY, 6999)).metrics(bounds=True) == {DELAY: 6999}


@pytest.mark.parametrize("required", [True, False])
@pytest.mark.parametrize(
    ("affinity", "cost"),
    [
        ({"exclude_any": 1 << RED}, None),  # the border link is red too
        ({"include_any": 1 << BLUE}, 13),
        ({"include_any": 1 << BLUE | 1 << RED}, 5),
        ({"include_all": 1 << BLUE | 1 << RED}, 19),
        ({"include_any": 1 << 31}, None),
    ],
)
def test_rfc5440_7_11_affinities_hold_in_every_domain(client, affinity, cost, required):
    reply = client.ask(ACROSS, lspa(**affinity, required=required))
    assert (reply.metrics().get(TE), reply.has_no_path, reply.ignored) == (cost, not cost, [])


def test_rfc5440_7_11_a_request_with_no_lspa_displaces_no_lsp(a, client):
    with a.lsp(source="as", destination="at", bandwidth_mbps=100):
        assert way(client.ask(WITHIN_A, rfc.bandwidth(50))) == QUICK
        assert way(client.ask(WITHIN_A, lspa(priority=0), rfc.bandwidth(50))) == CHEAP


def unkeepable(required):
    return {
        "local protection": lspa(flags=1, required=required),
        "a bound on loss": bound(LOSS, 1, required),
        "the least loss": metric(LOSS, required=required),
        "a count of domains": bound(20, 2, required),
        "the least load": rfc.objective_function(2, required=required),
        "the fewest transit domains": rfc.objective_function(12, required=required),
        "an OSPF area": rfc.iro(rfc.subobject(6, bytes(6)), required=required),
        "an IPv6 hop": rfc.iro(rfc.subobject(2, bytes(16) + b"\x80\0"), required=required),
    }


@pytest.mark.parametrize("what", unkeepable(True))
def test_rfc5440_7_2_a_required_constraint_that_cannot_be_kept_is_refused(client, what):
    assert client.ask(WITHIN_A, unkeepable(True)[what]).errors == [(4, 4)]


@pytest.mark.parametrize("what", unkeepable(False))
def test_rfc5440_7_2_an_optional_one_is_flagged_as_ignored_and_logged(a, client, what):
    reply = client.ask(WITHIN_A, wish := unkeepable(False)[what])
    assert (way(reply), reply.ignored) == (CHEAP, [wish])
    assert f"{client.socket.getsockname()[0]} asked for" in a.log


@pytest.mark.parametrize(
    ("hop", "expected"),
    [
        (rfc.node(ADDRESS["ac"], attribute=rfc.NODE), QUICK),
        (rfc.node("10.10.0.2", length=31, attribute=rfc.NODE), DIRECT),  # ac and ap
        (rfc.interface(ADDRESS["as"], 11), QUICK),
        (rfc.srlg(7), QUICK),
        (rfc.node(ADDRESS["ac"], attribute=rfc.SRLG), QUICK),
        (rfc.srlg(2**32 - 1), CHEAP),
    ],
)
def test_rfc5521_2_1_1_each_kind_of_exclusion(client, hop, expected):
    reply = client.ask(WITHIN_A, xro(hop))
    assert (way(reply), reply.ignored) == (expected, [])


def test_rfc5521_2_1_1_an_srlg_is_excluded_in_the_next_domain_too(client):
    assert totals(client.ask(ACROSS, xro(rfc.srlg(8)))) == (9, 24)
    assert totals(client.ask(ACROSS, xro(rfc.srlg(7), rfc.srlg(8)))) == (13, 7)


def test_rfc5521_2_1_2_a_wish_is_kept_if_it_can_be_and_else_flagged(client):
    def wish(name):
        return rfc.node(ADDRESS[name], loose=True, attribute=rfc.NODE)

    kept = client.ask(WITHIN_A, xro(wish("ac")))
    assert (way(kept), kept.ignored) == (QUICK, [])
    given_up = client.ask(ACROSS, xro(rfc.srlg(7), wish("at")))
    assert totals(given_up) == (9, 24)
    assert given_up.ignored == [xro(wish("at"), required=False)]


def test_rfc7897_3_5_an_excluded_as(client):
    assert client.ask(ACROSS, xro(rfc.autonomous_system(65002))).has_no_path


def test_rfc7896_2_an_iro_is_passed_in_order(client):
    assert way(client.ask(WITHIN_A, rfc.iro(rfc.node(ADDRESS["aq"], loose=True)))) == QUICK
    assert client.ask(WITHIN_A, rfc.iro(ADDRESS["aq"])).has_no_path


@pytest.mark.parametrize("hop", [rfc.autonomous_system(65002), rfc.node(ADDRESS["bs"], True)])
def test_rfc7897_3_4_3_2_an_iro_of_the_next_as_or_of_its_border_node(client, hop):
    assert way(client.ask(ACROSS, rfc.iro(hop))) == "as ac at bs key bt"


def test_rfc8233_3_2_3_a_required_bound_on_utilisation_is_an_unknown_object(client):
    utilisation = rfc.item(35, struct.pack("!xxxBf", 1, 50), required=True)
    assert client.ask(WITHIN_A, utilisation).errors == [(3, 1)]


def test_rfc8780_4_1_a_lightpath_gets_a_label_for_each_link(client):
    def assignment(*tlvs):
        return rfc.item(42, struct.pack("!I", 1) + b"".join(tlvs), required=True)

    hops = client.ask(WITHIN_A, assignment()).only(rfc.ERO).subobjects
    assert [hop[0] for hop in hops] == [1, 3, 1, 3, 1]
    assert hops[1] == hops[3]
    assert hops[1][4] >> 5 == 1  # the DWDM grid of RFC 6205
    assert client.ask(WITHIN_A, assignment(rfc.tlv(9, bytes(4)))).errors == [(4, 4)]


def test_rfc7896_2_an_iro_may_end_with_the_destination(client):
    iro = rfc.iro(*(rfc.node(ADDRESS[name], loose=True) for name in ("ap", "bt")))
    assert way(client.ask(ACROSS, iro)) == "as ap aq at bs key bt"
    strict = rfc.iro(rfc.node(ADDRESS["bs"], loose=True), ADDRESS["bt"])
    assert totals(client.ask(ACROSS, strict)) == (12, 36)


@pytest.mark.parametrize(
    "make",
    [
        lambda required: xro(rfc.node(ADDRESS["bc"], attribute=rfc.NODE), required=required),
        lambda required: rfc.iro(rfc.node(ADDRESS["bp"], loose=True), required=required),
        lambda required: rfc.iro(rfc.autonomous_system(77), required=required),
    ],
    ids=["avoid an inner node", "pass an inner node", "pass an unknown AS"],
)
def test_rfc5440_7_2_steering_that_cannot_be_had_is_refused_or_flagged(client, make):
    assert client.ask(ACROSS, make(True)).has_no_path
    reply = client.ask(ACROSS, make(False))
    assert (totals(reply), reply.ignored) == ((5, 41), [make(False)])
