"""Shortest-path trees over the links that are up, whatever is reserved on them.

Load and limits only take links away. So a route of such a tree that has room for a demand is the
demand's best, and the tree's costs are lower bounds that guide the search when it has not.
"""

import math
from heapq import heappop, heappush

from pce_app.model.route import Segment
from pce_app.model.ted import Arc, Ted

_MOST_NODES_KEPT = 1_000_000  # over all of a domain's trees
_MOST_SEGMENTS_KEPT = 4096  # likewise


class Tree:
    def __init__(
        self, start: str, costs: dict[str, float], arriving: dict[str, Arc], most_kept: int
    ) -> None:
        self.start = start
        self.costs = costs
        self._arriving = arriving
        self._most_kept = most_kept
        self._segments: dict[str, Segment] = {}

    def segment_to(self, goal: str) -> Segment:
        if segment := self._segments.get(goal):
            return segment
        arcs, delay_us, node, arriving = [], 0, goal, self._arriving
        while arc := arriving.get(node):
            arcs.append(arc)
            node, delay_us = arc.tail, delay_us + arc.delay_us
        arcs.reverse()
        segment = Segment(self.start, tuple(arcs), self.costs[goal], delay_us)
        if len(self._segments) < self._most_kept:
            self._segments[goal] = segment
        return segment


def tree_from(ted: Ted, start: str) -> Tree:
    trees: dict[str, Tree] = ted.trees
    if (tree := trees.get(start)) is None:
        if len(trees) * len(ted.arcs_from) > _MOST_NODES_KEPT:
            del trees[next(iter(trees))]
        tree = trees[start] = _grow(ted, start)
    return tree


def _grow(ted: Ted, start: str) -> Tree:
    """Of two routes that cost the same, the quicker."""
    costs: dict[str, float] = {start: 0}
    delays_us = {start: 0}
    arriving: dict[str, Arc] = {}
    heap: list[tuple[float, int, str]] = [(0, 0, start)]
    arcs_from, unknown = ted.arcs_from, math.inf
    while heap:
        cost, delay_us, node = heappop(heap)
        if cost > costs[node] or delay_us > delays_us[node]:
            continue
        for arc in arcs_from.get(node, ()):
            head, after = arc.head, cost + arc.metric
            if after <= (known := costs.get(head, unknown)) and arc.up:
                after_us = delay_us + arc.delay_us
                if after < known or after_us < delays_us[head]:
                    costs[head], delays_us[head], arriving[head] = after, after_us, arc
                    heappush(heap, (after, after_us, head))
    return Tree(start, costs, arriving, _MOST_SEGMENTS_KEPT // len(arcs_from))
