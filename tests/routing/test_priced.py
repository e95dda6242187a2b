"""`priced` against its formula in docs/flexgrid.md, worked out for every route and place."""

from itertools import pairwise
from random import Random
from statistics import mean

import networkx as nx
import pytest

from pce_app.model.network_file import build_network
from pce_app.simulation.world import World
from tests.networks import path
from tests.routing.test_blocks import occupy

CHANNELS = 24


class Formula:
    def __init__(self, graph, converters, is_flexible, gbps, two_way):
        self.graph, self.converters = graph, converters
        self.is_flexible, self.gbps, self.two_way = is_flexible, gbps, two_way

    def free(self, a, b):
        return self.graph[a][b]["free"]

    def stretches(self, nodes):
        ends = [0, *(n for n, e in enumerate(nodes[1:-1], 1) if e in self.converters)]
        return [nodes[a : b + 1] for a, b in pairwise([*ends, len(nodes) - 1])]

    def adjoining(self, a, b):
        before = [(e, a) for e in self.graph[a] if e != b and a not in self.converters]
        return before + [(b, e) for e in self.graph[b] if e != a and b not in self.converters]

    def prices(self, nodes):
        """By first slot."""
        ways = [*pairwise(nodes), *(pairwise(nodes[::-1]) if self.two_way else ())]
        km = nx.path_weight(self.graph, nodes, "km")
        bits = 4 if km <= 625 else 3 if km <= 1250 else 2 if km <= 2500 else 1
        width = -(-2 * self.gbps // (25 * bits)) + 1 if self.is_flexible else 1
        rate = sum(1 + 3 * (1 - len(self.free(*way)) / CHANNELS) ** 2 for way in ways)
        common = set.intersection(*(self.free(*way) for way in ways))
        adjoining = [other for way in ways for other in self.adjoining(*way)]
        prices = {}
        for first in range(CHANNELS):
            block, beside = set(range(first, first + width)), {first - 1, first + width}
            if block <= common and not (self.is_flexible and beside <= common):
                neighbours = mean(len(beside & self.free(*way)) for way in ways) * self.is_flexible
                cut_off = mean([len(block & self.free(*other)) for other in adjoining] or [0])
                prices[first] = rate * (width + 3 * neighbours + 2 * cut_off + 3 * first / CHANNELS)
        return prices

    def least(self, source, destination):
        """The price, and whether only a long route has room."""
        routes = list(nx.all_simple_paths(self.graph, source, destination))
        routes.sort(key=lambda nodes: (len(nodes), nx.path_weight(self.graph, nodes, "km")))
        offers = []
        for nodes in routes[:30]:
            if all(each := [self.prices(stretch) for stretch in self.stretches(nodes)]):
                price = sum(min(prices.values()) for prices in each)
                offers.append((len(nodes) > len(routes[0]) + 2, price))
        return min(offers, default=None)


@pytest.mark.parametrize("two_way", [False, True])
@pytest.mark.parametrize("is_flexible", [False, True])
def test_it_takes_the_cheapest_route_and_place(is_flexible, two_way):
    kinds = set()
    for seed in range(25):
        random = Random(seed)
        ring = nx.connected_watts_strogatz_graph(8, 2, 0, seed=seed)
        ring.add_edges_from(random.sample(range(8), 2) for _ in range(3))
        links, graph = [], nx.DiGraph()
        for a, b in nx.relabel_nodes(ring, dict(enumerate("abcdefgh"))).edges:
            km = random.uniform(100, 900)
            grid = {"slots" if is_flexible else "wavelengths": CHANNELS, "length_km": km}
            links.append({"a": a, "b": b} | grid)
            graph.add_edges_from([(a, b), (b, a)], km=km)
        converters = set(random.sample("abcdefgh", seed % 3))
        domain = {"nodes": {node: {"converter": node in converters} for node in graph}}
        world = World(build_network({"domains": {"A": domain}, "links": links}))
        for a, b, link in graph.edges(data=True):
            firsts = random.sample(range(0, CHANNELS, 2), random.choice([1, 2, 4, 6, 12]))
            taken = {slot for first in firsts for slot in (first, first + 1)}
            link["free"] = set(range(CHANNELS)) - taken
            occupy(world, a, b, taken)
        for _ in range(8):
            ends, gbps = random.sample("abcdefgh", 2), random.randint(25, 100)
            formula = Formula(graph, converters, is_flexible, gbps, two_way)
            asked = {"gbps": gbps} if is_flexible else {"wavelength": True, "rwa": "priced"}
            result = path(world, *ends, unidirectional=not two_way, **asked)
            if (least := formula.least(*ends)) is None:
                assert result["cause"] == "wavelength"
            else:
                place = "first_slot" if is_flexible else "channel"
                paid = [formula.prices(each["nodes"])[each[place]] for each in result["segments"]]
                assert sum(paid) == pytest.approx(least[1])
            kinds.add(least and least[0])
    assert kinds == {None, False, True}
