"""A network that uses every kind of key, and the ways in which people save a file."""

import codecs

NETWORK = """\
version: 1
name: Réseau
defaults: {metric: 3, bandwidth_mbps: 1000}
domains:
  A:
    asn: 65002
    nodes: [Zürich, a2]
  B:
    nodes:
      b1: {router_id: 192.0.2.1, lon: 2.35, lat: 48.86}
      b2: {converter: true, dpid: 1}
    pce: {address: 127.10.0.1, rest_port: 8081}
links:
  - {a: Zürich, b: a2, metric: 10, delay_ms: 2.5}
  - {a: a2, b: b1, length_km: 400, wavelengths: 40}
  - {a: b1, b: b2, b_port: 1}
hosts:
  h1: Zürich
  h2: {node: b2, ip: 10.0.0.1}
settings: {keepalive_s: 10}
"""

SAVED_AS = {
    "utf-8": str.encode,
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16-le with a mark": lambda text: codecs.BOM_UTF16_LE + text.encode("utf-16-le"),
    "utf-16-be with a mark": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16-le": lambda text: text.encode("utf-16-le"),
    "utf-16-be": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows-1252": lambda text: text.encode("windows-1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "dos end mark": lambda text: text.encode() + b"\x1a",
    "decomposed accents": lambda text: text.replace("ü", "u\u0308").encode(),
}


def facts(network):
    """All that a network holds, in a form that compares by value."""
    return {
        "name": network.name,
        "settings": network.settings.model_dump(),
        "own_domains": network.own_domains,
        "domains": network.directory.domains,
        "end_points": network.directory.end_points,
        "nodes": list(network.nodes.values()),
        "hosts": list(network.hosts.values()),
        "links": [
            (link.a, link.b, link.a_port, link.b_port, link.attributes.model_dump())
            for link in network.links
        ],
    }
