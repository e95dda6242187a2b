"""Disjoint routes through one domain, as a minimum-cost flow with one unit for each route.

Routes enter at the source or at a border node, and end at the destination or across a border.
Weights are whole numbers of any size, so that no rounding makes a cycle seem to pay.
"""

from collections import Counter, deque
from collections.abc import Iterable, Sequence

from pce_app.model.demand import BY_METRIC, Demand
from pce_app.model.route import Segment
from pce_app.model.ted import Arc, Ted
from pce_app.routing import ranking

_NO_EDGE = -1


class Flow:
    """Each edge is followed by its reverse, which has room once the edge is used.

    If nodes may not be shared, each is two vertices with an edge between them: the one where links
    arrive, and the next one. `ends` are the nodes that any number of routes may start or end at.
    """

    def __init__(
        self, ted: Ted, arcs: Sequence[Arc], demand: Demand, splits_nodes: bool, ends: Iterable[str]
    ) -> None:
        self._numbers = numbers = ted.numbers
        self._arcs = arcs
        ratios = [arc.metric.as_integer_ratio() for arc in arcs]
        self._per_cost = max([parts for _, parts in ratios], default=1)  # a power of two
        weights = [whole * (self._per_cost // parts) for whole, parts in ratios]
        self._per_amount = 2 * sum(weights) + 1
        if demand.objective is not BY_METRIC:
            amounts = [int(ranking.amount(0, arc.delay_us, 1, demand)) for arc in arcs]
            weights = [w + a * self._per_amount for w, a in zip(weights, amounts, strict=True)]
        split = {numbers[node] for node in ted.arcs_from if splits_nodes and node not in ends}
        self._edges_from: list[list[int]] = [[] for _ in range(2 * len(numbers))]
        self._heads: list[int] = []
        self._weights: list[int] = []
        for arc, weight in zip(arcs, weights, strict=True):
            tail = arc.tail_number
            self._add(2 * tail + (tail in split), 2 * arc.reverse.tail_number, weight)
        for number in sorted(split):
            self._add(2 * number, 2 * number + 1, 0)
        self._has_room = [True, False] * (len(self._heads) // 2)

    def _add(self, tail: int, head: int, weight: int) -> None:
        self._edges_from[tail].append(len(self._heads))
        self._edges_from[head].append(len(self._heads) + 1)
        self._heads += (head, tail)
        self._weights += (weight, -weight)

    def carry(self, starts: Sequence[str], goals: Sequence[str]) -> bool:
        """Take one route from each start to any goal, at the least weight. False if none fit."""
        wanted = Counter(2 * self._numbers[goal] for goal in goals)
        for start in starts:
            totals, arriving = self._least_from(2 * self._numbers[start])
            if not (open_goals := [v for v, count in wanted.items() if count and v in totals]):
                return False
            vertex = min(open_goals, key=totals.__getitem__)
            wanted[vertex] -= 1
            while (edge := arriving[vertex]) != _NO_EDGE:
                self._has_room[edge], self._has_room[edge ^ 1] = False, True
                vertex = self._heads[edge ^ 1]
        return len(starts) == len(goals)

    def margins(self, start: str, goals: Iterable[str]) -> dict[str, tuple[int, float]]:
        """What one more route to each goal would add: to the delay or hops if those are the
        objective, and to the cost. It may undo part of the others, and so add less than nothing.
        """
        totals, _ = self._least_from(2 * self._numbers[start])
        found, half = {}, self._per_amount // 2
        for goal in goals:
            if (total := totals.get(2 * self._numbers[goal])) is not None:
                amount, rest = divmod(total + half, self._per_amount)
                found[goal] = amount, (rest - half) / self._per_cost
        return found

    def segments(self, starts: Sequence[str], goals: Sequence[str]) -> list[Segment]:
        """The routes that it carries, in the order of their starts."""
        used: dict[str, list[Arc]] = {}
        for position, arc in enumerate(self._arcs):
            if not self._has_room[2 * position]:
                used.setdefault(arc.tail, []).append(arc)
        segments, wanted = [], Counter(goals)
        for start in starts:
            node, arcs = start, []
            while not wanted[node]:
                arcs.append(used[node].pop())
                node = arcs[-1].head
            wanted[node] -= 1
            segments.append(Segment.over(start, arcs))
        return segments

    def _least_from(self, start: int) -> tuple[dict[int, int], dict[int, int]]:
        """Bellman-Ford. No cycle is negative, since what it carries has the least weight."""
        totals, arriving = {start: 0}, {start: _NO_EDGE}
        heads, weights, has_room = self._heads, self._weights, self._has_room
        waiting, is_waiting = deque([start]), {start}
        while waiting:
            is_waiting.remove(vertex := waiting.popleft())
            total = totals[vertex]
            for edge in self._edges_from[vertex]:
                if has_room[edge]:
                    head, after = heads[edge], total + weights[edge]
                    if head not in totals or after < totals[head]:
                        totals[head], arriving[head] = after, edge
                        if head not in is_waiting:
                            is_waiting.add(head)
                            waiting.append(head)
        return totals, arriving
