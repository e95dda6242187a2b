"""Cuts a graph into connected domains of like size with few links between them.

A part is split by removing one edge of a random spanning tree, which leaves both sides connected.
The best of many trees is kept.
"""

import heapq
import random
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pce_app.model.errors import InputError
from pce_app.topologies.connectivity import pieces_of

Neighbours = Mapping[str, Sequence[str]]

_MOST_TREES = 200
_NODE_VISITS = 400_000  # large graphs try fewer trees
_IMBALANCE_COST = 4  # a side 25% off its share is as bad as twice the links cut


class _Split(NamedTuple):
    cost: float
    side: set[str]
    domains_in_side: int


def partition(neighbours: Neighbours, count: int) -> list[list[str]]:
    """The nodes of each domain, in their original order."""
    pieces = pieces_of(neighbours)
    if not 1 <= count <= len(neighbours):
        raise InputError(f"{len(neighbours)} nodes cannot make {count} domains")
    if count < len(pieces):
        raise InputError(
            f"{len(pieces)} separate pieces cannot make {count} connected domains; add --connect"
        )
    shares = [1] * len(pieces)
    for _ in range(count - len(pieces)):
        shares[max(range(len(pieces)), key=lambda n: len(pieces[n]) / shares[n])] += 1
    rng = random.Random(0)
    tree_count = max(2, min(_MOST_TREES, _NODE_VISITS // (len(neighbours) * count)))
    order = {node: position for position, node in enumerate(neighbours)}
    pending = list(zip(pieces, shares, strict=True))
    domains = []
    while pending:
        nodes, share = pending.pop()
        if share == 1:
            domains.append(sorted(nodes, key=order.__getitem__))
            continue
        members = set(nodes)
        inside = {node: [each for each in neighbours[node] if each in members] for node in nodes}
        splits = (_split(inside, share, rng) for _ in range(tree_count))
        _, side, side_share = min(splits, key=lambda split: split.cost)
        pending.append(([node for node in nodes if node in side], side_share))
        pending.append(([node for node in nodes if node not in side], share - side_share))
    return sorted(domains, key=lambda nodes: order[nodes[0]])


def _random_tree(neighbours: Neighbours, rng: random.Random) -> dict[str, str]:
    """Each node's parent, parents first. The root is its own."""
    root = next(iter(neighbours))
    parents: dict[str, str] = {}
    frontier = [(0.0, root, root)]
    while frontier:
        _, node, parent = heapq.heappop(frontier)
        if node not in parents:
            parents[node] = parent
            for each in neighbours[node]:
                if each not in parents:
                    heapq.heappush(frontier, (rng.random(), each, node))
    return parents


def _split(neighbours: Neighbours, count: int, rng: random.Random) -> _Split:
    parents = _random_tree(neighbours, rng)
    total = len(parents)
    branches = list(parents)[1:]
    sizes = dict.fromkeys(parents, 1)
    for node in reversed(branches):
        sizes[parents[node]] += sizes[node]

    def share_of(size: int) -> int:
        return min(max(round(size * count / total), 1, count - (total - size)), count - 1, size)

    def imbalance(size: int) -> float:
        means = size / share_of(size), (total - size) / (count - share_of(size))
        return max(means) / min(means) - 1

    top = min(branches, key=lambda node: imbalance(sizes[node]))
    side = {top}
    for node in branches:
        if parents[node] in side:
            side.add(node)
    links_cut = sum(each not in side for node in side for each in neighbours[node])
    cost = links_cut * (1 + _IMBALANCE_COST * imbalance(len(side)))
    return _Split(cost, side, share_of(len(side)))
