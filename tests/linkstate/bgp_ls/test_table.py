"""What nodes, links and prefixes become, in any order."""

import math
import struct
from itertools import permutations
from unittest import mock

import pytest

from pce_app.linkstate.bgp_ls import notes
from pce_app.linkstate.bgp_ls.router import RouterParts
from pce_app.linkstate.reports import Adjacency, Router
from tests.linkstate.bgp_ls import speaker as wire
from tests.linkstate.bgp_ls.hearing import Hearing, last_words
from tests.linkstate.bgp_ls.speaker import isis, link_update, node_update, ospf, prefix_update, tlv

R1, R2, O1 = isis(1), isis(2), ospf("10.255.0.1")
SRGB = [(16000, 100), (30000, 50)]
HOST, OTHER_HOST = "10.255.0.1/32", "10.9.0.1/32"
ONE = (1).to_bytes(4)


def link_with(*tlvs, **values):
    return Hearing(link_update(R1, R2, more=b"".join(tlvs), **values))


@pytest.mark.parametrize(("a", "b"), [(R1, R2), (isis(1, level=1), isis(2, level=1))])
def test_a_link_joins_the_keys_of_its_routers(a, b):
    values = {"te_metric": 2**32 - 1, "delay_us": 1500, "admin_groups": (0, 31), "srlgs": (7, 9)}
    link = link_update(a, b, "10.0.0.1", "10.0.0.2", max_mbps=1e4, reservable_mbps=100, **values)
    hearing = Hearing(node_update(a, "a"), node_update(b, "b", overloaded=True), link)
    keys = {router: key for key, router in hearing.routers.items()}
    ends = keys[Router(name="a")], keys[Router(name="b", is_overloaded=True)]
    assert hearing.adjacency == Adjacency(
        *ends, "10.0.0.1", "10.0.0.2", 10, max_bandwidth_mbps=1e4, reservable_mbps=100, **values
    )
    assert hearing.notes == []


def test_levels_areas_and_instances_have_keys_of_their_own():
    nodes = R1, isis(1, level=1), R1._replace(instance=32), O1, ospf("10.255.0.1", area=1)
    assert len(Hearing(*map(node_update, nodes)).routers) == len(nodes)


@pytest.mark.parametrize(
    ("bytes_per_s", "mbps"),
    [(1.25e9, 10_000), (1.25e7, 100), (1.25e10, 100_000), (5e10, 400_000), (19.44e6, 155.52)],
)
def test_bandwidth_is_what_was_configured(bytes_per_s, mbps):
    assert link_with(tlv(1089, struct.pack("!f", bytes_per_s))).adjacency.max_bandwidth_mbps == mbps


@pytest.mark.parametrize("mbps", [math.nan, math.inf, -math.inf, -1])
def test_a_senseless_bandwidth_costs_only_itself(mbps):
    hearing = link_with(max_mbps=mbps, reservable_mbps=0)
    assert hearing.adjacency[4:8] == (10, None, None, 0)
    assert hearing.notes == [notes.BAD_BANDWIDTH]


@pytest.mark.parametrize(
    ("tlvs", "field", "value", "noted"),
    [
        ([(1092, "010002")], "te_metric", 65538, []),
        ([(1095, "ca")], "igp_metric", 10, []),
        ([(1095, "ffff")], "igp_metric", 65535, []),
        ([(1095, "000000")], "igp_metric", 0, []),
        ([(1114, "80000064")], "delay_us", 100, []),
        ([(1096, "00000009 00000002"), (1096, "00000009 00000001")], "srlgs", (1, 2, 9), []),
        ([(1088, "00000000")], "admin_groups", (), []),
        ([(1173, "00000005 00000000")], "admin_groups", (0, 2), []),
        ([(1173, "00000005 00000001")], "admin_groups", (0, 2), [notes.HIGH_GROUPS]),
        ([(1173, "00000005"), (1088, "00000002")], "admin_groups", (1,), [notes.GROUPS_DIFFER]),
        ([(1122, "00000000 04440004 00000007")], "te_metric", None, [notes.PER_APPLICATION]),
        ([], "igp_metric", None, [notes.BARE_LINK]),
    ],
)
def test_link_attributes(tlvs, field, value, noted):
    hearing = link_with(*(tlv(kind, bytes.fromhex(text)) for kind, text in tlvs), igp_metric=None)
    assert (getattr(hearing.adjacency, field), hearing.notes) == (value, noted)


@pytest.mark.parametrize(
    ("given", "interfaces"),
    [
        ({"ids": (3, 4)}, ("3", "4")),
        ({"ids": (3, 0)}, ("3", None)),
        ({"more": tlv(258, ONE + ONE)}, ("1", "1")),
        ({"ids": (3, 4), "local_address": "10.0.0.1"}, ("10.0.0.1", None)),
        ({}, (None, None)),
    ],
)
def test_an_interface_is_its_address_or_else_its_number(given, interfaces):
    assert Hearing(link_update(R1, R2, **given)).adjacency[2:4] == interfaces


def test_parallel_links_stay_apart():
    first, second = (link_update(R1, R2, ids=(number, number)) for number in (1, 2))
    assert Hearing(first, second, wire.withdrawal_of(first)).adjacency.local_interface == "2"


@pytest.mark.parametrize(
    ("router", "lan"), [(R1, isis(1, lan=3)), (O1, ospf("10.255.0.1", lan="10.0.0.1"))]
)
def test_a_lan_lasts_while_its_node_or_a_link_tells_of_it(router, lan):
    link, node = link_update(router, lan, remote_id="10.255.0.1"), node_update(lan, "r1")
    hearing = Hearing(link)
    assert hearing.routers == {hearing.adjacency.remote: Router(is_lan=True)}
    assert not hearing.hear(node, wire.withdrawal_of(link)).routers
    hearing.hear(wire.withdrawal_of(node))
    assert not hearing.routers


def test_a_router_lasts_only_while_its_node_does():
    hearing = Hearing(link_update(R1, R2, local_id="10.0.0.1"), prefix_update(R1, HOST, label=99))
    assert not hearing.routers
    hearing.hear(node_update(R1))
    assert hearing.router == Router("10.0.0.1", sid=99)
    hearing.hear(wire.withdrawal(wire.node_nlri(R1)))
    assert not hearing.routers


def test_the_router_id_falls_back_step_by_step():
    outward = link_update(R1, R2, local_id="10.0.0.2")
    inward = link_update(R2, R1, remote_id="10.0.0.3")
    prefix = prefix_update(R1, "10.0.0.1/32", label=99)
    hearing = Hearing(node_update(R1, router_id="10.0.0.9"), outward, inward, prefix)
    seen = [hearing.router.router_id]
    for change in (node_update(R1, "r1"), *map(wire.withdrawal_of, (outward, inward, prefix))):
        hearing.hear(change)
        seen.append(hearing.router.router_id)
    assert seen == ["10.0.0.9", "10.0.0.2", "10.0.0.3", "10.0.0.1", None]


def test_ospfs_own_id_comes_second():
    hearing = Hearing(node_update(O1), link_update(O1, ospf("10.0.0.2"), local_id="10.0.0.1"))
    assert hearing.router.router_id == "10.255.0.1"
    hearing.hear(node_update(O1, router_id="10.0.0.9"))
    assert hearing.router.router_id == "10.0.0.9"


def test_a_name_cannot_upset_a_terminal():
    assert Hearing(node_update(R1, more=tlv(1026, b"r\x1b[1\n\0"))).router.name == "r?[1?"


def sid_with(node, prefix, flags, value=ONE, more=b"", route_type=None):
    route = wire.prefix_nlri(node, prefix, route_type=route_type)
    return wire.announcement(route, wire.prefix_sid(flags, value) + more)


@pytest.mark.parametrize("node", [R1, O1])
@pytest.mark.parametrize(
    ("prefix", "given", "sid", "noted"),
    [
        (HOST, {"index": 0}, 16000, []),
        (HOST, {"index": 99}, 16099, []),
        (HOST, {"index": 100}, 30000, []),
        (HOST, {"index": 150}, None, [notes.SID_OUTSIDE_SRGB]),
        (HOST, {"label": 0xF00020}, 32, []),
        (HOST, {"label": 3}, None, [notes.BAD_SID]),
        (HOST, {"index": 1, "is_node": False}, 16001, []),
        (OTHER_HOST, {"index": 1}, 16001, []),
        (OTHER_HOST, {"index": 1, "is_node": False}, None, [notes.NO_NODE_SID]),
        ("10.255.0.0/24", {"index": 1}, None, []),
        (HOST, {"index": 1, "algorithm": 128}, None, [notes.OTHER_ALGORITHM]),
        (
            HOST,
            {"index": 7, "algorithm": 1, "more": wire.prefix_sid(0, ONE)},
            16001,
            [notes.OTHER_ALGORITHM],
        ),
        (HOST, {"more": wire.prefix_sid(0x0C, ONE)}, None, [notes.BAD_SID]),
        (HOST, {}, None, []),
    ],
)
def test_the_node_sid(node, prefix, given, sid, noted):
    hearing = Hearing(
        node_update(node, None, "10.255.0.1", SRGB), prefix_update(node, prefix, **given)
    )
    assert (hearing.router, hearing.notes) == (Router("10.255.0.1", None, sid, 16000), noted)


@pytest.mark.parametrize(
    ("node", "prefix", "sid"),
    [
        (R1, sid_with(R1, OTHER_HOST, 0xC0), None),  # from the other level
        (R1, sid_with(R1, OTHER_HOST, 0x40, more=tlv(1170, b"\x60")), None),
        (R1, sid_with(R1, OTHER_HOST, 0x40, more=tlv(1170, b"\x00")), None),
        (R1, sid_with(R1, OTHER_HOST, 0x00, more=tlv(1170, b"\x20")), 16001),
        (O1, sid_with(O1, OTHER_HOST, 0x40), None),  # in OSPF that flag is not N
        (O1, sid_with(O1, OTHER_HOST, 0, more=tlv(1170, b"\x40"), route_type=2), None),
        (O1, sid_with(O1, HOST, 0x20), None),  # from a mapping server
    ],
    ids=lambda _: "",
)
def test_only_a_routers_own_prefix_gives_its_sid(node, prefix, sid):
    assert Hearing(node_update(node, srgb=SRGB), prefix).router.sid == sid


@pytest.mark.parametrize("srgb", [[(16000, 0)], [(0, 100)], [(16000, 9), (2**20 - 1, 2)]])
def test_an_srgb_must_be_labels(srgb):
    hearing = Hearing(node_update(R1, "r1", srgb=srgb))
    assert (hearing.router, hearing.notes) == (Router(name="r1"), [notes.BAD_SRGB])


def test_the_order_of_arrival_and_of_withdrawal_does_not_matter():
    told = (
        node_update(R1, "r1", srgb=SRGB),
        prefix_update(R1, HOST, 1),
        prefix_update(R1, OTHER_HOST, 2),
        link_update(R2, R1, remote_id="10.255.0.1"),
    )
    for order in permutations(told):
        hearing = Hearing()
        for each in order:
            hearing.hear(each)
        assert hearing.router == Router("10.255.0.1", "r1", 16001, 16000)
        for gone, each in enumerate(order, 1):
            hearing.hear(wire.withdrawal_of(each))
            afresh = Hearing(*order[gone:])
            assert (hearing.routers, hearing.adjacencies) == (afresh.routers, afresh.adjacencies)
        assert not hearing.session._table._routers


def test_a_report_has_only_what_changed_and_only_that_is_looked_at():
    nodes = [node_update(isis(number), srgb=SRGB) for number in range(50)]
    links = [link_update(R1, isis(number)) for number in range(50)]
    hearing = Hearing(*nodes, *links, prefix_update(R2, HOST, 1))
    assert hearing.hear(*nodes, *links, wire.withdrawal_of(link_update(R2, R1))) is None
    with mock.patch.object(
        RouterParts, "assemble", autospec=True, side_effect=RouterParts.assemble
    ) as assemble:
        report = hearing.hear(link_update(R1, R2, igp_metric=5), node_update(R2, srgb=[(900, 9)]))
    assert [each.igp_metric for each in report.adjacencies.values()] == [5]
    assert [each.sid for each in report.routers.values()] == [901]
    assert assemble.call_count == 1


def test_a_route_that_one_update_withdraws_and_announces_stays():
    route = wire.node_nlri(R1)
    both = wire.update(wire.reach(route), wire.unreach(route), wire.ORIGIN, wire.AS_PATH)
    assert Hearing(both).router == Router(name="0000.0000.0001")


@pytest.mark.parametrize(
    ("sent", "note"),
    [
        (link_update(R1._replace(protocol=7), R2), notes.OTHER_PROTOCOL),
        (node_update(R1._replace(protocol=5)), notes.OTHER_PROTOCOL),
        (node_update(O1._replace(protocol=6)), notes.IPV6),
        (link_update(R1, R2, "2001:db8::1", "2001:db8::2"), notes.IPV6),
        (prefix_update(R1, "2001:db8::1/128", 1), notes.IPV6),
        (link_update(R1, R2, topology=2), notes.OTHER_TOPOLOGY),
        (wire.announcement(wire.prefix_nlri(R1, HOST, topology=3)), notes.OTHER_TOPOLOGY),
        (wire.announcement(tlv(6, b"?")), notes.OTHER_KIND),
        (node_update(wire.Node(2, tlv(512, ONE))), notes.INCOMPLETE),
        (wire.announcement(wire.nlri(2, R1), tlv(1095, b"\1")), notes.INCOMPLETE),
        (wire.announcement(wire.nlri(3, R1)), notes.INCOMPLETE),
        (wire.update(wire.ORIGIN, wire.AS_PATH, routes=b"\x08\x0a"), notes.OTHER_FAMILY),
        (wire.update(wire.attribute(0x80, 15, b"\0\2\1\0")), notes.OTHER_FAMILY),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else value[:20],
)
def test_what_we_cannot_use_is_noted_once(sent, note):
    hearing = Hearing(sent, sent)
    assert (hearing.routers, hearing.adjacencies, hearing.notes) == ({}, {}, [note])
    assert not hearing.session.take_malformed()


def test_the_default_topology_may_be_named():
    assert link_with(topology=0).adjacency.igp_metric == 10


@pytest.mark.parametrize(
    "more", [node_update(R2), link_update(R2, R1), prefix_update(R2, HOST, 1)], ids=lambda _: ""
)
def test_the_table_is_bounded(more):
    held = node_update(R1), link_update(R1, R2), prefix_update(R1, HOST, label=99)
    hearing = Hearing(*held, wire.withdrawal_of(*held), *held, max_routes=3)
    hearing.hear(node_update(R1, "r1"), prefix_update(R1, "10.0.0.0/8"))
    assert not hearing.session.why_closed
    assert hearing.hear(more) is None
    assert last_words(hearing.session) == (6, 1, wire.FAMILY + (3).to_bytes(4))
