"""GraphML, as the Topology Zoo, networkx and yEd write it."""

from pce_app.topologies.graph import Graph
from pce_app.topologies.readers.records import Record, fill
from pce_app.topologies.readers.xml_tree import Element


def read_graphml(root: Element, graph: Graph) -> None:
    found = root.all("graph")
    if len(found) != 1:
        line = found[1].line if found else root.line
        raise graph.error(line, f"expected one graph, found {len(found)}")
    if hyperedge := next(root.below("hyperedge"), None):
        raise graph.error(hyperedge.line, "a link has two ends; replace the hyperedge by a node")
    keys = {key.attributes.get("id", ""): key for key in root.all("key")}
    node_defaults, edge_defaults = _defaults(keys, "node"), _defaults(keys, "edge")
    by_default = "true" if found[0].attributes.get("edgedefault") == "directed" else "false"
    nodes = [
        Record(node_defaults | _values(node, keys), node.line) for node in found[0].below("node")
    ]
    edges = [
        Record(
            edge_defaults | _values(edge, keys),
            edge.line,
            edge.attributes.get("directed", by_default) in ("true", "1"),
        )
        for edge in found[0].below("edge")
    ]
    fill(graph, nodes, edges)
    nested = (f"line {each.line}" for each in found[0].below("graph"))
    graph.assume("nested graphs are flattened", nested)


def _name(key: Element) -> str:
    return key.attributes.get("attr.name", key.attributes.get("id", "")).lower()


def _defaults(keys: dict[str, Element], kind: str) -> dict[str, str]:
    return {
        _name(key): key.text_of("default")
        for key in keys.values()
        if key.all("default") and key.attributes.get("for", "all") in (kind, "all")
    }


def _values(element: Element, keys: dict[str, Element]) -> dict[str, str]:
    values: dict[str, str] = {}
    for data in element.all("data"):
        key = data.attributes.get("key", "")
        if drawn_label := data.text_of("NodeLabel"):
            values.setdefault("label", drawn_label)
        elif data.text:
            values[_name(keys[key]) if key in keys else key.lower()] = data.text
    # The Zoo also has data called "id", which is not what edges refer to.
    return values | {key: element.attributes.get(key, "") for key in ("id", "source", "target")}
