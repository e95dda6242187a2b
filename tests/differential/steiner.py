"""The cheapest tree: over every split of a few leaves, or by an integer program for many."""

import math

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

_SOLVER_TIME_S = 200


def ways_of(known, crossings=None):
    """The links with room. `crossings` are the pairs of domains that may follow each other."""
    pairs = ((way, (known.domain_of[way.tail], known.domain_of[way.head])) for way in known.usable)
    return [way for way, (a, b) in pairs if crossings is None or a == b or (a, b) in crossings]


def length_of(way, objective):
    return way.delay_us if objective == "delay" else 1


def distances(known, ways, objective):
    """The least delay or hops from the root to each node that it reaches."""
    graph = nx.MultiDiGraph()
    graph.add_node(known.source)
    graph.add_weighted_edges_from((way.tail, way.head, length_of(way, objective)) for way in ways)
    return nx.single_source_dijkstra_path_length(graph, known.source)


def graph_of(known, crossings=None, objective="metric"):
    """For another objective than the metric, only the links on a shortest route from the root."""
    ways = ways_of(known, crossings)
    if objective != "metric":
        least = distances(known, ways, objective)
        ways = [way for way in ways if way.tail in least]
        ways = [e for e in ways if least[e.tail] + length_of(e, objective) == least[e.head]]
    graph = nx.DiGraph()
    graph.add_nodes_from(node for node in known.domain_of if node not in known.closed_nodes)
    for way in sorted(ways, key=lambda way: -way.metric):  # the cheapest of parallel ones
        graph.add_edge(way.tail, way.head, weight=way.metric)
    return graph


def reachable(graph, root):
    return {root, *nx.descendants(graph, root)} if root in graph else set()


def cheapest_by_splitting(graph, root, terminals):
    """Dreyfus-Wagner: from any node, a tree is a path to where it parts its leaves in two."""
    if not terminals <= reachable(graph, root):
        return math.inf
    nodes = list(graph)
    distance = nx.floyd_warshall_numpy(graph, nodes)
    best = {1 << n: distance[:, nodes.index(each)] for n, each in enumerate(sorted(terminals))}
    everything = 2 ** len(terminals) - 1
    for leaves in range(1, everything + 1):
        if leaves not in best:
            parts = [part for part in range(1, leaves) if part & leaves == part]
            parted = np.min([best[part] + best[leaves ^ part] for part in parts], axis=0)
            best[leaves] = (distance + parted).min(axis=1)
    return float(best[everything][nodes.index(root)])


def cheapest_by_program(graph, root, terminals):
    """One unit flows from the root to each leaf, over arcs that are each paid for once."""
    if not terminals <= reachable(graph, root):
        return math.inf
    if not (leaves := sorted(terminals - {root})):
        return 0
    nodes, arcs = list(graph), list(graph.edges)
    metrics = np.array([graph.edges[arc]["weight"] for arc in arcs], dtype=float)
    flow_count = len(leaves) * len(arcs)
    incidence = nx.incidence_matrix(graph, nodes, arcs, oriented=True)
    kept = [(node == leaf) - (node == root) for leaf in leaves for node in nodes]
    # The variables are the arcs that are bought, and then each leaf's flow.
    conserved = sparse.hstack(
        [sparse.csr_matrix((len(kept), len(arcs))), sparse.block_diag([incidence] * len(leaves))]
    )
    bought = sparse.hstack(
        [-sparse.vstack([sparse.eye(len(arcs))] * len(leaves)), sparse.eye(flow_count)]
    )
    solved = milp(
        np.concatenate([metrics, np.zeros(flow_count)]),
        integrality=np.concatenate([np.ones(len(arcs)), np.zeros(flow_count)]),
        bounds=Bounds(0, 1),
        constraints=[LinearConstraint(conserved, kept, kept), LinearConstraint(bought, ub=0)],
        options={"mip_rel_gap": 0, "time_limit": _SOLVER_TIME_S},
    )
    assert solved.status == 0, solved.message
    return float(metrics @ solved.x[: len(arcs)].round())
