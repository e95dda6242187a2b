"""The Steiner problem for one root set as a multi-commodity flow, solved by HiGHS.

Each arc and each choice has a binary variable. Each terminal draws one unit of its own commodity
from the roots, over arcs that are taken; a sink draws one if a choice that holds it is taken.
"""

import math
from collections.abc import Iterable, Sequence

from pce_app.routing.steiner.graph import Entering, Graph
from pce_app.routing.steiner.offers import Choices, Offer, offer_of, sinks_of, usable_choices

# A larger model takes gigabytes, and HiGHS overruns its time limit just setting it up.
MAX_FLOW_VARIABLES = 250_000
OPTIMAL = 0  # a status of scipy.optimize.milp

Terms = Iterable[tuple[int, float]]  # (variable, coefficient)


def solve_flow_model(
    graph: Graph, roots: frozenset[int], terminals: frozenset[int], choices: Choices, limit_s: float
) -> tuple[Offer | None, bool]:
    """The best offer found in time, and whether it is proven the best (or that none exists)."""
    reachable = graph.reachable_from(roots)
    usable = usable_choices(choices, reachable)
    if not terminals <= reachable or not all(usable):
        return None, True
    sinks = {
        s for child, own in zip(choices, usable, strict=True) for i in own for s in child[i][0]
    }
    targets = sorted((terminals | sinks) - roots)
    if not targets and not choices:
        return offer_of(graph.pruned({}, roots, terminals), (), ()), True
    arcs_into = {
        node: [arc for _, tail, arc in graph.arcs_into[node] if tail in reachable]
        for node in sorted(reachable - roots)
    }
    if limit_s <= 0 or len(targets) * sum(map(len, arcs_into.values())) > MAX_FLOW_VARIABLES:
        return None, False

    model = _Model()
    taken = {arc: model.binary(graph.costs[arc]) for arcs in arcs_into.values() for arc in arcs}
    picked = [
        {index: model.binary(child[index][1]) for index in own}
        for child, own in zip(choices, usable, strict=True)
    ]
    for arcs in arcs_into.values():
        model.require(0, ((taken[arc], 1) for arc in arcs), 1)
    for variables in picked:
        model.require(1, ((variable, 1) for variable in variables.values()), 1)
    for target in targets:
        demand = model.fraction()
        if target in terminals:
            model.require(1, [(demand, 1)], 1)
        for child, variables in zip(choices, picked, strict=True):
            if needs := [(each, -1) for i, each in variables.items() if target in child[i][0]]:
                model.require(0, [(demand, 1), *needs], math.inf)
        _add_commodity(model, graph, roots, taken, {target: [demand]})
    # Redundant, but without it the relaxation takes a little of every choice, and pays only that
    # little for the arcs that they share: one more commodity, to one sink of the choice taken.
    for child, variables in zip(choices, picked, strict=True):
        demands: dict[int, list[int]] = {}
        for index, variable in variables.items():
            if beyond_roots := child[index][0] - roots:
                demands.setdefault(min(beyond_roots), []).append(variable)
        if len(demands) > 1:
            _add_commodity(model, graph, roots, taken, demands)

    values, proven = model.solve(limit_s)
    if values is None:
        return None, False
    chosen = tuple(next(i for i, each in own.items() if values[each] > 0.5) for own in picked)
    entering: Entering = {graph.heads[a]: a for a, each in taken.items() if values[each] > 0.5}
    forest = graph.pruned(entering, roots, terminals | sinks_of(choices, chosen))
    return offer_of(forest, choices, chosen), proven


def _add_commodity(
    model: "_Model",
    graph: Graph,
    roots: frozenset[int],
    taken: dict[int, int],
    demands: dict[int, list[int]],
) -> None:
    """A flow from the roots that leaves at each node of `demands` the sum of its variables."""
    balances = {node: [(each, -1) for each in variables] for node, variables in demands.items()}
    for arc, is_taken in taken.items():
        tail, head, _ = graph.arcs[arc]
        if head not in demands and not graph.arcs_from[head]:
            continue
        flow = model.fraction()
        model.require(-math.inf, [(flow, 1), (is_taken, -1)], 0)
        balances.setdefault(head, []).append((flow, 1))
        if tail not in roots:
            balances.setdefault(tail, []).append((flow, -1))
    for balance in balances.values():
        model.require(0, balance, 0)


class _Model:
    """A mixed-integer program whose variables lie between 0 and 1."""

    def __init__(self) -> None:
        self._costs: list[float] = []
        self._integral: list[bool] = []
        self._lower: list[float] = []
        self._upper: list[float] = []
        # The constraints' matrix, as compressed sparse rows.
        self._coefficients: list[float] = []
        self._columns: list[int] = []
        self._row_starts = [0]

    def binary(self, cost: float) -> int:
        self._costs.append(cost)
        self._integral.append(True)
        return len(self._costs) - 1

    def fraction(self) -> int:
        self._costs.append(0.0)
        self._integral.append(False)
        return len(self._costs) - 1

    def require(self, lower: float, terms: Terms, upper: float) -> None:
        for variable, coefficient in terms:
            self._columns.append(variable)
            self._coefficients.append(coefficient)
        self._row_starts.append(len(self._columns))
        self._lower.append(lower)
        self._upper.append(upper)

    def solve(self, limit_s: float) -> tuple[Sequence[float] | None, bool]:
        # SciPy is slow to import, and most processes never need it.
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csr_matrix

        matrix = csr_matrix(
            (self._coefficients, self._columns, self._row_starts),
            shape=(len(self._lower), len(self._costs)),
            dtype=float,
        )
        # The tolerances of HiGHS are absolute, and would swallow very small costs.
        unit = min(1.0, max(self._costs)) or 1.0
        result = milp(
            [cost / unit for cost in self._costs],
            integrality=self._integral,
            bounds=Bounds(0, 1),
            constraints=LinearConstraint(matrix, self._lower, self._upper),
            # Presolve takes longer than it saves on this model.
            options={"time_limit": limit_s, "mip_rel_gap": 0, "presolve": False},
        )
        return result.x, result.status == OPTIMAL
