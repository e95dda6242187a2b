"""A directed graph that remembers its shortest paths, and the forests found in it."""

import math
from collections.abc import Collection, Iterable
from copy import copy
from heapq import heappop, heappush
from typing import NamedTuple

MAX_CACHED_DISTANCES = 1_000_000
# Sums of the same costs in another order differ in their last digits.
ROUNDING = 1e-12

# A forest being built: for each of its nodes but the roots, the arc that enters it.
Entering = dict[int, int]


class Forest(NamedTuple):
    cost: float
    arcs: tuple[int, ...]  # indices into the graph's arcs, parents before children
    roots: frozenset[int]  # only those with an outgoing arc, or that are terminals


class PathsTo(NamedTuple):
    """The shortest paths from every node to one target."""

    distance: list[float]
    first_arc: list[int]


def is_cheaper(cost: float, other: float) -> bool:
    return cost < other * (1 - ROUNDING)


class Graph:
    """Arcs (tail, head, cost) over the nodes 0 to `node_count` - 1. Parallel arcs are allowed."""

    def __init__(self, node_count: int, arcs: Iterable[tuple[int, int, float]]) -> None:
        self.node_count = node_count
        self.arcs = tuple(arcs)
        self.tails = [tail for tail, _, _ in self.arcs]
        self.heads = [head for _, head, _ in self.arcs]
        self.costs = [cost for _, _, cost in self.arcs]
        self.check_nodes(self.tails + self.heads)
        # No forest needs a loop, or any but the cheapest of parallel arcs.
        cheapest: dict[tuple[int, int], int] = {}
        for arc, (tail, head, cost) in enumerate(self.arcs):
            if not 0 < cost < math.inf:
                raise ValueError(f"arc {arc} costs {cost}; a cost must be positive and finite")
            if tail != head and cost < self.costs[cheapest.setdefault((tail, head), arc)]:
                cheapest[tail, head] = arc
        self.opposite = [cheapest.get((head, tail)) for tail, head, _ in self.arcs]
        # For each node: (cost, the node at the other end, arc), cheapest first.
        self.arcs_from: list[list[tuple[float, int, int]]] = [[] for _ in range(node_count)]
        self.arcs_into: list[list[tuple[float, int, int]]] = [[] for _ in range(node_count)]
        for arc in sorted(cheapest.values(), key=self.costs.__getitem__):
            tail, head, cost = self.arcs[arc]
            self.arcs_from[tail].append((cost, head, arc))
            self.arcs_into[head].append((cost, tail, arc))
        self._paths_to: dict[int, PathsTo] = {}

    def check_nodes(self, nodes: Iterable[int]) -> None:
        for node in nodes:
            if not 0 <= node < self.node_count:
                raise ValueError(f"no node {node} in a graph of {self.node_count} nodes")

    def within(self, nodes: set[int]) -> "Graph":
        """A view whose searches stay among `nodes`. Nodes and arcs keep their numbers."""
        view = copy(self)
        view.arcs_from, view.arcs_into = [[]] * self.node_count, [[]] * self.node_count
        for node in nodes:
            view.arcs_from[node] = [each for each in self.arcs_from[node] if each[1] in nodes]
            view.arcs_into[node] = [each for each in self.arcs_into[node] if each[1] in nodes]
        view._paths_to = {}
        return view

    def paths_to(self, target: int) -> PathsTo:
        if target not in self._paths_to:
            if len(self._paths_to) * self.node_count > MAX_CACHED_DISTANCES:
                del self._paths_to[next(iter(self._paths_to))]
            self._paths_to[target] = self._search_back_from(target)
        return self._paths_to[target]

    def reachable_from(self, roots: Iterable[int]) -> set[int]:
        reached = set(roots)
        queue = list(reached)
        for node in queue:
            for _, head, _ in self.arcs_from[node]:
                if head not in reached:
                    reached.add(head)
                    queue.append(head)
        return reached

    def pruned(
        self, entering: Entering, roots: Collection[int], terminals: Iterable[int]
    ) -> Forest:
        """The part of `entering` that leads from the roots to the terminals."""
        tails = self.tails
        arcs: list[int] = []
        kept: set[int] = set()
        for node in sorted(terminals):
            branch = []
            while node not in kept:
                kept.add(node)
                if node in roots:
                    break
                arc = entering[node]
                branch.append(arc)
                node = tails[arc]
            arcs += reversed(branch)
        cost = math.fsum(map(self.costs.__getitem__, arcs))
        return Forest(cost, tuple(arcs), frozenset(kept.intersection(roots)))

    def _search_back_from(self, target: int) -> PathsTo:
        distance, first_arc = [math.inf] * self.node_count, [-1] * self.node_count
        distance[target] = 0.0
        heap = [(0.0, target)]
        while heap:
            so_far, node = heappop(heap)
            if so_far > distance[node]:
                continue
            for cost, tail, arc in self.arcs_into[node]:
                if so_far + cost < distance[tail]:
                    distance[tail], first_arc[tail] = so_far + cost, arc
                    heappush(heap, (so_far + cost, tail))
        return PathsTo(distance, first_arc)
