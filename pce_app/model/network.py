"""A checked network with every address filled in, and the part of it that one PCE may know."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property

from pce_app.model.errors import InputError, unknown
from pce_app.model.link_attributes import LinkAttributes
from pce_app.model.settings import Settings


@dataclass(frozen=True, slots=True)
class Domain:
    name: str
    asn: int
    address: str
    pcep_port: int
    rest_port: int
    openflow_port: int
    neighbours: tuple[str, ...]
    validator_address: str

    @property
    def rest_url(self) -> str:
        return f"http://{self.address}:{self.rest_port}"


@dataclass(frozen=True, slots=True)
class EndPoint:
    """All that other domains know of a host or a node."""

    name: str
    address: str
    domain: str
    is_host: bool


@dataclass(frozen=True, slots=True)
class Node:
    name: str
    domain: str
    router_id: str
    dpid: int
    converter: bool
    lon: float | None
    lat: float | None
    sid: int  # the MPLS label of its node SID


@dataclass(frozen=True, slots=True)
class Link:
    a: str
    b: str
    a_port: int
    b_port: int
    attributes: LinkAttributes


@dataclass(frozen=True, slots=True)
class Host:
    name: str
    ip: str
    node: str
    port: int
    mac: str | None = None  # None: whichever it turns out to have


def mac_of(ip: str) -> str:
    """The MAC by which other hosts know this one, and its real one in a lab unless it has a `mac`.

    It follows from the address, so any domain can answer ARP for it.
    """
    return "02:00:" + ":".join(f"{int(octet):02x}" for octet in ip.split("."))


class Directory:
    """What every PCE knows, as BGP would tell it: domains, their adjacency, and end points."""

    def __init__(self, domains: Iterable[Domain], end_points: Iterable[EndPoint]) -> None:
        self.domains = {domain.name: domain for domain in domains}
        self.end_points = {end_point.name: end_point for end_point in end_points}
        self.domain_by_asn = {domain.asn: domain for domain in self.domains.values()}
        self.domain_by_address = {domain.address: domain for domain in self.domains.values()}
        self.end_point_by_address = {each.address: each for each in self.end_points.values()}

    def domain(self, name: str) -> Domain:
        if name not in self.domains:
            raise InputError(unknown("domain", name, self.domains))
        return self.domains[name]

    def end_point(self, name_or_address: str) -> EndPoint:
        found = self.end_points.get(name_or_address) or self.end_point_by_address.get(
            name_or_address
        )
        if found is None:
            raise InputError(unknown("host or node", name_or_address, self.end_points))
        return found


@dataclass(frozen=True)
class Network:
    """`nodes`, `links` and `hosts` cover `own_domains`; the rest is only in the directory."""

    name: str
    settings: Settings
    directory: Directory
    own_domains: tuple[str, ...]
    nodes: dict[str, Node]
    links: tuple[Link, ...]
    hosts: dict[str, Host]

    def __getstate__(self) -> dict[str, object]:
        """What is cached stays behind when a network goes to a worker."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def domain_of(self, end_point: str) -> str:
        return self.directory.end_points[end_point].domain

    def view(self, domain: str) -> "Network":
        """The network as the PCE of `domain` may know it."""
        if self.directory.domain(domain).name not in self.own_domains:
            raise InputError(f"this file holds {', '.join(self.own_domains)}, not {domain}")
        return self._views[domain]

    def with_settings(self, assignments: Iterable[str]) -> "Network":
        return replace(self, settings=self.settings.changed(assignments))

    def require_whole(self) -> None:
        if len(self.own_domains) < len(self.directory.domains):
            raise InputError(
                f"this file holds only the inside of {', '.join(self.own_domains)}; "
                "give the whole network, or use it with `pce serve`"
            )

    @cached_property
    def host_at(self) -> dict[tuple[str, int], Host]:
        """By node and port."""
        return {(host.node, host.port): host for host in self.hosts.values()}

    @cached_property
    def links_without_optics(self) -> list[Link]:
        """Those that lack wavelengths or a length."""
        return [
            link
            for link in self.links
            if not link.attributes.wavelengths or link.attributes.length_km is None
        ]

    @cached_property
    def _views(self) -> dict[str, "Network"]:
        links: dict[str, list[Link]] = {domain: [] for domain in self.directory.domains}
        for link in self.links:
            for domain in {self.domain_of(link.a), self.domain_of(link.b)}:
                links[domain].append(link)
        views = {
            name: replace(self, own_domains=(name,), nodes={}, links=tuple(links[name]), hosts={})
            for name in self.own_domains
        }
        for node in self.nodes.values():
            views[node.domain].nodes[node.name] = node
        for host in self.hosts.values():
            views[self.domain_of(host.name)].hosts[host.name] = host
        return views
