"""Clocks, memory, and processes that start with nothing remembered."""

import gc
import multiprocessing
import resource
import time
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")
_MOST_DATA_BYTES = 4 * 2**30  # a job that runs away must not take the machine with it


class BadInput(Exception):
    """What a benchmark was given cannot be used. The message says why."""


class Options(NamedTuple):
    quick: bool
    limit_s: float
    pace: Path | None = None

    def size(self, full: T, quick: T) -> T:
        return quick if self.quick else full


def timed(work: Callable[..., T], *arguments: Any) -> tuple[float, T]:
    """Seconds on the wall, and the result. Neither side pays for the other's garbage."""
    gc.collect()
    started_s = time.perf_counter()
    result = work(*arguments)
    return time.perf_counter() - started_s, result


def resident_mb(pid: int | str = "self") -> float:
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * resource.getpagesize() / 1e6


def peak_resident_mb() -> float:
    """Not from `getrusage`, whose peak includes that of the process that started us."""
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def in_fresh_process(
    job: Callable[..., Iterator[T]], *arguments: Any, limit_s: float
) -> tuple[list[T], str]:
    """What the job yielded, and why it stopped early if it did."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_report, args=(sender, job, arguments))
    process.start()
    sender.close()
    deadline_s, results = time.monotonic() + limit_s, []
    try:
        while receiver.poll(max(0, deadline_s - time.monotonic())):
            results.append(receiver.recv())
        return results, f"stopped after {limit_s:g} s"
    except EOFError:
        process.join()
        return results, f"failed with status {process.exitcode}" if process.exitcode else ""
    finally:
        process.kill()
        process.join()
        receiver.close()


def _report(sender: Connection, job: Callable[..., Iterator[Any]], arguments: Any) -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (_MOST_DATA_BYTES, _MOST_DATA_BYTES))
    for result in job(*arguments):
        sender.send(result)
