"""Finds room for labels: never over a node or another label, and off the links where possible."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

Point = tuple[float, float]

_GRAIN = 0.12  # links are remembered as the squares of this size that they cross
_SIDES = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1))


class Box(NamedTuple):
    x: float  # of the centre
    y: float
    width: float
    height: float

    def overlaps(self, other: "Box") -> bool:
        return (
            2 * abs(self.x - other.x) < self.width + other.width
            and 2 * abs(self.y - other.y) < self.height + other.height
        )

    def cells(self, size: float) -> Iterator[tuple[int, int]]:
        def span(centre: float, extent: float) -> range:
            low, high = (centre - extent / 2) / size, (centre + extent / 2) / size
            return range(math.floor(low), math.floor(high) + 1)

        return ((i, j) for i in span(self.x, self.width) for j in span(self.y, self.height))


def boxes_around(point: Point, gap: float, width: float, height: float) -> list[Box]:
    boxes = []
    for right, up in _SIDES:
        reach = gap * (0.75 if right and up else 1)
        x, y = point[0] + right * (reach + width / 2), point[1] + up * (reach + height / 2)
        boxes.append(Box(x, y, width, height))
    return boxes


class Page:
    def __init__(self) -> None:
        self.boxes: list[Box] = []
        self._boxes_in: dict[tuple[int, int], list[Box]] = defaultdict(list)
        self._ink: Counter[tuple[int, int]] = Counter()

    def reserve(self, box: Box) -> None:
        self.boxes.append(box)
        for cell in box.cells(1):
            self._boxes_in[cell].append(box)

    def add_line(self, start: Point, end: Point) -> None:
        steps = int(math.dist(start, end) / _GRAIN) + 1
        for step in range(steps + 1):
            x, y = (a + (b - a) * step / steps for a, b in zip(start, end, strict=True))
            self._ink[math.floor(x / _GRAIN), math.floor(y / _GRAIN)] += 1

    def place(self, choices: Iterable[Box]) -> Box | None:
        """Take the free choice with the least ink under it; the earliest if they tie."""
        free = [box for box in choices if self._is_free(box)]
        if not free:
            return None
        best = min(free, key=lambda box: sum(self._ink[cell] for cell in box.cells(_GRAIN)))
        self.reserve(best)
        return best

    def _is_free(self, box: Box) -> bool:
        return not any(box.overlaps(each) for cell in box.cells(1) for each in self._boxes_in[cell])
