"""The benchmarks that need no baseline still run. Their figures are not judged here."""

import subprocess
import sys
from pathlib import Path


def test_the_studies_of_growth_run():
    command = [sys.executable, "-m", "benchmarks", "--quick", "--limit-s=100", "growth", "domains"]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "| Simulated requests |" in done.stdout and "| `peer-select` |" in done.stdout
    assert "failed" not in done.stdout and "stopped" not in done.stdout
