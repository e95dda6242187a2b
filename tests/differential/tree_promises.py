"""What each tree procedure promises, held against the optimum."""

from functools import cached_property

import networkx as nx

from tests.differential import steiner
from tests.differential.path_promises import domain_graph
from tests.differential.validity import check_tree
from tests.differential.verdicts import cost_of, expect, has_said_so, is_cheaper, is_same_cost

DEFAULT = "mbrp-subset"


class Trees:
    def __init__(self, known, solver=steiner.cheapest_by_splitting):
        self.known = known
        self._solver = solver
        self._terminals = {known.node_of(leaf) for leaf in known.request["destinations"]}

    @cached_property
    def optimum(self):
        return self._solver(steiner.graph_of(self.known), self.known.source, self._terminals)

    def best_along(self, domain_tree):
        graph = steiner.graph_of(self.known, {tuple(pair) for pair in domain_tree})
        return self._solver(graph, self.known.source, self._terminals)

    @cached_property
    def unreachable(self):
        known = self.known
        reached = steiner.reachable(steiner.graph_of(known), known.source)
        return sorted(n for n in known.request["destinations"] if known.node_of(n) not in reached)


def judge_tree(trees, procedure, result, is_tight=False):
    """Returns what was compared, to be counted."""
    known, given = trees.known, trees.known.request.get("domain_tree")
    if result["status"] == "ok":
        check_tree(known, result)
        expect(not is_cheaper(result["cost"], trees.optimum), "beats brute force")
        yield from _judge_crossings(known, procedure, result)
        if known.request.get("exact"):
            yield _judge_proof(trees, result)
    is_policy = result.get("cause") == "policy" or has_said_so(result)
    if procedure != DEFAULT or (known.excludes_a_hidden_node and is_policy):
        return
    if given and not (is_tight and has_said_so(result)):
        best = trees.best_along(given)
        if result["status"] != "ok" or known.request.get("exact"):
            is_best = is_same_cost(cost_of(result), best)
            expect(is_best, "misses the optimum along domain_tree", f"it is {best}")
            expect(result.get("proven", True), "is not proven along domain_tree")
    elif not given and result["status"] != "ok":
        expect(trees.unreachable, "refuses a tree that exists", f"the optimum is {trees.optimum}")
        named = sorted(result.get("unreachable", ()))
        expect(named == trees.unreachable, "wrong unreachable", f"right is {trees.unreachable}")
        yield "named the unreachable leaves"


def _judge_crossings(known, procedure, result):
    pairs = {(known.domain_of[tail], known.domain_of[head]) for tail, head in result["links"]}
    crossings = {(parent, child) for parent, child in pairs if parent != child}
    entered = [known.home, *(child for _, child in crossings)]
    has_one_parent_each = len(set(entered)) == len(entered)
    if given := known.request.get("domain_tree"):
        expect(crossings <= {tuple(pair) for pair in given}, "leaves its domain_tree")
    elif procedure != DEFAULT:
        depth = nx.single_source_shortest_path_length(domain_graph(known), known.home)
        is_fewest = all(depth[child] == depth[parent] + 1 for parent, child in crossings)
        expect(is_fewest and has_one_parent_each, "does not take the fewest domains")
    elif not has_one_parent_each:
        yield "entered a domain from two sides"


def _judge_proof(trees, result):
    expect(isinstance(result.get("proven"), bool), "does not say whether it is proven")
    if not result["proven"]:
        return "not proven"
    scope = result.get("optimum_of")
    expect(scope in ("network", "domains"), "does not say what it is the optimum of")
    best = trees.optimum if scope == "network" else trees.best_along(result["domain_tree"])
    expect(not is_cheaper(best, result["cost"]), "is proven, but not the optimum", f"it is {best}")
    return f"proven for the {scope}"
