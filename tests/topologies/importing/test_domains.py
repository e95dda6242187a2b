import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pce_app.model.errors import InputError
from pce_app.topologies.content import Equipment
from pce_app.topologies.importing.partition import partition
from tests.topologies.samples import ZOO_GML, as_graph, borders, chain, members

WEST = chain(("w1", 0, 10), ("w2", 1, 10), ("Hub", 2, 10))
EAST = chain(("Hub", 3, 10), ("e2", 4, 10), ("e3", 5, 10))
FAR = chain(("f1", 9, 10), ("f2", 10, 10))


def test_sources_are_joined_by_their_nearest_distinct_nodes(imported):
    network, said = imported(WEST, FAR, EAST)
    assert borders(network) == [("A.Hub", "C.Hub"), ("w2", "e2"), ("f1", "e3"), ("f2", "e2")]
    assert "A.Hub - C.Hub between the nearest nodes, 109.5 km apart" in said


def test_given_links_replace_the_nearest_only_where_they_join(imported):
    network, _ = imported(WEST, EAST, FAR, joins=[("A.w1", "B.Hub")], border_links=1)
    assert borders(network) == [("w1", "B.Hub"), ("e3", "f1")]


@pytest.mark.parametrize(
    ("ends", "message"),
    [(("Hub", "e2"), "write A.Hub or B.Hub"), (("w11", "e2"), "'w1'"), (("w1", "A.w1"), "itself")],
)
def test_bad_joins(imported, ends, message):
    with pytest.raises(InputError, match=message):
        imported(WEST, EAST, joins=[ends])


def test_without_coordinates_the_best_connected_nodes_are_joined(imported):
    network, said = imported(chain("a", "b", "c"), EAST, border_links=1)
    assert borders(network) == [("b", "e2")]
    assert "for want of coordinates" in said


def test_nearness_holds_across_the_date_line(imported):
    west, east = chain(("a", 100, 0), ("b", 179, 0)), chain(("c", -179, 0), ("d", 20, 0))
    assert borders(imported(west, east, border_links=1)[0]) == [("b", "c")]


def test_pieces_stay_apart_unless_asked(imported):
    assert not nx.is_connected(as_graph(imported(ZOO_GML)[0]))
    assert nx.is_connected(as_graph(imported(ZOO_GML, connect=True)[0]))
    assert members(imported(ZOO_GML, domains=2)[0], "D2") == ["NO"]
    with pytest.raises(InputError, match=r"A: 2 separate pieces .* add --connect"):
        imported(ZOO_GML, domains=1)
    with pytest.raises(InputError, match="6 nodes cannot make 7 domains"):
        imported(ZOO_GML, domains=7)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(1, 14), st.integers(0, 25), st.integers(0, 999), st.data())
def test_any_cut_gives_that_many_connected_domains(size, link_count, seed, data):
    graph = nx.relabel_nodes(nx.gnm_random_graph(size, link_count, seed), str)
    count = data.draw(st.integers(nx.number_connected_components(graph), size))
    parts = partition({node: list(graph[node]) for node in graph}, count)
    assert len(parts) == count
    assert sorted(node for part in parts for node in part) == sorted(graph)
    assert all(nx.is_connected(graph.subgraph(part)) for part in parts)


def test_the_cut_finds_natural_clusters():
    graph = nx.relabel_nodes(nx.ring_of_cliques(4, 5), str)
    parts = partition({node: list(graph[node]) for node in graph}, 4)
    assert [{int(node) // 5 for node in part} for part in parts] == [{0}, {1}, {2}, {3}]


def test_flags_replace_the_values_of_the_source(imported):
    equipment = Equipment(bandwidth_mbps=50, wavelengths=8, metric="length")
    links = [link.attributes for link in imported(ZOO_GML, equipment=equipment)[0].links]
    assert {(link.bandwidth_mbps, link.wavelengths) for link in links} == {(50, 8)}
    assert [link.metric for link in links] == [111, 111, 1, 111, 111]


def test_hosts_avoid_borders_and_the_names_of_nodes(imported):
    near = chain(("h1", 3, 10), ("inner", 4, 10))
    network, _ = imported(WEST, near, border_links=1, equipment=Equipment(hosts_per_domain=1))
    assert {name: host.node for name, host in network.hosts.items()} == {
        "h1-2": "w1",
        "h2": "inner",
    }
