"""The Steiner heuristic on the PACE 2018 instances that had no part in tuning it.

The folder is a checkout of github.com/PACE-challenge/SteinerTree-PACE-2018-instances.
Whoever tunes the heuristic must keep to the instances that `held_out` leaves out.
"""

import csv
import gc
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from random import Random
from statistics import fmean, median, quantiles
from types import ModuleType
from typing import NamedTuple

import networkx as nx
from networkx.algorithms.approximation import steiner_tree

from benchmarks.forms import release
from benchmarks.measuring import BadInput, Options
from benchmarks.report import Table, figure, spread, verdict
from pce_app.routing import steiner

_TRACKS = (1, 2, 3)
_MOST_NODES = 3000
_TUNED_ON_IN_TRACK_1 = (8, 12, 30, 104)  # and all the odd numbers
_FIRST_RELEASE = "62fc5d9"
_OURS, _RELEASED = "Ours", "First release"
_LEAST_INSTANCES, _MOST_MEAN_GAP_PERCENT, _MOST_TIME_RATIO = 60, 0.5, 2

Edges = list[tuple[int, int]]


class Instance(NamedTuple):
    track: int
    path: Path
    node_count: int
    edges: list[tuple[int, int, int]]  # the nodes count from 0
    terminals: list[int]
    optimum: int


class Outcome(NamedTuple):
    track: int
    gap_percent: float
    time_s: float


# Builds its graph, which is not timed, and returns the search.
Heuristic = Callable[[Instance], Callable[[], Edges]]


def run(options: Options) -> Table | str:
    if options.pace is None:
        return "skipped: its instances are not part of this project. Name them with --pace FOLDER"
    instances, absent = held_out(options.pace)
    instances = instances[: options.size(None, 5)]
    with _released_steiner() as released:
        heuristics: dict[str, Heuristic] = {
            _OURS: partial(_by_package, steiner, "improved"),
            _RELEASED: partial(_by_package, released, "improved"),
            "Takahashi-Matsuyama": partial(_by_package, steiner, "takahashi_matsuyama"),
            "networkx": _by_networkx,
        }
        outcomes: dict[str, list[Outcome]] = {name: [] for name in heuristics}
        for instance in instances:
            for name, heuristic in heuristics.items():
                outcomes[name].append(_measure(name, heuristic, instance))
    return _table(outcomes, absent)


def held_out(folder: Path) -> tuple[list[Instance], int]:
    """The even-numbered instances that qualify, and how many files are listed but absent.

    One qualifies if its optimum is known, it is small enough, and no edge is free. Some appear in
    several tracks: only the first counts, so that none is on both sides of the split.
    """
    instances, seen, absent = [], set(), 0
    for track in _TRACKS:
        for number, optimum in _optima(folder / f"track{track}.csv"):
            path = folder / f"Track{track}/instance{number:03}.gr"
            if not path.exists():
                absent += 1
            elif (each := _read(track, path, optimum)) and all(cost for *_, cost in each.edges):
                likeness = (each.node_count, len(each.edges), len(each.terminals), optimum)
                is_tuned_on = number % 2 or (track == 1 and number in _TUNED_ON_IN_TRACK_1)
                if not is_tuned_on and likeness not in seen:
                    instances.append(each)
                seen.add(likeness)
    if not instances:
        raise BadInput(f"{folder} holds none of the held-out instances")
    return instances, absent


def cost_of(instance: Instance, edges: Edges) -> int:
    """Raises ValueError unless the edges are a tree of the instance that has every terminal."""
    tree = nx.MultiGraph(edges)
    tree.add_nodes_from(instance.terminals)
    if not nx.is_tree(tree):
        raise ValueError("it is not one tree over the terminals")
    costs: dict[frozenset[int], int] = {}
    for one, other, cost in instance.edges:
        if tree.has_edge(one, other):
            ends = frozenset((one, other))
            costs[ends] = min(cost, costs.get(ends, cost))
    if len(costs) < len(edges):
        raise ValueError("it has an edge that the instance lacks")
    if (total := sum(costs.values())) < instance.optimum:
        raise ValueError(f"it costs {total}, less than the listed optimum")
    return total


def _lines(path: Path) -> Iterator[str]:
    try:
        with path.open(encoding="utf-8", errors="replace") as file:
            yield from file
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}") from None


def _optima(path: Path) -> list[tuple[int, int]]:
    """By instance number. Track 3 has two bounds, which are equal where the optimum is known."""
    optima = []
    for line, row in enumerate(csv.reader(_lines(path)), 1):
        if line > 1 and row:
            try:
                number = int(row[0].strip().removeprefix("instance").removesuffix(".gr"))
                lower, upper = float(row[1]), float(row[-1])
            except (ValueError, IndexError):
                raise BadInput(f"{path}, line {line}: expected an instance and its cost") from None
            if lower == upper >= 1 and upper.is_integer():
                optima.append((number, int(upper)))
    return sorted(optima)


def _read(track: int, path: Path, optimum: int) -> Instance | None:
    """None if it has too many nodes."""
    counts: dict[str, int] = {}
    edges, terminals = [], []
    for line, text in enumerate(_lines(path), 1):
        try:
            match text.split():
                case ["Nodes", count] if int(count) > _MOST_NODES:
                    return None
                case ["Nodes" | "Edges" | "Terminals" as name, count]:
                    counts[name] = int(count)
                case ["E", *numbers]:
                    one, other, cost = map(int, numbers)
                    edges.append((one - 1, other - 1, cost))
                case ["T", *numbers]:
                    [node] = map(int, numbers)
                    terminals.append(node - 1)
        except ValueError:
            raise BadInput(f"{path}, line {line}: cannot read {text.strip()[:40]!r}") from None
    for name, found in (("Edges", edges), ("Terminals", terminals)):
        if not found or len(found) != counts.get(name):
            declared = counts.get(name, "none")
            raise BadInput(f"{path} has {len(found)} {name.lower()}, and declares {declared}")
    nodes = {*terminals, *(node for edge in edges for node in edge[:2])}
    if min(nodes) < 0 or max(nodes) >= counts.get("Nodes", 0):
        raise BadInput(f"{path} names a node that it does not have")
    if any(cost < 0 for *_, cost in edges):
        raise BadInput(f"{path} has a negative cost")
    return Instance(track, path, counts["Nodes"], edges, terminals, optimum)


@contextmanager
def _released_steiner() -> Iterator[ModuleType]:
    """Under another name, to be timed in the same process. It imports nothing else of ours."""
    name = f"steiner_of_{_FIRST_RELEASE}"
    with release(_FIRST_RELEASE) as root:
        package = (root / "pce_app/routing/steiner").rename(root / name)
        for module in package.glob("*.py"):
            module.write_text(module.read_text().replace(steiner.__name__, name))
        sys.path.append(str(root))
        try:
            yield import_module(name)
        finally:
            sys.path.remove(str(root))


def _by_package(package: ModuleType, function: str, instance: Instance) -> Callable[[], Edges]:
    arcs = [*instance.edges, *((other, one, cost) for one, other, cost in instance.edges)]
    graph, solve = package.Graph(instance.node_count, arcs), getattr(package, function)

    def search() -> Edges:
        forest = solve(graph, instance.terminals[:1], instance.terminals)
        return [arcs[arc][:2] for arc in forest.arcs] if forest else []

    return search


def _by_networkx(instance: Instance) -> Callable[[], Edges]:
    graph = nx.Graph()
    # Of parallel edges it keeps the last.
    graph.add_weighted_edges_from(sorted(instance.edges, key=lambda edge: -edge[2]))
    # It fails on a node that no terminal reaches.
    if not nx.is_connected(graph):
        graph = graph.subgraph(nx.node_connected_component(graph, instance.terminals[0])).copy()
    return lambda: list(steiner_tree(graph, instance.terminals).edges)


def _measure(name: str, heuristic: Heuristic, instance: Instance) -> Outcome:
    search = heuristic(instance)
    gc.collect()
    started_s = time.process_time()
    edges = search()
    time_s = time.process_time() - started_s
    try:
        cost = cost_of(instance, edges)
    except ValueError as error:
        raise BadInput(f"the answer of '{name}' to {instance.path} is wrong: {error}") from None
    return Outcome(instance.track, 100 * (cost / instance.optimum - 1), time_s)


def _table(outcomes: dict[str, list[Outcome]], absent: int) -> Table:
    headings = ("Heuristic", "Track", "Instances", "Mean gap (95 % interval)", "Median", "Worst")
    table = Table("Steiner trees of PACE 2018", (*headings, "Optimal", "CPU time"))
    table.rows += [(name, "all", *_cells(each)) for name, each in outcomes.items()]
    for track in _TRACKS:
        for name in (_OURS, _RELEASED):
            if part := [each for each in outcomes[name] if each.track == track]:
                table.rows.append((name, str(track), *_cells(part)))
    ours, released = outcomes[_OURS], outcomes[_RELEASED]
    ratio = sum(each.time_s for each in ours) / sum(each.time_s for each in released)
    pairs = list(zip(ours, released, strict=True))
    is_met = (
        len(ours) >= _LEAST_INSTANCES
        and fmean(each.gap_percent for each in ours) <= _MOST_MEAN_GAP_PERCENT
        and ratio <= _MOST_TIME_RATIO
    )
    table.notes += [
        f"The even-numbered instances of up to {_MOST_NODES} nodes with a known optimum, less "
        "repeats, those with a free edge and those used in tuning. Every tree is checked.",
        f"Ours takes {figure(ratio)} times as long as the first release in all, and "
        f"{spread([new.time_s / old.time_s for new, old in pairs])} times on one instance. It is "
        f"cheaper on {sum(new.gap_percent < old.gap_percent for new, old in pairs)} and dearer "
        f"on {sum(new.gap_percent > old.gap_percent for new, old in pairs)}.",
        f"A mean gap of at most {_MOST_MEAN_GAP_PERCENT} % on {_LEAST_INSTANCES} or more, in at "
        f"most {_MOST_TIME_RATIO} times that time: {verdict(is_met)}.",
    ]
    if absent:
        table.notes.append(f"Files that are listed with an optimum but absent: {absent}.")
    return table


def _cells(outcomes: Sequence[Outcome]) -> list[str]:
    gaps = [each.gap_percent for each in outcomes]
    # By resampling, because a few instances have most of the gap.
    rng = Random(0)
    low, *_, high = quantiles((fmean(rng.choices(gaps, k=len(gaps))) for _ in range(2000)), n=40)
    return [
        str(len(gaps)),
        f"{fmean(gaps):.2f} % ({low:.2f} to {high:.2f})",
        f"{median(gaps):.2f} %",
        f"{max(gaps):.2f} %",
        str(gaps.count(0)),
        f"{figure(sum(each.time_s for each in outcomes))} s",
    ]
