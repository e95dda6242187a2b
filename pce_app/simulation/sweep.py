"""Runs many scenarios on local processes or on a Dask cluster, and can resume where it stopped."""

import hashlib
import json
import os
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import pce_app
from pce_app.hosting import helper_modules, loader
from pce_app.model.errors import InputError
from pce_app.model.network import Network
from pce_app.procedures import registry
from pce_app.simulation.batch import run_batch
from pce_app.simulation.cluster import DEFAULT_PATIENCE_S, on_cluster
from pce_app.simulation.report import report
from pce_app.simulation.scenario import Scenario
from pce_app.simulation.workers import Job, on_processes

T = TypeVar("T")
_CHECKPOINT_HEADING = '{"pce-app checkpoint": 1}\n'


@dataclass(frozen=True)
class Sweep:
    workers: int | None = None  # default: one for each core
    scheduler: str | None = None
    checkpoint: Path | None = None
    on_progress: Callable[[int, int], object] = lambda done, total: None
    scheduler_wait_s: float = DEFAULT_PATIENCE_S

    def simulate(self, runs: Sequence[tuple[Network, Scenario]]) -> list[dict[str, Any]]:
        """A report for each run. It does not depend on where or in which order batches ran."""
        jobs = [
            # The copy leaves the cached views behind.
            (replace(network), scenario, batch, _sources_for(scenario))
            for network, scenario in runs
            for batch in range(len(scenario.batch_sizes))
        ]
        totals = iter(self.map(run_batch, jobs))
        return [report(each, [next(totals) for _ in each.batch_sizes]) for _, each in runs]

    def map(self, work: Callable[..., T], jobs: Sequence[Job]) -> list[T]:
        """`work` on each job's arguments. Results must be JSON values."""
        keys = [_key(work, job) if self.checkpoint else str(n) for n, job in enumerate(jobs)]
        results = self._load()
        missing = {key: job for key, job in zip(keys, jobs, strict=True) if key not in results}
        self.on_progress(len(jobs) - len(missing), len(jobs))
        with ExitStack() as stack:
            log = self.checkpoint and stack.enter_context(self.checkpoint.open("a"))
            finished = stack.enter_context(closing(self._running(work, missing)))
            for done, (key, result) in enumerate(finished, len(jobs) - len(missing) + 1):
                results[key] = result
                if log:
                    print(json.dumps([key, result]), file=log, flush=True)
                self.on_progress(done, len(jobs))
        return [results[key] for key in keys]

    def _running(
        self, work: Callable[..., T], jobs: dict[str, Job]
    ) -> Generator[tuple[str, T], None, None]:
        if self.scheduler:
            return on_cluster(work, jobs, self.scheduler, self.scheduler_wait_s)
        if (count := min(self.workers or len(os.sched_getaffinity(0)), len(jobs))) > 1:
            return on_processes(work, jobs, count)
        return ((key, work(*job)) for key, job in jobs.items())

    def _load(self) -> dict[str, Any]:
        path = self.checkpoint
        if path is None:
            return {}
        text = path.read_text(errors="replace") if path.exists() else ""
        if text and not text.startswith(_CHECKPOINT_HEADING):
            raise InputError(f"{path} is not a checkpoint; name a new file")
        results = {}
        for line in text.splitlines()[1:]:
            try:
                key, results[key] = json.loads(line)
            except (ValueError, TypeError):
                continue  # cut off by the interruption
        if not text.endswith("\n"):
            with path.open("a") as log:
                log.write("\n" if text else _CHECKPOINT_HEADING)
        return results


def _sources_for(scenario: Scenario) -> tuple[loader.Source, ...]:
    """A plugin's file goes with the job, so a worker elsewhere needs no copy of its own."""
    policies = (fields.get("rwa") for fields in (scenario.request, *scenario.mix))
    names = {str(name).strip().lower() for name in (scenario.procedure, *policies) if name}
    built_in = {name for kind in registry.offered(()).values() for name in kind["names"]}
    offered = {plugin.name for plugin in loader.loaded()}
    # For a name that is unknown, all of them, so that the error can suggest one.
    return loader.sources_for(names if names <= built_in | offered else offered)


def _key(work: Callable[..., Any], job: Job) -> str:
    """Changes with the job and with our code, so that a stored result is never a stale one."""
    parts = [
        (a.settings, a.directory.domains, a.nodes, a.links) if isinstance(a, Network) else a
        for a in job
    ]
    return hashlib.sha256(f"{_code_digest()} {work.__qualname__} {parts!r}".encode()).hexdigest()


@cache
def _code_digest() -> str:
    return helper_modules.digest(helper_modules.files_of(Path(pce_app.__file__)))
