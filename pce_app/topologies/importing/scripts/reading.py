"""Makes a graph of a script's Topo: its switches, and the links between them."""

from collections.abc import Collection, Mapping, Sequence

from pce_app.model.fields import HIGHEST_PORT, Json
from pce_app.topologies.graph import Attributes, Edge, Graph, Site
from pce_app.topologies.importing.readers.records import note_unread, read_domains
from pce_app.topologies.importing.scripts.hosts import add_hosts
from pce_app.topologies.importing.scripts.options import (
    End,
    delay_ms,
    dpid_of,
    ends_of,
    has_class,
    note_own_class,
    record_of,
)
from pce_app.topologies.importing.scripts.running import Script, run_script

_BRIDGES = ("mininet.node.OVSBridge", "mininet.nodelib.LinuxBridge")
_FASTEST_SHAPED_MBPS = 1000  # TCIntf.bwParamMax


def read_script(script: Script, graph: Graph) -> None:
    topo = run_script(script, graph)
    if not topo.switches:
        raise graph.error(None, f"{script.name} has no switches")
    add_switches(topo.switches, graph)
    add_links_and_hosts(topo.links, topo.hosts, graph)


def add_links_and_hosts(given: Sequence[Json], hosts: Mapping[str, Json], graph: Graph) -> None:
    links = [ends_of(link, graph) for link in given]
    _check_ports([end for link in links for end in link if end.node in graph.sites], graph)
    for (one, other), options in zip(links, given, strict=True):
        note_own_class(f"{one.node} - {other.node}", options, graph)
        _add_link(one, other, graph)
    add_hosts(hosts, links, graph)
    graph.record_notes()
    ends = [record_of(end.options, "bw", "delay", "ip") for link in links for end in link]
    note_unread(graph, "link", ends)


def add_switches(
    switches: Mapping[str, Json], graph: Graph, without_dpid: Collection[str] = ()
) -> None:
    owners: dict[int, str] = {}
    for name, options in switches.items():
        if name in without_dpid:
            graph.add_site(name, Site(name), None)
            continue
        dpid = dpid_of(name, options, graph)
        if (owner := owners.setdefault(dpid, name)) != name:
            cause = f"Mininet gives the dpid {dpid:#x} to both {owner} and {name}"
            raise graph.error(None, f"{cause}; give each its own in hex, as in dpid='1a'")
        graph.add_site(name, Site(name, dpid=dpid), None)
        note_own_class(name, options, graph)
        if has_class(options, *_BRIDGES):
            graph.note("bridges become switches, but in your own Mininet take no controller", name)
        if "OpenFlow13" not in str(options.get("protocols") or "OpenFlow13"):
            graph.note("switches need OpenFlow13 among their protocols", name)
    read = ("isswitch", "dpid", "protocols")
    records = {name: record_of(options, *read) for name, options in switches.items()}
    read_domains(graph, records)
    note_unread(graph, "node", list(records.values()))


def _check_ports(ends: Sequence[End], graph: Graph) -> None:
    used = set()
    for node, port, *_ in ends:
        if not 1 <= port <= HIGHEST_PORT:
            raise graph.error(None, f"{node}: ports are 1 to {HIGHEST_PORT}, not {port}")
        if (node, port) in used:
            cause = f"Mininet gives port {port} to two links; set port1 and port2 on each"
            raise graph.error(None, f"{node}: {cause}")
        used.add((node, port))


def _add_link(one: End, other: End, graph: Graph) -> None:
    edge = Edge(one.node, other.node, ports=(one.port, other.port))
    at_switches = [end for end in (one, other) if end.node in graph.sites]
    if not at_switches:
        graph.note("links between two hosts are left out", str(edge))
    elif any("ip" in end.options for end in at_switches):
        text = "links are left out where a switch's end has an ip, as Mininet makes no port of it"
        graph.note(text, str(edge))
    elif len(at_switches) == 2:
        here, there = (_shaping(end.options, str(edge), graph) for end in at_switches)
        if here != there:
            graph.note("where the two directions differ, the worse values are kept", str(edge))
        for key, worse in (("bandwidth_mbps", min), ("delay_ms", max)):
            if values := [each[key] for each in (here, there) if key in each]:
                edge.attributes[key] = worse(values)
        graph.add_edge(edge, None)


def _shaping(options: Json, link: str, graph: Graph) -> Attributes:
    attributes = {}
    if options.get("bw"):  # tc refuses a rate of 0, which leaves the link unlimited
        attributes["bandwidth_mbps"] = graph.number(options["bw"], f"link {link}: bw", None)
        if attributes["bandwidth_mbps"] > _FASTEST_SHAPED_MBPS:
            text = f"bandwidths over {_FASTEST_SHAPED_MBPS} Mbit/s are kept; Mininet ignores them"
            graph.note(text, link)
    if "delay" in options:
        attributes["delay_ms"] = delay_ms(options["delay"], link, graph)
    return attributes
