"""SNDlib networks, in the native format and in XML."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from pce_app.topologies.geography import Place
from pce_app.topologies.graph import Edge, Graph, Site
from pce_app.topologies.readers.xml_tree import Element

_SECTION = re.compile(r"([A-Z_]+) ?\( ?(\))?")
_NODE = re.compile(r"([^ ()]+)(?: ?\( ?(?:([^ ()]+) ([^ ()]+) ?)?\))?")
_LINK = re.compile(r"[^ ()]+ ?\( ?([^ ()]+) ([^ ()]+) ?\) ?([^ ()]+)[^()]*+(?:\(([^()]*)\))?")


class _Link(NamedTuple):
    a: str
    b: str
    installed: str
    modules: list[str]
    line: int


def read_sndlib_native(text: str, graph: Graph) -> None:
    links = []
    has_demands = False
    for section, entry, line in _entries(text, graph):
        has_demands |= section == "DEMANDS"
        if section == "NODES":
            if not (node := _NODE.fullmatch(entry)):
                raise graph.error(line, "expected a node: NAME ( LONGITUDE LATITUDE )")
            _add_node(graph, node[1], node[2], node[3], line)
        elif section == "LINKS":
            if not (link := _LINK.fullmatch(entry)):
                raise graph.error(line, "expected a link: ID ( SOURCE TARGET ) CAPACITY ...")
            links.append(_Link(link[1], link[2], link[3], (link[4] or "").split()[::2], line))
    _finish(graph, links, has_demands, is_drawing=False)


def read_sndlib_xml(root: Element, graph: Graph) -> None:
    for node in root.below("node"):
        name = node.attributes.get("id", "").strip()
        _add_node(graph, name, node.text_of("x"), node.text_of("y"), node.line)
    links = [
        _Link(
            link.text_of("source"),
            link.text_of("target"),
            next((each.text_of("capacity") for each in link.all("preInstalledModule")), "0"),
            [each.text_of("capacity") for each in link.below("addModule")],
            link.line,
        )
        for link in root.below("link")
    ]
    kinds = [nodes.attributes.get("coordinatesType") for nodes in root.below("nodes")]
    _finish(graph, links, any(root.below("demand")), is_drawing="pixel" in kinds)


def _entries(text: str, graph: Graph) -> Iterator[tuple[str, str, int]]:
    """Each line inside a section, with single spaces and without its comment."""
    section, opened_at, depth = "", 0, 0
    for line, raw in enumerate(text.split("\n"), 1):
        entry = " ".join(raw.partition("#")[0].split())
        if not entry or entry.startswith("?"):
            continue
        if depth <= 0:
            if not (found := _SECTION.fullmatch(entry)):
                raise graph.error(line, f"expected a section such as NODES (, not {entry!r:.60}")
            section, opened_at, depth = found[1], line, 0
        elif entry != ")":
            yield section, entry, line
        if depth == 0 or section != "META":  # META is free text
            depth += entry.count("(") - entry.count(")")
        elif entry == ")":
            depth = 0
    if depth > 0:
        raise graph.error(opened_at, f"the section {section} is never closed")


def _add_node(graph: Graph, name: str, x: str | None, y: str | None, line: int) -> None:
    place = None
    if x or y:
        place = Place(graph.number(x, "longitude", line), graph.number(y, "latitude", line))
    graph.add_site(name, Site(name, place), line)


def _finish(graph: Graph, links: list[_Link], has_demands: bool, is_drawing: bool) -> None:
    if is_drawing or not all(place.is_on_earth for place in graph.places().values()):
        graph.drop_places("they are pixels, not degrees")
    # Direction belongs to SNDlib's model, not to its network; a twin for every link betrays it.
    is_directed = Counter((k.a, k.b) for k in links) == Counter((k.b, k.a) for k in links)
    unbuilt = []
    for link in links:
        installed = graph.number(link.installed, "the capacity", link.line)
        modules = [graph.number(each, "a module's capacity", link.line) for each in link.modules]
        capacity = installed or max(modules, default=0)
        edge = Edge(link.a, link.b, {"bandwidth_mbps": capacity} if capacity else {}, is_directed)
        graph.add_edge(edge, link.line)
        if capacity and not installed:
            unbuilt.append(edge)
    graph.assumptions.append("capacities are taken as Mbit/s; costs are not read")
    graph.assume("links with no capacity installed get their largest module", unbuilt)
    if has_demands:
        graph.assumptions.append("demands are not read")
