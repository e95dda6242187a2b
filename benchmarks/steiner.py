"""A tree with 74 leaves across four domains, beside networkx's heuristic with full knowledge."""

from statistics import median

import networkx as nx
from networkx.algorithms.approximation import steiner_tree

from benchmarks.measuring import Options, timed
from benchmarks.report import Comparison, spread
from benchmarks.trees import our_tree, warm_up
from benchmarks.workloads import graph_of
from pce_app.experiments.papers import p2mp

_LEAVES = 74


def run(options: Options) -> Comparison:
    work = f"A tree with {_LEAVES} leaves, 4 domains of 101 nodes"
    result = Comparison(work, "networkx Steiner", "cheaper, at least 0.02", 1 / 50)
    savings_percent = []
    warm_up()
    steiner_tree(nx.path_graph(3), [0, 2])
    for seed in range(1, 1 + options.size(9, 2)):
        network = p2mp.instance(seed)
        graph = graph_of(network)
        ours = our_tree(network, seed, _LEAVES)
        baseline_s, theirs = timed(steiner_tree, graph, ours.terminals)
        result.add_round(ours.time_s, baseline_s)
        our_graph = graph.edge_subgraph(ours.links)
        result.answers_agree &= our_graph.size("weight") == ours.cost and all(
            nx.is_tree(tree) and set(ours.terminals) <= set(tree) for tree in (our_graph, theirs)
        )
        savings_percent.append(100 * (1 - ours.cost / theirs.size("weight")))
    result.is_good_enough = median(savings_percent) > 0
    result.note = (
        f"{len(savings_percent)} networks. Ours is cheaper in "
        f"{sum(each > 0 for each in savings_percent)}, by {spread(savings_percent, '%')}. "
        "Both must be trees that reach every leaf."
    )
    return result
