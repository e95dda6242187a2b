"""The meaning of free-form node and edge attributes, as GML, GraphML and node-link JSON have."""

from collections.abc import Sequence
from typing import NamedTuple

from pce_app.model.schema import LinkAttributes
from pce_app.topologies.geography import Place
from pce_app.topologies.graph import Edge, Graph, Site

_LENGTH_KEYS = ("dist", "distance", "length")
_READ_KEYS = {"id", "source", "target", "linkspeedraw", *_LENGTH_KEYS, *LinkAttributes.model_fields}
_DESCRIPTIVE_KEYS = {"key", "label", "linklabel", "linknote", "linkspeed", "linkspeedunits"}
_NO_VALUE = ("", "none", "nan")  # the Zoo labels its unnamed junctions "None"


class Record(NamedTuple):
    values: dict[str, str]  # by lower-case key
    line: int | None
    is_one_way: bool = False

    def first(self, *keys: str) -> str:
        given = (self.values.get(key, "").strip() for key in keys)
        return next((value for value in given if value.lower() not in _NO_VALUE), "")

    def identifier(self, key: str) -> str:
        return self.values.get(key, "").strip()


def fill(graph: Graph, nodes: Sequence[Record], edges: Sequence[Record]) -> None:
    for node in nodes:
        is_external = node.first("internal") == "0"
        site = Site(node.first("label", "name"), _place(graph, node), is_external)
        graph.add_site(node.identifier("id"), site, node.line)
    for edge in edges:
        ends = edge.identifier("source"), edge.identifier("target")
        graph.add_edge(Edge(*ends, _link_attributes(graph, edge), edge.is_one_way), edge.line)
    keys = {key for edge in edges for key in edge.values}
    graph.assume("link attributes taken as km", sorted(keys.intersection(_LENGTH_KEYS)))
    graph.assume("link attributes not read", sorted(keys - _READ_KEYS - _DESCRIPTIVE_KEYS))
    graph.assume(
        "links with a status are imported as working",
        (status for edge in edges if (status := edge.first("linkstatus"))),
    )


def _place(graph: Graph, node: Record) -> Place | None:
    lon, lat = node.first("longitude", "lon", "lng"), node.first("latitude", "lat")
    if not (lon and lat):
        return None
    return Place(
        graph.number(lon, "longitude", node.line), graph.number(lat, "latitude", node.line)
    )


def _link_attributes(graph: Graph, edge: Record) -> dict[str, float]:
    attributes = {}
    if speed_bps := edge.first("linkspeedraw"):
        attributes["bandwidth_mbps"] = graph.number(speed_bps, "LinkSpeedRaw", edge.line) / 1e6
    if length_km := edge.first(*_LENGTH_KEYS):
        attributes["length_km"] = graph.number(length_km, "the length", edge.line)
    for key in edge.values:
        if key in LinkAttributes.model_fields and edge.first(key):
            attributes[key] = graph.number(edge.first(key), key, edge.line)
    return attributes
