"""Every path procedure over 1,000 generated domains, each in a process with a time limit."""

import time
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import networkx as nx

from benchmarks.measuring import Options, in_fresh_process, peak_resident_mb
from benchmarks.report import Table, figure, spread
from benchmarks.workloads import Pair, demand_between, distinct_pairs, generated, graph_of
from pce_app.model.errors import Refusal
from pce_app.procedures.registry import PATH_PROCEDURES
from pce_app.simulation.world import Tally, World

_NODES_PER_DOMAIN = 5
_FEWEST_DOMAINS = 25


class Stage(NamedTuple):
    """The start-up, or one request."""

    cpu_s: float
    messages: int
    peak_mb: float
    cost: float | None = None
    refusal: str = ""


def run(options: Options) -> Table:
    domains, requests = options.size((1000, 5), (16, 2))
    network = generated(domains, _NODES_PER_DOMAIN)
    graph, pairs = graph_of(network), list(islice(distinct_pairs(network), requests))
    least_costs = [nx.dijkstra_path_length(graph, *pair) for pair in pairs]
    table = Table(
        f"{domains:,} domains of {_NODES_PER_DOMAIN} nodes",
        (
            *("Procedure", "Start-up CPU s", "Start-up messages", "Request CPU ms"),
            *("Request messages", "Found", "Optimal", "Peak MB", "Limited by"),
        ),
        notes=["Default settings; CPU time is that of all PCEs. `--limit-s` gives each more time."],
    )
    for name in PATH_PROCEDURES:
        stages, problem = in_fresh_process(_stages, name, domains, pairs, limit_s=options.limit_s)
        if not stages:
            table.rows.append((f"`{name}`", *["-"] * 7, f"start-up: {problem}"))
            table.notes.append(_where_it_stops(name, domains, options.limit_s))
            continue
        start, *asked = stages
        optimal = sum(each.cost == least for each, least in zip(asked, least_costs, strict=False))
        limits = dict.fromkeys(filter(None, [*(each.refusal for each in asked), problem]))
        table.rows.append(
            (
                f"`{name}`",
                figure(start.cpu_s),
                figure(start.messages),
                spread([1000 * each.cpu_s for each in asked]) if asked else "-",
                spread([each.messages for each in asked]) if asked else "-",
                f"{sum(each.cost is not None for each in asked)} of {len(asked)}",
                str(optimal),
                figure(stages[-1].peak_mb),
                "; ".join(limits),
            )
        )
    return table


def _where_it_stops(procedure: str, most_domains: int, limit_s: float) -> str:
    """Double the network until the start-up no longer ends in time."""
    said, domains = [], _FEWEST_DOMAINS
    while domains < most_domains:
        stages, problem = in_fresh_process(_stages, procedure, domains, [], limit_s=limit_s)
        if not stages:
            said.append(f"{domains}, {problem}")
            break
        (start,) = stages
        used = f"{figure(start.cpu_s)} s, {start.messages:,} messages, {figure(start.peak_mb)} MB"
        said.append(f"{domains}, {used}")
        domains *= 2
    return f"`{procedure}` starts on fewer domains: {'; '.join(said)}."


def _stages(procedure: str, domains: int, pairs: list[Pair]) -> Iterator[Stage]:
    network = generated(domains, _NODES_PER_DOMAIN)
    started_s = time.process_time()
    world = World(network, procedures=[procedure])
    yield Stage(time.process_time() - started_s, world.background.messages, peak_resident_mb())
    for pair in pairs:
        demand, tally = demand_between(world, pair, procedure=procedure), Tally()
        cost, cause, started_s = None, "", time.process_time()
        try:
            cost = world.run(world.pces[demand.source.domain].own.compute(demand), tally).cost
        except Refusal as refusal:
            cause = f"refused: {refusal.cause.label}"
        world.settle()  # a flood outlasts its answer
        yield Stage(
            time.process_time() - started_s, tally.messages, peak_resident_mb(), cost, cause
        )
