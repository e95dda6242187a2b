"""Set Sn holds every path with at most n hops more than the shortest between its ends."""

from itertools import pairwise, permutations

import networkx as nx
import pytest

from mininet_topos.bundled import load_network
from pce_app.model.physical import Rate
from pce_app.optical import assess, link_noise
from tests.optical.lines import OPTICS


@pytest.fixture(scope="module")
def paths():
    """The ends, the extra hops and the links of each path in S2."""
    network = load_network("pan-european")
    assert network.settings.optics == OPTICS
    graph = nx.Graph()
    for link in network.links:
        graph.add_edge(link.a, link.b, noise=link_noise(link.attributes, OPTICS))
    found = []
    for ends in permutations(graph, 2):
        hops = nx.shortest_path_length(graph, *ends)
        for nodes in nx.all_simple_paths(graph, *ends, cutoff=hops + 2):
            links = [graph.edges[hop]["noise"] for hop in pairwise(nodes)]
            found.append((ends, len(links) - hops, links))
    return found


def count_by_set(paths):
    return [sum(extra <= n for _, extra, _ in paths) for n in range(3)]


def test_path_counts(paths):
    assert count_by_set(paths) == [494, 2344, 6778]


@pytest.mark.parametrize(
    ("rate", "guard", "counts"),
    [
        (Rate.G10, 0, [0, 0, 0]),
        (Rate.G40, 0, [0, 190, 1982]),
        (Rate.G100, 0, [88, 1148, 5056]),
        (Rate.G40, 2, [0, 54, 1124]),
        (Rate.G100, 3, [0, 28, 846]),
    ],
)
def test_refusals(paths, rate, guard, counts):
    refused = [path for path in paths if not assess(path[2], rate, OPTICS, guard).acceptable]
    assert count_by_set(refused) == counts


@pytest.mark.parametrize("extra_hops", [0, 1, 2])
@pytest.mark.parametrize(("guard", "unserved"), [(0, 10), (3, 0)])
def test_pairs_without_a_100g_path(paths, extra_hops, guard, unserved):
    served = {
        ends
        for ends, extra, links in paths
        if extra <= extra_hops and assess(links, Rate.G100, OPTICS, guard).acceptable
    }
    assert 272 - len(served) == unserved
