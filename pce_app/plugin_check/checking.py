"""Tries every case in two processes, shrinks one that fails, and sums up the rest."""

import multiprocessing
import os
import signal
import statistics
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.pool import Pool
from typing import NamedTuple

from pce_app.model.errors import InputError
from pce_app.model.fields import Json
from pce_app.model.settings import Settings
from pce_app.plugin_check import cases, judging
from pce_app.plugin_check.cases import Case
from pce_app.plugin_check.judging import Broken, Score, Subject
from pce_app.procedures.supervision import Rule

_BUSY_WHILE_SHRINKING_S = 0.2


class Failure(NamedTuple):
    rule: Rule
    text: str
    case: Case


class _Stuck(Broken):
    """Its process is lost, so nothing more can be tried."""


def check(subject: Subject, networks: int, seed: int) -> Failure | list[Json]:
    """The smallest case found that breaks a rule, or else a row for the plugin and each rival."""
    drawn = [cases.draw(seed, number, subject.kind) for number in range(networks)]
    with ExitStack() as stack:
        pools = [stack.enter_context(_process(hash_seed)) for hash_seed in (1, 2)]
        for case in drawn:
            try:
                _judge(pools, subject, case)
            except _Stuck as stuck:
                return Failure(stuck.rule, stuck.text, case)
            except Broken as broken:
                return _smallest(pools, subject, Failure(broken.rule, broken.text, case))
        jobs = [
            pools[n % 2].apply_async(judging.scores_of, (subject, e)) for n, e in enumerate(drawn)
        ]
        scores: list[Score] = []
        for job, case in zip(jobs, drawn, strict=True):
            try:
                scores += job.get(_patience_s(subject))
            except Broken as broken:  # one that does not repeat may fail only now
                return Failure(broken.rule, broken.text, case)
    names = (subject.name, *judging.RIVALS[subject.kind])
    return [_row(name, [each for each in scores if each.procedure == name]) for name in names]


@contextmanager
def _process(hash_seed: int) -> Iterator[Pool]:
    """Two runs of Python order a set of names differently, so the two processes do too."""
    before = os.environ.copy()
    os.environ["PYTHONHASHSEED"] = str(hash_seed)
    try:
        pool = multiprocessing.get_context("spawn").Pool(1, _silence)
    finally:
        os.environ.clear()
        os.environ.update(before)
    with pool:
        yield pool


def _silence() -> None:
    """What a plugin prints would come some hundred times."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends us


def _judge(pools: Sequence[Pool], subject: Subject, case: Case) -> None:
    # The second process runs it twice, so that state kept outside the instance shows too.
    jobs = [
        pool.apply_async(judging.digest_of, (subject, case, n)) for n, pool in enumerate(pools, 1)
    ]
    for job in jobs:
        job.wait(patience_s := _patience_s(subject))
        if not job.ready():
            raise _Stuck(Rule.ENDS, f"it ended its process, or blocked it for {patience_s:g} s")
    if jobs[0].get() != jobs[1].get():
        causes = "random numbers other than self.pce.random, the real time, the order of a set"
        raise Broken(Rule.REPEATS, f"two runs differ. Look for {causes}, or state in the module")


def _patience_s(subject: Subject) -> float:
    return 20 + 10 * Settings().changed(subject.settings).plugin_busy_s


def _smallest(pools: Sequence[Pool], subject: Subject, failure: Failure) -> Failure:
    def failing(who: Subject) -> Callable[[Case], Failure | None]:
        def attempt(case: Case) -> Failure | None:
            try:
                with suppress(InputError):
                    _judge(pools, who, case)
            except _Stuck:
                raise
            except Broken as broken:
                return (
                    Failure(broken.rule, broken.text, case) if broken.rule is failure.rule else None
                )
            return None

        return attempt

    is_slow, least = failure.rule is Rule.YIELDS, failure
    hasty = (*subject.settings, f"plugin_busy_s={_BUSY_WHILE_SHRINKING_S}")
    attempt = failing(subject._replace(settings=hasty) if is_slow else subject)
    try:
        while found := next(filter(None, map(attempt, cases.smaller(least.case))), None):
            least = found
        return (failing(subject)(least.case) or failure) if is_slow else least
    except _Stuck:
        return failure


def _row(name: str, scores: list[Score]) -> Json:
    over = [100 * each.over_optimum for each in scores if each.over_optimum is not None]
    messages = [each.messages for each in scores]
    return {
        "procedure": name,
        "requests": len(scores),
        "found": len(over),
        "mean_percent_over_optimum": round(statistics.fmean(over), 2) if over else None,
        "worst_percent_over_optimum": round(max(over), 2) if over else None,
        "messages_per_request": round(statistics.fmean(messages), 2) if messages else None,
    }
