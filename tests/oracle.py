"""The best route with full knowledge, by networkx on an expanded graph. No product search."""

import math
from itertools import pairwise

import networkx as nx


def usable_arcs(world, request):
    """(tail, head, metric, delay in ms, free channels) of each direction that has room."""
    need_bps = request.get("bandwidth_mbps", 0) * 1e6
    for pce in world.pces.values():
        for arc in (arc for arcs in pce.ted.arcs_from.values() for arc in arcs):
            ways = [arc] if request.get("unidirectional") else [arc, arc.reverse]
            channels = {
                n
                for n in range(arc.link.attributes.wavelengths)
                if all(way.free_channels >> n & 1 for way in ways)
            }
            has_room = arc.up and all(way.free_bps >= need_bps for way in ways)
            has_room &= has_parameters(arc.link.attributes, request)
            if has_room and (channels or not request.get("wavelength")):
                yield arc.tail, arc.head, arc.metric, arc.delay_us / 1000, channels


def has_parameters(link, request):
    ranks = ["extra-traffic", "unprotected", "shared", "1:1", "1+1", "enhanced"]
    need_mbps = request.get("bandwidth_mbps", 0)
    return (
        (link.max_bandwidth_mbps or link.bandwidth_mbps) >= request.get("min_line_mbps", 0)
        and link.bandwidth_mbps >= request.get("min_reservable_mbps", 0)
        and (not need_mbps or link.min_lsp_mbps <= need_mbps <= (link.max_lsp_mbps or math.inf))
        and ranks.index(link.protection) >= ranks.index(request.get("protection", ranks[0]))
        and link.mtu >= request.get("mtu", 0)
        and all(getattr(link, flag) for flag in ("mpls_te", "gmpls") if request.get(flag))
        and link.switching == request.get("switching", link.switching)
    )


def converters(network):
    border = [
        end
        for link in network.links
        if network.domain_of(link.a) != network.domain_of(link.b)
        for end in (link.a, link.b)
    ]
    return {*border, *(node.name for node in network.nodes.values() if node.converter)}


def ends(network, request):
    names = (request["source"], request["destination"])
    return [network.hosts[name].node if name in network.hosts else name for name in names]


def best_cost(world, request, sequence=None, loop_free=False):
    """Along `sequence`, or over any loop-free sequence, or with no rule at all. None: no route."""
    network = world.network
    source, target = ends(network, request)
    convert, bound_ms = converters(network), request.get("max_delay_ms")
    arcs = list(usable_arcs(world, request))
    start = (source, None, 0, (network.domain_of(source),) if sequence or loop_free else ())
    graph, waiting = nx.MultiDiGraph(), [start]
    graph.add_nodes_from([start, "end"])
    while waiting:
        state = node, channel, spent_ms, visited = waiting.pop()
        if node == target and (not sequence or visited == tuple(sequence)):
            graph.add_edge(state, "end", weight=0)
        for tail, head, metric, delay_ms, free in arcs:
            after_ms = 0 if bound_ms is None else spent_ms + delay_ms
            crossed = visited
            if visited and network.domain_of(head) != visited[-1]:
                crossed = (*visited, network.domain_of(head))
            if tail != node or after_ms > (bound_ms or 0) or len(set(crossed)) < len(crossed):
                continue
            if sequence and crossed != tuple(sequence[: len(crossed)]):
                continue
            for taken in free if request.get("wavelength") else [None]:
                if channel in (None, taken):
                    after = (head, None if head in convert else taken, after_ms, crossed)
                    if after not in graph:
                        waiting.append(after)
                    graph.add_edge(state, after, weight=metric)
    return nx.single_source_dijkstra_path_length(graph, start).get("end")


def check_route(world, request, result):
    """The route exists, has room, costs what is claimed, and keeps within its bound."""
    nodes = result["nodes"]
    assert [nodes[0], nodes[-1]] == ends(world.network, request)
    arcs = list(usable_arcs(world, request))
    channels = [each["channel"] for each in result.get("segments", ()) for _ in each["nodes"][1:]]
    prices = {(0, 0)}
    for position, hop in enumerate(pairwise(nodes)):
        fitting = [a for a in arcs if a[:2] == hop and (not channels or channels[position] in a[4])]
        prices = {(cost + a[2], delay_ms + a[3]) for cost, delay_ms in prices for a in fitting}
    assert (result["cost"], result["delay_ms"]) in prices
    assert result["delay_ms"] <= request.get("max_delay_ms", math.inf)
    if request.get("wavelength"):
        assert len(channels) == len(nodes) - 1
        assert {each["nodes"][0] for each in result["segments"][1:]} <= converters(world.network)
