"""GraphML, with the keys of the network file as attributes."""

from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from pce_app.model.network import Link, Network, Node
from pce_app.topologies.graph import Graph

_NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
_TYPES = {bool: "boolean", int: "long", float: "double", str: "string"}


def to_graphml(network: Network, notes: Graph) -> bytes:
    root = Element("graphml", xmlns=_NAMESPACE)
    graph = Element("graph", edgedefault="undirected")
    types: dict[tuple[str, str], str] = {}

    def describe(element: Element, values: dict[str, Any]) -> None:
        for name, value in values.items():
            if value is None:
                continue
            kind = _TYPES[type(value)]
            if types.setdefault((element.tag, name), kind) != kind:  # both 1 and 1.5
                types[element.tag, name] = "double"
            text = str(value).lower() if isinstance(value, bool) else str(value)
            SubElement(element, "data", key=f"{element.tag}_{name}").text = text

    describe(graph, {"name": network.name, "pce_export": True})
    for node in network.nodes.values():
        describe(SubElement(graph, "node", id=node.name), _node_values(node, network))
    for number, link in enumerate(network.links, 1):
        edge = SubElement(graph, "edge", id=f"e{number}", source=link.a, target=link.b)
        describe(edge, _link_values(link))
    for (tag, name), kind in types.items():
        declared = {"id": f"{tag}_{name}", "for": tag, "attr.name": name, "attr.type": kind}
        SubElement(root, "key", declared)
    root.append(graph)
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)) + b"\n"


def _node_values(node: Node, network: Network) -> dict[str, Any]:
    return {
        "label": node.name,
        "domain": node.domain,
        "asn": network.directory.domains[node.domain].asn,
        "router_id": node.router_id,
        "dpid": hex(node.dpid),  # a long has only 63 bits
        "sid": node.sid,
        "converter": node.converter or None,
        "Longitude": node.lon,
        "Latitude": node.lat,
    }


def _link_values(link: Link) -> dict[str, Any]:
    attributes = link.attributes
    values = {"metric": attributes.metric, "bandwidth_mbps": attributes.bandwidth_mbps}
    return {"a": link.a, "a_port": link.a_port, "b_port": link.b_port} | {
        key: ",".join(map(str, value)) if isinstance(value, tuple) else value
        for key, value in (values | attributes.model_dump(exclude_defaults=True)).items()
    }
