"""Our A and C, and between them F, whose PCE is a script that knows only the RFCs.

Our files have F's border nodes and its prefix, and no other end point of another domain.
"""

from contextlib import ExitStack, contextmanager
from random import Random

import networkx as nx

from tests.conformance import rfc
from tests.conformance.speaker import Controller

ASN = {"A": 65001, "F": 65002, "C": 65003}
_MEMBERS = {"A": "s am a1 a2", "F": "f1 f2 fm f3 f4", "C": "c1 c2 cm t"}
# On loopback, so that a test can speak as a router.
ADDRESS = {
    name: f"127.{number}.0.{n}"
    for number, names in enumerate(_MEMBERS.values(), 31)
    for n, name in enumerate(names.split(), 1)
}
NAME = {address: name for name, address in ADDRESS.items()}
DOMAIN = {name: domain for domain, names in _MEMBERS.items() for name in names.split()}
ACROSS = rfc.end_points(ADDRESS["s"], ADDRESS["t"])
_METRICS = {
    ("s", "am"): 1,
    ("am", "a1"): 1,
    ("am", "a2"): 5,
    ("a1", "f1"): 1,
    ("a2", "f2"): 2,
    ("f3", "c1"): 1,
    ("f4", "c2"): 3,
    ("c1", "cm"): 7,
    ("c2", "cm"): 1,
    ("cm", "t"): 1,
}
_INSIDE_F = [("f1", "fm"), ("f2", "fm"), ("fm", "f3"), ("fm", "f4"), ("f1", "f3"), ("f2", "f4")]


def whole_graph(seed=0, more=()):
    """What nobody but the test knows. The seed draws the metrics inside F."""
    random = Random(seed)
    metrics = _METRICS | {link: random.randint(1, 20) for link in _INSIDE_F} | dict(more)
    return nx.Graph((a, b, {"weight": metric}) for (a, b), metric in metrics.items())


def inside_f(graph):
    return graph.subgraph(name for name in graph if DOMAIN[name] == "F")


def pce_address(subnet, domain):
    return f"127.20.{subnet}.{list(ASN).index(domain) + 1}"


def _file_of(domain, graph, subnet, settings):
    def public(name):
        prefix = ADDRESS[_MEMBERS[name].split()[0]].removesuffix("1") + "0/16"
        return {
            "asn": ASN[name],
            "pce": {"address": pce_address(subnet, name)},
            "prefixes": [prefix],
        }

    borders = [(a, b) for a, b in graph.to_directed().edges if DOMAIN[a] != DOMAIN[b]]
    links = [(a, b) for a, b in graph.edges if domain in (DOMAIN[a], DOMAIN[b])]
    others = {
        name: public(name)
        | {"neighbours": sorted({DOMAIN[b] for a, b in borders if DOMAIN[a] == name})}
        | {
            "nodes": {
                a: ADDRESS[a] for a, b in borders if DOMAIN[a] == name and DOMAIN[b] == domain
            }
        }
        for name in ASN
        if name != domain
    }
    own = {name: {"router_id": ADDRESS[name]} for name in _MEMBERS[domain].split()}
    return {
        "settings": settings,
        "defaults": {"delay_ms": 1, "bandwidth_mbps": 100},
        "domains": {domain: public(domain) | {"nodes": own}},
        "others": others,
        "links": [
            {"a": a, "b": b, "metric": graph[a][b]["weight"], "a_port": 20 + n, "b_port": 20 + n}
            for a, b in links
            for n in [list(graph.edges).index((a, b))]
        ],
    }


@contextmanager
def ours(directory, domains, subnet, more=(), **settings):
    graph = whole_graph(more=more)
    with ExitStack() as stack:
        yield [
            stack.enter_context(Controller(directory, _file_of(d, graph, subnet, settings), d))
            for d in domains
        ]


def way(reply):
    return " ".join(NAME.get(hop, hop) if isinstance(hop, str) else "?" for hop in reply.hops)


def path(names, cost, delay_ms=None, hops=None):
    """An ERO and its metrics. A hop is a node's name, or a subobject."""
    ero = rfc.route(*[ADDRESS[each] if isinstance(each, str) else each for each in names])
    values = {rfc.TE: cost, rfc.DELAY: delay_ms and delay_ms * 1000, rfc.HOPS: hops}
    return ero + b"".join(rfc.metric(kind, v) for kind, v in values.items() if v is not None)


def answer_as_brpc(graph, request, upstream, downstream):
    """RFC 5441 section 4.2: F's tree, from the one that it gets of C."""
    tree = downstream.ask(*[each.packed for each in request.items[1:]], flags=request.flags)
    inside, paths = inside_f(graph), []
    for entry in ("f1", "f2"):
        options = []
        for onward in tree.paths:
            border = NAME[onward.hops[0]]
            (exit_,) = (name for name in graph[border] if name in inside)
            cost, names = nx.single_source_dijkstra(inside, entry, exit_)
            cost += graph[exit_][border]["weight"] + onward.metrics()[rfc.TE]
            options.append((cost, [*names, *onward.only(rfc.ERO).subobjects]))
        cost, hops = min(options, key=lambda option: option[0])
        paths.append(path(hops, cost))
    upstream.reply(request, *paths, flags=rfc.VSPT)


def answer_as_child(graph, request, parent):
    """RFC 6805 section 4.6.2: one path inside F."""
    cost, names = nx.single_source_dijkstra(inside_f(graph), *map(NAME.get, request.ends))
    parent.reply(request, path(names, cost, len(names) - 1, len(names) - 1))
