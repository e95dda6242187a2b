"""What the switches should hold, for traffic to a host that is known only by its prefix."""

from pce_app.controller.openflow.flows import Plan
from pce_app.engine.lsps.rule_table import RuleTable
from pce_app.model.forwarding import Classifier, Meter, Output, Rule
from pce_app.model.network import mac_of
from pce_app.model.network_file import build_network

FAR = "10.2.1.1"


def test_an_unlisted_host_gets_its_arp_answered_and_its_udp_fragments_carried():
    other = {"asn": 2, "pce": {"address": "127.0.0.2"}, "neighbours": ["A"]}
    content = {
        "domains": {"A": {"nodes": ["a"]}},
        "others": {"B": other | {"nodes": {"b": "10.2.0.1"}, "prefixes": ["10.2.0.0/16"]}},
        "links": [{"a": "a", "b": "b", "a_port": 1, "b_port": 1}],
        "hosts": {"near": "a"},
    }
    view, table = build_network(content).view("A"), RuleTable(None)
    host = view.hosts["near"]
    traffic = Classifier(host.ip, FAR, 17, 0, 53)
    table.assume([Rule("a", host.port, traffic, (Output(1, 100),), 1, None, 0, False)])
    slots = [repr(slot) for slot in Plan(view, table, mac_of).contents_at("a").flows]
    assert any(f"('arp_tpa', '{FAR}')" in slot for slot in slots)
    assert any("('udp_dst', 0)" in slot and FAR in slot for slot in slots)


def test_later_fragments_take_a_protected_lsp_before_a_wider_one():
    content = {"domains": {"A": {"nodes": ["a", "b"]}}, "links": [{"a": "a", "b": "b"}]}
    content["hosts"] = {"near": "a", "far": "b"}
    view, table = build_network(content).view("A"), RuleTable(None)
    near, far = view.hosts.values()
    narrow, wide = (Classifier(near.ip, far.ip, 17, 0, port) for port in (5000, 6000))
    ways = (Output(8, 100), Output(9, 100))
    table.assume([Rule("a", near.port, narrow, ways, 1, Meter(1, 2000), 7, is_failover=True)])
    table.assume([Rule("a", near.port, wide, ways[:1], 2, Meter(2, 5000))])
    flows = Plan(view, table, mac_of).contents_at("a").flows
    (fragments,) = (flow for (_, match), flow in flows.items() if ("udp_dst", 0) in match)
    assert [kind for kind, _ in fragments.actions] == ["group"]
