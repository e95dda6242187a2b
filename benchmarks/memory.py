"""Resident memory while LSPs come and go across three domains, each with its SQLite store."""

import time
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from benchmarks.measuring import Options, in_fresh_process, resident_mb
from benchmarks.report import Table, figure, verdict
from benchmarks.workloads import demand_between
from mininet_topos import load_network
from pce_app.controller.storage import Database
from pce_app.engine.lsps.leg import Lsp
from pce_app.simulation.world import World

_SAMPLES = 10
_STANDING_LSPS = 5
_FLAT_MB = 2
_LIMIT_S = 900


def run(options: Options) -> Table:
    count = options.size(100_000, 1000)
    with TemporaryDirectory() as directory:
        samples, problem = in_fresh_process(_churn, count, Path(directory), limit_s=_LIMIT_S)
    if problem:
        raise RuntimeError(problem)
    # Caches and SQLite's log fill at first.
    (settled, settled_mb, *_), (_, last_mb, *_) = samples[1], samples[-1]
    growth_mb = last_mb - settled_mb
    return Table(
        "Memory over set-ups and removals on `three-domain`",
        ("Set-ups", "Resident MB", "Stores on disk, MB", "Seconds"),
        [[figure(value) for value in sample] for sample in samples],
        [
            f"It grows by {growth_mb:.1f} MB after the first {settled:,}. "
            f"Flat to within {_FLAT_MB} MB: {verdict(growth_mb <= _FLAT_MB)}."
        ],
    )


def _churn(count: int, directory: Path) -> Iterator[tuple[int, float, float, float]]:
    network, random = load_network("three-domain"), Random(1)
    stores = (Database(directory / f"{n}.db", network.view(n)) for n in network.own_domains)
    world = World(network, procedures=[None], stores=lambda: next(stores))
    sources, destinations = (list(network.view(name).nodes) for name in ("A", "C"))
    head_end, standing, started_s = world.pces["A"].head_end, deque[Lsp](), time.monotonic()
    for done in range(1, count + 1):
        pair = random.choice(sources), random.choice(destinations)
        demand = demand_between(world, pair, bandwidth_mbps=random.randint(1, 20))
        standing.append(world.run(head_end.create(demand)))
        if len(standing) > _STANDING_LSPS:
            world.run(head_end.remove(standing.popleft()))
        world.advance(1)  # so that timers expire, as they would in a controller
        if done % (count // _SAMPLES) == 0:
            disk_mb = sum(file.stat().st_size for file in directory.iterdir()) / 1e6
            yield done, resident_mb(), disk_mb, time.monotonic() - started_s
