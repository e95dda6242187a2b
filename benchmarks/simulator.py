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

from benchmarks.forms import COMPILED, FORMS, PLAIN, root_of, simulator_in
from benchmarks.measuring import Options, timed
from benchmarks.report import Comparison
from benchmarks.workloads import graph_of
from mininet_topos import load_network
from pce_app.model.network import Network

_TARGETS = {PLAIN: 2, COMPILED: 4}
_LOAD_ERLANG = 600
_ROUTES = 5
_CHANNELS = 40
_WARM_UP_HOLDING_TIMES = 3
_WARM_UP_REQUESTS = _WARM_UP_HOLDING_TIMES * _LOAD_ERLANG


def run(options: Options) -> list[Comparison]:
    # The two draw their own traffic, so their blocking agrees only to within sampling error.
    rounds, requests, tolerance = options.size((7, 20_000, 0.01), (2, 3000, 0.03))
    network = load_network("nsfnet")
    assert {link.attributes.wavelengths for link in network.links} == {_CHANNELS}
    work = f"Simulator, `nsfnet`, `ksp-ff`, k = {_ROUTES}, {_CHANNELS} channels"
    results = [Comparison.of_form(form, work, "flexnetsim", _TARGETS[form]) for form in FORMS]
    policy = {"wavelength": True, "rwa": "ksp-ff", "k": _ROUTES, "unidirectional": True}
    fields = {"load": _LOAD_ERLANG, "request": policy, "warm_up": _WARM_UP_HOLDING_TIMES}
    our_blocking, their_blocking = [], []
    with simulator_in(root_of(PLAIN)) as plain, simulator_in(root_of(COMPILED)) as compiled:
        for seed in range(1, rounds + 1):
            first_fit = _FirstFit()
            simulator = _flexnetsim(network, first_fit, _WARM_UP_REQUESTS + requests, seed)
            batches = [plain("nsfnet", requests, fields | {"seed": seed})]
            with redirect_stdout(io.StringIO()):
                baseline_s, _ = timed(simulator.run)
            batches.append(compiled("nsfnet", requests, fields | {"seed": seed}))
            for result, batch in zip(results, batches, strict=True):
                result.add_round(batch.took_s, baseline_s, _WARM_UP_REQUESTS + requests)
                result.answers_agree &= batch.totals == batches[0].totals
            our_blocking.append(batches[0].totals["blocked"] / requests)
            their_blocking.append(mean(first_fit.blocked[_WARM_UP_REQUESTS:]))
    for result in results:
        result.answers_agree &= abs(mean(our_blocking) - mean(their_blocking)) <= tolerance
        result.note = (
            f"{rounds} seeds of {requests} one-way requests at {_LOAD_ERLANG} Erlang, and a "
            f"warm-up that is timed too. Blocking is {mean(our_blocking):.2%}, and "
            f"{mean(their_blocking):.2%} in flexnetsim, which is given its routes before the clock "
            "starts."
        )
    return results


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
