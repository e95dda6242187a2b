"""Seeded networks of any size. Domains, and the nodes in each, lie on a jittered grid."""

import heapq
import math
import random
from dataclasses import replace

from pce_app.model.errors import InputError
from pce_app.topologies.connectivity import Groups
from pce_app.topologies.content import Content, Equipment, to_content
from pce_app.topologies.geography import Place, distance_km
from pce_app.topologies.graph import Edge, Graph, Site

MAX_ITEMS = 1_000_000  # nodes, links and hosts; about what the largest network file holds

_DOMAIN_PITCH_DEGREES = 6
_WIDEST_MAP_DEGREES = 100
_DOMAIN_WIDTH = 0.7  # of the pitch; the rest is the gap between domains
_JITTER = 0.25  # of a grid cell

Point = tuple[float, float]


def generate_network(
    domains: int = 4,
    nodes_per_domain: int = 8,
    *,
    degree: float = 3,
    domain_degree: float = 3,
    border_links: int = 2,
    seed: int = 1,
    equipment: Equipment | None = None,
    name: str | None = None,
) -> Content:
    """The mapping for `build_network`. Each domain is connected, and so is the whole.

    `degree` is the mean number of interior links at a node, and `domain_degree` the mean number of
    a domain's neighbours. Both are raised to a tree's and lowered to a full mesh's where needed.
    """
    equipment = equipment or Equipment()
    _check(domains, nodes_per_domain, degree, domain_degree, border_links, equipment)
    rng = random.Random(seed)
    graph = Graph("the generator")
    width_degrees = min(_WIDEST_MAP_DEGREES, _DOMAIN_PITCH_DEGREES * _side(domains))
    domain_degrees = width_degrees / _side(domains) * _DOMAIN_WIDTH
    spots = _scatter(domains, rng, _JITTER / 2)
    centres = [Place(x * width_degrees, y * width_degrees) for x, y in spots]
    members: list[dict[str, Place]] = []
    for number, centre in enumerate(centres, 1):
        points = _scatter(nodes_per_domain, rng, _JITTER)
        places = {
            f"d{number}n{n}": Place(
                centre.lon + x * domain_degrees, centre.lat + y * domain_degrees
            )
            for n, (x, y) in enumerate(points, 1)
        }
        members.append(places)
        graph.sites |= {node: Site(node, place) for node, place in places.items()}
        nodes = list(places)
        graph.edges += (Edge(nodes[a], nodes[b]) for a, b in _mesh(points, degree, rng))
    for one, other in _mesh(spots, domain_degree, rng):
        ours = _facing(members[one], centres[other], border_links)
        theirs = _facing(members[other], centres[one], border_links)
        graph.edges += map(Edge, ours, theirs)
    places = graph.places()
    for edge in graph.edges:
        edge.attributes["length_km"] = round(distance_km(places[edge.a], places[edge.b]), 1)
    return to_content(
        name or f"generated-{domains}x{nodes_per_domain}-seed{seed}",
        graph,
        {f"D{number}": list(nodes) for number, nodes in enumerate(members, 1)},
        replace(equipment, metric=equipment.metric or "length"),
    )


def _check(
    domains: int,
    nodes: int,
    degree: float,
    domain_degree: float,
    border_links: int,
    equipment: Equipment,
) -> None:
    given = {
        "the number of domains": domains,
        "the number of nodes per domain": nodes,
        "the degree": degree,
        "the domain degree": domain_degree,
        "the number of border links": border_links,
    }
    for what, value in given.items():
        if not 1 <= value <= MAX_ITEMS:
            raise InputError(f"{what} must be from 1 to {MAX_ITEMS}, not {value}")
    hosts = nodes if equipment.hosts_per_domain is None else equipment.hosts_per_domain
    items = domains * (nodes + hosts + _link_count(nodes, degree))
    items += border_links * _link_count(domains, domain_degree)
    if items > MAX_ITEMS:
        raise InputError(f"that makes {items} nodes, links and hosts; the limit is {MAX_ITEMS}")


def _side(count: int) -> int:
    return math.ceil(math.sqrt(count))


def _link_count(count: int, degree: float) -> int:
    return min(max(round(count * degree / 2), count - 1), count * (count - 1) // 2)


def _scatter(count: int, rng: random.Random, jitter: float) -> list[Point]:
    """One point per grid cell, row by row, in the unit square around the origin."""
    side = _side(count)

    def near(cell: int) -> float:
        return (cell + 0.5 + rng.uniform(-jitter, jitter)) / side - 0.5

    return [(near(n % side), -near(n // side)) for n in range(count)]


def _nearby_pairs(count: int, reach: int) -> list[tuple[int, int]]:
    side = _side(count)
    return [
        (one, other)
        for one in range(count)
        for row in range(one // side, min(one // side + reach + 1, side))
        for column in range(max(one % side - reach, 0), min(one % side + reach + 1, side))
        if one < (other := row * side + column) < count
    ]


def _mesh(points: list[Point], degree: float, rng: random.Random) -> list[tuple[int, int]]:
    """A spanning tree, then a second link for each leaf, then more; short links are favoured."""
    wanted = _link_count(len(points), degree)
    reach = 1
    while len(pairs := _nearby_pairs(len(points), reach)) < wanted:
        reach *= 2
    pairs.sort(key=lambda pair: math.dist(points[pair[0]], points[pair[1]]) * rng.uniform(1, 1.5))
    groups = Groups[int]()
    chosen = {pair for pair in pairs if groups.merge(*pair)}
    degrees = [0] * len(points)
    for one, other in chosen:
        degrees[one] += 1
        degrees[other] += 1
    for highest_degree in (1, len(points)):
        for one, other in pairs:
            is_needed = len(chosen) < wanted and min(degrees[one], degrees[other]) <= highest_degree
            if is_needed and (one, other) not in chosen:
                chosen.add((one, other))
                degrees[one] += 1
                degrees[other] += 1
    return sorted(chosen)


def _facing(places: dict[str, Place], target: Place, count: int) -> list[str]:
    """The `count` nodes nearest to `target`, with repeats only if there are too few."""
    nearest = heapq.nsmallest(count, places, key=lambda node: math.dist(places[node], target))
    return [nearest[n % len(nearest)] for n in range(count)]
