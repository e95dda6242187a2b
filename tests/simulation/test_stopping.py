"""However a run ends, its workers end too, and one line says why."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

from tests.commands import result
from tests.labs import eventually
from tests.plugin import files

SIMULATE = ("simulate", "three-domain", "--load", 30)
MANY_BATCHES = (*SIMULATE, "--requests", 40_000, "--batches", 50)
ENDLESS_BATCHES = (*SIMULATE, "--requests", 10**9, "--workers", 2)


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Runs a module as a terminal would: in a process group of its own, and heeding Ctrl-C."""
    monkeypatch.chdir(tmp_path)
    started = []

    def start(module, *arguments, stderr=subprocess.PIPE):
        started.append(
            subprocess.Popen(
                [sys.executable, "-m", module, *map(str, arguments)],
                stdout=subprocess.PIPE,
                stderr=stderr,
                text=True,
                process_group=0,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
        )
        return started[-1]

    yield start
    for process in started:
        if process.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.communicate()


def two_workers_of(command):
    def workers():
        children = psutil.Process(command.pid).children()
        busy = (each for each in children if each.cpu_times().user > 0.05)
        return [each for each in busy if "resource_tracker" not in " ".join(each.cmdline())]

    eventually(lambda: len(workers()) == 2)
    return workers()


def last_words(command):
    """The workers hold the same pipes, so these close only once every one of them has ended."""
    lines = command.communicate(timeout=60)[1].splitlines()
    assert len(lines) <= 1, lines
    return command.returncode, "".join(lines)


def batches_in(checkpoint):
    return checkpoint.read_text().count("\n") - 1 if checkpoint.exists() else 0


ENDINGS = {
    "SIGTERM": (lambda command, _: command.terminate(), 143, "stopped by SIGTERM"),
    "Ctrl-C": (lambda command, _: os.killpg(command.pid, signal.SIGINT), 130, "stopped by Ctrl-C"),
    "SIGKILL": (lambda command, _: command.kill(), -signal.SIGKILL, ""),
    "worker": (lambda _, workers: workers[1].kill(), 2, "a worker process has died (signal 9"),
}


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize(
    "arguments", [ENDLESS_BATCHES, ("plugin", "check", "mine.py")], ids=["simulate", "check"]
)
def test_workers_end_with_the_command(start, arguments, ending):
    files.write()
    end, status, words = ENDINGS[ending]
    command = start("pce_app", *arguments)
    end(command, two_workers_of(command))
    said = last_words(command)
    assert (said[0], words in said[1]) == (status, True), said


def test_a_signal_just_before_a_task_starts_adds_no_line(start, tmp_path):
    (tmp_path / "unlucky.py").write_text(
        "import signal\n"
        "from pce_app.cli.stopping import stoppable\n"
        "async def work(): pass\n"
        "with stoppable():\n"
        "    print(work(), signal.raise_signal(signal.SIGTERM))\n"
    )
    assert last_words(start("unlucky")) == (143, "error: stopped by SIGTERM")


def test_reproduce_stops_likewise(start):
    command = start("pce_app", "reproduce", "flooding", "--out", "out", "--workers", 2)
    two_workers_of(command)
    command.terminate()
    kept = "finished batches are kept in out/.flooding.checkpoint"
    assert last_words(command) == (143, f"error: stopped by SIGTERM; {kept}")


@pytest.mark.parametrize("workers", [1, 2])
def test_finished_batches_are_kept(start, tmp_path, workers):
    command = start("pce_app", *MANY_BATCHES, "--workers", workers, "--checkpoint", "kept")
    eventually(lambda: batches_in(tmp_path / "kept") >= 2)
    command.terminate()
    assert last_words(command)[0] == 143
    _, *batches = map(json.loads, (tmp_path / "kept").read_text().splitlines())
    assert len(dict(batches)) >= 2


def test_a_plugin_that_ends_its_process_breaks_a_rule(tmp_path):
    file = files.write("def weight(self, link):\n    __import__('os')._exit(1)", folder=tmp_path)
    failure = result("plugin", "check", file, "--out", tmp_path, status=1)
    assert failure["reason"] == "it ended its process"


def test_a_dask_cluster_that_is_empty_late_silent_and_lost(start, tmp_path):
    """In one story, since a cluster takes seconds to start."""
    file = tmp_path / "scheduler.json"
    common = ("--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", file)
    own = ("--port", 0, "--dashboard-address", "127.0.0.1:0")
    scheduler = start("distributed.cli.dask_scheduler", *own, *common, stderr=subprocess.DEVNULL)
    eventually(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
    address = json.loads(file.read_text())["address"]
    asked = ("--scheduler", address, "--scheduler-wait")

    def under_way(wait_s, checkpoint):
        command = start("pce_app", *MANY_BATCHES, *asked, wait_s, "--checkpoint", checkpoint)
        eventually(lambda: batches_in(tmp_path / checkpoint) > 0)
        return command

    patient = start("pce_app", *SIMULATE, "--requests", 20, *asked, 60)
    status, line = last_words(start("pce_app", *SIMULATE, *asked, 2))
    assert (status, "has had no workers for 2 s" in line) == (2, True), line
    own = ("--no-nanny", "--nthreads", 1)
    start("distributed.cli.dask_worker", *own, *common, stderr=subprocess.DEVNULL)
    assert last_words(patient) == (0, "")

    command = under_way(3, "first")
    scheduler.send_signal(signal.SIGSTOP)
    status, line = last_words(command)
    assert (status, "has not answered for 3 s" in line) == (2, True), line

    scheduler.send_signal(signal.SIGCONT)
    command = under_way(60, "second")
    scheduler.kill()
    lost = f"the connection to the Dask scheduler at {address} was lost"
    assert last_words(command) == (2, f"error: {lost}; finished batches are kept in second")
