"""The outlines of domains and the curves of links."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

from pce_app.model.network import Link

Point = tuple[float, float]

_CURVE_STEPS = 12
_PARALLEL_GAP = 0.2
_WIDEST_BUNDLE = 0.9


def outline(points: Iterable[Point], margin: float) -> list[Point]:
    """The convex hull, widened by `margin`, with round corners."""
    angles = [math.tau * step / 24 for step in range(24)]
    return _hull(
        (x + margin * math.cos(angle), y + margin * math.sin(angle))
        for x, y in _hull(points)
        for angle in angles
    )


def _hull(points: Iterable[Point]) -> list[Point]:
    ordered = sorted(set(points))
    if len(ordered) < 3:
        return ordered
    return _half_hull(ordered) + _half_hull(ordered[::-1])


def _half_hull(points: list[Point]) -> list[Point]:
    chain: list[Point] = []
    for x, y in points:
        while len(chain) > 1:
            (x0, y0), (x1, y1) = chain[-2:]
            if (x1 - x0) * (y - y0) > (y1 - y0) * (x - x0):
                break
            chain.pop()
        chain.append((x, y))
    return chain[:-1]


def link_curves(links: Sequence[Link], at: dict[str, Point]) -> list[list[Point]]:
    """A line for each link. Parallel ones bow apart, so that they can be counted."""
    bundles: dict[tuple[str, str], list[int]] = defaultdict(list)
    for number, link in enumerate(links):
        bundles[min(link.a, link.b), max(link.a, link.b)].append(number)
    curves = {}
    for (a, b), numbers in bundles.items():
        gap = min(_PARALLEL_GAP, _WIDEST_BUNDLE / len(numbers))
        for rank, number in enumerate(numbers):
            curves[number] = _bowed(at[a], at[b], (rank - (len(numbers) - 1) / 2) * gap)
    return [curves[number] for number in range(len(links))]


def _bowed(start: Point, end: Point, bow: float) -> list[Point]:
    if not bow:
        return [start, end]
    origin, along = complex(*start), complex(*end) - complex(*start)
    shares = (step / _CURVE_STEPS for step in range(_CURVE_STEPS + 1))
    spots = (origin + along * (t + 4j * t * (1 - t) * bow / abs(along)) for t in shares)
    return [(spot.real, spot.imag) for spot in spots]


def point_along(curve: list[Point], share: float) -> Point:
    index, rest = divmod(share * (len(curve) - 1), 1)
    (x0, y0), (x1, y1) = curve[int(index)], curve[int(index) + 1]
    return x0 + (x1 - x0) * rest, y0 + (y1 - y0) * rest
