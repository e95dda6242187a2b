"""An agent that gives each gap a linear score, and takes the best. `train.py` finds the weights.

pce simulate nsfnet-flex --load 250 --unidirectional --truncate-holding 2 --k 5 \
    --plugin linear.py --rwa linear --baseline ksp-ff-km
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pce_app.learning import Agent

SHAPE = {"k": 5, "order": "km", "gaps": 3}
OF_ROUTE, OF_GAP = 7, 4  # numbers in the observation


def choose(weights, observation, mask):
    """The same weights score every route and gap. It refuses only if nothing fits."""
    rows = observation.reshape(SHAPE["k"], -1)
    routes = rows[:, :OF_ROUTE] @ weights[:OF_ROUTE]
    gaps = rows[:, OF_ROUTE:].reshape(SHAPE["k"], -1, OF_GAP) @ weights[OF_ROUTE:]
    scores = np.append(routes[:, None] + gaps, -1e9)
    return np.where(mask, scores, -np.inf).argmax()


@dataclass(frozen=True)
class Settings:
    weights: str = str(Path(__file__).with_name("weights.txt"))


class Linear(Agent):
    name = "linear"
    k, order, gaps = SHAPE["k"], SHAPE["order"], SHAPE["gaps"]
    settings = Settings()

    def __init__(self):
        self.weights = np.loadtxt(self.settings.weights)

    def act(self, observation, mask):
        return choose(self.weights, observation, mask)
