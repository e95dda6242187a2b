"""Runs seeds in batches, one for each network. High seeds ask for pairs."""

from tests.differential.pair_trials import PairTrial
from tests.differential.report import Report
from tests.differential.scene import Scene
from tests.differential.trials import SEEDS_PER_NETWORK, Trial

FIRST_PAIR_SEED = 10**9
_NETWORKS_PER_FLEXIBLE = 5


def for_pairs(seeds):
    return range(FIRST_PAIR_SEED + seeds.start, FIRST_PAIR_SEED + seeds.stop)


def has_slots(network_number):
    return network_number % _NETWORKS_PER_FLEXIBLE == 3


def batches(seeds):
    """The seeds, by network."""
    first = seeds.start - seeds.start % SEEDS_PER_NETWORK
    return [
        range(max(start, seeds.start), min(start + SEEDS_PER_NETWORK, seeds.stop))
        for start in range(first, seeds.stop, SEEDS_PER_NETWORK)
    ]


def run_batch(seeds, on_trial=lambda trial: None):
    number, report, scene = seeds.start // SEEDS_PER_NETWORK, Report(), None
    kind = Trial if seeds.start < FIRST_PAIR_SEED else PairTrial
    with report.watching(seeds.start, "loading the network"):
        scene = Scene(number, kind.draw_network, has_slots(number))
    for seed in range(number * SEEDS_PER_NETWORK, seeds.stop) if scene else ():
        trial = kind(scene, seed, report if seed in seeds else Report())
        if trial.prepare():
            on_trial(trial)
            trial.run()
    return report
