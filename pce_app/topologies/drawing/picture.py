"""Draws a network, and a route on it, as SVG or PNG."""

import io
import itertools
import warnings
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from pce_app.model.errors import InputError
from pce_app.model.network import Network
from pce_app.topologies.drawing.colours import domain_colours
from pce_app.topologies.drawing.labels import Box, Page, boxes_around
from pce_app.topologies.drawing.placing import positions
from pce_app.topologies.drawing.shapes import link_curves, outline, point_along
from pce_app.topologies.saving import write_whole

MOST_NODES_NAMED = 1000

_MOST_METRICS_SHOWN = 40
_LONGEST_LABEL = 32
_PT_PER_UNIT = 36
_NODE_WIDTH = 0.32
_DOMAIN_MARGIN = 0.75
_PNG_DPI = 130
_LONGEST_PNG_SIDE_PX = 5000
_INK, _GREY, _ROUTE = "#1c1c1c", "#666666", "#e0112b"
# Names stay searchable text in SVG, a $ in one is not mathematics, and two runs give one file.
_STYLE: dict[Any, Any] = {"svg.fonttype": "none", "text.parse_math": False, "svg.hashsalt": "pce"}


def picture_format(path: Path) -> str:
    if path.suffix.lower() not in (".svg", ".png"):
        raise InputError(f"{path}: the name must end in .svg or .png")
    return path.suffix.lower()[1:]


def draw_network(
    network: Network,
    path: Path,
    route: Sequence[str] = (),
    caption: str = "",
    *,
    use_coordinates: bool = True,
) -> list[str]:
    """Write the picture, with `route` as a list of nodes. Returns notes on what it lacks."""
    kind = picture_format(path)
    network.require_whole()
    data = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        picture = Picture(network, route, caption, use_coordinates)
        dpi = min(_PNG_DPI, _LONGEST_PNG_SIDE_PX / max(picture.figure.get_size_inches()))
        metadata = {"Date": None} if kind == "svg" else {}
        picture.figure.savefig(data, format=kind, dpi=dpi, metadata=metadata)
    write_whole(path, data.getvalue())
    notes = []
    if picture.unnamed:
        notes.append(f"no room for the names of {picture.unnamed} of {len(network.nodes)} nodes")
    if kind == "png" and any("missing from" in str(each.message) for each in caught):
        notes.append("the font lacks some letters of the names; SVG shows them")
    return notes


class Picture:
    def __init__(
        self, network: Network, route: Sequence[str], caption: str, use_coordinates: bool
    ) -> None:
        self.figure = Figure()
        self._axes = self.figure.add_axes((0, 0, 1, 1))
        self._axes.set_axis_off()
        self._network = network
        self._route = route
        self._at = positions(network, use_coordinates=use_coordinates)
        self._curves = link_curves(network.links, self._at)
        self._colours = domain_colours(network)
        self._page = Page()
        self._draw_links()
        self._draw_route()
        self._draw_nodes()
        self.unnamed = len(network.nodes) - self._name_nodes()
        shows_metrics = self._show_metrics()
        if len(network.own_domains) > 1:
            self._draw_domains()
        self._frame(caption, shows_metrics)

    def _is_border(self, a: str, b: str) -> bool:
        return self._network.domain_of(a) != self._network.domain_of(b)

    def _draw_links(self) -> None:
        inside, colours, borders = [], [], []
        for link, curve in zip(self._network.links, self._curves, strict=True):
            if self._is_border(link.a, link.b):
                borders.append(curve)
            else:
                inside.append(curve)
                colours.append(self._colours[self._network.domain_of(link.a)])
            if len(self._at) <= MOST_NODES_NAMED:
                for start, end in itertools.pairwise(curve):
                    self._page.add_line(start, end)
        for lines in (
            LineCollection(inside, colors=colours, linewidths=1.3, alpha=0.8),
            LineCollection(borders, colors=_GREY, linewidths=1.1, linestyles="dashed"),
        ):
            self._axes.add_collection(lines)

    def _draw_route(self) -> None:
        """A route names only nodes, so of parallel links the cheapest is marked."""
        hops = {frozenset(hop) for hop in itertools.pairwise(self._route)}
        drawn = zip(self._network.links, self._curves, strict=True)
        marked = {
            ends: curve
            for link, curve in sorted(drawn, key=lambda each: -each[0].attributes.metric)
            if (ends := frozenset((link.a, link.b))) in hops
        }
        if marked:
            lines = LineCollection(list(marked.values()), colors=_ROUTE, linewidths=4, gid="route")
            self._axes.add_collection(lines)

    def _draw_nodes(self) -> None:
        links = self._network.links
        borders = {end for k in links if self._is_border(k.a, k.b) for end in (k.a, k.b)}
        for marker, size in (("o", 1), ("s", 0.9)):
            nodes = [node for node in self._at if (node in borders) == (marker == "s")]
            self._axes.scatter(
                [self._at[node][0] for node in nodes],
                [self._at[node][1] for node in nodes],
                s=(_NODE_WIDTH * _PT_PER_UNIT * size) ** 2,
                c=[self._colours[self._network.domain_of(node)] for node in nodes],
                marker=marker,
                edgecolors=[_ROUTE if node in self._route else "white" for node in nodes],
                linewidths=1.4,
                zorder=3,
            )
        for x, y in self._at.values():
            self._page.reserve(Box(x, y, _NODE_WIDTH, _NODE_WIDTH))

    def _name_nodes(self) -> int:
        hosts: dict[str, list[str]] = defaultdict(list)
        for host in self._network.hosts.values():
            hosts[host.node].append(host.name)
        others = self._at if len(self._at) <= MOST_NODES_NAMED else ()
        named = 0
        for node in dict.fromkeys([*self._route, *others]):
            text = _shortened(node)
            if hosts[node]:
                text += f" ({_shortened(', '.join(hosts[node]))})"
            weight = "bold" if node in self._route else "normal"
            for size_pt in (9, 7):
                size = _measure(text, size_pt, weight)
                if box := self._page.place(boxes_around(self._at[node], _NODE_WIDTH * 0.7, *size)):
                    self._write(box, text, size_pt, _INK, weight)
                    named += 1
                    break
        return named

    def _show_metrics(self) -> bool:
        metrics = [link.attributes.metric for link in self._network.links]
        if len(metrics) > _MOST_METRICS_SHOWN or len(set(metrics)) < 2:
            return False
        backing = {"facecolor": "white", "edgecolor": "none", "boxstyle": "round,pad=0.15"}
        for metric, curve in zip(metrics, self._curves, strict=True):
            text = f"{metric:g}"
            size = _measure(text, 7, "normal")
            spots = (point_along(curve, share) for share in (0.5, 0.42, 0.58, 0.3, 0.7))
            if box := self._page.place(Box(x, y, *size) for x, y in spots):
                self._write(box, text, 7, _GREY, "normal", bbox=backing)
        return True

    def _draw_domains(self) -> None:
        points = defaultdict(list)
        for node, point in self._at.items():
            points[self._network.domain_of(node)].append(point)
        outlines = [outline(points[domain], _DOMAIN_MARGIN) for domain in self._colours]
        colours = list(self._colours.values())
        self._axes.add_collection(
            PolyCollection(outlines, facecolors=colours, edgecolors=colours, alpha=0.12, zorder=0)
        )
        for corners in outlines:
            for start, end in itertools.pairwise([*corners, corners[0]]):
                self._page.add_line(start, end)
        for (domain, colour), corners in zip(self._colours.items(), outlines, strict=True):
            text = _shortened(domain)
            width, height = _measure(text, 13, "bold")
            top, bottom = max(corners, key=lambda p: p[1]), min(corners, key=lambda p: p[1])
            left, right = min(corners), max(corners)
            choices = (
                Box(top[0], top[1] + height / 2 + 0.15, width, height),
                Box(bottom[0], bottom[1] - height / 2 - 0.15, width, height),
                Box(left[0] - width / 2 - 0.15, left[1], width, height),
                Box(right[0] + width / 2 + 0.15, right[1], width, height),
            )
            if box := self._page.place(choices):
                self._write(box, text, 13, colour, "bold")

    def _frame(self, caption: str, shows_metrics: bool) -> None:
        boxes = self._page.boxes
        left = min(box.x - box.width / 2 for box in boxes) - 0.4
        right = max(box.x + box.width / 2 for box in boxes) + 0.4
        bottom = min(box.y - box.height / 2 for box in boxes) - 1.1
        top = max(box.y + box.height / 2 for box in boxes) + (1.5 if caption else 1)
        key = [
            *["squares: border nodes", "dashed: border links"] * (len(self._colours) > 1),
            *["in brackets: hosts"] * bool(self._network.hosts),
            *["on links: metrics"] * shows_metrics,
        ]
        for text, y, size_pt, colour, weight in (
            (self._network.name[:100], top, 14, _INK, "bold"),
            (caption[:200], top - 0.55, 10, _ROUTE, "normal"),
            ("  ·  ".join(key), bottom, 8, _GREY, "normal"),
        ):
            if text:
                self._axes.text(left, y, text, size=size_pt, color=colour, weight=weight)
                right = max(right, left + _measure(text, size_pt, weight)[0])
        left, right, bottom, top = left - 0.5, right + 0.5, bottom - 0.5, top + 0.6
        self._axes.set(xlim=(left, right), ylim=(bottom, top))
        inches_per_unit = _PT_PER_UNIT / 72
        self.figure.set_size_inches(
            (right - left) * inches_per_unit, (top - bottom) * inches_per_unit
        )

    def _write(
        self, box: Box, text: str, size_pt: float, colour: str, weight: str, **style: Any
    ) -> None:
        style |= {"size": size_pt, "color": colour, "weight": weight, "zorder": 4}
        self._axes.text(box.x, box.y, text, ha="center", va="center_baseline", **style)


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 1]}…"


def _measure(text: str, size_pt: float, weight: str) -> tuple[float, float]:
    """Width and height in layout units, with a little air."""
    font = FontProperties(size=size_pt, weight=weight)
    width_pt, _, _ = text_to_path.get_text_width_height_descent(text, font, ismath=False)
    return (width_pt * 1.03 + 3) / _PT_PER_UNIT, size_pt * 1.25 / _PT_PER_UNIT
