"""Distinct requests pipelined over one PCEP session, beside networkx in process."""

from collections.abc import Sequence
from itertools import islice

import networkx as nx

from benchmarks.measuring import Options, timed
from benchmarks.pipeline import costs_in, serving
from benchmarks.report import Comparison
from benchmarks.workloads import Pair, distinct_pairs, generated, graph_of
from pce_app.model.demand import Demand


def run(options: Options) -> Comparison:
    rounds, requests = options.size((7, 2500), (2, 500))
    network = generated(1, 200)
    graph, pairs, ends = graph_of(network), distinct_pairs(network), network.directory.end_points
    result = Comparison("PCEP requests, 200 nodes", "networkx", "at least 1", 1, shows_rate=True)
    with serving(network) as (pipeline, _):
        for _ in range(rounds):
            asked = list(islice(pairs, requests))
            encoded = pipeline.encode(Demand(ends[a], ends[b]) for a, b in asked)
            ours_s, received = timed(pipeline.exchange, encoded)
            baseline_s, paths = timed(_shortest_paths, graph, asked)
            result.add_round(ours_s, baseline_s, requests)
            expected = [nx.path_weight(graph, path, "weight") for path in paths]
            result.answers_agree &= costs_in(received) == expected
    result.note = f"{rounds} rounds of {requests} pairs, none twice. Every cost is compared."
    return result


def _shortest_paths(graph: nx.Graph, pairs: Sequence[Pair]) -> list[list[str]]:
    return [nx.shortest_path(graph, a, b, weight="weight") for a, b in pairs]
