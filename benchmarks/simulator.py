"""First fit over the five shortest routes of `nsfnet`, beside flexnetsim with the same policy."""

import io
import json
from contextlib import redirect_stdout
from itertools import islice, permutations
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory
from typing import Any

import networkx as nx
from flexnetsim import Controller, Simulator

from benchmarks.measuring import Options, timed
from benchmarks.report import Comparison
from benchmarks.workloads import graph_of
from mininet_topos import load_network
from pce_app.model.network import Network
from pce_app.simulation.batch import run_batch
from pce_app.simulation.scenario import Scenario

_LOAD_ERLANG = 600
_ROUTES = 5
_CHANNELS = 40
_WARM_UP_HOLDING_TIMES = 3
_WARM_UP_REQUESTS = _WARM_UP_HOLDING_TIMES * _LOAD_ERLANG


def run(options: Options) -> Comparison:
    # The two draw their own traffic, so their blocking agrees only to within sampling error.
    rounds, requests, tolerance = options.size((5, 20_000, 0.01), (2, 3000, 0.03))
    network = load_network("nsfnet")
    assert {link.attributes.wavelengths for link in network.links} == {_CHANNELS}
    work = f"Simulator, `nsfnet`, `ksp-ff`, k = {_ROUTES}, {_CHANNELS} channels"
    result = Comparison(work, "flexnetsim", "at least 5", 5, shows_rate=True)
    policy = {"wavelength": True, "rwa": "ksp-ff", "k": _ROUTES, "unidirectional": True}
    our_blocking, their_blocking = [], []
    for seed in range(1, rounds + 1):
        scenario = Scenario(
            load=_LOAD_ERLANG,
            requests=2 * requests,
            batches=2,
            seed=seed,
            request=policy,
            warm_up=_WARM_UP_HOLDING_TIMES,
        )
        ours_s, totals = timed(run_batch, network, scenario, 0)
        first_fit = _FirstFit()
        simulator = _flexnetsim(network, first_fit, _WARM_UP_REQUESTS + requests, seed)
        with redirect_stdout(io.StringIO()):
            baseline_s, _ = timed(simulator.run)
        result.add_round(ours_s, baseline_s, _WARM_UP_REQUESTS + requests)
        our_blocking.append(totals["intra_blocked"] / totals["intra_requests"])
        their_blocking.append(mean(first_fit.blocked[_WARM_UP_REQUESTS:]))
    result.answers_agree = abs(mean(our_blocking) - mean(their_blocking)) <= tolerance
    result.note = (
        f"{rounds} seeds of {requests} one-way requests at {_LOAD_ERLANG} Erlang, and a warm-up "
        f"that is timed too. Blocking is {mean(our_blocking):.2%}, and {mean(their_blocking):.2%} "
        "in flexnetsim, which is given its routes before the clock starts."
    )
    return result


class _FirstFit:
    """flexnetsim leaves the policy to its user. This one works on whole NumPy arrays."""

    def __init__(self) -> None:
        self.blocked: list[bool] = []

    def __call__(
        self, source: int, destination: int, _: Any, connection: Any, network: Any, routes: Any
    ) -> tuple[Any, Any]:
        links = network.links
        for route in routes[source][destination]:
            used = links[route[0]].slots
            for link in route[1:]:
                used = used | links[link].slots
            if not used[channel := int(used.argmin())]:
                for link in route:
                    connection.add_link(link, slots=[channel])
                self.blocked.append(False)
                return Controller.status.ALLOCATED, connection
        self.blocked.append(True)
        return Controller.status.NOT_ALLOCATED, connection


def _flexnetsim(network: Network, policy: _FirstFit, requests: int, seed: int) -> Any:
    graph = nx.convert_node_labels_to_integers(graph_of(network)).to_directed()
    links = [
        {"id": number, "src": a, "dst": b, "length": length_km, "slots": _CHANNELS}
        for number, (a, b, length_km) in enumerate(graph.edges(data="weight"))
    ]
    routes = [
        {"src": a, "dst": b, "paths": list(islice(paths, _ROUTES))}
        for a, b in permutations(graph, 2)
        for paths in [nx.shortest_simple_paths(graph, a, b, "weight")]
    ]
    with TemporaryDirectory() as directory:
        file = Path(directory, "network.json")
        nodes = [{"id": node} for node in graph]
        file.write_text(json.dumps({"nodes": nodes, "links": links, "routes": routes}))
        simulator = Simulator(str(file), str(file))
    simulator.lambdaS, simulator.mu, simulator.goalConnections = _LOAD_ERLANG, 1, requests
    # Its streams all start from one seed, and those of the end points have no setter.
    for number, stream in enumerate(("Arrive", "Departure", "Src", "Dst")):
        setattr(simulator, f"_Simulator__seed{stream}", 10 * seed + number)
    simulator.set_allocation_algorithm(policy)
    simulator.init()
    return simulator
