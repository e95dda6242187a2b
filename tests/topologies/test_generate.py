import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pce_app.model.errors import InputError
from pce_app.model.network_file import build_network
from pce_app.topologies.generating import generate_network
from tests.topologies.samples import as_graph, borders, members


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.integers(1, 9), st.integers(1, 14), st.floats(1, 20), st.integers(1, 4), st.integers())
def test_every_domain_and_the_whole_are_connected(domains, nodes, degree, border_links, seed):
    content = generate_network(domains, nodes, degree=degree, border_links=border_links, seed=seed)
    network = build_network(content)
    graph = as_graph(network)
    assert (len(network.own_domains), len(graph)) == (domains, domains * nodes)
    assert nx.is_connected(graph)
    for domain in network.own_domains:
        inside = graph.subgraph(members(network, domain))
        assert nx.is_connected(inside)
        assert inside.size() == nx.Graph(inside).size()


def test_degrees_and_border_links_are_as_asked():
    network = build_network(generate_network(10, 20, degree=4.5, domain_degree=4, border_links=3))
    assert len(set(borders(network))) == 20 * 3
    assert len(network.links) == 10 * 45 + 20 * 3


def test_the_seed_decides():
    assert generate_network(seed=5) == generate_network(seed=5)
    assert generate_network(seed=5)["links"] != generate_network(seed=6)["links"]


def test_a_thousand_domains_make_a_valid_network():
    assert len(build_network(generate_network(1000, 2)).own_domains) == 1000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"domains": 0}, "number of domains"),
        ({"degree": float("nan")}, "the degree"),
        ({"domains": 10**5, "nodes_per_domain": 10**5}, "the limit"),
    ],
)
def test_impossible_sizes(options, message):
    with pytest.raises(InputError, match=message):
        generate_network(**options)
