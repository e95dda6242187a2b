"""Attaches a Topo's hosts, each by the interface to which Mininet gives its address."""

import re
from collections.abc import Mapping, Sequence
from ipaddress import IPv4Address, IPv4Interface

from pce_app.model.errors import InputError
from pce_app.model.fields import Json
from pce_app.model.files.schema import HostEntry
from pce_app.topologies.graph import Graph, Host
from pce_app.topologies.importing.readers.records import note_unread
from pce_app.topologies.importing.scripts.options import End, has_class, note_own_class, record_of

_IP_BASE = IPv4Address("10.0.0.0")
_DEFAULT_PREFIX = 8
_MAC = re.compile(":?".join(["([0-9a-fA-F]{1,2})"] * 6))  # as ifconfig reads one


def add_hosts(hosts: Mapping[str, Json], links: Sequence[tuple[End, End]], graph: Graph) -> None:
    links_of: dict[str, list[tuple[End, End]]] = {name: [] for name in hosts}
    for one, other in links:
        for near, far in ((one, other), (other, one)):
            if near.node in hosts:
                links_of[near.node].append((near, far))
    interfaces: dict[str, IPv4Interface] = {}
    # Every host uses up a default address, even one that has its own or is left out.
    for number, (name, options) in enumerate(hosts.items(), 1):
        note_own_class(name, options, graph)
        if not (link := _default_link(name, links_of[name], graph)):
            continue
        near, far = link
        if has_class(options, "mininet.nodelib.NAT"):
            graph.note("NATs become plain hosts, and nothing beyond them is reached", name)
        if "bw" in near.options | far.options or "delay" in near.options | far.options:
            graph.note("bandwidths and delays of hosts' links are left out", name)
        mac = _mac(name, options.get("mac") or near.mac, graph)
        graph.hosts[name] = Host(far.node, far.port, mac=mac)
        ip = options.get("ip", str(_IP_BASE + number)) or near.options.get("ip")
        if interface := _interface(name, ip, graph):
            graph.hosts[name].ip, interfaces[name] = str(interface.ip), interface
    _check_addresses(interfaces, graph)
    note_unread(graph, "host", [record_of(options, "ip", "mac") for options in hosts.values()])


def _default_link(name: str, links: list[tuple[End, End]], graph: Graph) -> tuple[End, End] | None:
    if not links:
        graph.note("hosts with no link are left out", name)
        return None
    near, far = min(links, key=lambda link: link[0].port)
    if far.node not in graph.sites or "ip" in far.options:
        graph.note("hosts whose first link is not to a switch's port are left out", name)
        return None
    if len(links) > 1:
        text = "hosts with several links keep only their first, and route nothing"
        graph.note(text, f"{name} at {far.node}")
    return near, far


def _mac(name: str, given: object, graph: Graph) -> str | None:
    if not given:
        return None
    parts = _MAC.fullmatch(str(given))
    mac = ":".join(part.zfill(2) for part in parts.groups()) if parts else str(given)
    try:
        return HostEntry.parse({"node": "any", "mac": mac}).mac
    except InputError:
        graph.note("MACs that no interface can have are left out", f"{name} has {given}")
        return None


def _interface(name: str, given: object, graph: Graph) -> IPv4Interface | None:
    address, _, prefix = str(given).partition("/")
    if not given or address in ("0", "0.0.0.0"):
        graph.note("hosts that Mininet gives no address get a derived one; write theirs in", name)
        return None
    try:
        address = HostEntry.parse({"node": "any", "ip": address}).ip or ""
        return IPv4Interface(f"{address}/{prefix.strip() or _DEFAULT_PREFIX}")
    except ValueError as error:
        raise graph.error(None, f"{name}: {error}") from None


def _check_addresses(interfaces: Mapping[str, IPv4Interface], graph: Graph) -> None:
    owners: dict[IPv4Address, str] = {}
    for name, interface in interfaces.items():
        if (owner := owners.setdefault(interface.ip, name)) != name:
            cause = f"Mininet gives {interface.ip} to both {owner} and {name}"
            raise graph.error(None, f"{cause}; give each host an ip of its own")
    extremes = (min(owners), max(owners)) if owners else ()
    graph.assume(
        "prefixes are left out; in your own Mininet, hosts need a route to those of other subnets",
        (
            f"{name} is in {interface.network}"
            for name, interface in interfaces.items()
            if not all(each in interface.network for each in extremes)
        ),
    )
