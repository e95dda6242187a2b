"""Forward flooding with and without pruning."""

from pce_app.experiments.papers.bench import Bench


def run(bench: Bench) -> None:
    rows, panels = bench.run("pruned-flooding", 20, loads=[10])
    bench.table("pruned-flooding", rows)
    bench.plot("pruned-flooding", *panels)
