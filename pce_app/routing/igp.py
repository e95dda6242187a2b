"""Where routers send a packet that carries a node SID: along the domain's shortest paths."""

from collections import Counter
from collections.abc import Iterable
from heapq import heappop, heappush
from typing import NamedTuple

from pce_app.model.route import Segment
from pce_app.model.ted import Arc, Ted

_UNITS_PER_METRIC = 10**6


def weight(arc: Arc) -> int:
    """The metric as a whole number, so that 0.1 + 0.2 ties with 0.3."""
    return max(1, round(arc.metric * _UNITS_PER_METRIC))


class ShortestPaths(NamedTuple):
    """From one node to each that it reaches."""

    distance: dict[str, int]
    last_arcs: dict[str, list[Arc]]
    only_way_in: dict[str, Arc]  # for the nodes that have just one shortest path


class Footprint(NamedTuple):
    """What a segment list makes traffic do."""

    route: Segment  # one of the ways, if it splits
    crossings: Counter[Arc]  # how often a packet may pass each arc
    splits: bool


def shortest_paths(ted: Ted, root: str) -> ShortestPaths:
    memos, key = ted.memos, ("igp", root)
    if key not in memos:
        memos[key] = _dijkstra(ted, root)
    paths: ShortestPaths = memos[key]
    return paths


def footprint(ted: Ted, start: str, targets: Iterable[str]) -> Footprint | None:
    """None if some target cannot be reached."""
    route: list[Arc] = []
    crossings = Counter[Arc]()
    here = start
    for target in targets:
        last_arcs = shortest_paths(ted, here).last_arcs
        if target not in last_arcs:
            return None
        crossings.update(_every_arc_to(target, last_arcs))
        route += _one_way_to(target, last_arcs)
        here = target
    return Footprint(Segment.over(start, route), crossings, crossings.total() > len(route))


def _dijkstra(ted: Ted, root: str) -> ShortestPaths:
    paths = ShortestPaths({root: 0}, {root: []}, {})
    distance, last_arcs, only_way_in = paths
    heap = [(0, root)]
    while heap:
        reached, node = heappop(heap)
        if reached > distance[node]:
            continue
        ways_in = last_arcs[node]
        if len(ways_in) == 1 and (ways_in[0].tail == root or ways_in[0].tail in only_way_in):
            only_way_in[node] = ways_in[0]
        for arc in ted.arcs_from[node]:
            if not arc.up or arc.leaves_domain:
                continue
            onward = reached + weight(arc)
            if arc.head not in distance or onward < distance[arc.head]:
                distance[arc.head], last_arcs[arc.head] = onward, [arc]
                heappush(heap, (onward, arc.head))
            elif onward == distance[arc.head]:
                last_arcs[arc.head].append(arc)
    return paths


def _one_way_to(node: str, last_arcs: dict[str, list[Arc]]) -> list[Arc]:
    arcs = []
    while last_arcs[node]:
        arcs.append(last_arcs[node][0])
        node = arcs[-1].tail
    return arcs[::-1]


def _every_arc_to(target: str, last_arcs: dict[str, list[Arc]]) -> list[Arc]:
    arcs, seen, waiting = [], {target}, [target]
    while waiting:
        for arc in last_arcs[waiting.pop()]:
            arcs.append(arc)
            if arc.tail not in seen:
                seen.add(arc.tail)
                waiting.append(arc.tail)
    return arcs
