"""Wireshark's dissector as an independent reader of the test speaker's bytes, and of ours."""

from collections import defaultdict

import pytest

from pce_app.linkstate.bgp_ls.session import Session
from tests.linkstate.bgp_ls import speaker as wire
from tests.linkstate.bgp_ls.hearing import Hearing
from tests.tshark import packets_of, plain

R1, R2 = wire.isis(1), wire.isis(2)
O1, O2 = wire.ospf("10.255.0.1"), wire.ospf("10.255.0.2")
TE = {"te_metric": 70_000, "max_mbps": 1e5, "reservable_mbps": 155.52, "delay_us": 1500}
SENT = {
    "node": wire.node_update(R1, "r1", "10.255.0.1", [(16000, 100), (30000, 50)], overloaded=True),
    "index": wire.prefix_update(R1, "10.255.0.7/32", index=103),
    "label": wire.prefix_update(O1, "10.255.0.7/32", label=900),
    "isis": wire.link_update(
        R1, R2, "10.0.0.1", "10.0.0.2", admin_groups=[1, 31], srlgs=[4, 70_000], **TE
    ),
    "ospf": wire.link_update(O1, O2, ids=(3, 4), igp_metric=300),
    "open": Session(4_200_000_000, "192.0.2.1", 0).take_output(),
    "refusal": Hearing(wire.open_message(families=[]), opening=b"").session.take_output(),
}


@pytest.fixture(scope="module")
def dissected(tmp_path_factory):
    """For each message, the values of each field under the prefix "bgp."."""
    capture = tmp_path_factory.mktemp("tshark") / "bgp.pcap"
    packets = packets_of(SENT.values(), 179, capture)
    found = {case: defaultdict(list) for case in SENT}
    for case, packet in zip(SENT, packets, strict=True):
        for field in packet.iter():
            found[case][field.get("name", "").removeprefix("bgp.")].append(plain(field.get("show")))
    return found


def test_nothing_is_malformed(dissected):
    for fields in dissected.values():
        assert fields["type"] and not {"_ws.malformed", "_ws.expert"} & fields.keys()


def test_a_node_and_its_index(dissected):
    node, prefix = dissected["node"], dissected["index"]
    router = Hearing(SENT["node"], SENT["index"]).router
    assert node["ls.tlv.node_name_value"] == [router.name]
    assert node["ls.tlv.ipv4_router_id_value"] == [router.router_id]
    assert node["ls.node_flag_bits.overload"] == [router.is_overloaded]
    firsts, sizes = (node[f"ls.sr.tlv.capabilities.{name}"] for name in ("sid.label", "range_size"))
    labels = [first + i for first, size in zip(firsts, sizes, strict=True) for i in range(size)]
    (index,) = prefix["ls.sr.tlv.prefix.sid.index"]
    assert (labels[0], labels[index]) == (router.srgb_start, router.sid)
    assert prefix["ls.sr.tlv.prefix.sid.flags.n"] == [1]


def test_a_label(dissected):
    prefix, router = dissected["label"], Hearing(wire.node_update(O1), SENT["label"]).router
    assert prefix["ls.sr.tlv.prefix.sid.label"] == [router.sid]
    assert prefix["ls.sr.tlv.prefix.attribute_flags.flags.n"] == [1]


def test_an_isis_link(dissected):
    link, ours = dissected["isis"], Hearing(SENT["isis"]).adjacency
    expected = {
        "ls.nlri_ipv4_interface_address": [ours.local_interface],
        "ls.nlri_ipv4_neighbor_address": [ours.remote_interface],
        "ls.tlv.metric_value": [ours.igp_metric],
        "ls.tlv.te_default_metric_value": [ours.te_metric],
        "ls.igp_te_metric.delay_value": [ours.delay_us],
        "ls.tlv.administrative_group": list(ours.admin_groups),
        "ls.tlv.shared_risk_link_group_value": list(ours.srlgs),
    }
    assert {name: link[name] for name in expected} == expected
    mbps = [float(each) for each in link["ls.bandwidth_value"]]
    assert mbps == pytest.approx([ours.max_bandwidth_mbps, ours.reservable_mbps])


def test_an_unnumbered_ospf_link(dissected):
    link, ours = dissected["ospf"], Hearing(SENT["ospf"]).adjacency
    assert link["ls.nlri_link_local_identifier"] == [int(ours.local_interface)]
    assert link["ls.nlri_link_remote_identifier"] == [int(ours.remote_interface)]
    assert link["ls.tlv.metric_value"] == [ours.igp_metric]


def test_our_open_and_our_refusal(dissected):
    expected = {
        "open.version": [4],
        "open.myas": [23456],
        "open.holdtime": [90],
        "open.identifier": ["192.0.2.1"],
        "cap.mp.afi": [16388],
        "cap.mp.safi": [71],
        "cap.gr.timers": [0x8000],
        "cap.gr.afi": [16388],
        "cap.4as": [4_200_000_000],
    }
    assert {name: dissected["open"][name] for name in expected} == expected
    refusal = dissected["refusal"]
    assert (refusal["notify.major_error"], refusal["notify.minor_error_open"]) == ([2], [7])
    assert refusal["cap.mp.afi"] == [16388]
