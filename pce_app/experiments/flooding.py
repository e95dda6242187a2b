"""PCF and LoPCF against the rest, on `nine-domain`: lightpaths, 70 % of them inside a domain."""

from mininet_topos.bundled import load_network
from pce_app.experiments.bench import Bench
from pce_app.experiments.figures import Panel

_PROCEDURES = ("per-domain", "brpc", "pcf", "lopcf", "pruned-flood", "h-pce", "guided")
_LOAD = "Offered load (Erlang)"
_BRANCHES_AT_ERLANG = 150


def run(bench: Bench) -> None:
    network = load_network("nine-domain")
    rows = bench.simulate(
        ({}, network, {"procedure": procedure, "load": load, "requests": bench.size(8000, 40)})
        for procedure in (*_PROCEDURES, *bench.plugins)
        for load in bench.size((50, 75, 100, 125, _BRANCHES_AT_ERLANG), (_BRANCHES_AT_ERLANG,))
    )
    bench.table("flooding", rows)
    trees = [
        {"procedure": row["procedure"], "branches": size}
        | {"share": count / sum(row["branches_histogram"].values())}
        for row in rows
        if row["load"] == _BRANCHES_AT_ERLANG
        for size, count in row["branches_histogram"].items()
    ]
    bench.table("branches", trees)
    messages = "messages_per_inter_domain_request"
    bench.plot(
        "flooding",
        Panel("Blocking", rows, "load", "blocking", _LOAD, "Share of requests", log=True),
        Panel(
            f"Size of the N-ary tree at {_BRANCHES_AT_ERLANG} Erlang",
            *(trees, "branches", "share", "Branches", "Share of inter-domain requests"),
        ),
        Panel(
            "Overhead", rows, "load", messages, _LOAD, "Messages per inter-domain request", log=True
        ),
    )
