"""Routes over the graph of border nodes, whose edges are ways through whole domains."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from heapq import heapify, heappop, heappush
from typing import Any, NamedTuple

# Where a way through a domain ends (across the next border, or at the destination), its cost and
# its delay in microseconds.
Edge = tuple[str, float, int]
# For a node: its edges, and whether they are only lower bounds.
Edges = Callable[[str], tuple[Iterable[Edge], bool]]


class Step(NamedTuple):
    start: str
    end: str
    cost: float
    delay_us: int


class Turns(NamedTuple):
    """A part of all routes: those that begin with `way`, and do not go on to any of `barred`."""

    way: tuple[str, ...] = ()
    barred: frozenset[str] = frozenset()

    def allowed(self, node: str, edges: Iterable[Edge]) -> Iterable[Edge]:
        if node not in self.way:
            return edges
        if node == self.way[-1]:
            return [edge for edge in edges if edge[0] not in self.barred]
        return [edge for edge in edges if edge[0] == self.way[self.way.index(node) + 1]]

    def without(self, steps: Sequence[Step]) -> Iterator["Turns"]:
        """This part less one of its routes, in parts that do not overlap (Lawler, 1972)."""
        nodes = tuple(step.start for step in steps)
        for length in range(max(1, len(self.way)), len(steps) + 1):
            barred = self.barred if length == len(self.way) else frozenset()
            yield Turns(nodes[:length], barred | {steps[length - 1].end})


def least_to(
    targets: Iterable[str], into: Mapping[str, list[Edge]], by_delay: bool = False
) -> dict[str, float]:
    """The least cost, or delay, from each node to a target. `into` has the edges reversed."""
    column = 2 if by_delay else 1
    least: dict[str, float] = {}
    heap: list[tuple[float, str]] = [(0, target) for target in targets]
    heapify(heap)
    best: dict[str, float] = {}
    while heap:
        total, node = heappop(heap)
        if node not in least:
            least[node] = total
            edge: Any
            for edge in into.get(node, ()):
                if (after := total + edge[column]) < best.get(edge[0], math.inf):
                    best[edge[0]] = after
                    heappush(heap, (after, edge[0]))
    return least


def cheapest(
    start: str,
    goal: str,
    edges: Edges,
    max_delay_us: int | None,
    cost_left: Mapping[str, float] | None = None,
    delay_left_us: Mapping[str, float] | None = None,
) -> list[Step] | None:
    """A* under a delay bound. Among equals, the route with the fewest edges that are bounds.

    `cost_left` and `delay_left_us` never overstate. A node missing from the first is a dead end.
    """
    quickest_us: dict[str, float] = {}
    # estimate, bounds used, delay, order of making, cost, node, the edge to it, the label before
    heap: list[Any] = [(0, 0, 0, 0, 0, start, None, None)]
    made = 0
    while heap:
        _, guesses, delay_us, _, cost, node, _, _ = label = heappop(heap)
        if node in quickest_us and delay_us >= quickest_us[node]:
            continue
        if node == goal:
            return _steps_to(label)
        quickest_us[node] = -1 if max_delay_us is None else delay_us
        onward, are_bounds = edges(node)
        guesses += are_bounds
        for edge in onward:
            end, edge_cost, edge_us = edge
            after_us = delay_us + edge_us
            if end in quickest_us and after_us >= quickest_us[end]:
                continue
            left = 0 if cost_left is None or end == goal else cost_left.get(end)
            if left is None:
                continue
            if max_delay_us is not None:
                left_us = delay_left_us.get(end, 0) if delay_left_us else 0
                if after_us + left_us > max_delay_us:
                    continue
            made += 1
            total = cost + edge_cost
            heappush(heap, (total + left, guesses, after_us, made, total, end, edge, label))
    return None


def _steps_to(label: Any) -> list[Step]:
    steps = []
    while before := label[7]:
        steps.append(Step(before[5], *label[6]))
        label = before
    return steps[::-1]
