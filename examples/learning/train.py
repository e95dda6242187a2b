"""Trains `linear.py` by the cross-entropy method, saves it, and runs it as a plugin.

python train.py
"""

import argparse
from pathlib import Path

import gymnasium
import linear
import numpy as np

import pce_app
import pce_app.learning.gym

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--rounds", type=int, default=5)
parser.add_argument("--tries", type=int, default=12, help="in each round; the best quarter count")
parser.add_argument("--steps", type=int, default=600, help="in each try")
parser.add_argument("--requests", type=int, default=10_000, help="for the comparison")
parser.add_argument("--out", type=Path, default=Path(linear.Settings.weights))
options = parser.parse_args()

env = gymnasium.make("pce/Rmsa-v0", episode_length=options.steps, **linear.SHAPE)


def blocking(weights, seed):
    (observation, info), is_over = env.reset(seed=seed), False
    while not is_over:
        action = linear.choose(weights, observation, info["action_mask"])
        observation, _, _, is_over, info = env.step(action)
    return info["blocked"] / info["requests"]


random = np.random.default_rng(0)
mean = np.zeros(linear.OF_ROUTE + linear.OF_GAP)
spread = np.ones_like(mean)
for number in range(options.rounds):
    tries = random.normal(mean, spread, (options.tries, len(mean)))
    results = [blocking(each, seed=100 + number) for each in tries]  # all on the same traffic
    best = tries[np.argsort(results, kind="stable")[: -(-options.tries // 4)]]
    mean, spread = best.mean(axis=0), best.std(axis=0) + 0.2
    print(f"round {number + 1}: the tries block {np.mean(results):.1%}")
np.savetxt(options.out, mean, "%.4f")

# From here on there is no environment, and the traffic is of a seed that training did not see.
pce_app.load_plugin(linear.__file__)
network = pce_app.load_network("nsfnet-flex", {"linear.weights": options.out})
traffic = {"gbps": "25-100", "unidirectional": True, "truncate_holding": 2, "batches": 2}
for rwa in ("linear", "ksp-ff-km"):
    report = pce_app.simulate(network, 250, requests=options.requests, rwa=rwa, k=5, **traffic)
    print(f"{rwa} blocks {report['blocking']:.2%}")
