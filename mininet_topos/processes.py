"""Processes that we started, known by more than their id, which the system may reuse."""

import os
import signal
import subprocess
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_GRACE_S = 5
_children: list[subprocess.Popen[bytes]] = []


class Process(NamedTuple):
    pid: int
    started_ticks: int

    @classmethod
    def of(cls, pid: int) -> "Process":
        return cls(pid, _started_ticks(pid) or 0)

    @property
    def is_alive(self) -> bool:
        return _started_ticks(self.pid) == self.started_ticks

    def signal(self, number: int) -> None:
        if self.is_alive:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)


def spawn(command: Sequence[str], log: Path, variables: Mapping[str, str] | None = None) -> Process:
    """Start a process that outlives us and our terminal."""
    with log.open("ab") as output:
        child = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            env={**os.environ, **(variables or {})},
            start_new_session=True,
        )
    _children.append(child)
    return Process.of(child.pid)


def stop(processes: Iterable[Process], force: bool = False) -> None:
    ending = list(processes)
    for number in (signal.SIGKILL,) if force else (signal.SIGTERM, signal.SIGKILL):
        for process in ending:
            process.signal(number)
        wait_until(lambda: not any(process.is_alive for process in ending), _GRACE_S)
    _children[:] = [child for child in _children if child.poll() is None]


def sharing_a_network_with(processes: Iterable[Process]) -> list[Process]:
    """Whatever runs on the hosts that these processes hold open."""
    namespaces = {_network_namespace(each.pid) for each in processes if each.is_alive}
    namespaces -= {None, _network_namespace(os.getpid()), _network_namespace(1)}
    pids = [int(path.name) for path in Path("/proc").glob("[0-9]*")] if namespaces else []
    return [Process.of(pid) for pid in pids if _network_namespace(pid) in namespaces]


def wait_until(condition: Callable[[], object], timeout_s: float, pause_s: float = 0.02) -> bool:
    deadline_s = time.monotonic() + timeout_s
    while not condition():
        if time.monotonic() > deadline_s:
            return False
        time.sleep(pause_s)
    return True


def last_lines(log: Path, count: int = 5) -> str:
    return "\n".join(log.read_text(errors="replace").splitlines()[-count:])


def _started_ticks(pid: int) -> int | None:
    try:
        fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()
    except OSError:
        return None
    is_zombie_with_no_threads = fields[0] == b"Z" and int(fields[17]) <= 1
    return None if is_zombie_with_no_threads else int(fields[19])


def _network_namespace(pid: int) -> int | None:
    try:
        return Path(f"/proc/{pid}/ns/net").stat().st_ino
    except OSError:
        return None
