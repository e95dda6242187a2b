"""Multicast trees over four domains of 101 nodes, joined as in the MBRP paper's Figure 6."""

import statistics
import time
from collections.abc import Sequence
from random import Random
from typing import Any

from pce_app.experiments.output.figures import Panel
from pce_app.experiments.output.tables import Row
from pce_app.experiments.papers.bench import Bench
from pce_app.hosting import loader
from pce_app.model.network import Network
from pce_app.model.network_file import build_network
from pce_app.model.request import parse_request
from pce_app.procedures.registry import TREE_PROCEDURES
from pce_app.simulation import intervals, results
from pce_app.simulation.world import World
from pce_app.topologies.generating import generate_network

_BORDERS = (("R", "T"), ("T", "D1"), ("T", "D2"))
_DEGREE = 4.46  # about 450 one-way links in 101 nodes
_OPTIMUM = "optimum"


def run(bench: Bench) -> None:
    sizes, nodes = bench.size((4, 8, 12, 20, 40, 74, 160), (3, 6)), bench.size(101, 12)
    seeds = range(bench.seed, bench.seed + bench.size(10, 2))
    jobs = [
        (seed, nodes, leaves, name, loader.sources_for([name]))
        for leaves in sizes
        for seed in seeds
        for name in (*TREE_PROCEDURES, *bench.plugins, _OPTIMUM)
        if name != _OPTIMUM or leaves <= 74
    ]
    rows = [row for row in bench.sweep.map(measure, jobs) if row]
    best = {(r["seed"], r["leaves"]): r["cost"] for r in rows if r.get("proven")}
    for row in rows:
        if optimum := best.get((row["seed"], row["leaves"])):
            row["percent_over_optimum"] = 100 * (row["cost"] / optimum - 1)
    bench.table("p2mp-instances", rows)
    means = []
    for name, leaves in dict.fromkeys((row["procedure"], row["leaves"]) for row in rows):
        group = [row for row in rows if (row["procedure"], row["leaves"]) == (name, leaves)]
        if len(group) == len(seeds):  # a mean over fewer instances would not compare
            means.append({"procedure": name, "leaves": leaves} | _means(group))
    bench.table("p2mp", means)
    bench.plot(
        "p2mp",
        Panel("Cost", means, "leaves", "cost", "Leaves", "Sum of link metrics (km)"),
        Panel(
            "Cost over the optimum along the domains",
            means,
            "leaves",
            "percent_over_optimum",
            "Leaves",
            "%",
        ),
        Panel("Hops", means, "leaves", "hops", "Leaves", "From the root to a leaf, mean"),
        Panel("Time", means, "leaves", "time_s", "Leaves", "CPU seconds, all PCEs", log=True),
        columns=2,
    )


def instance(seed: int, nodes: int = 101) -> Network:
    """Each border has two links, between nodes drawn at random."""
    random, domains = Random(seed), {}
    links: list[dict[str, Any]] = []
    for name in ("R", "T", "D1", "D2"):
        mesh = generate_network(1, nodes, degree=_DEGREE, seed=random.getrandbits(32))
        domains[name] = {"nodes": [f"{name}-{node}" for node in mesh["domains"]["D1"]["nodes"]]}
        links += [e | {"a": f"{name}-{e['a']}", "b": f"{name}-{e['b']}"} for e in mesh["links"]]
    metric = round(statistics.mean(link["metric"] for link in links))
    for border in _BORDERS:
        ends = (random.sample(domains[name]["nodes"], 2) for name in border)
        links += [{"a": a, "b": b, "metric": metric} for a, b in zip(*ends, strict=True)]
    return build_network({"domains": domains, "links": links})


def ends_of(network: Network, seed: int, leaves: int) -> tuple[str, list[str]]:
    """A root in R, and leaves dealt out over the four domains."""
    random = Random(f"{seed}/{leaves}")
    members = [list(network.view(name).nodes) for name in network.own_domains]
    root, *pools = random.choice(members[0]), *(random.sample(each, len(each)) for each in members)
    dealt = [node for hand in zip(*reversed(pools), strict=True) for node in hand if node != root]
    return root, dealt[:leaves]


def measure(
    seed: int, nodes: int, leaves: int, name: str, sources: Sequence[loader.Source] = ()
) -> Row | None:
    """None where the procedure refuses, as `mbrp` does for many leaves."""
    network = instance(seed, nodes)
    root, chosen = ends_of(network, seed, leaves)
    how = {"exact": True} if name == _OPTIMUM else {"procedure": name}
    # The paper's tree of domains, so that every procedure solves the same problem.
    request = parse_request({"source": root, "destinations": chosen, "domain_tree": _BORDERS} | how)
    world = World(network, procedures=(), plugins=loader.plugins_in(*sources))
    started_s = time.process_time()
    result = results.compute(world, request)
    time_s = time.process_time() - started_s
    if result["status"] != "ok":
        return None
    depth = {root: 0}
    for tail, head in result["links"]:
        depth[head] = depth[tail] + 1
    hops = statistics.mean(depth[leaf] for leaf in chosen)
    figures = {"cost": result["cost"], "hops": hops, "time_s": time_s, "bytes": result["bytes"]}
    proven = {"proven": result["proven"]} if name == _OPTIMUM else {}
    return {"procedure": name, "leaves": leaves, "seed": seed} | figures | proven


def _means(rows: list[Row]) -> Row:
    keys = ("cost", "percent_over_optimum", "hops", "time_s", "bytes", "proven")
    columns = {key: [row[key] for row in rows if key in row] for key in keys}
    means: Row = {}
    for key, values in columns.items():
        means |= intervals.ratio(values, [1] * len(values)).named(key) if values else {}
    return means
