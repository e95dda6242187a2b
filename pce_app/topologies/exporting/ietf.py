"""RFC 8345 and RFC 8795 as the JSON of RFC 7951: a TE topology for each domain."""

import json
from collections import defaultdict
from urllib.parse import quote

from pce_app.model.fields import Json
from pce_app.model.link_attributes import LinkAttributes
from pce_app.model.network import Domain, Link, Network, Node
from pce_app.topologies import te_yang
from pce_app.topologies.graph import Graph

_KEYS_HELD = {
    *("metric", "igp_metric", "igp_metric_back", "delay_ms", "admin_groups", "srlgs"),
    *("bandwidth_mbps", "max_bandwidth_mbps", "max_lsp_mbps", "protection", "switching"),
}
_NEAREST_SWITCHING = {"psc-2": "psc-1", "psc-3": "psc-1", "psc-4": "psc-1", "wson-lsc": "lsc"}
_ENCODINGS = {"psc-1": "packet", "l2sc": "ethernet", "tdm": "sdh", "lsc": "lambda", "fsc": "fiber"}
_PRIORITIES = range(8)
_LARGEST_UINT32 = 2**32 - 1


def to_ietf(network: Network, notes: Graph) -> bytes:
    ports: dict[str, list[int]] = defaultdict(list)
    links: dict[str, list[Json]] = defaultdict(list)
    for link in network.links:
        a, b = (network.nodes[link.a], link.a_port), (network.nodes[link.b], link.b_port)
        has_igp = link.attributes.igp_metric or link.attributes.igp_metric_back
        there, back = link.attributes.igp_metrics if has_igp else (None, None)
        for tail, head, igp_metric in ((a, b, there), (b, a, back)):
            ports[tail[0].name].append(tail[1])
            links[tail[0].domain].append(_link(*tail, *head, _values(link, igp_metric, notes)))
    nodes: dict[str, list[Json]] = defaultdict(list)
    for node in network.nodes.values():
        asn = network.directory.domains[node.domain].asn
        nodes[node.domain].append(_node(node, asn, ports[node.name]))
    given = {
        key for link in network.links for key in link.attributes.model_dump(exclude_defaults=True)
    }
    notes.assume_each("link keys that RFC 8795 lacks are left out", sorted(given - _KEYS_HELD))
    notes.assume("converters are left out", (n.name for n in network.nodes.values() if n.converter))
    notes.assumptions.append("the network's name, dpids and SIDs are left out")
    domains = network.directory.domains.values()
    networks = [_network(domain, nodes[domain.name], links[domain.name]) for domain in domains]
    document = {"ietf-network:networks": {"network": networks}}
    return (json.dumps(document, ensure_ascii=False, indent=1) + "\n").encode()


def _uri(name: str) -> str:
    return quote(name, safe="")


def _network(domain: Domain, nodes: list[Json], links: list[Json]) -> Json:
    identifier = {"provider-id": domain.asn, "client-id": 0, "topology-id": ""}
    return {
        "network-id": _uri(domain.name),
        "network-types": {"ietf-te-topology:te-topology": {}},
        "ietf-te-topology:te-topology-identifier": identifier,
        "ietf-te-topology:te": {"name": domain.name},
        "node": nodes,
    } | ({"ietf-network-topology:link": links} if links else {})


def _node(node: Node, asn: int, ports: list[int]) -> Json:
    te: Json = {"te-node-attributes": {"name": node.name, "domain-id": asn}}
    degrees = {"longitude": node.lon, "latitude": node.lat}
    if location := {key: f"{each:.8f}" for key, each in degrees.items() if each is not None}:
        te["geolocation"] = location
    points = [{"tp-id": str(port), "ietf-te-topology:te-tp-id": port} for port in sorted(ports)]
    return {
        "node-id": _uri(node.name),
        "ietf-te-topology:te-node-id": node.router_id,
        "ietf-te-topology:te": te,
    } | ({"ietf-network-topology:termination-point": points} if points else {})


def _link(tail: Node, tail_port: int, head: Node, head_port: int, values: Json) -> Json:
    link: Json = {
        "link-id": f"{_uri(tail.name)},{tail_port},{_uri(head.name)},{head_port}",
        "source": {"source-node": _uri(tail.name), "source-tp": str(tail_port)},
    }
    if head.domain == tail.domain:
        link["destination"] = {"dest-node": _uri(head.name), "dest-tp": str(head_port)}
    else:  # a destination must be in the link's own network
        values["external-domain"] = {
            "network-ref": _uri(head.domain),
            "remote-te-node-id": head.router_id,
            "remote-te-link-tp-id": head_port,
        }
    return link | {"ietf-te-topology:te": {"te-link-attributes": values}}


def _values(link: Link, igp_metric: float | None, notes: Graph) -> Json:
    attributes, name = link.attributes, f"{link.a} - {link.b}"

    def uint32(number: float, least: int, what: str) -> int:
        if (whole := min(max(round(number), least), _LARGEST_UINT32)) != number:
            notes.note(f"{what} become whole numbers from {least} to {_LARGEST_UINT32}", name)
        return whole

    values: Json = {
        "te-default-metric": uint32(attributes.metric, 1, "metrics"),
        "max-link-bandwidth": _bandwidth(attributes.line_mbps, name, notes),
        "max-resv-link-bandwidth": _bandwidth(attributes.bandwidth_mbps, name, notes),
    }
    if igp_metric is not None:
        values["te-igp-metric"] = uint32(igp_metric, 1, "metrics")
    if attributes.delay_ms is not None or attributes.length_km is not None:
        values["te-delay-metric"] = uint32(attributes.delay_us, 0, "delays in microseconds")
    if attributes.admin_groups:
        values["administrative-group"] = te_yang.mask_of(attributes.admin_groups)
    if attributes.srlgs:
        values["te-srlgs"] = {"value": list(attributes.srlgs)}
    if attributes.protection != "unprotected":
        identity = te_yang.PROTECTION_IDENTITIES[attributes.protection]
        values["link-protection-type"] = f"ietf-te-types:{identity}"
    if attributes.switching != "psc-1" or attributes.max_lsp_mbps is not None:
        values["interface-switching-capability"] = [_switching(attributes, name, notes)]
    return values


def _bandwidth(mbps: float, name: str, notes: Graph) -> Json:
    text = te_yang.bandwidth_text(mbps)
    if te_yang.bandwidth_mbps(text) != mbps:
        notes.note("bandwidths are rounded to whole bytes per second", name)
    return {"te-bandwidth": {"generic": text}}


def _switching(attributes: LinkAttributes, name: str, notes: Graph) -> Json:
    switching = _NEAREST_SWITCHING.get(attributes.switching, attributes.switching)
    if switching != attributes.switching:
        notes.note(f"{attributes.switching} has no identity, and becomes {switching}", name)
    descriptor: Json = {
        "switching-capability": f"ietf-te-types:{te_yang.SWITCHING_IDENTITIES[switching]}",
        "encoding": f"ietf-te-types:lsp-encoding-{_ENCODINGS[switching]}",
    }
    if attributes.max_lsp_mbps is not None:
        largest = _bandwidth(attributes.max_lsp_mbps, name, notes)
        descriptor["max-lsp-bandwidth"] = [{"priority": each} | largest for each in _PRIORITIES]
    return descriptor
