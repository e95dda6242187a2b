"""Forward flooding with and without pruning, by hops alone and by hops with delay.

Holds matter only when they last a fair share of an LSP's life, so LSPs here live for seconds.
Every request crosses a border, takes a tenth of a link, and gets one attempt.
"""

from mininet_topos.bundled import load_network
from pce_app.experiments.bench import Bench
from pce_app.experiments.figures import Panel

_LOAD = "Offered load (Erlang)"
_TRAFFIC = {"procedure": "pruned-flood", "intra": 0, "holding_s": 5, "high_priority": 0.2}
_COSTS = {"hops": (1, {}), "hops and delay": (0.5, {"max_delay_ms": 30})}
_FIGURES = (
    ("reply_success", "Successful replies", "Share of computations"),
    ("blocking", "Blocking", "Share of requests"),
    ("messages_per_inter_domain_request", "Network load", "Messages per request"),
    ("path_cost", "Path cost", "Hops"),
    ("pre_reserved_links", "Pre-reserved resources", "Links held, on average"),
    ("request_state_per_pce", "Memory", "Entries per PCE"),
)


def run(bench: Bench) -> None:
    network = load_network("nine-domain").with_settings(["setup_attempts=1"])
    size = {"requests": bench.size(600, 20), "batches": 3}
    rows = bench.simulate(
        (
            {"variant": f"{'pruned' if prune else 'not pruned'}, {cost}"},
            network.with_settings([f"prune={prune}", f"metric_weight={weight}"]),
            _TRAFFIC | size | {"load": load, "request": {"bandwidth_mbps": 100} | bound},
        )
        for cost, (weight, bound) in _COSTS.items()
        for prune in (True, False)
        for load in bench.size((10, 25, 45, 70), (10,))
    )
    bench.table("pruned-flooding", rows)
    panels = [Panel(title, rows, "load", y, _LOAD, unit, "variant") for y, title, unit in _FIGURES]
    bench.plot("pruned-flooding", *panels)
