import json

import networkx as nx
import pytest

from mininet_topos.bundled import load_network
from pce_app.model.errors import InputError
from tests.topologies.samples import GNPY, SNDLIB_NATIVE


def line(*values, key="Domain", kind="json"):
    """Nodes a, b, c... in a row. One whose value is None lacks the attribute."""
    graph = nx.path_graph("abcdefgh"[: len(values)])
    given = {node: each for node, each in zip(graph, values, strict=True) if each is not None}
    nx.set_node_attributes(graph, given, key)
    if kind == "json":
        nodes = [{"id": node} | more for node, more in graph.nodes.items()]
        return json.dumps({"nodes": nodes, "links": [{"from": a, "to": b} for a, b in graph.edges]})
    return "\n".join((nx.generate_gml if kind == "gml" else nx.generate_graphml)(graph))


def domains_of(network):
    return [node.domain for _, node in sorted(network.nodes.items())]


@pytest.mark.parametrize("kind", ["gml", "graphml", "json"])
@pytest.mark.parametrize(("values", "names"), [("XXY", "XXY"), ((0, 7.0, 7), "077")])
def test_each_value_is_a_domain(imported, kind, values, names):
    network, said = imported(line(*values, kind=kind), domain_attribute="domain")
    assert domains_of(network) == list(names)
    assert "not read" not in said


def test_gnpy_has_its_attributes_in_metadata(imported):
    document = json.loads(GNPY)
    for number, element in enumerate(document["elements"]):
        element.setdefault("metadata", {}).setdefault("location", {})["region"] = f"R{number}"
    network, _ = imported(json.dumps(document), domain_attribute="region")
    assert len(network.own_domains) == len(network.nodes) > 1


def test_the_note_names_a_flag_that_works(pce, save):
    source = save(line(64512, 64512, 3320, key="asn"))
    assert "--domain-attribute asn" in pce(f"import {source} --out net.yaml").stderr
    pce(f"import {source} --domain-attribute asn --out net.yaml")
    domains = load_network("net.yaml").directory.domains
    assert {name: each.asn for name, each in domains.items()} == {"64512": 64512, "3320": 3320}
    route = json.loads(pce("path net.yaml a c --domains 64512,3320 --json").stdout)
    assert route["domains"] == ["64512", "3320"]


def test_a_node_without_a_value_joins_the_nearest_domain(imported):
    network, said = imported(line("X", None, "", "Y", None), domain_attribute="domain")
    assert domains_of(network) == list("XXYYY")
    assert "join the nearest domain (3): b in X; c in Y; e in Y" in said


def test_a_domain_in_pieces_is_noted_until_it_is_joined(imported):
    assert "X has 2 pieces, as at a and c" in imported(line(*"XYX"), domain_attribute="domain")[1]
    assert "pieces" not in imported(line(*"XYX"), domain_attribute="domain", joins=[("a", "c")])[1]


def test_values_that_requests_could_not_list_are_renamed_and_stay_apart(imported):
    network, said = imported(line("a,b", "a:b"), domain_attribute="domain")
    assert domains_of(network) == ["a-b", "a-b-2"]
    assert "'a,b' as a-b" in said


@pytest.mark.parametrize(
    ("sources", "options", "message"),
    [
        ([line("X", "Y", key="domains")], {}, "attribute 'domain'; did you mean 'domains'"),
        ([line("X", "Y")], {"domains": 2}, "either --domains or --domain-attribute"),
        ([line("X"), line("Y")], {}, "--domain-attribute cuts one source"),
        ([SNDLIB_NATIVE], {}, "no attributes in this format"),
        (['{"nodes": [{"id": "a", "domain": 1}, {"id": "b"}], "links": []}'], {}, "A: b has no"),
    ],
)
def test_what_gives_no_domains_is_refused(imported, sources, options, message):
    with pytest.raises(InputError, match=message):
        imported(*sources, domain_attribute="domain", **options)
