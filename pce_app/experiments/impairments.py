"""The five architectures on `pan-european`, with one-way lightpaths that hold for 500 s."""

from itertools import permutations

from mininet_topos.bundled import load_network
from pce_app.experiments import impairment_timing
from pce_app.experiments.bench import Bench
from pce_app.experiments.figures import Panel, Row
from pce_app.model.checks import demand_of
from pce_app.model.network import Network
from pce_app.model.physical import Architecture
from pce_app.model.request import parse_request
from pce_app.model.ted import Ted
from pce_app.routing.candidates import candidates

_LOAD = "Offered load (Erlang)"
_BOUNDS = (0, 1, 2)


def run(bench: Bench) -> None:
    network = load_network("pan-european").with_settings(["path_refresh_s=86400"])
    _blocking_against_load(bench, network)
    _blocking_against_k(bench, network)
    bench.table("table1-validated-paths", list(_validated_paths(network)))
    impairment_timing.run(bench, network)


def _traffic(bench: Bench, load: float, rates: tuple[str, ...], **request: object) -> Row:
    return {
        "load": load,
        "requests": bench.size(9000, 60),
        "batches": 3,
        "warm_up": 2,
        "holding_s": 500,
        "mix": [{"rate": rate} for rate in rates],
        "request": {"unidirectional": True} | request,
        "pcep_delay_ms": 0.1,
        "service_ms": 0.1,
    }


def _blocking_against_load(bench: Bench, network: Network) -> None:
    rows = bench.simulate(
        (
            {"architecture": architecture.value, "set": f"S{bound}"},
            network,
            _traffic(
                bench, load, ("10G", "40G", "100G"), architecture=architecture, metric_bound=bound
            ),
        )
        for bound in bench.size(_BOUNDS, _BOUNDS[:1])
        for architecture in Architecture
        for load in bench.size((300, 500, 700, 900), (50,))
    )
    bench.table("fig3-blocking", rows)
    panels = [
        Panel(
            f"Blocking with {name}",
            [row for row in rows if row["set"] == name],
            *("load", "blocking", _LOAD, "Share of requests", "architecture"),
            log=True,
        )
        for name in dict.fromkeys(row["set"] for row in rows)
    ]
    bench.plot("fig3-blocking", *panels)


def _blocking_against_k(bench: Bench, network: Network) -> None:
    """With no 10G there is no XPM to allow for, and the architectures agree."""
    network = network.with_settings(["optics.xpm_polarisation_factor=0"])
    loads = bench.size((550, 700), (50,))
    rows = bench.simulate(
        (
            {"k": k, "bound": f"metric bound {bound}"},
            network,
            _traffic(bench, load, ("40G", "100G"), architecture="oriv", k=k, metric_bound=bound),
        )
        for load in loads
        for bound in _BOUNDS
        for k in bench.size((1, 2, 3, 5, 10, 20), (1,))
    )
    bench.table("fig4-candidates", rows)
    panels = [
        Panel(
            f"Blocking at {load} Erlang, 40G and 100G only",
            [row for row in rows if row["load"] == load],
            *("k", "blocking", "K", "Share of requests", "bound"),
            log=True,
        )
        for load in loads
    ]
    bench.plot("fig4-candidates", *panels)


def _validated_paths(network: Network) -> list[Row]:
    ted, rows = Ted(network.view(network.own_domains[0])), []
    pairs = list(permutations(network.nodes, 2))
    for rate, bound in ((rate, bound) for rate in ("40G", "100G") for bound in _BOUNDS):
        fields = {"rate": rate, "metric_bound": bound, "architecture": "oiv"}
        ends = dict(zip(("source", "destination"), pairs[0], strict=True))
        demand = demand_of(parse_request(fields | ends), ted.view)
        assert demand.choice
        total, passing = (
            sum(
                len(candidates(ted, *pair, demand.choice, demand, checked).routes) for pair in pairs
            )
            for checked in (False, True)
        )
        rows.append({"set": f"S{bound}", "rate": rate, "refused": total - passing, "paths": total})
    return rows
