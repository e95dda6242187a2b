"""Steiner forests inside one domain: cheap arcs that lead from some roots to every terminal.

The roots act as one merged node, so no arc enters a root, and a root may stay unused.
It works on plain graphs, and imports nothing from outside this folder.
"""

from pce_app.routing.steiner.domain import DEFAULT_LIMIT, Solver, cheapest_per_root_set
from pce_app.routing.steiner.graph import Forest, Graph
from pce_app.routing.steiner.greedy import takahashi_matsuyama
from pce_app.routing.steiner.multistart import improved
from pce_app.routing.steiner.offers import Choice, Choices, Offer, Offers
from pce_app.routing.steiner.optimum import exact, exact_per_root_set

__all__ = [
    "DEFAULT_LIMIT",
    "Choice",
    "Choices",
    "Forest",
    "Graph",
    "Offer",
    "Offers",
    "Solver",
    "cheapest_per_root_set",
    "exact",
    "exact_per_root_set",
    "improved",
    "takahashi_matsuyama",
]
