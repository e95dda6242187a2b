"""The five architectures on `pan-european`, with one-way lightpaths that hold for 500 s."""

from itertools import permutations

from mininet_topos.bundled import load_network
from pce_app.experiments.output.tables import Row
from pce_app.experiments.papers import impairment_timing
from pce_app.experiments.papers.bench import Bench
from pce_app.model.checks import demand_of
from pce_app.model.network import Network
from pce_app.model.physical import Architecture
from pce_app.model.request import parse_request
from pce_app.model.ted import Ted
from pce_app.routing.candidates import candidates

_BOUNDS = (0, 1, 2)


def run(bench: Bench) -> None:
    one_set = {"metric_bound": 0, "architecture": [each.value for each in Architecture]}
    rows, panels = bench.run("impairments-load", 60, loads=[50], request=one_set)
    bench.table("fig3-blocking", [{"set": f"S{row['metric_bound']}"} | row for row in rows])
    bench.plot("fig3-blocking", *panels)
    one_k = {"metric_bound": list(_BOUNDS), "k": 1}
    rows, panels = bench.run("impairments-k", 60, loads=[50], request=one_k)
    named = [{"bound": f"metric bound {row['metric_bound']}"} | row for row in rows]
    bench.table("fig4-candidates", named)
    titled = (each._replace(title=f"{each.title}, 40G and 100G only") for each in panels)
    bench.plot("fig4-candidates", *titled)
    network = load_network("pan-european").with_settings(["path_refresh_s=86400"])
    bench.table("table1-validated-paths", _validated_paths(network))
    impairment_timing.run(bench, network)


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
