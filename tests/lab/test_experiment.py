"""One file in both worlds, and a run in the lab that fails."""

import json
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from mininet_topos.lab import Lab
from pce_app.model.errors import SetupError
from tests.commands import pce, quick
from tests.dashboard.browsing import chromium, visiting
from tests.experiments.files import VIDEO, cells, events, rows, write
from tests.labs import PAIR, eventually, private_home, require_mininet, started_under

pytestmark = pytest.mark.lab
BOTH = events(
    VIDEO,
    "{at_s: 0, add: {name: huge, source: h2, destination: h3, bandwidth_mbps: 2000}}",
    "{at_s: 0, add: {name: back, source: h3, destination: h2, bandwidth_mbps: 5}}",
    "{at_s: 0, add: {name: tv, source: h2, destinations: [h3]}}",
    "{at_s: 0.5, traffic: {lsp: video, udp_mbps: 5, duration_s: 4}}",
    "{at_s: 0.5, traffic: {lsp: back, ping: true, duration_s: 1}}",
    "{at_s: 0.5, traffic: {lsp: back, tcp: true, duration_s: 3}}",
    "{at_s: 0.5, traffic: {lsp: tv, udp_mbps: 0.1, duration_s: 1}}",
    # With no way round for half a second, no hiccup of a busy machine is the longer gap.
    "{at_s: 1, cut: [b1, b3]}",
    "{at_s: 1.5, cut: [b2, b4]}",
    "{at_s: 2, restore: [b1, b3]}",
    "{at_s: 6, restart: A}",
    "{at_s: 6, add: {name: late, source: a1, destination: c4}}",
    "{at_s: 6, restore: [b2, b4]}",
    "{at_s: 6, remove: video}",
)


@pytest.fixture
def home(tmp_path, monkeypatch):
    require_mininet()
    monkeypatch.chdir(tmp_path)
    with private_home() as folder:
        yield folder
        assert started_under(folder) == []


def test_one_file_gives_the_same_admissions_costs_and_repair_in_both_worlds(home):
    quick("run", write(BOTH), "--out", "simulated")
    pce("run", "e.yaml", "--out", "measured", "--lab")
    for table, keys in (
        ("requests", ("name", "at_s", "status", "cause", "cost")),
        ("lsps", ("name", "state", "cost", "route")),
    ):
        assert cells(rows("measured", table), *keys) == cells(rows("simulated", table), *keys)
    repair = [
        row["cost"] or row["state"] for row in rows("measured", "lsps") if row["name"] == "video"
    ]
    assert repair == ["14", "down", "38", "removed"]
    video, *others = rows("measured", "traffic")
    assert [(row["kind"], int(row["received"]) > 0) for row in others] == [
        *(("ping", True), ("tcp", True), ("udp", True))
    ]
    assert 0 < int(video["received"]) < int(video["sent"])
    _, cut = [row for row in rows("measured", "events") if row["event"] == "cut"]
    gap_s = (
        float(video["gap_at_s"]),
        float(video["gap_at_s"]) + float(video["longest_gap_ms"]) / 1000,
    )
    assert gap_s[0] < float(cut["ended_s"]) and float(cut["started_s"]) < gap_s[1]
    worst = max(video, *others, key=lambda row: float(row["longest_gap_ms"]))  # TCP may back off
    report = Path("measured/report.html").absolute().as_uri()
    with chromium() as browser, visiting(browser, report) as page:
        assert f"gap in the traffic of {worst['lsp']}" in page.locator("#headlines").inner_text()
        assert page.locator("#timelines .wide text", has_text="gap").first.is_visible()
        assert page.locator("#map text", has_text="b2").first.is_visible()
    assert "another world" in quick("run", "e.yaml", "--out", "measured", status=2).stderr


@pytest.mark.parametrize("ending", ["Ctrl-C", "a dead controller"])
def test_a_failed_run_takes_its_lab_down_and_keeps_what_it_measured(home, ending):
    Path("pair.yaml").write_text(PAIR)
    steps = events(
        "{at_s: 0, add: {name: v, source: h1, destination: h2}}",
        "{at_s: 0, traffic: {lsp: v, udp_mbps: 1, duration_s: 100}}",
        "{at_s: 1, add: {name: second, source: s1, destination: s2}}",
    )
    file = write(f"network: pair.yaml\n{steps}")
    command = [sys.executable, "-m", "pce_app", "run", file, "--out", "out", "--lab"]

    def has_both():
        with suppress(SetupError):
            return len(Lab.find().client("A").get("/v1/lsps")["lsps"]) == 2

    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
        try:
            eventually(has_both, 90)
            if ending == "Ctrl-C":
                run.send_signal(signal.SIGINT)
            else:
                Lab.find().state.controllers["A"].signal(signal.SIGKILL)
            said = run.communicate(timeout=90)[1]
        finally:
            run.kill()
    assert (run.returncode, "Traceback" in said) == (130 if ending == "Ctrl-C" else 2, False), said
    assert started_under(home) == []
    (traffic,) = rows("out", "traffic")
    assert 0 < int(traffic["received"]) <= int(traffic["sent"])
    assert "cut short" in traffic["error"]
    assert rows("out", "requests")[0]["status"] == "ok"
    failure = json.loads(Path("out/manifest.json").read_text())["failure"]
    assert "stopped" in failure or "no answer" in failure
    assert 'id="failure"' in Path("out/report.html").read_text()
