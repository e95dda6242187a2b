"""Turns a network file into a network: checks names against each other and derives the rest."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from ipaddress import IPv4Address
from typing import Generic, TypeVar

from pce_app.model.errors import unknown
from pce_app.model.fields import Location
from pce_app.model.files.schema import DomainEntry, LinkEntry, NetworkFile, OtherDomainEntry
from pce_app.model.network import FIRST_SID, Directory, Domain, EndPoint, Host, Link, Network, Node

T = TypeVar("T", bound=Hashable)


class Inconsistency(Exception):
    """Two parts of the file disagree. Its arguments are the location and the cause."""


class _Pool(Generic[T]):
    """Values that must be unique. Given ones are claimed first, and derived ones avoid them."""

    def __init__(self, kind: str) -> None:
        self._kind = kind
        self._owners: dict[T, str] = {}
        self._untried: dict[Callable[[int], T], int] = {}

    def __contains__(self, value: T) -> bool:
        return value in self._owners

    def claim(self, value: T | None, owner: str, location: Location) -> None:
        if value is None:
            return
        if value in self._owners:
            raise Inconsistency(
                location, f"{self._kind} {value} is used by both {self._owners[value]} and {owner}"
            )
        self._owners[value] = owner

    def derive(self, nth: Callable[[int], T], first: int) -> T:
        """The first free value of a series, from number `first`, which must never go down."""
        number = max(first, self._untried.get(nth, first))
        while (value := nth(number)) in self._owners:
            number += 1
        self._untried[nth] = number + 1  # or every call would pass the same taken values again
        self._owners[value] = "a derived value"
        return value


def _addresses_from(base: str) -> Callable[[int], str]:
    first = IPv4Address(base)
    return lambda number: str(first + number)


_ROUTER_IDS, _HOST_ADDRESSES = _addresses_from("100.64.0.1"), _addresses_from("10.0.0.1")
_PCE_ADDRESSES, _VALIDATOR_ADDRESSES = _addresses_from("127.10.0.1"), _addresses_from("127.11.0.1")


def _private_asn(asns: _Pool[int], position: int) -> int:
    short = next((asn for asn in range(65001 + position, 65535) if asn not in asns), None)
    return asns.derive(int, short or 4200000000 + position)


def resolve(file: NetworkFile, default_name: str) -> Network:
    return _Resolver(file).network(file.name or default_name)


class _Resolver:
    def __init__(self, file: NetworkFile) -> None:
        self._file = file
        self._domain_of: dict[str, str] = {}
        self._names = _Pool[str]("the name")
        self._addresses = _Pool[str]("the address")
        self._dpids = _Pool[int]("dpid")
        self._sids = _Pool[int]("sid")
        self._ports: dict[str, _Pool[int]] = defaultdict(lambda: _Pool("port"))
        self._claim_nodes()
        self._claim_hosts()
        self._claim_links()

    def network(self, name: str) -> Network:
        nodes = {node.name: node for node in self._nodes()}
        links = self._links()
        hosts = {host.name: host for host in self._hosts()}
        end_points = [EndPoint(n.name, n.router_id, n.domain, False) for n in nodes.values()]
        end_points += [EndPoint(h.name, h.ip, nodes[h.node].domain, True) for h in hosts.values()]
        for domain, other in self._file.others.items():
            end_points += [EndPoint(*node, domain, False) for node in other.nodes.items()]
            end_points += [EndPoint(*host, domain, True) for host in other.hosts.items()]
        directory = Directory(self._domains(), end_points)
        file, inside = self._file, (nodes, links, hosts)
        return Network(name, file.settings, directory, tuple(file.domains), *inside, file.defaults)

    def _claim_end_point(self, name: str, address: str | None, owner: str, at: Location) -> None:
        self._names.claim(name, owner, at)
        self._addresses.claim(address, name, at)

    def _claim_nodes(self) -> None:
        for domain, entry in self._file.domains.items():
            for name, node in entry.nodes.items():
                at = ("domains", domain, "nodes", name)
                self._claim_end_point(name, node.router_id, f"a node of {domain}", at)
                self._dpids.claim(node.dpid, name, at)
                self._sids.claim(node.sid, name, at)
                self._domain_of[name] = domain
        for domain, other in self._file.others.items():
            if domain in self._file.domains:
                raise Inconsistency(("others", domain), f"{domain} is also under domains")
            for name, address in (*other.nodes.items(), *other.hosts.items()):
                self._claim_end_point(name, address, f"domain {domain}", ("others", domain))
            self._domain_of |= dict.fromkeys(other.nodes, domain)

    def _claim_hosts(self) -> None:
        for name, host in self._file.hosts.items():
            at = ("hosts", name)
            self._claim_end_point(name, host.ip, "a host", at)
            self._claim_port(host.node, host.port, name, at)
            if self._domain_of[host.node] in self._file.others:
                raise Inconsistency(at, f"{host.node} is in a domain that this file does not hold")
            if host.ip and IPv4Address(host.ip).is_loopback:
                raise Inconsistency(at, f"a host cannot have the loopback address {host.ip}")

    def _claim_links(self) -> None:
        for position, link in enumerate(self._file.links):
            at = ("links", position)
            self._claim_port(link.a, link.a_port, f"the link to {link.b}", (*at, "a"))
            self._claim_port(link.b, link.b_port, f"the link to {link.a}", (*at, "b"))
            if link.a == link.b:
                raise Inconsistency(at, f"the link joins {link.a} to itself")
            if all(self._domain_of[end] in self._file.others for end in (link.a, link.b)):
                raise Inconsistency(at, "neither end is in a domain that this file holds")

    def _claim_port(self, node: str, port: int | None, owner: str, at: Location) -> None:
        if node not in self._domain_of:
            raise Inconsistency(at, unknown("node", node, self._domain_of))
        self._ports[node].claim(port, owner, at)

    def _free_port(self, node: str) -> int:
        return self._ports[node].derive(int, 1)

    def _nodes(self) -> Iterator[Node]:
        block = 1
        for domain, entry in self._file.domains.items():
            first_id = 256 * block
            block += len(entry.nodes) // 256 + 1
            for name, node in entry.nodes.items():
                router_id = node.router_id or self._addresses.derive(_ROUTER_IDS, first_id)
                dpid = node.dpid or self._dpids.derive(int, 1)
                sid = node.sid or self._sids.derive(int, FIRST_SID)
                yield Node(name, domain, router_id, dpid, node.converter, node.lon, node.lat, sid)

    def _links(self) -> tuple[Link, ...]:
        entries = self._file.links
        # Border ports are numbered first, so that a number tells a neighbour nothing of the inside.
        order = sorted(range(len(entries)), key=lambda n: not self._is_border(entries[n]))
        links = {position: self._link(entries[position]) for position in order}
        for position in range(len(entries)):
            if fault := links[position].grid_fault:
                raise Inconsistency(("links", position), fault)
        return tuple(links[position] for position in range(len(entries)))

    def _is_border(self, link: LinkEntry) -> bool:
        return self._domain_of[link.a] != self._domain_of[link.b]

    def _link(self, entry: LinkEntry) -> Link:
        attributes = self._file.defaults.model_copy(update=entry.given)
        a_port = entry.a_port or self._free_port(entry.a)
        return Link(entry.a, entry.b, a_port, entry.b_port or self._free_port(entry.b), attributes)

    def _hosts(self) -> Iterator[Host]:
        for position, (name, host) in enumerate(self._file.hosts.items()):
            ip = host.ip or self._addresses.derive(_HOST_ADDRESSES, position)
            yield Host(name, ip, host.node, host.port or self._free_port(host.node), host.mac)

    def _domains(self) -> Iterator[Domain]:
        entries: dict[str, DomainEntry | OtherDomainEntry]
        entries = {**self._file.domains, **self._file.others}
        asns, addresses = _Pool[int]("AS number"), _Pool[str]("the PCE address")
        prefixes = _Pool[str]("the prefix")
        for name, entry in entries.items():
            at = ("domains" if name in self._file.domains else "others", name)
            pce = entry.pce
            asns.claim(entry.asn, name, (*at, "asn"))
            for prefix in dict.fromkeys(entry.prefixes):
                prefixes.claim(prefix, name, (*at, "prefixes"))
            addresses.claim(pce.address, name, (*at, "pce"))
            addresses.claim(pce.validator_address, f"the validator of {name}", (*at, "pce"))
            if len({pce.pcep_port, pce.rest_port, pce.openflow_port}) < 3:
                raise Inconsistency((*at, "pce"), "the three ports of a PCE must differ")
        adjacent = self._adjacency()
        asn_of = {
            name: entry.asn or _private_asn(asns, position)
            for position, (name, entry) in enumerate(entries.items())
        }
        for position, (name, entry) in enumerate(entries.items()):
            pce = entry.pce
            yield Domain(
                name,
                asn_of[name],
                pce.address or addresses.derive(_PCE_ADDRESSES, position),
                pce.pcep_port,
                pce.rest_port,
                pce.openflow_port,
                # By AS number, so that a split file breaks ties as the whole file does.
                tuple(sorted(adjacent[name], key=asn_of.__getitem__)),
                pce.validator_address or addresses.derive(_VALIDATOR_ADDRESSES, position),
                entry.prefixes,
            )

    def _adjacency(self) -> dict[str, set[str]]:
        adjacent: dict[str, set[str]] = {
            n: set() for n in (*self._file.domains, *self._file.others)
        }
        pairs = [(self._domain_of[link.a], self._domain_of[link.b]) for link in self._file.links]
        for name, other in self._file.others.items():
            for neighbour in other.neighbours:
                if neighbour not in adjacent:
                    at = ("others", name, "neighbours")
                    raise Inconsistency(at, unknown("domain", neighbour, adjacent))
                pairs.append((name, neighbour))
        for one, another in pairs:
            if one != another:
                adjacent[one].add(another)
                adjacent[another].add(one)
        return adjacent
