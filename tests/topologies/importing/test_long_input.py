"""At these sizes, a pattern that takes quadratic time would outlast the tests' time limit."""

import json

import pytest

from pce_app.model.errors import InputError
from pce_app.topologies.graph import Graph
from tests.topologies.samples import one_link

LONG = 500_000
RUNS = pytest.mark.parametrize("unit", [" ", "1", "A", '"', "1 ", "1.", "(", "&", "graph ", "1x"])
NODES = "NODES (\na\nb\n)\n"
TEMPLATES = [
    "{}x",
    "<?xml {}",
    "graph [ {} ]",
    'graph [ node [ id 1 label "{}" ] {{ ]',
    NODES + "{}(x",
    "NODES (\n{})x\n)",
    NODES + "LINKS (\nL ( a b ) {})x\n)",
    NODES + "LINKS (\nL ( a b ) 1 ( {}(x\n)",
    NODES + "META (\nunit = {}x",
    '{{"elements": [{{"uid": "roadm{}", "type": "x"}}]}}',
]


@RUNS
def test_a_long_run_gets_a_short_error(imported, unit):
    for template in TEMPLATES:
        with pytest.raises(InputError) as raised:
            imported(template.format(unit * (LONG // len(unit))))
        assert len(str(raised.value)) < 1000


@RUNS
def test_a_long_attribute_gets_a_short_note_or_error(imported, unit):
    value = "1" + unit * (LONG // len(unit)) + "x!"
    _, said = imported(one_link("json", {"speed": value, "label": value}))
    assert "labels that give no single speed" in said
    assert len(said) < 2000
    with pytest.raises(InputError, match="the length must be a number"):
        imported(one_link("json", {"LinkSpeedRaw": 1e9, "LinkLabel": value, "length": value}))


@pytest.mark.timeout(60)
def test_many_networks_are_not_each_compared_with_all(imported):
    networks = [{"network-id": f"n{number}"} for number in range(80_000)]
    ends = {"source": {"source-node": "gone"}, "destination": {"dest-node": "lost"}}
    links = [{"link-id": str(number)} | ends for number in range(10_000)]
    networks[0] |= {"node": [{"node-id": "a"}], "link": links}
    network, _ = imported(json.dumps({"ietf-network:networks": {"network": networks}}))
    assert (list(network.nodes), len(network.links)) == (["a"], 0)


def test_a_note_stops_collecting_cases():
    graph = Graph("any")
    for number in range(5000):
        graph.note("noted", str(number))
    assert len(graph._noted["noted"]) == 1001
    graph.record_notes(most=2)
    graph.assume("endless", range(10**18), most=1)
    graph.assume("many", range(1000), most=1)
    assert graph.assumptions == [
        "noted (over 1000): 0; 1; ...",
        "endless (over 1000): 0; ...",
        "many (1000): 0; ...",
    ]


def test_added_links_do_not_get_a_note_each_for_ever(imported):
    nodes = [{"id": number} for number in range(81)]
    network, said = imported(json.dumps({"nodes": nodes, "links": []}), connect=True)
    assert (len(network.links), said.count("added the link")) == (80, 50)
    assert "more links are added likewise (30)" in said
