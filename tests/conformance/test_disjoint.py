"""Diverse sets and disjointness groups of a client, across three domains."""

import struct
from contextlib import ExitStack

import pytest

from tests.conformance import rfc, trap
from tests.conformance import rfc_stateful as stateful
from tests.conformance.rfc import PCREQ, bandwidth, rp, svec
from tests.conformance.speaker import COOPERATION, Speaker, serving
from tests.conformance.trap import (
    ADDRESS,
    LINK,
    NAME,
    NODE,
    NOT_FOUND,
    SHORTEST,
    SRLG,
    STRICT,
    are_apart,
    cost,
    ends,
    group,
    least_total,
    status,
)
from tests.labs import eventually

ACROSS, WIDE = ends("s", "t"), bandwidth(50)
CHEAPEST = ["s", "a1", "b1", "x", "y", "b4", "c2", "t"]
PROTECT = rfc.item(252, rfc.tlv(65533, b'field\0protect="node"'), 2, required=True)
TREE = rfc.tree_end_points(ADDRESS["s"], ADDRESS["a1"], ADDRESS["r"])


@pytest.fixture(scope="module")
def controllers(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("disjoint"), trap.network(), "ABC") as running:
        with running[0].session() as client:  # until the bounds have spread
            eventually(lambda: not client.ask(ACROSS, PROTECT).has_no_path)
        yield running


@pytest.fixture(scope="module")
def route_in(controllers):
    """The nodes of a path. Each key is expanded by its PCE, for the router at its start."""
    with ExitStack() as stack:
        routers = {}

        def expanded(path):
            names = []
            for hop, raw in zip(path.hops, path.only(rfc.ERO).subobjects, strict=True):
                hops = [hop]
                if hop == "key":
                    if (entry := names[-1]) not in routers:
                        (pce,) = (c for c in controllers if rfc.ip(c.address) == raw[4:])
                        routers[entry] = stack.enter_context(pce.session(ADDRESS[entry]))
                    key = rfc.route(raw, object_class=rfc.PATH_KEY, required=True)
                    hops = routers[entry].ask(key, flags=rfc.EXPAND).hops
                names += [NAME[each] for each in hops if each in NAME]
            route = [name for n, name in enumerate(names) if not n or names[n - 1] != name]
            assert path.metrics()[rfc.TE] == cost(route)
            return route

        yield expanded


@pytest.fixture
def client(controllers):
    with controllers[0].session(None, stateful.association_types(2)) as speaker:
        yield speaker


def together(client, *requests, svecs=()):
    """The answers to one PCReq, whose requests are numbered from 1."""
    numbered = (part for n, its in enumerate(requests, 1) for part in (rp(n), *its))
    client.send(PCREQ, *svecs, *numbered)
    return answers(client, len(requests))


def answers(client, count):
    got = [client.receive() for _ in range(count)]
    return sorted(got, key=lambda each: each.request_ids)


@pytest.mark.parametrize(
    ("kinds", "mbps"),
    [(LINK, 50), (NODE, 50), (LINK, 5), (NODE, 5), (SRLG, 5), (LINK | NODE, 5)],
)
def test_rfc5440_7_13_2_a_diverse_pair_is_the_cheapest(client, route_in, kinds, mbps):
    request = (ACROSS, bandwidth(mbps))
    replies = together(client, request, request, svecs=[svec(1, 2, flags=kinds)])
    routes = list(map(route_in, replies))
    assert are_apart(routes, kinds)
    assert sum(map(cost, routes)) == least_total([("s", "t")] * 2, kinds, mbps)


def test_rfc5440_7_13_2_unlike_requests_get_round_the_trap_too(client, route_in):
    assert route_in(client.ask(ACROSS, WIDE)) == CHEAPEST
    wish = svec(1, 2, flags=LINK, required=False)
    replies = together(client, (ACROSS, WIDE), (ACROSS, bandwidth(60)), svecs=[wish])
    assert are_apart(list(map(route_in, replies)), LINK)
    assert [each.ignored for each in replies] == [[], []]


@pytest.mark.parametrize(
    "pairs", [[("s", "t"), ("r", "u")], [("s", "t"), ("s", "x")], [("s", "t"), ("a1", "b3")]]
)
def test_rfc5440_7_13_2_no_route_passes_the_end_of_another(client, route_in, pairs):
    replies = together(client, *[[ends(*each)] for each in pairs], svecs=[svec(1, 2, flags=NODE)])
    if least_total(pairs, NODE) is None:
        assert [each.vector for each in replies] == [NOT_FOUND] * 2
    else:
        assert are_apart(list(map(route_in, replies)), NODE)


@pytest.mark.parametrize(("count", "kinds"), [(3, LINK), (2, SRLG)])
def test_rfc5440_7_13_2_a_set_that_cannot_be_diverse_gets_no_path(client, count, kinds):
    assert least_total([("s", "t")] * count, kinds, 50) is None
    diverse = svec(*range(1, count + 1), flags=kinds)
    replies = together(client, *[(ACROSS, WIDE)] * count, svecs=[diverse])
    assert [(each.has_no_path, each.vector) for each in replies] == [(True, NOT_FOUND)] * count


def test_rfc5440_7_13_3_svecs_that_share_a_request_bind_only_their_own(client, route_in):
    client.send(PCREQ, svec(1, 2, flags=LINK), svec(1, 3, flags=NODE), rp(1), ACROSS)
    client.send(PCREQ, rp(2), ACROSS, rp(3), ACROSS)
    one, two, three = map(route_in, answers(client, 3))
    assert are_apart([one, two], LINK)
    assert are_apart([one, three], NODE)


def test_rfc8780_lightpaths_can_be_diverse(client, route_in):
    request = (ACROSS, rfc.item(42, struct.pack("!xxH", 1), required=True))
    replies = together(client, request, request, svecs=[svec(1, 2, flags=NODE)])
    assert are_apart(list(map(route_in, replies)), NODE)


def test_rfc8800_5_1_our_open_lists_the_type_and_theirs_may_have_one_list(controllers, client):
    assert (2,) in struct.iter_unpack("!H", client.their_open.tlvs[35])
    with Speaker.dial(controllers[0].address) as twice:
        twice.send(rfc.OPEN, rfc.open_object(*[stateful.association_types(2)] * 2))
        twice.expect(rfc.OPEN)
        assert twice.expect(rfc.PCERR).errors == [(1, 1)]


def test_rfc8800_5_2_a_group_gets_the_cheapest_pair_and_its_status(client, route_in):
    identity = (rfc.word_tlv(30, 65001), rfc.tlv(31, b"east"))
    request = (ACROSS, WIDE, group(NODE | STRICT | 0x100, *identity))
    replies = together(client, request, request)
    routes = list(map(route_in, replies))
    assert are_apart(routes, NODE)
    assert sum(map(cost, routes)) == least_total([("s", "t")] * 2, NODE, 50)
    for reply in replies:
        assert reply.items[1].tlvs == {
            30: struct.pack("!I", 65001),
            31: b"east",
            46: struct.pack("!I", NODE | STRICT),
            47: struct.pack("!I", NODE),
        }


def test_rfc8800_5_5_the_p_flag_keeps_one_route_the_shortest(client, route_in):
    def ask(*constraints):
        flags = (LINK | STRICT, LINK | STRICT | SHORTEST)
        return together(client, *[(ACROSS, *constraints, group(each)) for each in flags])

    other, first = ask()
    assert (route_in(first), status(first)) == (CHEAPEST, LINK | SHORTEST)
    assert are_apart([CHEAPEST, route_in(other)], LINK)
    other, first = ask(WIDE)
    assert (route_in(first), other.vector) == (CHEAPEST, NOT_FOUND)


def test_rfc8800_5_6_a_group_that_is_not_strict_is_relaxed_and_told_so(client, route_in):
    request = (ACROSS, WIDE, group(LINK | NODE | SRLG))
    replies = together(client, request, request)
    assert [status(each) for each in replies] == [LINK | NODE] * 2
    assert trap.kinds_apart(*map(route_in, replies)) == LINK | NODE


def test_rfc8800_5_6_a_strict_group_has_no_path_for_one_too_many(client, route_in):
    *pair, third = together(client, *[(ACROSS, WIDE, group(LINK | STRICT))] * 3)
    assert are_apart(list(map(route_in, pair)), LINK)
    assert (third.has_no_path, third.vector, status(third)) == (True, NOT_FOUND, 0)
    assert [each.object_class for each in third.items] == [rfc.RP, rfc.NO_PATH, rfc.ASSOCIATION]


def test_rfc8800_5_4_an_svec_and_a_group_both_count(client, route_in):
    request = (ACROSS, group(SRLG | STRICT))
    replies = together(client, request, request, svecs=[svec(1, 2, flags=NODE)])
    assert are_apart(list(map(route_in, replies)), NODE | SRLG)


def test_rfc8697_6_4_a_group_may_span_messages_only_with_an_svec(client, route_in):
    member = (ACROSS, group(LINK | STRICT))
    assert [client.ask(*member).errors for _ in range(2)] == [[(26, 4)]] * 2
    client.send(PCREQ, svec(11, 12), rp(11), *member)
    client.send(PCREQ, rp(12), *member)
    assert are_apart(list(map(route_in, answers(client, 2))), LINK)


def functions(code):
    return rfc.tlv(4, struct.pack("!H", code))


@pytest.mark.parametrize(
    ("groups", "error"),
    [
        ([group(None)] * 2, (6, 15)),  # section 5.2
        ([group(LINK), group(NODE)], (26, 6)),  # section 5.1
        ([group(LINK), group(LINK | STRICT)], (26, 6)),
        ([group(LINK, functions(1))] * 2, (10, 32)),  # section 5.3
        ([group(LINK, functions(15))] * 2, (4, 4)),
        ([group(LINK)] * 17, (26, 2)),  # RFC 8697 section 6.4
        ([group(LINK, number=1), group(LINK, number=2)], (26, 4)),
        ([group(LINK, rfc.tlv(31, name)) for name in (b"east", b"west")], (26, 4)),
        ([group(LINK) + PROTECT] * 2, (4, 4)),
    ],
)
def test_rfc8800_5_a_faulty_group_gets_its_error(client, groups, error):
    replies = together(client, *[(ACROSS, each) for each in groups])
    assert [each.errors for each in replies] == [[error]] * len(groups)


def test_rfc8800_5_3_a_function_will_do_where_nothing_may_be_shared(client):
    request = (ACROSS, group(NODE | STRICT, functions(17)))
    assert [status(each) for each in together(client, request, request)] == [NODE] * 2


def test_rfc8306_trees_are_not_kept_apart(client):
    assert client.ask(TREE, group(LINK), flags=rfc.P2MP).errors == [(26, 7)]
    assert client.ask(TREE, PROTECT, flags=rfc.P2MP).errors == [(4, 4)]
    client.send(PCREQ, svec(8, 9, flags=LINK), rp(8), ACROSS, rp(9, rfc.P2MP), TREE)
    assert [each.errors for each in answers(client, 2)] == [[(4, 4)]] * 2


def test_protect_gives_both_routes_with_the_working_one_first(controllers, route_in):
    with controllers[0].session(None, rfc.tlv(COOPERATION)) as client:
        routes = list(map(route_in, client.ask(ACROSS, bandwidth(5), PROTECT).paths))
    assert are_apart(routes, NODE)
    assert cost(routes[0]) <= cost(routes[1])
    assert sum(map(cost, routes)) == least_total([("s", "t")] * 2, NODE, 5)
