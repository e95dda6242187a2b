import json
from pathlib import Path

import networkx
import pytest
import yaml

from pce_app.model.network_file import build_network
from pce_app.topologies import te_yang
from pce_app.topologies.exporting import export_network
from pce_app.topologies.importing import import_network

NETWORK = """
domains:
  Nord & Süd:
    asn: 64500
    prefixes: [10.9.0.0/16]
    nodes:
      Köln <1>: {router_id: 192.0.2.1, lon: 6.96, lat: 50.94, dpid: 0xffffffffffffff01, sid: 17}
      "None": {lon: 8.68, lat: 50.11}
  "7": {nodes: {"007": {lon: 2.35, lat: 48.86, converter: true}}}
  alone: {nodes: [far]}
links:
  - {a: Köln <1>, b: "None", metric: 10, igp_metric: 3, igp_metric_back: 4, length_km: 200,
     bandwidth_mbps: 80000, max_bandwidth_mbps: 100000, max_lsp_mbps: 0.5, a_port: 9,
     admin_groups: [0, 2, 31], srlgs: [5, 4294967295], protection: "1+1", switching: l2sc}
  - {a: "None", b: Köln <1>, metric: 20, delay_ms: 1.234, length_km: 210.5, srlgs: [6]}
  - {a: "007", b: "None", bandwidth_mbps: 12345.678, length_km: 480, igp_metric_back: 9,
     wavelengths: 8, mtu: 9000, gmpls: false, span_km: 60}
hosts: {h1: far}
settings: {optics: {grid_ghz: 50}}
"""
NOT_IN_YANG = {"length_km", "wavelengths", "mtu", "gmpls", "span_km"}


@pytest.fixture
def network():
    return build_network(yaml.safe_load(NETWORK))


def directions(network, without=()):
    """The values at each port, so that it does not matter which end is `a`."""
    found = {}
    for link in network.links:
        each = link.attributes
        values = each.model_dump(exclude={"igp_metric", "igp_metric_back", "delay_ms", *without})
        there = each.igp_metric or each.metric
        a, b = (link.a, link.a_port), (link.b, link.b_port)
        found[a] = b, there, each.delay_us, values
        found[b] = a, each.igp_metric_back or there, each.delay_us, values
    return found


def as_numbers(network):
    return {name: domain.asn for name, domain in network.directory.domains.items()}


def exported_and_imported(network, path):
    notes = export_network(network, path)
    return build_network(import_network([str(path)]).content), "\n".join(notes)


def test_graphml_comes_back_the_same(network, tmp_path):
    back, notes = exported_and_imported(network, tmp_path / "out.graphml")
    assert back.nodes == network.nodes
    assert as_numbers(back) == as_numbers(network)
    assert directions(back) == directions(network)
    for lost in ("hosts are left out (1): h1", "10.9.0.0/16", "settings are left out (1): optics"):
        assert lost in notes


def test_a_converter_survives_graphml_and_is_named_where_it_is_lost(network, tmp_path):
    back, _ = exported_and_imported(network, tmp_path / "out.graphml")
    assert [node.name for node in back.nodes.values() if node.converter] == ["007"]
    _, notes = exported_and_imported(network, tmp_path / "out.json")
    assert "converters are left out (1): 007" in notes


def test_the_domain_attribute_keeps_as_numbers_in_any_case(network, tmp_path):
    export_network(network, path := tmp_path / "out.graphml")
    back = build_network(import_network([str(path)], domain_attribute="Domain").content)
    assert as_numbers(back) == as_numbers(network)


def test_two_exports_can_be_imported_together(network, tmp_path):
    export_network(network, path := tmp_path / "out.graphml")
    content, notes = import_network([f"A={path}", f"B={path}"])
    nodes = build_network(content).nodes
    assert nodes["A.Köln <1>"].dpid == 0xFFFFFFFFFFFFFF01 != nodes["B.Köln <1>"].dpid
    assert "nodes whose dpid is taken get another (4)" in "\n".join(notes)


def test_networkx_reads_the_graphml_and_may_save_it_again(network, tmp_path):
    export_network(network, tmp_path / "out.graphml")
    graph = networkx.read_graphml(tmp_path / "out.graphml")
    assert graph.nodes["Köln <1>"]["asn"] == 64500
    assert graph.nodes["Köln <1>"]["Latitude"] == 50.94
    assert sorted(km for *_, km in graph.edges(data="length_km")) == [200, 210.5, 480]
    assert graph.edges["007", "None", "e3"]["gmpls"] is False
    networkx.write_graphml(graph, tmp_path / "again.graphml")
    back = build_network(import_network([str(tmp_path / "again.graphml")]).content)
    assert back.nodes == network.nodes
    assert directions(back) == directions(network)


def test_yang_json_comes_back_the_same_but_for_what_is_noted(network, tmp_path):
    back, notes = exported_and_imported(network, tmp_path / "out.json")
    assert [(n.name, n.domain, n.router_id, n.lon, n.lat) for n in back.nodes.values()] == [
        (n.name, n.domain, n.router_id, n.lon, n.lat) for n in network.nodes.values()
    ]
    assert as_numbers(back) == as_numbers(network)
    assert directions(back, NOT_IN_YANG) == directions(network, NOT_IN_YANG)
    assert f"left out (5): {'; '.join(sorted(NOT_IN_YANG))}" in notes
    assert "dpids and SIDs are left out" in notes


def test_yang_json_has_the_units_of_the_rfcs(network, tmp_path):
    export_network(network, tmp_path / "out.json")
    first = json.loads((tmp_path / "out.json").read_bytes())["ietf-network:networks"]["network"][0]
    inner, *_, border = first["ietf-network-topology:link"]
    values = inner["ietf-te-topology:te"]["te-link-attributes"]
    assert inner["source"] == {"source-node": "K%C3%B6ln%20%3C1%3E", "source-tp": "9"}
    assert float.fromhex(values["max-resv-link-bandwidth"]["te-bandwidth"]["generic"]) == 1e10
    assert (values["te-delay-metric"], values["administrative-group"]) == (1000, "80:00:00:05")
    assert "destination" not in border
    far = border["ietf-te-topology:te"]["te-link-attributes"]["external-domain"]
    assert far["remote-te-node-id"] == network.nodes["007"].router_id


def test_values_that_yang_must_round_are_named(tmp_path):
    link = {"a": "a", "b": "b", "metric": 0.4, "bandwidth_mbps": 1e-6, "switching": "wson-lsc"}
    network = build_network({"domains": {"A": {"nodes": ["a", "b"]}}, "links": [link]})
    back, notes = exported_and_imported(network, tmp_path / "out.json")
    values = back.links[0].attributes
    assert (back.own_domains, values.metric, values.switching) == (("A",), 1, "lsc")
    for text in ("metrics become whole", "rounded to whole bytes", "wson-lsc has no identity"):
        assert text in notes


@pytest.mark.parametrize(
    ("mbps", "text"),
    [
        (0, "0x0p0"),
        (1000, "0x1.dcd65p26"),
        (100_000, "0x1.74876ep33"),
        (1e6 + 0.008, "125000001000"),
    ],
)
def test_a_bandwidth_is_a_hex_float_where_that_keeps_it(mbps, text):
    assert te_yang.bandwidth_text(mbps) == text
    assert te_yang.bandwidth_mbps(text) == mbps


def test_the_command_takes_the_format_from_the_flag_or_the_ending(pce):
    result = json.loads(pce("export three-domain --out a.JSON --json").stdout)
    assert (result["format"], result["domains"]) == ("ietf", 3)
    done = pce("export three-domain --out b.json --format graphml")
    assert done.stdout.startswith("b.json: 3 domains, ")
    assert "note: hosts are left out" in done.stderr
    assert len(networkx.read_graphml("b.json")) == result["nodes"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("net.json --out old.txt", "end the name in .json or .graphml, or give --format"),
        ("net.json --out net.json", "this is the network file"),
        ("old.txt --out net.json", "old.txt"),
    ],
)
def test_a_refused_export_changes_no_file(pce, save, arguments, cause):
    files = {"net.json": '{"domains": {"A": {"nodes": ["a"]}}, "links": []}', "old.txt": "old"}
    for name, text in files.items():
        save(text, name)
    result = pce(f"export {arguments}")
    assert (result.exit_code, cause in result.stderr) == (2, True)
    assert {path.name: path.read_text() for path in Path().iterdir()} == files
