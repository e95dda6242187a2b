"""Three domains in a row. Over the wide links, the cheapest route leaves no room for a second.

s - a1 - b1 - x --5-- b3 - c1 - t
 \\            |                /
  a2 -- b2 -5- y ---- b4 - c2 +
"""

from itertools import combinations, pairwise, product

import networkx as nx

from tests.conformance import rfc

LINK, NODE, SRLG, SHORTEST, STRICT = 0x1, 0x2, 0x4, 0x8, 0x10
NOT_FOUND, NOT_SUPPORTED = 1 << 31 - 11, 1 << 31 - 10  # in a NO-PATH-VECTOR
CONFIGURATION, STATUS = 46, 47
NODES = {"A": "s a1 a2 r", "B": "b1 b2 x y b3 b4", "C": "c1 c2 t u"}
ADDRESS = {
    name: f"127.25.{k}.{n}"
    for k, names in enumerate(NODES.values(), 1)
    for n, name in enumerate(names.split(), 1)
}
NAME = {address: name for name, address in ADDRESS.items()}
NARROW = {"bandwidth_mbps": 10}
_LINKS = {
    **{ends: {} for ends in ("s a1", "a1 b1", "a2 b2", "b1 x", "x y", "y b4", "b3 c1", "b4 c2")},
    **{ends: {} for ends in ("c1 t", "c2 t", "r a2", "c1 u")},
    "s a2": {"srlgs": [7]},
    "b2 y": {"metric": 5},
    "x b3": {"metric": 5, "srlgs": [7]},
    "b2 x": {"metric": 3, **NARROW},
    "b1 b3": {"metric": 9, **NARROW},
}
GRAPH = nx.Graph((*ends.split(), {"metric": 1} | its) for ends, its in _LINKS.items())


def network():
    domains = {
        domain: {
            "asn": 65000 + k,
            "pce": {"address": f"127.25.0.{k}"},
            "nodes": {name: {"router_id": ADDRESS[name]} for name in names.split()},
        }
        for k, (domain, names) in enumerate(NODES.items(), 1)
    }
    links = [{"a": a, "b": b} | its for a, b, its in GRAPH.edges(data=True)]
    return {
        "defaults": {"bandwidth_mbps": 100, "wavelengths": 4},
        "domains": domains,
        "links": links,
    }


def ends(source, destination):
    return rfc.end_points(ADDRESS[source], ADDRESS[destination])


def group(flags, *tlvs, number=1, leaves=False, source="192.0.2.1"):
    """A disjointness association. With no flags it has no configuration."""
    body = bytes([0, 0, 0, leaves, 0, 2]) + number.to_bytes(2) + rfc.ip(source)
    configuration = b"" if flags is None else rfc.word_tlv(CONFIGURATION, flags)
    return rfc.item(rfc.ASSOCIATION, body + configuration + b"".join(tlvs))


def status(message):
    return int.from_bytes(message.only(rfc.ASSOCIATION).tlvs[STATUS])


def cost(route, graph=GRAPH):
    return nx.path_weight(graph, route, "metric")


def kinds_apart(one, other, graph=GRAPH):
    links = [{frozenset(pair) for pair in pairwise(route)} for route in (one, other)]
    if links[0] & links[1]:
        return 0
    risks = [{n for a, b in its for n in graph[a][b].get("srlgs", ())} for its in links]
    shared = set(one) & set(other) - ({one[0], one[-1]} & {other[0], other[-1]})
    return LINK | NODE * (not shared) | SRLG * risks[0].isdisjoint(risks[1])


def are_apart(routes, kinds, graph=GRAPH):
    return all(kinds_apart(*pair, graph) & kinds == kinds for pair in combinations(routes, 2))


def least_total(pairs_of_ends, kinds, mbps=0, graph=GRAPH):
    """Of all sets of routes, by trying each. None: there is no disjoint one."""
    wide = nx.subgraph_view(graph, filter_edge=lambda a, b: _width(graph[a][b]) >= mbps)
    sets = product(*(list(nx.all_simple_paths(wide, *each)) for each in pairs_of_ends))
    totals = (sum(cost(r, graph) for r in each) for each in sets if are_apart(each, kinds, graph))
    return min(totals, default=None)


def _width(link):
    return link.get("bandwidth_mbps", 100)
