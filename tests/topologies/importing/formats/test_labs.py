"""MiniEdit, containerlab, Flex Net Sim and FRR."""

import json

import pytest

from pce_app.model.errors import InputError


def miniedit(second_controller="c1", **changes):
    def node(number, name, **options):
        return {"number": str(number), "x": "1.0", "opts": {"hostname": name} | options}

    document = {
        "application": {"ipBase": "10.5.0.0/16", "openFlowVersions": {"ovsOf13": "1"}},
        "hosts": [node(7, "h7", ip=""), node(1, "web", ip="10.5.1.1/16")],
        "switches": [
            node(1, "s1", controllers=["c0"]),
            node(2, "core", controllers=[second_controller], dpid="00001a"),
            node(3, "r1", switchType="legacyRouter"),
            node(4, "t1", controllers=["c0"]),
        ],
        "links": [
            {"src": "h7", "dest": "s1", "opts": {}},
            {"src": "s1", "dest": "core", "opts": {"bw": 10, "delay": "5ms", "loss": 1}},
            {"src": "core", "dest": "r1", "opts": {"delay": "250"}},
            {"src": "core", "dest": "web", "opts": {}},
            {"src": "t1", "dest": "s1", "opts": {}},
        ],
    }
    return json.dumps(document | changes)


def test_miniedit_gives_the_ports_and_addresses_that_mininet_would(imported):
    network, notes = imported(miniedit())
    assert [network.nodes[name].dpid for name in ("s1", "core")] == [1, 26]
    assert [(h.name, h.ip, h.node, h.port) for h in network.hosts.values()] == [
        ("h7", "10.5.0.7", "s1", 1),
        ("web", "10.5.1.1", "core", 3),
    ]
    shaped, slow, _ = network.links
    assert (shaped.a_port, shaped.b_port, shaped.attributes.bandwidth_mbps) == (2, 1, 10)
    assert (shaped.attributes.delay_ms, slow.attributes.delay_ms) == (5, 0.25)
    for text in ("not read (1): loss", "ports from 1 (1): r1", "that in MiniEdit (1): t1"):
        assert text in notes


def test_miniedit_has_a_domain_for_each_controller_if_there_are_several(imported):
    nodes = imported(miniedit())[0].nodes.values()
    assert {n.name: n.domain for n in nodes} == {"s1": "c0", "t1": "c0", "core": "c1", "r1": "c1"}
    assert imported(miniedit("c0"))[0].own_domains == ("A",)


LAB = """
name: lab
topology:
  defaults: {kind: nokia_srlinux, labels: {site: west}}
  kinds:
    linux: {image: alpine, labels: {site: none-of-these}}
  groups:
    edge: {kind: linux, image: quay.io/frrouting/frr, labels: {site: east}}
  nodes:
    spine:
    007: {labels: {lon: 2.35, lat: 48.86}}
    frr: {group: edge}
    client: {kind: linux}
  links:
    - endpoints: ["spine:e1-1", "007:ethernet-1/1"]
      vars: {bandwidth: 10G, metric: 5, srlgs: [1, 2]}
    - type: veth
      mtu: 1400
      endpoints:
        - {node: spine, interface: e1-2, ipv4: 192.0.2.1/31}
        - {node: frr, interface: eth1}
    - endpoints: [client:eth1, 007:e1-2]
    - endpoints: [spine:e1-9, host:uplink]
    - {type: dummy, endpoint: {node: frr, interface: eth2}}
"""


@pytest.mark.parametrize("data", [LAB.encode(), LAB.replace("\n", "\r\n").encode("utf-16")])
def test_containerlab(imported, data):
    network, notes = imported(data, domain_attribute="site")
    domains = {name: node.domain for name, node in network.nodes.items()}
    assert domains == {"spine": "west", "007": "west", "frr": "east"}
    assert (network.nodes["007"].lat, network.hosts["client"].node) == (48.86, "007")
    brief, extended = (link.attributes for link in network.links)
    assert (brief.bandwidth_mbps, brief.metric, brief.srlgs, brief.mtu) == (10000, 5, (1, 2), 9500)
    assert extended.mtu == 1400
    assert "left out (2): spine - host; frr - dummy" in notes
    assert "endpoint ipv4" in notes


def flex_net_sim(slots, back_km=600):
    links = [(0, 1, 600), (1, 0, back_km), (1, 2, 75.5)]
    return json.dumps(
        {
            "nodes": [{"id": number} for number in range(3)],
            "links": [{"src": a, "dst": b, "length": km, "slots": slots} for a, b, km in links],
        }
    )


@pytest.mark.parametrize(
    ("slots", "note"),
    [(320, "12.5 GHz"), ({"L": 480, "C": 320}, "keeps C"), ([[320, 9], [8, 7]], "cores and modes")],
)
def test_flex_net_sim_has_one_way_links_even_where_one_lacks_its_opposite(imported, slots, note):
    network, notes = imported(flex_net_sim(slots, back_km=610))
    values = [(link.attributes.length_km, link.attributes.slots) for link in network.links]
    assert values == [(610, 320), (75.5, 320)]
    assert note in notes
    assert "no opposite become two-way (1): n1 - n2" in notes


def test_frrs_database_is_known_by_its_content(imported):
    def edge(near, far):
        addresses = {"local-address": f"10.0.0.{near}", "remote-address": f"10.0.0.{far}"}
        ends = {"edge-id": near, "local-vertex-id": near, "remote-vertex-id": far}
        return ends | {"metric": 10, "edge-attributes": {"te-metric": 112} | addresses}

    vertices = [{"vertex-id": n, "router-id": f"192.0.2.{n}"} for n in (1, 2)]
    ted = {"vertices": vertices, "edges": [edge(1, 2), edge(2, 1)]}
    network, _ = imported(json.dumps({"ted": ted}))
    assert [node.router_id for node in network.nodes.values()] == ["192.0.2.1", "192.0.2.2"]
    assert [link.attributes.metric for link in network.links] == [112]


ALIASES = "a0: &a0 [x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)
FAULTS = [
    (miniedit()[:-30], "not valid JSON"),
    (miniedit(links=[{"src": "s1", "dest": "s9"}]), "dest of link 1: unknown node 's9'"),
    (miniedit(application={"ipBase": "10.0.0.0/30"}), "room for host number 7"),
    (miniedit(hosts=[{"number": "1"}, {"number": "1"}]), "two hosts are called 'h1'"),
    (miniedit(hosts={"h1": {}}), "hosts must be a list"),
    (LAB.replace("spine:e1-1", "spin:e1-1"), "line 15: unknown node 'spin'"),
    (LAB.replace('"spine:e1-1", ', ""), "line 15: a link needs a list of two endpoints"),
    (LAB.replace("type: veth", "type: wire"), "unknown link type 'wire'"),
    (LAB[: LAB.index("interface: eth1")], "not valid YAML"),
    (LAB.replace("{group: edge}", "[edge]"), "line 12: expected keys with values"),
    ("{{ $n := 2 }}" + LAB, "if this is a template"),
    (ALIASES + LAB, "aliases expand to over"),
    (flex_net_sim([]), "link 0 - 1: slots must be a number"),
    ('{"routers": []}', "no known format: .*RFC 8345.*MiniEdit, Flex Net Sim, or FRR"),
]


@pytest.mark.parametrize(("text", "cause"), FAULTS, ids=[cause for _, cause in FAULTS])
def test_faults_are_named(imported, text, cause):
    with pytest.raises(InputError, match=cause):
        imported(text)


def test_the_command_can_keep_only_the_best_connected_nodes(pce, save):
    result = json.loads(pce(f"import {save(LAB)} --best-connected 2 --out a.yaml --json").stdout)
    assert (result["nodes"], result["links"]) == (2, 1)


def one_switch(name):
    host = {"number": "1", "opts": {"hostname": "h1", "mac": "02:00:00:00:00:07"}}
    switch = {"number": "1", "opts": {"hostname": name}}
    links = [{"src": "h1", "dest": name}]
    return json.dumps({"hosts": [host], "switches": [switch], "links": links})


def test_two_miniedit_files_may_use_the_same_dpids_and_addresses(imported):
    network, said = imported(one_switch("s1"), one_switch("t1"))
    assert (network.nodes["s1"].dpid, network.hosts["h1"].ip) == (1, "10.0.0.1")
    for whose in ("nodes whose dpid", "hosts whose IP address", "hosts whose MAC"):
        assert f"{whose} is taken get another (1)" in said


def test_a_number_too_long_for_a_dpid_is_refused(imported):
    with pytest.raises(InputError, match="does not take the dpid"):
        imported(one_switch("s" + "9" * 5000))
