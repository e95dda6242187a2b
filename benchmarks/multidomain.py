"""Simulations across domains, beside the same ones in the first release."""

import subprocess
import sys
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from statistics import geometric_mean, median
from tempfile import TemporaryDirectory

from benchmarks.forms import COMPILED, FORMS, PLAIN, Batch, release, root_of, simulator_in
from benchmarks.measuring import Options
from benchmarks.report import Comparison, Table, figure, spread

_RELEASE = "62fc5d9"
_TARGETS = {PLAIN: 2, COMPILED: 3.5}
_LOAD_ERLANG = 60
_WARM_UP_REQUESTS = 3 * _LOAD_ERLANG
_REQUESTS = {"guided": 2000, "lopcf": 1500, "pcf": 500}
_BLOCKING_TOLERANCE = 0.01

Rounds = dict[str, list[Batch]]  # by form, and for the release


def run(options: Options) -> list[Comparison | Table]:
    rounds, share = options.size((5, 1), (1, 10))
    works: dict[tuple[str, str], Rounds] = {}
    with release(_RELEASE) as released, TemporaryDirectory() as folder:
        roots = {_RELEASE: released} | {form: root_of(form) for form in FORMS}
        networks = {"nine-domain": "nine-domain", "germany50": _imported(Path(folder))}
        for network, procedure in product(networks, _REQUESTS):
            requests = _REQUESTS[procedure] // share
            works[network, procedure] = _in_turn(
                roots, networks[network], procedure, requests, rounds
            )
    return [*(_geometric_mean(form, list(works.values())) for form in FORMS), _table(works)]


def _imported(folder: Path) -> str:
    file = str(folder / "germany50.yaml")
    arguments = ["import", "topohub:sndlib/germany50", "--domains", "6", "--out", file]
    subprocess.run([sys.executable, "-m", "pce_app", *arguments], check=True, capture_output=True)
    return file


def _in_turn(
    roots: dict[str, Path], network: str, procedure: str, requests: int, rounds: int
) -> Rounds:
    """In fresh processes, so that the peak of memory is that of this work."""
    batches: Rounds = {name: [] for name in roots}
    with ExitStack() as stack:
        simulators = {name: stack.enter_context(simulator_in(root)) for name, root in roots.items()}
        for seed, name in product(range(1, rounds + 1), roots):
            fields = {"load": _LOAD_ERLANG, "procedure": procedure, "seed": seed}
            batches[name].append(simulators[name](network, requests, fields))
    return batches


def _request_s(batch: Batch) -> float:
    return batch.took_s / (_WARM_UP_REQUESTS + _total(batch, "requests"))


def _total(batch: Batch, what: str) -> float:
    return sum(batch.totals.get(f"{kind}_{what}", 0) for kind in ("intra", "inter"))


def _blocking(batches: list[Batch]) -> float:
    blocked = sum(_total(each, "blocked") for each in batches)
    return blocked / sum(_total(each, "requests") for each in batches)


def _geometric_mean(form: str, works: list[Rounds]) -> Comparison:
    title = "Multi-domain simulation: the geometric mean of six"
    result = Comparison.of_form(form, title, _RELEASE, _TARGETS[form])
    for number in range(len(works[0][form])):
        result.add_round(
            geometric_mean(_request_s(each[form][number]) for each in works),
            geometric_mean(_request_s(each[_RELEASE][number]) for each in works),
        )
    result.answers_agree = all(
        [batch.totals for batch in each[form]] == [batch.totals for batch in each[PLAIN]]
        and abs(_blocking(each[form]) - _blocking(each[_RELEASE])) <= _BLOCKING_TOLERANCE
        for each in works
    )
    result.note = (
        f"A batch for each seed, at {_LOAD_ERLANG} Erlang. Its start-up and warm-up are timed too. "
        "Both forms must give the very same totals, and the release's blocking to within a point."
    )
    return result


def _table(works: dict[tuple[str, str], Rounds]) -> Table:
    table = Table(
        "Multi-domain simulation",
        (
            *("Network", "Procedure", f"{_RELEASE}, requests/s"),
            *(f"Speed-up, {form}" for form in FORMS),
            f"Peak MB: {_RELEASE}, {', '.join(FORMS)}",
        ),
        notes=["`germany50` is SNDlib's, cut into six domains by `pce import`."],
    )
    for (network, procedure), rounds in works.items():
        before = rounds[_RELEASE]
        speed_ups = (
            [old.took_s / new.took_s for old, new in zip(before, rounds[form], strict=True)]
            for form in FORMS
        )
        table.rows.append(
            (
                *(f"`{network}`", f"`{procedure}`", figure(1 / median(map(_request_s, before)))),
                *map(spread, speed_ups),
                ", ".join(figure(batches[-1].peak_mb) for batches in rounds.values()),
            )
        )
    return table
