"""The yardstick itself, on cases that can be worked out on paper."""

import math
from random import Random

import networkx as nx
import pytest

from tests import oracle
from tests.differential import steiner
from tests.differential.knowledge import Knowledge
from tests.differential.path_promises import judge_path
from tests.differential.routes import Routes
from tests.differential.tree_promises import Trees, judge_tree
from tests.differential.verdicts import Disagreement
from tests.networks import world_of

LIGHTPATH = {"source": "s", "destination": "t", "rate": "100G"}


def spur(wavelengths):
    """Too far from s to t in one stretch. The only converters are b and c, beyond the spur."""
    far, near = {"length_km": 1800, "wavelengths": 8}, {"length_km": 10, "wavelengths": wavelengths}
    links = [("s", "m", far), ("m", "t", far), ("m", "c", near), ("c", "b", near)]
    return world_of({"A": "s m t c", "B": "b"}, links)


@pytest.mark.parametrize(
    ("wavelengths", "fields", "cost"),
    [
        (2, {}, 4),
        (1, {}, None),
        (1, {"unidirectional": True}, 4),
        (2, {"bandwidth_mbps": 1}, None),
        (2, {"bandwidth_mbps": 1, "unidirectional": True}, 4),
        (2, {"include": ["m"]}, None),
        (2, {"exclude": ["c"]}, None),
        (1, {"rate": "10G"}, 2),
    ],
)
def test_a_hairpin_needs_room_for_both_of_its_ways(wavelengths, fields, cost):
    assert oracle.best_cost(spur(wavelengths), LIGHTPATH | fields) == cost


def three_ways():
    """From s to t: cheap over two links, quick over three, or direct."""
    cheap, quick = {"metric": 1, "delay_ms": 10}, {"metric": 2, "delay_ms": 1, "admin_groups": [3]}
    links = [("s", "c", cheap), ("c", "t", cheap | {"srlgs": [9]})]
    links += [(*ends, quick) for ends in ("sp", "pq", "qt")]
    return world_of({"A": "s t c p q"}, [*links, ("s", "t", {"metric": 9, "delay_ms": 15})])


@pytest.mark.parametrize(
    ("fields", "nodes"),
    [
        ({}, "sct"),
        ({"objective": "delay"}, "spqt"),
        ({"objective": "hops"}, "st"),
        ({"objective": "delay", "max_hops": 2}, "st"),
        ({"objective": "delay", "max_hops": 2, "max_cost": 8}, "sct"),
        ({"objective": "hops", "max_delay_ms": 14}, "spqt"),
        ({"objective": "delay", "exclude_any": [3]}, "st"),
        ({"include_any": [2, 3]}, "spqt"),
        ({"include_all": [2, 3]}, ""),
        ({"exclude_srlgs": [9]}, "spqt"),
        ({"max_cost": 1.9}, ""),
    ],
)
def test_the_optimum_follows_the_objective_within_the_bounds(fields, nodes):
    known = Knowledge(three_ways(), {"source": "s", "destination": "t"} | fields)
    assert "".join(Routes(known).optimum.nodes) == nodes


def hairpin(channels):
    stretches = zip((list("smc"), list("cmt")), channels, strict=True)
    segments = [{"nodes": nodes, "channel": n, "guard_band": 0} for nodes, n in stretches]
    route = {"status": "ok", "nodes": list("smcmt"), "domains": ["A"], "segments": segments}
    return route | {"cost": 4, "delay_ms": 18.1}


@pytest.mark.parametrize(
    ("change", "kind"),
    [
        ({"cost": 4.000001}, "the cost is not"),
        ({"delay_ms": 18.101}, "the delay is not"),
        (hairpin([1, 1]), "meets its own light"),
        (hairpin([0, 2]), "a channel is taken"),
        ({"nodes": list("st")}, "takes a link that is not there"),
        ({"notes": ["cut short"]}, "has a note"),
        ({"status": "no-path", "cause": "impairment"}, "misses every route"),
    ],
)
def test_a_falsified_answer_is_caught(change, kind):
    routes, right = Routes(Knowledge(spur(2), LIGHTPATH)), hairpin([0, 1])
    assert list(judge_path(routes, "guided", right)) == ["optimal"]
    with pytest.raises(Disagreement, match=kind):
        list(judge_path(routes, "guided", right | change))


STAR = {"links": [["r", "a"], ["r", "b"]], "cost": 101}


@pytest.mark.parametrize(
    ("change", "kind"),
    [
        (STAR, "is proven, but not the optimum"),
        (STAR | {"optimum_of": "domains", "domain_tree": ["RA", "RB", "AB"]}, "is proven, but"),
        ({"links": [["r", "a"], ["a", "b"], ["r", "b"]]}, "not a tree"),
        ({"links": [["r", "a"]]}, "misses a leaf"),
        ({"domains": ["R", "A"]}, "wrong domains"),
        ({"status": "no-path", "cause": "unreachable"}, "refuses a tree that exists"),
    ],
)
def test_a_falsified_tree_is_caught(change, kind):
    world = world_of({"R": "r", "A": "a", "B": "b"}, ["ra", "ab", ("r", "b", {"metric": 100})])
    trees = Trees(Knowledge(world, {"source": "r", "destinations": ["a", "b"], "exact": True}))
    right = {"status": "ok", "links": [["r", "a"], ["a", "b"]], "cost": 2, "domains": list("RAB")}
    right |= {"proven": True, "optimum_of": "network"}
    along = right | STAR | {"optimum_of": "domains", "domain_tree": ["RA", "RB"]}
    assert list(judge_tree(trees, "mbrp-subset", right)) == ["proven for the network"]
    assert list(judge_tree(trees, "mbrp-subset", along)) == ["proven for the domains"]
    with pytest.raises(Disagreement, match=kind):
        list(judge_tree(trees, "mbrp-subset", right | change))


@pytest.mark.parametrize("seed", range(20))
def test_the_two_tree_solvers_agree(seed):
    random, graph = Random(seed), nx.gnp_random_graph(10, 0.3, seed, directed=True)
    for arc in graph.edges:
        graph.edges[arc]["weight"] = random.randint(1, 9)
    terminals = set(random.sample(range(10), 4))
    solvers = (steiner.cheapest_by_splitting, steiner.cheapest_by_program)
    assert math.isclose(*(solve(graph, 0, terminals) for solve in solvers))
