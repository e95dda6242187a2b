"""Small changes that make a forest cheaper.

A key node is a root, a terminal or a fork, and a key path joins two of them through no other.
The moves are to exchange a key path, to rebuild all the key paths at a key node, and to insert
a node. They hold in a directed graph: a subtree is turned round only along arcs that exist.
"""

import math
from collections.abc import Iterable
from heapq import heapify, heappop, heappush

from pce_app.routing.steiner.graph import Entering, Forest, Graph, is_cheaper

# For a node of a loose subtree: what turning the subtree round to hang from that node adds to
# its cost, and the subtree's present top.
Handles = dict[int, tuple[float, int]]


class LocalSearch:
    """Improves forests for one problem until `steps`, a count of nodes handled, are used up."""

    def __init__(
        self, graph: Graph, roots: frozenset[int], terminals: frozenset[int], steps: float
    ) -> None:
        self._graph, self._roots, self._terminals = graph, roots, terminals
        self.steps_left = steps
        self._visited: set[tuple[int, ...]] = set()

    def descend(self, forest: Forest) -> Forest:
        """Make moves until none helps, or until an earlier descent is joined."""
        if not self._adopt(forest):
            return forest
        node_count = self._graph.node_count
        node = unchanged = 0
        while unchanged < node_count and self.steps_left > 0:
            unchanged += 1
            if moved := self._move_at(node):
                unchanged = 0
                if not self._adopt(moved):
                    return moved
            node = (node + 1) % node_count
        return self._forest

    def _adopt(self, forest: Forest) -> bool:
        if forest.arcs in self._visited:
            return False
        self._visited.add(forest.arcs)
        self._forest = forest
        self._entering = {self._graph.heads[arc]: arc for arc in forest.arcs}
        self._children: dict[int, list[int]] = {
            node: [] for node in (*self._roots, *self._entering)
        }
        for node, arc in self._entering.items():
            self._children[self._graph.tails[arc]].append(node)
        self.steps_left -= len(forest.arcs)
        return True

    def _move_at(self, node: int) -> Forest | None:
        if node not in self._children:
            return self._insert(node)
        if node in self._roots or not self._is_key(node):
            return None
        return self._exchange_path_to(node) or self._rebuild_around(node)

    def _is_key(self, node: int) -> bool:
        return node in self._terminals or node in self._roots or len(self._children[node]) > 1

    def _key_path_to(self, node: int) -> list[int]:
        """Its nodes upwards from `node`, without the key node at its top."""
        path = [node]
        while not self._is_key(node := self._graph.tails[self._entering[node]]):
            path.append(node)
        return path

    def _exchange_path_to(self, node: int) -> Forest | None:
        return self._reconnect(self._key_path_to(node), [node])

    def _rebuild_around(self, node: int) -> Forest | None:
        if not self._children[node]:
            return None
        cut = self._key_path_to(node)
        tops = [node] if node in self._terminals else []
        for below in self._children[node]:
            while not self._is_key(below):
                cut.append(below)
                [below] = self._children[below]
            cut.append(below)
            tops.append(below)
        return self._reconnect(cut, tops)

    def _reconnect(self, cut: list[int], tops: list[int]) -> Forest | None:
        """Remove the arcs into the `cut` nodes, and join the subtrees under `tops` for less."""
        entering = self._entering.copy()
        allowance = sum(self._graph.costs[entering.pop(node)] for node in cut)
        subtrees = {top: self._handles(top, entering) for top in tops}
        attached = set(self._children).difference(cut, *subtrees.values())
        while subtrees:
            loose: Handles = {}
            for handles in subtrees.values():
                loose |= handles
            link = self._cheapest_link(attached, loose, allowance)
            if link is None:
                return None
            cost, path = link
            allowance -= cost
            handle = self._graph.heads[path[-1]]
            self._turn_round(entering, handle)
            for arc in path:
                entering[self._graph.heads[arc]] = arc
                attached.add(self._graph.heads[arc])
            attached.update(subtrees.pop(loose[handle][1]))
        return self._if_cheaper(entering)

    def _handles(self, top: int, entering: Entering) -> Handles:
        costs, opposite = self._graph.costs, self._graph.opposite
        handles = {top: (0.0, top)}
        queue = [top]
        for node in queue:
            extra = handles[node][0]
            for child in self._children[node]:
                if (arc := entering.get(child)) is not None:
                    back = opposite[arc]
                    change = math.inf if back is None else costs[back] - costs[arc]
                    handles[child] = (extra + change, top)
                    queue.append(child)
        return handles

    def _cheapest_link(
        self, attached: set[int], loose: Handles, allowance: float
    ) -> tuple[float, list[int]] | None:
        """The cheapest path from the forest to a loose subtree, if below the allowance."""
        arcs_into = self._graph.arcs_into
        heap = [(extra, node) for node, (extra, _) in loose.items() if extra < allowance]
        heapify(heap)
        distance: dict[int, float] = {}
        first_arc: dict[int, int] = {}
        start = None
        while heap and heap[0][0] < allowance:
            so_far, node = heappop(heap)
            self.steps_left -= 1
            if so_far > distance.get(node, so_far):
                continue
            for cost, tail, arc in arcs_into[node]:
                cost += so_far
                if cost >= allowance:
                    break
                if tail in attached:
                    start, allowance, first_arc[tail] = tail, cost, arc
                elif tail not in loose and cost < distance.get(tail, math.inf):
                    distance[tail], first_arc[tail] = cost, arc
                    heappush(heap, (cost, tail))
        if start is None:
            return None
        path = []
        while start not in loose:
            path.append(first_arc[start])
            start = self._graph.heads[path[-1]]
        return allowance, path

    def _turn_round(self, entering: Entering, new_top: int) -> None:
        arc = entering.pop(new_top, None)
        while arc is not None:
            parent, back = self._graph.tails[arc], self._graph.opposite[arc]
            assert back is not None  # or the handle's cost would have been infinite
            arc, entering[parent] = entering.get(parent), back

    def _insert(self, node: int) -> Forest | None:
        """Span the forest's nodes anew, with `node` as a fork."""
        members = self._children
        feeders = {tail for _, tail, _ in self._graph.arcs_into[node] if tail in members}
        fed = {head for _, head, _ in self._graph.arcs_from[node] if head in members}
        if not feeders or len(fed) < 2 or len(feeders | fed) < 3:
            return None
        return self._if_cheaper(self._span([*self._entering, node]))

    def _span(self, nodes: Iterable[int]) -> Entering:
        """Prim's algorithm, from the roots over `nodes` alone."""
        arcs_from = self._graph.arcs_from
        gaps = dict.fromkeys(nodes, math.inf)
        self.steps_left -= len(gaps)
        entering: Entering = {}
        heap = [(0.0, root) for root in sorted(self._roots)]
        while heap:
            _, node = heappop(heap)
            if gaps.pop(node, None) is None and node not in self._roots:
                continue
            for cost, head, arc in arcs_from[node]:
                if head in gaps and cost < gaps[head]:
                    gaps[head], entering[head] = cost, arc
                    heappush(heap, (cost, head))
        return entering

    def _if_cheaper(self, entering: Entering) -> Forest | None:
        forest = self._graph.pruned(entering, self._roots, self._terminals)
        self.steps_left -= len(forest.arcs) / 4
        return forest if is_cheaper(forest.cost, self._forest.cost) else None
