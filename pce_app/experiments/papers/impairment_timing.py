"""Times and bytes of the five architectures: a real PCE and validator, asked over loopback."""

import statistics
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations
from tempfile import TemporaryDirectory

from mininet_topos.controllers import Controllers
from mininet_topos.processes import wait_until
from pce_app.experiments.output.figures import Panel
from pce_app.experiments.output.tables import Row
from pce_app.experiments.papers.bench import Bench
from pce_app.model.checks import demand_of
from pce_app.model.demand import Demand
from pce_app.model.errors import SetupError
from pce_app.model.network import Directory, Network
from pce_app.model.physical import Architecture
from pce_app.model.request import parse_request
from pce_app.model.ted import Ted
from pce_app.pcep.client import PcepClient
from pce_app.pcep.codes import MessageType
from pce_app.pcep.messages import Message
from pce_app.procedures import wire
from pce_app.rest_client import Client
from pce_app.routing import finder, signal
from pce_app.routing.candidates import candidates, ranked

_BULK_TIMEOUT_S = 120


def run(bench: Bench, network: Network) -> None:
    (domain,) = network.directory.domains.values()
    domain = replace(domain, address="127.12.0.1", validator_address="127.12.0.2")  # not a lab's
    network = replace(network, directory=Directory([domain], network.directory.end_points.values()))
    view = network.view(domain.name)
    bounds, rates = bench.size((0, 1, 2), (0,)), ("40G", "100G")
    computing = [row for b in bounds for rate in rates for row in _computation(view, rate, b)]
    with TemporaryDirectory() as logs, Controllers(network, logs, switches=False) as running:
        running.wait_until_ready()
        rest = Client(domain.rest_url)
        with PcepClient(domain.address, domain.pcep_port) as client:
            single = [
                _single(client, rest, view, a, b) for b in bounds for a in ("combined", "riv", "iv")
            ]
        bulk = [
            _bulk(rest, view, architecture, rate, bound)
            for bound in bounds
            for architecture in ("oriv", "oiv")
            for rate in rates
        ]
        ks = bench.size((1, 3, 5, 10, 20, 30), (1, 3))
        by_k = [_bulk(rest, view, "oriv", "100G", bound, k) for bound in bounds for k in ks]
    for name, rows in (
        ("fig6-computation", computing),
        ("single-requests", single),
        ("fig7-8-bulk", bulk),
        ("fig9-bulk-against-k", by_k),
    ):
        bench.table(name, rows)
    at_100g = [row for row in computing if row["rate"] == "100G"]
    bench.plot(
        "fig6-9-timing",
        Panel(
            "Slowest computation at 100G",
            at_100g,
            "set",
            "slowest_ms",
            "Set",
            "ms",
            "module",
            True,
            True,
        ),
        Panel(
            "One 100G request: delivery",
            single,
            "set",
            "mean_ms",
            "Set",
            "ms",
            "architecture",
            bars=True,
        ),
        Panel(
            "One 100G request: PCEP",
            single,
            "set",
            "bytes",
            "Set",
            "Bytes, with client and validator",
            "architecture",
            bars=True,
        ),
        Panel("Bulk delivery", bulk, "set", "duration_s", "Set", "s", "kind", bars=True),
        Panel("Bulk PCEP", bulk, "set", "bytes", "Set", "Bytes", "kind", bars=True),
        Panel("Bulk delivery of oriv at 100G", by_k, "k", "duration_s", "K", "s", "set"),
    )


def _demands(view: Network, **fields: object) -> Iterator[Demand]:
    for source, destination in permutations(view.nodes, 2):
        ends = {"source": source, "destination": destination, "unidirectional": True}
        yield demand_of(parse_request(ends | fields), view)


def _computation(view: Network, rate: str, bound: int) -> Iterator[Row]:
    """Each module of the paper's Figure 2, in this process and with nothing remembered."""
    ted = Ted(view)
    times_ms: dict[str, list[float]] = {}

    def measure(module: str, started_s: float) -> None:
        times_ms.setdefault(module, []).append(1000 * (time.process_time() - started_s))
        ted.forget_results()

    for demand in _demands(view, rate=rate, metric_bound=bound, architecture="riv"):
        start, goal = demand.source.name, demand.destination.name
        assert demand.choice
        started_s = time.process_time()
        routes = candidates(ted, start, goal, demand.choice, demand, passing=True).routes
        measure("RIV", started_s)
        started_s = time.process_time()
        next(ranked(ted, routes, demand, checked=False), None)
        measure("RWA", started_s)
        started_s = time.process_time()
        signal.passes(ted, routes[0].arcs if routes else (), demand)
        measure("IV", started_s)
        started_s = time.process_time()
        finder.reach(ted, start, [goal], demand.but(architecture=Architecture.COMBINED))
        measure("IV&RWA", started_s)
    for module, each in times_ms.items():
        times = {"slowest_ms": max(each), "mean_ms": statistics.mean(each)}
        yield {"module": module, "rate": rate, "set": f"S{bound}"} | times


def _single(client: PcepClient, rest: Client, view: Network, architecture: str, bound: int) -> Row:
    ted, times_ms, sizes = Ted(view), [], []
    bytes_before = rest.get("/v1/path-database")["validator_bytes"]
    for demand in _demands(view, rate="100G", metric_bound=bound, architecture=architecture):
        objects = wire.demand_objects(demand, ted)
        started_s = time.perf_counter()
        (reply,) = client.ask([objects])
        times_ms.append(1000 * (time.perf_counter() - started_s))
        sizes.append(Message(MessageType.PCREQ, reply.objects[:1] + objects).size + reply.size)
    validating = rest.get("/v1/path-database")["validator_bytes"] - bytes_before
    means = {"mean_ms": statistics.mean(times_ms), "bytes": (sum(sizes) + validating) / len(sizes)}
    return {"architecture": architecture, "set": f"S{bound}", "all_pairs_ms": sum(times_ms)} | means


def _bulk(
    rest: Client, view: Network, architecture: str, rate: str, bound: int, k: int | None = None
) -> Row:
    """The first request of a kind starts the bulk request."""
    fields = {"architecture": architecture, "rate": rate, "k": k, "metric_bound": bound}
    link = view.links[0]
    rest.call("POST", "/v1/paths", fields | {"source": link.a, "destination": link.b})

    def entry() -> Row:
        sets = rest.get("/v1/path-database")["sets"]
        return dict(next(each for each in sets if each.items() >= fields.items()))

    if not wait_until(lambda: not entry()["filling"], _BULK_TIMEOUT_S, pause_s=0.1):
        raise SetupError(f"the bulk request took more than {_BULK_TIMEOUT_S} s")
    names = {"kind": f"{architecture} {rate}", "set": f"S{bound}", "k": k}
    return names | {"paths": entry()["paths"]} | dict(entry()["last_bulk"])
