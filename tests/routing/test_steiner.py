import math
import subprocess
import sys
from itertools import combinations, count, product
from random import Random
from statistics import mean

import pytest

from pce_app.routing.steiner import (
    Forest,
    Graph,
    cheapest_per_root_set,
    exact,
    exact_per_root_set,
    flow_model,
    greedy,
    improved,
    optimum,
    takahashi_matsuyama,
)

AMPLE_S = 120


def subsets(items):
    return [frozenset(c) for size in range(len(items)) for c in combinations(items, size + 1)]


def tiny_problem(seed):
    """Five nodes and three sinks; arcs at random, so loops, parallels and dead ends occur."""
    rng = Random(seed)
    arcs = [(rng.randrange(5), rng.randrange(8), rng.randint(1, 20) / 10) for _ in range(19)]
    choices = [
        [(sinks, rng.randint(0, 20) / 10) for sinks in subsets(rng.sample([5, 6, 7], 2))]
        for _ in range(rng.randint(0, 2))
    ]
    return Graph(8, arcs), rng.sample(range(5), 3), rng.sample(range(5), rng.randint(1, 3)), choices


def domain(seed, nodes=40, entries=3, terminals=8, children=0, borders=2):
    """Mostly symmetric links, with some arcs missing and some dearer one way."""
    rng = Random(seed)
    links = [(rng.randrange(node), node) for node in range(1, nodes)]
    links += [rng.sample(range(nodes), 2) for _ in range(nodes * 5 // 4)]
    arcs = []
    for one, other in links:
        cost = rng.uniform(1, 10)
        arcs.append((one, other, cost))
        if rng.random() > 0.05:
            arcs.append((other, one, cost if rng.random() > 0.1 else rng.uniform(1, 10)))
    choices = []
    for child in range(children):
        sinks = range(nodes + child * borders, nodes + (child + 1) * borders)
        arcs += [(rng.randrange(nodes), sink, rng.uniform(1, 10)) for sink in sinks]
        choices.append([(each, rng.uniform(30, 40) / len(each)) for each in subsets(sinks)])
    graph = Graph(nodes + children * borders, arcs)
    return graph, list(range(entries)), rng.sample(range(entries, nodes), terminals), choices


def brute_force(graph, roots, terminals, choices=()):
    """Try every way of giving each node one entering arc or none, backwards from the targets."""

    def cheapest(waiting, parents):
        if not waiting:
            return 0
        node, *rest = waiting
        if node in roots or node in parents:
            return cheapest(rest, parents)
        costs = [math.inf]
        for tail, head, cost in graph.arcs:
            top = tail
            while top in parents:
                top = parents[top]
            if head == node and top != node:
                costs.append(cost + cheapest([tail, *rest], parents | {node: tail}))
        return min(costs)

    return min(
        sum(cost for _, cost in taken)
        + cheapest([*terminals, *(sink for sinks, _ in taken for sink in sinks)], {})
        for taken in product(*choices)
    )


def assert_is_forest(graph, forest, roots, terminals):
    reached, tails = set(roots), set()
    for tail, head, _ in (graph.arcs[arc] for arc in forest.arcs):
        assert tail in reached
        assert head not in reached
        reached.add(head)
        tails.add(tail)
    assert set(terminals) <= reached
    assert reached - tails - set(roots) <= set(terminals)
    assert forest.roots == set(roots) & (tails | set(terminals))
    assert forest.cost == pytest.approx(sum(graph.arcs[arc][2] for arc in forest.arcs))


def assert_are_sound(graph, offers, entries, terminals, choices):
    for roots, (forest, chosen, cost) in offers.by_roots.items():
        taken = [child[index] for child, index in zip(choices, chosen, strict=True)]
        assert roots == forest.roots <= set(entries)
        assert_is_forest(graph, forest, roots, set(terminals).union(*(s for s, _ in taken)))
        assert cost == pytest.approx(forest.cost + sum(extra for _, extra in taken))
        assert all(cost < other.cost for fewer, other in offers.by_roots.items() if fewer < roots)


def cost_within(offers, roots):
    costs = [offer.cost for used, offer in offers.by_roots.items() if used <= roots]
    return min(costs, default=math.inf)


@pytest.mark.parametrize("seed", range(60))
def test_exact_equals_brute_force(seed, capfd):
    graph, entries, terminals, choices = tiny_problem(seed)
    offers = exact_per_root_set(graph, entries, terminals, choices, AMPLE_S)
    guessed = cheapest_per_root_set(graph, entries, terminals, choices)
    assert offers.proven and not offers.cut and not guessed.proven
    assert_are_sound(graph, offers, entries, terminals, choices)
    assert_are_sound(graph, guessed, entries, terminals, choices)
    for roots in subsets(entries):
        least = brute_force(graph, roots, terminals, choices)
        assert cost_within(offers, roots) == pytest.approx(least)
        assert (cost_within(guessed, roots) == math.inf) == (least == math.inf)
        # On its own too: on graphs this small, the heuristic would hide its mistakes.
        offer, _ = flow_model.solve_flow_model(graph, roots, frozenset(terminals), choices, AMPLE_S)
        assert (offer.cost if offer else math.inf) == pytest.approx(least)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("seed", range(40))
def test_improved_is_a_forest_and_no_dearer_than_plain(seed):
    graph, roots, terminals, _ = domain(seed, 101, 1 + seed % 4, 2 + 2 * seed)
    plain, better = takahashi_matsuyama(graph, roots, terminals), improved(graph, roots, terminals)
    assert_is_forest(graph, plain, roots, terminals)
    assert_is_forest(graph, better, roots, terminals)
    assert better.cost <= plain.cost
    assert improved(Graph(101, graph.arcs), roots[::-1], terminals[::-1]) == better


def test_both_ways_of_joining_terminals_agree(monkeypatch):
    graph, roots, terminals, _ = domain(1, 101, terminals=30)
    by_tables = takahashi_matsuyama(graph, roots, terminals)
    monkeypatch.setattr(greedy, "MAX_TABLES", 0)
    assert takahashi_matsuyama(graph, roots, terminals) == by_tables


def test_thousands_of_nodes():
    graph, roots, terminals, _ = domain(1, 3000, terminals=200)
    assert_is_forest(graph, improved(graph, roots, terminals), roots, terminals)


def test_mean_gap_of_improved():
    gaps = []
    for seed in range(12):
        graph, roots, terminals, _ = domain(seed, 101, 1 + seed % 3, 3 + 2 * seed)
        best, proven = exact(graph, roots, terminals, AMPLE_S)
        assert proven
        assert_is_forest(graph, best, roots, terminals)
        gaps.append(improved(graph, roots, terminals).cost / best.cost - 1)
    assert min(gaps) >= 0
    assert mean(gaps) < 0.01


def test_mean_gap_of_the_domain_step():
    gaps = []
    for seed in range(5):
        problem = domain(seed, terminals=2 * seed, children=2)
        best, found = exact_per_root_set(*problem, AMPLE_S), cheapest_per_root_set(*problem)
        assert best.proven and not found.cut
        gaps += [
            cost_within(found, roots) / offer.cost - 1 for roots, offer in best.by_roots.items()
        ]
    assert mean(gaps) < 0.01


@pytest.mark.parametrize(
    "solve", [takahashi_matsuyama, improved, lambda *problem: exact(*problem, AMPLE_S)[0]]
)
def test_corner_cases(solve):
    graph = Graph(4, [(0, 1, 1), (1, 2, 5), (1, 2, 3), (3, 2, 9)])
    assert solve(graph, [0, 1, 3], [2]) == Forest(3, (2,), frozenset({1}))
    assert solve(graph, [0, 3], [3]) == Forest(0, (), frozenset({3}))
    assert solve(graph, [0], []) == Forest(0, (), frozenset())
    assert solve(graph, [0], [2, 3]) is None
    assert solve(graph, [], [2]) is None
    with pytest.raises(ValueError, match="no node -1"):
        solve(graph, [0], [-1])


@pytest.mark.parametrize("arc", [(0, 1, 0), (0, 1, math.nan), (0, 1, math.inf), (0, 2, 1)])
def test_a_bad_arc_is_rejected(arc):
    with pytest.raises(ValueError):
        Graph(2, [arc])


@pytest.mark.parametrize(("entries", "children", "borders"), [(12, 0, 0), (2, 10, 3), (2, 2, 9)])
def test_a_large_step_is_cut_but_covers_each_entry(entries, children, borders):
    problem = domain(3, 60, entries, 15, children, borders)
    solved = []

    def solve(graph, roots, terminals):
        solved.append(roots)
        return takahashi_matsuyama(graph, roots, terminals)

    limit = entries + 4
    offers = cheapest_per_root_set(*problem, solve, limit)
    assert offers.cut
    assert len(solved) <= limit
    assert list(dict.fromkeys(solved))[:entries] == [{entry} for entry in range(entries)]
    assert_are_sound(problem[0], offers, *problem[1:])


def test_no_limit_loses_the_only_forest():
    graph = Graph(6, [(0, 3, 1), (1, 4, 1), (2, 5, 1)])
    offers = cheapest_per_root_set(graph, [0, 1, 2], [3, 4, 5], limit=0)
    assert list(offers.by_roots) == [{0, 1, 2}]


def test_a_cut_exact_search_proves_nothing():
    offers = exact_per_root_set(*domain(3, entries=4), AMPLE_S, limit=5)
    assert offers.cut and not offers.proven


def test_without_time_the_heuristic_stands():
    problem = domain(2, children=1)
    assert exact_per_root_set(*problem, 0) == cheapest_per_root_set(*problem)
    assert exact(*problem[:3], 0) == (improved(*problem[:3]), False)


@pytest.mark.parametrize(("timed", "expected_s"), [(False, [4, 4, 4]), (True, [11 / 3, 5, 9])])
def test_the_solves_share_the_time_limit(monkeypatch, timed, expected_s):
    shares_s = []

    def time_out(*problem):
        shares_s.append(problem[-1])
        return None, False

    monkeypatch.setattr(optimum, "solve_flow_model", time_out)
    exact_per_root_set(*domain(1, entries=2), 12, clock=count().__next__ if timed else None)
    assert shares_s == pytest.approx(expected_s)


def test_scipy_is_imported_only_when_needed():
    code = "import sys, pce_app.routing.steiner; sys.exit('scipy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
