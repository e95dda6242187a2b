"""DeepRMSA's benchmark from its description, with sets of slots and nothing of the engine."""

import heapq
import math
from fractions import Fraction
from functools import cache
from itertools import groupby, pairwise

import networkx as nx

SLOTS = 100


class Oracle:
    def __init__(self, network, policy, k):
        self.graph = nx.Graph()
        for link in network.links:
            self.graph.add_edge(link.a, link.b, km=link.attributes.length_km)
        self.free = {arc: set(range(SLOTS)) for arc in self.graph.to_directed().edges}
        self.policy, self.k = policy, k
        self.routes = cache(self._routes)
        self.now_s, self.leaving = 0, []

    def advance(self, gap_s):
        self.now_s += gap_s
        while self.leaving and self.leaving[0][0] <= self.now_s:
            _, arcs, block = heapq.heappop(self.leaving)
            for arc in arcs:
                self.free[arc] |= block

    def offer(self, arrival):
        """Whether it is served."""
        options = []
        for arcs, bits in self.routes(arrival.source, arrival.destination):
            width = math.ceil(arrival.gbps / (12.5 * bits)) + 1
            common = set.intersection(*(self.free[arc] for arc in arcs))
            if fitting := [gap for gap in gaps_in(common) if len(gap) >= width]:
                gap = min(fitting, key=len) if self.policy == "best-fit" else fitting[0]
                options.append((gap[:width], arcs))
        if not options:
            return False
        block, arcs = min(options, key=lambda e: e[0][0]) if self.policy == "ff-ksp" else options[0]
        for arc in arcs:
            self.free[arc] -= set(block)
        heapq.heappush(self.leaving, (self.now_s + arrival.holding_s, arcs, set(block)))
        return True

    def fragmentation(self):
        shares = [1 - max(map(len, gaps_in(e))) / len(e) if e else 0 for e in self.free.values()]
        return sum(shares) / len(shares)

    def _routes(self, source, destination):
        ranked = []
        for nodes in nx.all_simple_paths(self.graph, source, destination):
            km, hops = nx.path_weight(self.graph, nodes, "km"), len(nodes) - 1
            bits = 4 if km <= 625 else 3 if km <= 1250 else 2 if km <= 2500 else 1
            first = {"ksp-ff-km": km, "ksp-ff-hops": hops, "ff-ksp": hops}
            ranked.append((first.get(self.policy, Fraction(hops, bits)), km, nodes, bits))
        return [(list(pairwise(nodes)), bits) for *_, nodes, bits in sorted(ranked)[: self.k]]


def gaps_in(slots):
    runs = groupby(enumerate(sorted(slots)), key=lambda each: each[1] - each[0])
    return [[slot for _, slot in run] for _, run in runs]
