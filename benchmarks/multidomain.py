"""Simulations across domains, beside the same ones in the first release."""

import subprocess
import sys
from contextlib import ExitStack
from functools import partial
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
_HEAVY_LOAD_ERLANG = 180
_WARM_UP_HOLDING_TIMES = 3
_REQUESTS = {"guided": 2000, "lopcf": 1500, "pcf": 500}
_BLOCKING_TOLERANCE = 0.01
_ANSWERS = ("cost", "intra_blocked", "inter_blocked", "inter_messages")

Rounds = dict[str, list[Batch]]  # by form, and for the release


def run(options: Options) -> list[Comparison | Table]:
    rounds, heavy_rounds, share = options.size((5, 3, 1), (1, 1, 10))
    works: dict[tuple[str, str], Rounds] = {}
    heavy: list[Rounds] = []
    answers_agree = True
    with release(_RELEASE) as released, TemporaryDirectory() as folder:
        roots = {_RELEASE: released} | {form: root_of(form) for form in FORMS}
        networks = {"nine-domain": "nine-domain", "germany50": _imported(Path(folder))}
        for network, procedure in product(networks, _REQUESTS):
            requests = _REQUESTS[procedure] // share
            measure = partial(_in_turn, roots, networks[network], procedure, requests)
            works[network, procedure] = measure(_LOAD_ERLANG, rounds)
            heavy.append(measure(_HEAVY_LOAD_ERLANG, heavy_rounds))
            answers_agree &= _agree(procedure, works[network, procedure])
            answers_agree &= _agree(procedure, heavy[-1])
    table = _table(works)
    table.notes += [_summary(_LOAD_ERLANG, [*works.values()]), _summary(_HEAVY_LOAD_ERLANG, heavy)]
    return [*(_geometric_mean(form, [*works.values()], answers_agree) for form in FORMS), table]


def _imported(folder: Path) -> str:
    file = str(folder / "germany50.yaml")
    arguments = ["import", "topohub:sndlib/germany50", "--domains", "6", "--out", file]
    subprocess.run([sys.executable, "-m", "pce_app", *arguments], check=True, capture_output=True)
    return file


def _in_turn(
    roots: dict[str, Path], network: str, procedure: str, requests: int, load: int, rounds: int
) -> Rounds:
    """In fresh processes, so that the peak of memory is that of this work."""
    batches: Rounds = {name: [] for name in roots}
    with ExitStack() as stack:
        simulators = {name: stack.enter_context(simulator_in(root)) for name, root in roots.items()}
        for seed, name in product(range(1, rounds + 1), roots):
            fields = {"load": load, "procedure": procedure, "seed": seed}
            batches[name].append(simulators[name](network, requests, fields))
    return batches


def _request_s(batch: Batch) -> float:
    return batch.took_s / (_WARM_UP_HOLDING_TIMES * _LOAD_ERLANG + _total(batch, "requests"))


def _total(batch: Batch, what: str) -> float:
    return sum(batch.totals.get(f"{kind}_{what}", 0) for kind in ("intra", "inter"))


def _blocking(batches: list[Batch]) -> float:
    blocked = sum(_total(each, "blocked") for each in batches)
    return blocked / sum(_total(each, "requests") for each in batches)


def _agree(procedure: str, rounds: Rounds) -> bool:
    old, plain, compiled = ([batch.totals for batch in rounds[name]] for name in (_RELEASE, *FORMS))
    if plain != compiled:
        return False
    if procedure == "guided":
        return abs(_blocking(rounds[PLAIN]) - _blocking(rounds[_RELEASE])) <= _BLOCKING_TOLERANCE
    return all(
        a.get(key) == b.get(key) for a, b in zip(old, plain, strict=True) for key in _ANSWERS
    )


def _geometric_mean(form: str, works: list[Rounds], answers_agree: bool) -> Comparison:
    title = "Multi-domain simulation: the geometric mean of six"
    result = Comparison.of_form(form, title, _RELEASE, _TARGETS[form])
    result.answers_agree = answers_agree
    for number in range(len(works[0][form])):
        result.add_round(
            geometric_mean(_request_s(each[form][number]) for each in works),
            geometric_mean(_request_s(each[_RELEASE][number]) for each in works),
        )
    result.note = (
        f"A batch for each seed, at {_LOAD_ERLANG} Erlang. Its start-up and warm-up are timed too. "
        "At either load both forms must give the very same totals, and the floods the release's "
        "costs, refusals and messages, for which they flood dead ends as it did. `guided`, "
        "corrected since, must block as much to a point."
    )
    return result


def _summary(load: int, works: list[Rounds]) -> str:
    blocking = _blocking([batch for each in works for batch in each[PLAIN]])
    said = [f"At {load} Erlang, {blocking:.2%} are blocked. Geometric means:"]
    for form in FORMS:
        by_round = zip(*(_speed_ups(each, form) for each in works), strict=True)
        said.append(f"{form} {spread(list(map(geometric_mean, by_round)))}.")
    return " ".join(said)


def _speed_ups(rounds: Rounds, form: str) -> list[float]:
    return [
        old.took_s / new.took_s for old, new in zip(rounds[_RELEASE], rounds[form], strict=True)
    ]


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
        table.rows.append(
            (
                *(f"`{network}`", f"`{procedure}`", figure(1 / median(map(_request_s, before)))),
                *(spread(_speed_ups(rounds, form)) for form in FORMS),
                ", ".join(figure(batches[-1].peak_mb) for batches in rounds.values()),
            )
        )
    return table
