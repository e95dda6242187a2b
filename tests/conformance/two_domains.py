"""A and B, each with three ways through it: cheap over two links, quick over three, and direct."""

from tests.conformance import rfc

RED, BLUE = 1, 4  # bit numbers
_NODES = ["s", "c", "p", "q", "t"]
ADDRESS = {
    f"{d}{n}": f"10.{10 + k}.0.{m + 1}" for k, d in enumerate("ab") for m, n in enumerate(_NODES)
}
NAME = {address: name for name, address in ADDRESS.items()}
WITHIN_A = rfc.end_points(ADDRESS["as"], ADDRESS["at"])
ACROSS = rfc.end_points(ADDRESS["as"], ADDRESS["bt"])


def _links(d, srlg):
    cheap = {"metric": 1, "delay_ms": 10, "admin_groups": [RED]}
    quick = {"metric": 2, "delay_ms": 1, "admin_groups": [BLUE]}
    direct = {"metric": 9, "delay_ms": 15, "admin_groups": [RED, BLUE]}
    ways = {"sc": cheap | {"a_port": 11}, "ct": cheap | {"srlgs": [srlg]}, "st": direct}
    ways |= dict.fromkeys(("sp", "pq", "qt"), quick)
    return [{"a": d + a, "b": d + b} | attributes for (a, b), attributes in ways.items()]


def network(subnet, **settings):
    """Each module has addresses of its own, so that it need not wait for another's ports."""
    border = {
        "a": "at",
        "b": "bs",
        "delay_ms": 1,
        "admin_groups": [RED, BLUE],
        "bandwidth_mbps": 900,
    }
    domains = {
        d.upper(): {
            "asn": 65001 + k,
            "pce": {"address": f"127.20.{subnet}.{k + 1}"},
            "nodes": {d + n: {"router_id": ADDRESS[d + n]} for n in _NODES},
        }
        for k, d in enumerate("ab")
    }
    return {
        "settings": settings,
        "defaults": {"bandwidth_mbps": 100, "wavelengths": 4},
        "domains": domains,
        "links": [*_links("a", 7), border, *_links("b", 8)],
    }


def way(reply):
    """The names along its ERO."""
    return " ".join(NAME.get(hop, hop) for hop in reply.hops)


def nodes(names):
    return [ADDRESS[name] for name in names.split()]
