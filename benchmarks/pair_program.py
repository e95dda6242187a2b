"""The cheapest pair with full knowledge: as an integer program, and as two shortest routes."""

import math
from collections import defaultdict
from collections.abc import Hashable
from itertools import pairwise, product
from typing import Any

import networkx as nx
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

_SOLVER_TIME_S = 100
_Terms = dict[Hashable, float]  # each variable's factor


def least_by_program(known: Any) -> float:
    """The least cost of two routes for the differential test's `Knowledge`. Infinite: no pair.

    It takes `protect` of `link` or `srlg`, `max_delay_ms`, and `wavelength` in both directions.
    Each route is one unit of flow, which changes its channel only at a converter. It has to own
    each link and SRLG that it passes, and none has two owners.
    """
    costs: _Terms = {}
    rows: dict[Hashable, _Terms] = defaultdict(dict)
    limits: dict[Hashable, tuple[float, float]] = {}

    def place(node: str, channel: int) -> Hashable:
        is_free = node in known.converters or node in (known.source, known.target)
        return node if is_free else (node, channel)

    for route, way in product((0, 1), known.usable):
        srlgs = way.attributes.srlgs if known.request["protect"] == "srlg" else ()
        for channel in way.free_channels if known.is_lightpath else [0]:
            costs[step := (route, way, channel)] = way.metric
            rows["flow", route, place(way.tail, channel)][step] = 1
            rows["flow", route, place(way.head, channel)][step] = -1
            rows["delay", route][step] = way.delay_us
            limits["delay", route] = 0, known.bound_us
            for risk in (way.link, *srlgs):
                costs[owns := (route, risk)] = 0
                rows[key := ("use", route, risk, way.link, channel)] |= {step: 1, owns: -1}
                rows["owner", risk][owns] = 1
                limits[key], limits["owner", risk] = (-1, 0), (0, 1)
    for route, (end, amount) in product((0, 1), [(known.source, 1), (known.target, -1)]):
        limits["flow", route, end] = amount, amount
        if ("flow", route, end) not in rows:
            return math.inf
    return _solve(costs, [(terms, *limits.get(key, (0, 0))) for key, terms in rows.items()])


def _solve(costs: _Terms, rows: list[tuple[_Terms, float, float]]) -> float:
    """Every variable is 0 or 1."""
    column = {variable: n for n, variable in enumerate(costs)}
    cells = [(f, n, column[v]) for n, (terms, _, _) in enumerate(rows) for v, f in terms.items()]
    factors, *places = zip(*cells, strict=True)
    _, lows, highs = zip(*rows, strict=True)
    solved = milp(
        list(costs.values()),
        integrality=[1] * len(costs),
        bounds=Bounds(0, 1),
        constraints=LinearConstraint(sparse.csr_matrix((factors, places)), lows, highs),
        options={"mip_rel_gap": 0, "time_limit": _SOLVER_TIME_S},
    )
    if solved.status == 2:
        return math.inf
    assert solved.status == 0, solved.message
    return float(solved.x.round() @ list(costs.values()))


def split(graph: nx.Graph) -> nx.DiGraph:
    """Each node as two with a link between, so that routes with no link in common have no node."""
    halves = nx.DiGraph()
    halves.add_weighted_edges_from(((node, "in"), (node, "out"), 0) for node in graph)
    arcs = graph.to_directed().edges(data="weight")
    halves.add_weighted_edges_from(((a, "out"), (b, "in"), weight) for a, b, weight in arcs)
    return halves


def least_by_suurballe(graph: nx.DiGraph, source: Hashable, target: Hashable) -> float:
    """For a network that is too large for the program. Metrics must be whole numbers."""
    before, least = nx.dijkstra_predecessor_and_distance(graph, source)
    route = [target]
    while route[-1] != source:
        route.append(before[route[-1]][0])
    backwards = set(pairwise(route))
    added = [arc for arc in backwards if not graph.has_edge(*arc)]

    def reduced(a: Hashable, b: Hashable, link: dict[str, float]) -> float | None:
        if (b, a) in backwards:
            return None
        return 0 if (a, b) in backwards else link["weight"] + least[a] - least[b]

    graph.add_edges_from(added)
    try:
        return 2 * least[target] + nx.dijkstra_path_length(graph, source, target, reduced)
    except nx.NetworkXNoPath:
        return math.inf
    finally:
        graph.remove_edges_from(added)
