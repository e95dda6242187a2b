"""Our A and B, and around A the domains F and G, whose PCEs are scripts. H and K lie behind G.

From `s` to `t`, A and B each have a cheap way over `c`, a quick one over `p` and `q`, and a link.
"""

from ipaddress import IPv4Address

from tests.conformance import rfc

RED, BLUE = 1, 4  # bit numbers
_MEMBERS = {
    "A": "as ac ap aq at",
    "B": "bs bc bp bq bt bx bz",
    "F": "f1 f2 fm fx fy",
    "G": "g1",
    "H": "h1",
    "K": "k1",
}
ASN = {name: 65001 + n for n, name in enumerate(_MEMBERS)}
# On loopback, so that a test can speak as a border router.
ADDRESS = {
    name: f"127.24.{100 + number}.{n}"
    for number, names in enumerate(_MEMBERS.values())
    for n, name in enumerate(names.split(), 1)
}
NAME = {address: name for name, address in ADDRESS.items()}


def pce_address(subnet, domain):
    return f"127.24.{subnet}.{list(ASN).index(domain) + 1}"


def _three_ways(d, srlg):
    cheap = {"metric": 1, "delay_ms": 10, "admin_groups": [RED]}
    quick = {"metric": 2, "delay_ms": 1, "admin_groups": [BLUE]}
    ways = {"sc": cheap, "ct": cheap | {"srlgs": [srlg]}, "st": {"metric": 9, "delay_ms": 15}}
    ways |= dict.fromkeys(("sp", "pq", "qt"), quick)
    return [{"a": d + a, "b": d + b} | attributes for (a, b), attributes in ways.items()]


def network(subnet, hosts=()):
    """`hosts` are the addresses of some at `bx`."""
    others = "at-bs bs-bx ac-bz as-f1 ap-f2 f1-fm f2-fm fm-fx fm-fy at-g1 g1-h1 g1-k1"
    links = [dict(zip("ab", each.split("-"), strict=True)) for each in others.split()]
    links.append({"a": "bz", "b": "bx", "metric": 50})
    return {
        "defaults": {"bandwidth_mbps": 100, "delay_ms": 1, "admin_groups": [RED, BLUE]},
        "domains": {
            domain: {
                "asn": ASN[domain],
                "pce": {"address": pce_address(subnet, domain)},
                "nodes": {name: {"router_id": ADDRESS[name]} for name in names.split()},
            }
            for domain, names in _MEMBERS.items()
        },
        "links": [*_three_ways("a", 7), *_three_ways("b", 8), *links],
        "hosts": {f"host{n}": {"node": "bx", "ip": ip} for n, ip in enumerate(hosts)},
    }


def ends(names, **options):
    """The root, and then the leaves."""
    return rfc.tree_end_points(*[ADDRESS[name] for name in names.split()], **options)


def through(domains, **options):
    return rfc.iro(*[rfc.autonomous_system(ASN[name]) for name in domains], **options)


def branch(*hops, object_class=rfc.ERO):
    """A hop is a node's name, or a subobject."""
    hops = [ADDRESS[each] if isinstance(each, str) else each for each in hops]
    return rfc.route(*hops, object_class=object_class)


def side_branch(*hops):
    return branch(*hops, object_class=rfc.SERO)


def unreached(*names):
    return rfc.item(rfc.UNREACHED, b"".join(rfc.ip(ADDRESS[name]) for name in names))


def expansion_of(key):
    return rfc.item(rfc.PATH_KEY, key, required=True)


def ways(message, object_class=rfc.ERO):
    """The names along each of its EROs, or SEROs."""
    routes = message.every(object_class)
    return sorted(" ".join(NAME.get(hop, hop) for hop in each.hops) for each in routes)


def keys_in(message):
    routes = message.every(rfc.ERO) + message.every(rfc.SERO)
    return list(dict.fromkeys(hop for each in routes for hop in each.subobjects if hop[0] == 64))


def lost_in(message):
    body = message.only(rfc.UNREACHED).body
    return [NAME[str(IPv4Address(body[n : n + 4]))] for n in range(0, len(body), 4)]
