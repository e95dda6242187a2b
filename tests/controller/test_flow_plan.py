"""What the switches should hold, for traffic to a host that is known only by its prefix."""

from pce_app.controller.openflow.flows import Plan
from pce_app.engine.lsps.rule_table import RuleTable
from pce_app.model.forwarding import Classifier, Output, Rule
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
