"""The example that compares ways of living with failures, in a short form."""

from pathlib import Path

import yaml

import pce_app
from tests.experiments.files import EXAMPLES, rows


def test_variants_see_the_same_failures_and_the_report_shows_what_each_got():
    experiment = yaml.safe_load((EXAMPLES / "protection.yaml").read_text())
    experiment["load"] |= {"erlang": 8, "requests": 40, "batches": 2, "holding_s": 50}
    results = {row["variant"]: row for row in pce_app.run(experiment, "out")["results"]}
    bare, restored, baseline, joint = results.values()
    assert len({row["link_failures"] for row in results.values()}) == 1
    assert bare["availability"] < min(row["availability"] for row in (restored, baseline, joint))
    assert bare["backup_overhead"] == restored["backup_overhead"] == 0
    assert joint["backup_overhead"] > 1  # the working route is the shorter one
    assert baseline["availability_difference"] == 0 > bare["availability_difference"]
    assert [bool(row["protected_share_ci95"]) for row in rows("out", "results")] == [0, 0, 1, 1]
    page = Path("out/report.html").read_text()
    for words in ("lowest availability: variant unprotected", "Time protected", "Backup capacity"):
        assert words in page
    assert Path("out/plots/unavailability.pdf").exists()
