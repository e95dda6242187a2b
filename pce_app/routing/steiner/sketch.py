"""What a tree costs in one domain, as a small graph that names none of its interior.

Its first nodes are the *gates*, where a tree may come in or go on. The others are nameless.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from heapq import heappop, heappush
from typing import NamedTuple

from pce_app.routing.steiner.graph import Graph, is_cheaper
from pce_app.routing.steiner.greedy import takahashi_matsuyama

MOST_GROUPS = 8
MOST_EXACT_STEPS = 3_000_000  # about a second

Link = tuple[int, int, float]  # its cost may be zero


class Sketch(NamedTuple):
    """After the gates come the nodes that a tree must reach, one for each of `groups`."""

    links: list[Link]
    groups: list[frozenset[int]]  # terminals: whatever reaches one of a group reaches all
    is_exact: bool = False  # a tree costs as much here as in the domain


def rough(graph: Graph, gates: Sequence[int], terminals: Collection[int]) -> Sketch:
    """Distances between the gates and a few clusters of terminals, without the clusters' own cost.

    Exactly the same can be reached as in the domain.
    """
    clusters, groups = [], []
    for part in strong_parts(graph, terminals):
        found = _clusters(graph, part, min(len(gates), MOST_GROUPS))
        clusters += found
        groups += [part] * len(found)
    points = [*(frozenset([gate]) for gate in gates), *clusters]
    points_at: dict[int, list[int]] = {}
    for point, nodes in enumerate(points):
        for node in nodes:
            points_at.setdefault(node, []).append(point)
    links = [
        (point, other, cost)
        for point, nodes in enumerate(points)
        for other, cost in _neighbours(graph, nodes, points_at)
        if other != point
    ]
    return Sketch(links, groups)


def exact(graph: Graph, gates: Sequence[int], terminals: Collection[int]) -> Sketch | None:
    """Every cheapest tree from a gate that passes no other gate. None if there are too many.

    It is the recursion of Dreyfus and Wagner (1971). A tree with several ends has a node of its
    own, which leads to each of them for nothing.
    """
    leaves = sorted(terminals)
    point_of = {node: len(gates) + n for n, node in enumerate(leaves)}
    links: list[Link] = [(n, point_of[gate], 0) for n, gate in enumerate(gates) if gate in point_of]
    point_of |= {gate: n for n, gate in enumerate(gates)}
    ends = list(point_of)
    if 3 ** len(ends) * graph.node_count > MOST_EXACT_STEPS:
        return None
    costs, stops = [[0.0] * graph.node_count], frozenset(gates)  # by set of ends, then by root
    for subset in range(1, 2 ** len(ends)):
        forked = [math.inf] * graph.node_count
        for part in _halves(subset):
            forked = list(map(min, forked, map(float.__add__, costs[part], costs[subset ^ part])))
        starts = {n: cost for n, cost in enumerate(forked) if cost < math.inf and n not in stops}
        if subset.bit_count() == 1:
            starts = {ends[subset.bit_length() - 1]: 0.0}
        costs.append(_spread_back(graph, starts, stops))
    next_point = len(gates) + len(leaves)
    for point, gate in enumerate(gates):
        for subset in _worthwhile([each[gate] for each in costs], 1 << ends.index(gate)):
            heads = [point_of[end] for n, end in enumerate(ends) if subset >> n & 1]
            if len(heads) > 1:
                links += [(next_point, head, 0) for head in heads]
                heads, next_point = [next_point], next_point + 1
            links.append((point, heads[0], costs[subset][gate]))
    return Sketch(links, [frozenset([leaf]) for leaf in leaves], is_exact=True)


def strong_parts(graph: Graph, terminals: Collection[int]) -> Iterator[frozenset[int]]:
    """The terminals, in sets whose members can all reach each other."""
    left = set(terminals)
    while left:
        back = graph.paths_to(first := min(left)).distance
        part = frozenset(n for n in left & graph.reachable_from([first]) if back[n] < math.inf)
        left -= part
        yield part


def _clusters(graph: Graph, terminals: frozenset[int], count: int) -> list[frozenset[int]]:
    """The nodes of a tree over the terminals, cut at its longest stretches without a fork."""
    forest = takahashi_matsuyama(graph, [root := min(terminals)], terminals)
    assert forest
    tails = [graph.tails[arc] for arc in forest.arcs]
    keys = terminals | {tail for tail in tails if tails.count(tail) > 1}
    stretch_to: dict[int, list[int]] = {}  # by its last node
    for arc, tail in zip(forest.arcs, tails, strict=True):
        stretch_to[graph.heads[arc]] = [*([] if tail in keys else stretch_to.pop(tail)), arc]
    by_cost = sorted(stretch_to, key=lambda end: -sum(graph.costs[a] for a in stretch_to[end]))
    cut, cluster_of = by_cost[: count - 1], {root: {root}}
    for end, arcs in stretch_to.items():
        cluster_of[end] = set() if end in cut else cluster_of[graph.tails[arcs[0]]]
        cluster_of[end] |= {end} if end in cut else {graph.heads[arc] for arc in arcs}
    clusters = (frozenset(cluster_of[first]) for first in (root, *cut))
    return [cluster for cluster in clusters if cluster & terminals]


def _neighbours(
    graph: Graph, starts: frozenset[int], points_at: Mapping[int, list[int]]
) -> Iterator[tuple[int, float]]:
    """The points whose shortest path from `starts` passes no other point, and their distances."""
    heap = [(0.0, True, node) for node in sorted(starts)]
    settled: set[int] = set()
    seen: set[int] = set()
    while heap:
        distance, is_direct, node = heappop(heap)
        if node in settled:
            continue
        settled.add(node)
        for point in points_at.get(node, ()):
            if is_direct and point not in seen:
                yield point, distance
            seen.add(point)
        stays_direct = is_direct and (node in starts or node not in points_at)
        for cost, head, _ in graph.arcs_from[node]:
            if head not in settled:
                heappush(heap, (distance + cost, stays_direct, head))


def _halves(subset: int) -> Iterator[int]:
    """One side of each way to cut a set of bits in two."""
    part = rest = subset & (subset - 1)
    while part:
        yield part
        part = (part - 1) & rest


def _spread_back(graph: Graph, starts: Mapping[int, float], stops: frozenset[int]) -> list[float]:
    """From each node, the least cost of reaching a start plus its own, through none of `stops`."""
    least = [math.inf] * graph.node_count
    heap = sorted((cost, node) for node, cost in starts.items())
    while heap:
        so_far, node = heappop(heap)
        if least[node] == math.inf:
            least[node] = so_far
            for cost, tail, _ in (
                graph.arcs_into[node] if node in starts or node not in stops else ()
            ):
                if least[tail] == math.inf:
                    heappush(heap, (so_far + cost, tail))
    return least


def _worthwhile(costs: Sequence[float], own_bit: int) -> Iterator[int]:
    """The sets of ends that no two smaller trees serve as cheaply, nor one with a further end."""
    bits = [1 << n for n in range((len(costs) - 1).bit_length()) if 1 << n != own_bit]
    for subset, cost in enumerate(costs):
        if subset and not subset & own_bit and cost < math.inf:
            others = [costs[subset | bit] for bit in bits if not subset & bit]
            others += [costs[part] + costs[subset ^ part] for part in _halves(subset)]
            if is_cheaper(cost, min(others, default=math.inf)):
                yield subset
