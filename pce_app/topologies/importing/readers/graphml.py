"""GraphML, as the Topology Zoo, networkx and yEd write it."""

from collections.abc import Iterator

from pce_app.topologies.graph import Graph
from pce_app.topologies.importing.readers.attributes import fill
from pce_app.topologies.importing.readers.records import Record
from pce_app.topologies.importing.readers.xml_tree import Element

_PARTS_READ = ("data", "graph", "node", "edge")


def read_graphml(root: Element, graph: Graph) -> None:
    found = root.all("graph")
    if len(found) != 1:
        line = found[1].line if found else root.line
        raise graph.error(line, f"expected one graph, found {len(found)}")
    if hyperedge := next(root.below("hyperedge"), None):
        advice = "replace the hyperedge by a node with an edge to each endpoint"
        raise graph.error(hyperedge.line, f"a link has two ends; {advice}")
    keys = {key.attributes.get("id", ""): key for key in root.all("key")}
    header = _record(found[0], keys, _defaults(keys, "graph"))
    header.skip("edgedefault")
    node_defaults, edge_defaults = _defaults(keys, "node"), _defaults(keys, "edge")
    nodes = [_record(node, keys, node_defaults) for node in found[0].below("node")]
    directions = dict(_directions(found[0], "false"))
    edges = [
        _record(edge, keys, edge_defaults | {"directed": directions[id(edge)]})
        for edge in found[0].below("edge")
    ]
    fill(graph, header, nodes, edges)
    outside = (f"line {each.line}" for each in root.children if each.tag not in ("key", "graph"))
    graph.assume("elements outside the graph are not read", outside)
    nested = (f"line {each.line}" for each in found[0].below("graph"))
    graph.assume("nested graphs are flattened", nested)


def _directions(element: Element, is_directed: str) -> Iterator[tuple[int, str]]:
    """For each edge's identity, the default of the graph that it is in."""
    if default := element.attributes.get("edgedefault"):
        is_directed = str(default == "directed")
    if element.tag == "edge":
        yield id(element), is_directed
    for child in element.children:
        yield from _directions(child, is_directed)


def _name(key: Element) -> str:
    names = (key.attributes.get(each) for each in ("attr.name", "yfiles.type", "id"))
    return next(filter(None, names), "").lower()


def _defaults(keys: dict[str, Element], kind: str) -> dict[str, str]:
    return {
        _name(key): key.text_of("default")
        for key in keys.values()
        if key.all("default") and key.attributes.get("for", "all") in (kind, "all")
    }


def _record(element: Element, keys: dict[str, Element], defaults: dict[str, str]) -> Record:
    pairs, drawn = [], {}
    nested = [child.tag for child in element.children if child.tag not in _PARTS_READ]
    for data in element.all("data"):
        key = data.attributes.get("key", "")
        name = _name(keys[key]) if key in keys else key.lower()
        if data.children:
            nested.append(name)
            if label := data.text_of("NodeLabel") or data.text_of("EdgeLabel"):
                drawn["label"] = label
        elif data.text:
            pairs.append((name, data.text))
    # These come first: the Zoo also has data called "id", which is not what edges refer to.
    own = {key: value for key, value in element.attributes.items() if not key.startswith("parse.")}
    pairs = [*own.items(), *pairs]
    given = dict(pairs)
    pairs += (pair for pair in (defaults | drawn).items() if pair[0] not in given)
    return Record(pairs, element.line, nested)
