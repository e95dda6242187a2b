"""Names the cases that a trial covers, so that a run can show that none was left out."""

import math
from itertools import combinations

import networkx as nx

from tests.differential.routes import has_no_repeat


def cases_of_scene(scene, known):
    yield from (f"network: {key} {style}" for key, style in scene.drawn.styles.items())
    links = [frozenset((link.a, link.b)) for link in scene.network.links]
    borders = [frozenset(known.domain_of[end] for end in link) for link in set(links)]
    inside = nx.Graph(tuple(link) for link in links if len({known.domain_of[n] for n in link}) == 1)
    inside.add_nodes_from(known.domain_of)
    facts = {
        "parallel links": not has_no_repeat(links),
        "several borders between two domains": not has_no_repeat(
            [b for b in borders if len(b) > 1]
        ),
        "a split domain": nx.number_connected_components(inside) > len(scene.world.pces),
        "a failed link": scene.failed_links,
        "a failed node": scene.failed_nodes,
        "a full link": any(not way.free_bps for way in known.ways),
        "a link with no channel left": any(
            way.attributes.wavelengths and not way.free_channels for way in known.ways
        ),
        "a gap between blocks": any(
            way.attributes.slots and n + 1 not in way.free_channels and n < max(way.free_channels)
            for way in known.ways
            for n in way.free_channels
        ),
        "a guard band in the load": any(way.shielded_channels for way in known.ways),
        "tight settings": scene.drawn.is_tight,
        "through the codec": scene.through_codec,
    }
    yield from (f"network: {fact}" for fact, holds in facts.items() if holds)


def cases_of_optimum(known, optimum):
    ways = optimum.ways
    passes = [[]]
    for way in ways:
        passes[-1].append(way.resource)
        if known.domain_of[way.tail] != known.domain_of[way.head]:
            passes.append([])
    facts = {
        "does not exist": not optimum.nodes,
        "enters a domain twice": not has_no_repeat(known.domains_along(optimum.nodes)),
        "visits a node twice": not has_no_repeat(optimum.nodes),
        "takes two channels of a link": not has_no_repeat([way.resource for way in ways]),
        "shares a link between two passes": any(
            set(a) & set(b) for a, b in combinations(passes, 2)
        ),
        "needs a guard band": not all(known.passes(each.ways, 0) for each in optimum.stretches),
        "needs regeneration": ways and not known.passes(ways, known.guard_bands[-1]),
        "changes its modulation": known.gbps
        and len({known.need(each.ways).modulation for each in optimum.stretches}) > 1,
        "takes slots and wavelengths": len({not way.attributes.slots for way in ways}) > 1
        and known.gbps,
        "fills a gap": known.gbps
        and any(each.width > 1 == len(each.channels) for each in optimum.stretches),
        "needs what weaker LSPs hold": any(way.free_bps < known.need_bps for way in ways),
        "fills a link": any(way.unreserved_bps == known.need_bps > 0 for way in ways),
        "just meets the delay bound": ways and sum(way.delay_us for way in ways) == known.bound_us,
        "just meets the hop bound": ways and len(ways) == known.max_hops,
        "just meets the cost bound": ways and optimum.cost == known.max_cost,
        "has another objective, and two bounds": ways
        and known.objective != "metric"
        and sorted([known.bound_us, known.max_cost, known.max_hops])[1] < math.inf,
    }
    yield from (f"optimum: {fact}" for fact, holds in facts.items() if holds)
