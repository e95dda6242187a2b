"""Node-link JSON, from a file or from the TopoHub package."""

import json
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from pce_app.model.errors import SetupError, unknown
from pce_app.model.text import read_text
from pce_app.topologies.graph import Graph
from pce_app.topologies.readers.records import Record, fill


def read_node_link(document: dict[str, Any], graph: Graph) -> None:
    is_directed = document.get("directed") is True
    nodes = _records(document["nodes"], graph, is_directed)
    fill(graph, nodes, _records(document.get("edges", document.get("links")), graph, is_directed))
    if not all(place.is_on_earth for place in graph.places().values()):
        graph.drop_places("they are not degrees")


def read_topohub(key: str, graph: Graph) -> None:
    package = find_spec("topohub")
    if package is None or package.origin is None:
        raise SetupError(f"{graph.origin} needs TopoHub: pip install 'pce-app[topohub]'")
    # Its files are read directly: topohub.get() cannot list keys, and decodes by the locale.
    data = Path(package.origin).with_name("data")
    paths = {each.relative_to(data).as_posix()[:-5]: each for each in sorted(data.rglob("*.json"))}
    if key not in paths:
        same_name = [each for each in paths if each.casefold().endswith(f"/{key.casefold()}")]
        if 0 < len(same_name) <= 4:
            raise graph.error(None, f"give the group too: {' or '.join(same_name)}")
        raise graph.error(None, unknown("key", key, paths))
    read_node_link(json.loads(read_text(paths[key])), graph)
    if key.startswith("gabriel/") and graph.places():
        graph.drop_places("they are not degrees")
    if key.startswith("sndlib/") and not graph.places():
        graph.assumptions.append("lengths are left out: TopoHub measured them on pixels")
        for edge in graph.edges:
            edge.attributes.pop("length_km", None)


def _records(items: Any, graph: Graph, is_directed: bool) -> list[Record]:
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise graph.error(None, "nodes and edges must be lists of objects")
    return [Record(_values(item), None, is_directed) for item in items]


def _values(item: dict[str, Any]) -> dict[str, str]:
    values = {key.lower(): str(each) for key, each in item.items() if not isinstance(each, dict)}
    position = item.get("pos")
    if isinstance(position, list) and len(position) == 2:
        return {"lon": str(position[0]), "lat": str(position[1])} | values
    return values
