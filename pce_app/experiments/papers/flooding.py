"""PCF and LoPCF against the rest, and the size of their N-ary trees."""

from pce_app.experiments.output.figures import Panel
from pce_app.experiments.papers.bench import Bench


def run(bench: Bench) -> None:
    rows, (blocking, messages) = bench.run("flooding", 40, loads=[150])
    bench.table("flooding", rows)
    highest = max(row["load"] for row in rows)
    trees = [
        {"procedure": row["procedure"], "branches": size}
        | {"share": count / sum(row["branches_histogram"].values())}
        for row in rows
        if row["load"] == highest
        for size, count in row["branches_histogram"].items()
    ]
    bench.table("branches", trees)
    sizes = Panel(
        f"Size of the N-ary tree at {highest} Erlang",
        [row | {"series": row["procedure"]} for row in trees],
        *("branches", "share", "Branches", "Share of inter-domain requests", "series"),
    )
    bench.plot("flooding", blocking, sizes, messages)
