"""The benchmarks that need no baseline still run. Their figures are not judged here."""

import subprocess
import sys

from benchmarks.forms import CHECKOUT, release, simulator_in


def test_the_studies_of_growth_run():
    command = [sys.executable, "-m", "benchmarks", "--quick", "--limit-s=100", "growth", "domains"]
    done = subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "| Simulated requests |" in done.stdout and "| `peer-select` |" in done.stdout
    assert "failed" not in done.stdout and "stopped" not in done.stdout


def test_a_batch_runs_in_this_code_and_in_the_release_that_it_is_measured_against():
    fields = {"load": 60, "procedure": "lopcf"}
    with (
        release("62fc5d9") as released,
        simulator_in(released) as old,
        simulator_in(CHECKOUT) as new,
    ):
        totals = [simulate("three-domain", 100, fields).totals for simulate in (old, new)]
    assert [each["intra_requests"] + each["inter_requests"] for each in totals] == [100, 100]
    assert totals[0]["inter_requests"] == totals[1]["inter_requests"]
