import math
import subprocess
import sys
from itertools import combinations, count, product
from random import Random
from statistics import mean

import networkx as nx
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
    local_search,
    optimum,
    takahashi_matsuyama,
)
from pce_app.routing.steiner.dual_ascent import ascend
from pce_app.routing.steiner.local_search import Moves
from pce_app.routing.steiner.working_forest import OUTSIDE, WorkingForest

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


@pytest.mark.parametrize("effort", [0, 1e-9, 0.1, 3])
def test_any_effort_gives_a_forest(effort):
    graph, roots, terminals, _ = domain(5, 101, terminals=30)
    forest = improved(graph, roots, terminals, effort)
    assert_is_forest(graph, forest, roots, terminals)
    assert forest.cost <= takahashi_matsuyama(graph, roots, terminals).cost


@pytest.mark.parametrize("effort", [math.inf, math.nan])
def test_an_endless_effort_is_rejected(effort):
    with pytest.raises(ValueError, match="must be finite"):
        improved(*domain(5)[:3], effort)


@pytest.mark.parametrize("seed", range(5))
def test_improved_finds_the_hubs_of_a_dense_graph(seed):
    """Each hub serves six leaves, and four of them serve all. Every leaf has a cheaper lure."""
    rng, hubs, leaves = Random(seed), range(1, 41), range(41, 65)
    links = [(one, other, 10) for one, other in combinations([0, *hubs], 2)]
    links += [(1 + leaf % 4, leaf, 20) for leaf in leaves]
    links += [(lure, leaf, 19) for lure, leaf in zip(rng.sample(hubs[4:], 24), leaves, strict=True)]
    graph = Graph(65, links + [(other, one, cost) for one, other, cost in links])
    assert takahashi_matsuyama(graph, [0], leaves).cost == 24 * (10 + 19)
    assert improved(graph, [0], leaves).cost == 4 * 10 + 24 * 20


@pytest.mark.parametrize("seed", range(60))
def test_a_dual_ascent_bounds_the_optimum_and_its_region_holds_a_forest(seed):
    graph, entries, terminals, _ = tiny_problem(seed)
    for roots in subsets(entries):
        least = brute_force(graph, roots, terminals)
        bound, region, _ = ascend(graph, roots, terminals, math.inf)
        assert bound <= least + 1e-9
        found = takahashi_matsuyama(graph.within(region), roots, terminals)
        assert (found is None) == (least == math.inf)
        if found and len(terminals) == 1:
            assert bound == pytest.approx(least)


def test_a_dual_ascent_stops_when_its_steps_run_out():
    graph, roots, terminals, _ = domain(1, 101, terminals=30)
    short, full = (ascend(graph, roots, terminals, steps) for steps in (50, math.inf))
    assert short.region is None and 0 < short.bound < full.bound


def poor_forest(seed):
    """A problem, a forest that is good only for other costs, and the graph as networkx's."""
    graph, roots, terminals, _ = domain(seed, 30, 1 + seed % 3)
    rng, roots, terminals = Random(seed), frozenset(roots), frozenset(terminals)
    misled = Graph(30, [(tail, head, rng.uniform(1, 10)) for tail, head, _ in graph.arcs])
    arcs = takahashi_matsuyama(misled, roots, terminals).arcs
    cheapest = {graph.arcs[arc][:2]: arc for each in graph.arcs_from for _, _, arc in each}
    entering = {graph.heads[arc]: cheapest[graph.arcs[arc][:2]] for arc in arcs}
    whole = nx.DiGraph()
    whole.add_weighted_edges_from(graph.arcs[arc] for arc in cheapest.values())
    return graph, roots, terminals, graph.pruned(entering, roots, terminals), whole


def cost_with_free_link(whole, links, roots, needed, link):
    """The least cost of `links` with `link` in place of one, turned to lead away from the roots."""
    costs = [math.inf]
    for dropped in links:
        tree = nx.Graph([link, *(each for each in links if each != dropped)])
        tree.add_edges_from(("top", root) for root in roots)
        tree.add_nodes_from(needed)
        paths = nx.single_source_shortest_path(tree, "top")
        if needed <= paths.keys() and paths[link[1]][-2] == link[0]:
            used = {arc for node in needed for arc in nx.utils.pairwise(paths[node][1:])} - {link}
            costs.append(sum(whole.edges.get(arc, {"weight": math.inf})["weight"] for arc in used))
    return min(costs)


@pytest.mark.parametrize("seed", range(10))
def test_the_saving_on_a_cycle_equals_that_of_trying_every_link(seed):
    graph, roots, terminals, start, whole = poor_forest(seed)
    forest = WorkingForest(graph, roots, terminals, start)
    links = [graph.arcs[arc][:2] for arc in start.arcs]
    for pair in combinations(sorted({*roots, *(head for _, head in links)}), 2):
        if pair not in links and pair[::-1] not in links:
            savings = forest.dearest_between(*pair)[::2]
            for saving, link in zip(savings, (pair[::-1], pair), strict=True):
                least = cost_with_free_link(whole, links, roots, terminals | set(pair), link)
                assert start.cost - saving == pytest.approx(least)


@pytest.mark.parametrize("seed", range(20))
def test_an_exchange_finds_the_cheapest_way_to_any_node_of_the_subtree(seed, monkeypatch):
    monkeypatch.setattr(local_search, "HANDLES", math.inf)
    graph, roots, terminals, start, whole = poor_forest(seed)
    tree = nx.DiGraph([graph.arcs[arc][:2] for arc in start.arcs])

    def cost(arcs):
        return sum(whole.edges.get(arc, {"weight": math.inf})["weight"] for arc in arcs)

    for key in (n for n in tree if n not in roots and (n in terminals or tree.out_degree(n) > 1)):
        below = {key} | nx.descendants(tree, key)
        above = roots.union(*({n} | nx.ancestors(tree, n) for n in terminals - below))
        least = math.inf
        for handle in below:
            open_to_it = whole.subgraph(set(whole) - below | {handle})
            way = nx.multi_source_dijkstra_path_length(open_to_it, above).get(handle, math.inf)
            turned = nx.bfs_edges(tree.subgraph(below).to_undirected(), handle)
            least = min(least, cost(tree.subgraph(above).edges) + way + cost(turned))
        forest = WorkingForest(graph, roots, terminals, start)
        Moves(graph, forest).exchange(key, 0)
        assert forest.frozen().cost == pytest.approx(least)


@pytest.mark.parametrize("seed", range(20))
def test_every_move_leaves_a_forest_within_its_slack(seed):
    graph, roots, terminals, before, _ = poor_forest(seed)
    forest, rng = WorkingForest(graph, roots, terminals, before), Random(seed)
    moves, seen = Moves(graph, forest), set()
    for _ in range(400):
        node, slack = rng.randrange(graph.node_count), rng.choice([0, 2, 20])
        if forest.parent[node] == OUTSIDE:
            moves.insert(node, slack)
        elif node in roots or forest.load[node] < 2 or rng.random() < 0.4:
            moves.shortcut(node, slack, rng.random())
        elif rng.random() < 0.5:
            moves.exchange(node, slack)
        else:
            moves.rebuild(node, slack, avoids_it=rng.random() < 0.5)
        after = forest.frozen()
        assert_is_forest(graph, after, roots, terminals)
        assert forest.cost == pytest.approx(after.cost)
        assert after.cost <= before.cost + slack + 1e-9
        seen.add(before := after)
    assert len(seen) > 5


@pytest.mark.parametrize(("spoke", "cost"), [(3, 9), (4, 10)])
def test_a_fork_is_inserted_or_removed_where_it_pays(spoke, cost):
    graph = Graph(4, [(0, 1, 5), (0, 2, 5), (0, 3, spoke), (3, 1, spoke), (3, 2, spoke)])
    roots, terminals = frozenset([0]), frozenset([1, 2])
    direct, forked = (
        WorkingForest(graph, roots, terminals, graph.pruned(entering, roots, terminals))
        for entering in ({1: 0, 2: 1}, {3: 2, 1: 3, 2: 4})
    )
    Moves(graph, direct).insert(3, 0)
    Moves(graph, forked).rebuild(3, 0, avoids_it=True)
    assert direct.frozen().cost == forked.frozen().cost == cost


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
    assert mean(gaps) < 0.003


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
