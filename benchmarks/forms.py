"""The code to measure: this checkout, plain and compiled, and a release."""

import json
import os
import subprocess
import sys
import tarfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

CHECKOUT = Path(__file__).resolve().parents[1]
PLAIN, COMPILED = FORMS = ("plain", "compiled")


class Batch(NamedTuple):
    took_s: float
    totals: dict[str, float]
    peak_mb: float  # of the process, so far


# Takes a network, a number of requests, and the other fields of a scenario.
Simulate = Callable[[str, int, dict[str, Any]], Batch]


@cache
def root_of(form: str) -> Path:
    if form == PLAIN:
        return CHECKOUT
    subprocess.run([CHECKOUT / "scripts/build-compiled.sh", sys.executable], check=True)
    return CHECKOUT / "build/compiled-package"


@contextmanager
def release(commit: str) -> Iterator[Path]:
    archive = CHECKOUT / f"tests/releases/archives/{commit}.tar.xz"
    with TemporaryDirectory() as folder, tarfile.open(archive) as files:
        files.extraction_filter = getattr(tarfile, "data_filter", None)  # since Python 3.11.4
        files.extractall(folder)
        yield Path(folder)


@contextmanager
def simulator_in(root: Path) -> Iterator[Simulate]:
    command = [sys.executable, "-P", CHECKOUT / "benchmarks/batch_server.py", root]
    variables = os.environ | {"PYTHONPATH": str(root)}
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=variables) as server:

        def simulate(network: str, requests: int, fields: dict[str, Any]) -> Batch:
            print(json.dumps([network, requests, fields]), file=server.stdin, flush=True)
            if not (answer := server.stdout.readline()):
                raise RuntimeError(f"the simulator in {root} has ended")
            return Batch(*json.loads(answer))

        yield simulate
