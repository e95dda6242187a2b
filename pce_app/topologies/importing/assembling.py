"""Makes one network of foreign sources."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from pce_app.model.errors import InputError, unknown
from pce_app.model.link_attributes import LinkAttributes
from pce_app.topologies.connectivity import pieces_of
from pce_app.topologies.content import Content, Equipment, to_content
from pce_app.topologies.graph import Edge, Graph
from pce_app.topologies.importing.grouping import as_number, group
from pce_app.topologies.importing.joining import Joiner
from pce_app.topologies.importing.partition import partition
from pce_app.topologies.importing.sources import TOPOHUB_PREFIX, file_of, read_source
from pce_app.topologies.importing.tidy import tidy
from pce_app.topologies.names import clean, domain_name, made_unique, with_domain

OPTICAL_WAVELENGTHS = 40  # the C band on the default 100 GHz grid


class Imported(NamedTuple):
    content: Content  # for `build_network`
    assumptions: list[str]


def import_network(
    sources: Sequence[str],
    *,
    joins: Sequence[tuple[str, str]] = (),
    border_links: int = 2,
    domains: int | None = None,
    domain_attribute: str | None = None,
    connect: bool = False,
    equipment: Equipment | None = None,
    name: str | None = None,
) -> Imported:
    """One domain per source; or one source, cut into `domains` or by its `domain_attribute`.

    A source may be `NAME=SOURCE`. One that is a Mininet script is run.
    """
    if not sources:
        raise InputError("give at least one source")
    if domains is not None and domain_attribute is not None:
        raise InputError("give either --domains or --domain-attribute")
    for flag, value in (("--domains", domains), ("--domain-attribute", domain_attribute)):
        if value is not None and len(sources) > 1:
            raise InputError(f"{flag} cuts one source; several sources are a domain each")
    wanted, origins = zip(*map(name_and_origin, sources), strict=True)
    graphs = {
        domain: _prepared(origin, connect, domain_attribute)
        for domain, origin in zip(made_unique(wanted), origins, strict=True)
    }
    whole, aliases = _merged(graphs)
    _join(whole, list(graphs.values()), joins, aliases, border_links)
    members = {domain: list(graph.sites) for domain, graph in graphs.items()}
    if domains is not None:
        members = _cut(whole, domains, origins[0])
    elif domain_attribute is not None:
        members = group(whole, domain_attribute)
    equipment = _settled(whole, equipment or Equipment())
    content = to_content(name or "+".join(graphs), whole, members, equipment)
    if domain_attribute is not None:
        for domain, entry in content["domains"].items():
            entry |= as_number(domain, domain_attribute)
    own = [f"{domain}: {text}" for domain, graph in graphs.items() for text in graph.assumptions]
    return Imported(content, own + whole.assumptions)


def name_and_origin(source: str) -> tuple[str, str]:
    name, _, origin = source.partition("=")
    if not origin or "/" in name or ".py:" in name.lower() or file_of(source).exists():
        name, origin = "", source
    if origin.startswith(TOPOHUB_PREFIX):
        key = origin.removeprefix(TOPOHUB_PREFIX)
        last = key.rpartition("/")[2]
        default = key.replace("/", "-") if last.isdigit() else last
    else:
        default = file_of(origin).stem
    return domain_name(name or default), origin


def _prepared(origin: str, connect: bool, domain_attribute: str | None) -> Graph:
    graph = read_source(origin, domain_attribute)
    tidy(graph)
    if connect:
        Joiner(graph).connect_pieces()
    graph.assume(
        "pieces with no link to the rest are kept, and --connect would join them",
        (
            piece[0] if len(piece) == 1 else f"{piece[0]} and {len(piece) - 1} more"
            for piece in pieces_of(graph.neighbours())[1:]
        ),
    )
    return graph


def _merged(graphs: dict[str, Graph]) -> tuple[Graph, dict[str, list[str]]]:
    """All sources in one graph, and the nodes that each way of writing a name may mean."""
    nodes = [(domain, node) for domain, graph in graphs.items() for node in graph.sites]
    uses = Counter(node for _, node in nodes)
    wanted = [with_domain(domain, node) if uses[node] > 1 else node for domain, node in nodes]
    names = dict(zip(nodes, made_unique(wanted), strict=True))
    origin = ", ".join(each.origin for each in graphs.values())
    whole = Graph(origin, is_optical=any(each.is_optical for each in graphs.values()))
    for domain, graph in graphs.items():
        graph.rename({node: names[domain, node] for node in graph.sites})
        whole.sites |= graph.sites
        whole.edges += graph.edges
    whole.assume(
        "names found in several sources get their domain in front",
        (name for (_, node), name in names.items() if name != node),
    )
    hosts = [host for graph in graphs.values() for host in graph.hosts.items()]
    host_names = made_unique([clean(name) or "h" for name, _ in hosts], whole.sites)
    whole.hosts = {new: host for new, (_, host) in zip(host_names, hosts, strict=True)}
    whole.assume(
        "hosts whose names are taken are numbered",
        (new for new, (name, _) in zip(host_names, hosts, strict=True) if new != name),
    )
    aliases: dict[str, list[str]] = {}
    for (domain, node), name in names.items():
        aliases.setdefault(node, []).append(name)
        aliases.setdefault(with_domain(domain, node), []).append(name)
    return whole, aliases | {name: [name] for name in whole.sites}


def _node(typed: str, aliases: dict[str, list[str]]) -> str:
    meant = aliases.get(clean(typed))
    if not meant:
        raise InputError(f"--join: {unknown('node', typed, aliases)}")
    if len(meant) > 1:
        raise InputError(f"--join: {typed!r} is in several sources; write {' or '.join(meant)}")
    return meant[0]


def _join(
    whole: Graph,
    graphs: list[Graph],
    joins: Sequence[tuple[str, str]],
    aliases: dict[str, list[str]],
    border_links: int,
) -> None:
    source_of = {node: number for number, graph in enumerate(graphs) for node in graph.sites}
    joiner = Joiner(whole)
    joined = []
    for ends in joins:
        a, b = (_node(end, aliases) for end in ends)
        if a == b:
            raise InputError(f"--join: a link cannot join {a} to itself")
        joiner.link(a, b)
        joined.append((source_of[a], source_of[b]))
    main_pieces = {number: pieces_of(graph.neighbours())[0] for number, graph in enumerate(graphs)}
    joiner.join(main_pieces, border_links, joined)


def _cut(whole: Graph, count: int, origin: str) -> dict[str, list[str]]:
    try:
        parts = partition(whole.neighbours(), count)
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    members = {f"D{number}": nodes for number, nodes in enumerate(parts, 1)}
    whole.assume(
        "domains are cut for like sizes and few border links",
        (f"{domain} has {len(nodes)}" for domain, nodes in members.items()),
    )
    return members


def _settled(whole: Graph, equipment: Equipment) -> Equipment:
    """Decide, and say, what links get where neither the source nor the user gave a value."""

    def lacking(key: str) -> list[Edge]:
        return [edge for edge in whole.edges if key not in edge.attributes]

    if equipment.bandwidth_mbps is None:
        default_mbps = LinkAttributes().bandwidth_mbps
        whole.assume(f"links of unknown speed get {default_mbps} Mbit/s", lacking("bandwidth_mbps"))
    if equipment.metric == "length":
        whole.assume("links with no length get metric 1", lacking("length_km"))
    elif equipment.metric is None and lacking("metric"):
        advice = "" if lacking("length_km") else "; --metric length routes by km"
        whole.assumptions.append(f"links with no metric get 1{advice}")
    return _with_grid(whole, equipment)


def _with_grid(whole: Graph, equipment: Equipment) -> Equipment:
    """A link has wavelengths or slots. The user's choice comes first, and then the source's."""

    def slots_of(edge: Edge) -> float:
        return edge.attributes.get("slots", 0) if equipment.slots is None else equipment.slots

    def wavelengths_of(edge: Edge) -> float:
        return edge.attributes.get("wavelengths", 0) if equipment.wavelengths is None else 0

    for given, other in (("slots", "wavelengths"), ("wavelengths", "slots")):
        if getattr(equipment, given):
            replaced = [edge for edge in whole.edges if edge.attributes.pop(other, 0)]
            whole.assume(f"links get {given} in place of their {other}", replaced)
    unmeasured = [e for e in whole.edges if slots_of(e) and "length_km" not in e.attributes]
    if unmeasured and equipment.slots:
        raise InputError(
            f"{whole.origin}: links with slots need a length to choose a modulation, but "
            f"{len(unmeasured)} of {len(whole.edges)} have none, such as {unmeasured[0]}; "
            "give the links a length in km, or their nodes a longitude and latitude"
        )
    whole.assume("slots are left out of links with no length", unmeasured)
    with_both = [e for e in whole.edges if slots_of(e) and wavelengths_of(e)]
    whole.assume("slots are left out of links with wavelengths", with_both)
    for edge in (*unmeasured, *with_both):
        edge.attributes.pop("slots", None)
    if equipment.wavelengths is None and whole.is_optical:
        dark = [e for e in whole.edges if "wavelengths" not in e.attributes and not slots_of(e)]
        if len(dark) == len(whole.edges):
            whole.assumptions.append(f"every link gets {OPTICAL_WAVELENGTHS} wavelengths")
            return replace(equipment, wavelengths=OPTICAL_WAVELENGTHS)
        whole.assume(f"links that give no wavelengths get {OPTICAL_WAVELENGTHS}", dark)
        for edge in dark:
            edge.attributes["wavelengths"] = OPTICAL_WAVELENGTHS
    return equipment
