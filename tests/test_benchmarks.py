"""The benchmarks that need no baseline still run. Their figures are not judged here."""

import os
import subprocess
import sys
from itertools import islice

import pytest

from benchmarks import blocking, learning, pace, pairs
from benchmarks.forms import CHECKOUT, release, simulator_in
from benchmarks.measuring import BadInput, Options
from tests.differential.knowledge import Knowledge
from tests.differential.pairs import Pairs


def test_the_studies_of_growth_run():
    command = [sys.executable, "-m", "benchmarks", "--quick", "--limit-s=100", "growth", "domains"]
    done = subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "| Simulated requests |" in done.stdout and "| `peer-select` |" in done.stdout
    assert "failed" not in done.stdout and "stopped" not in done.stdout


def test_the_study_of_blocking_runs():
    (row,) = blocking.run(Options(quick=True, limit_s=1)).rows
    assert row[0] == "`nsfnet-flex`" and row[2].strip("`") in blocking.BASELINES


def test_the_study_of_learning_runs():
    table = learning.run(Options(quick=True, limit_s=1))
    assert [row[0] for row in table.rows] == ["A YAML file", "BGP-LS", "FRR"]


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


def star_instance(spoke, nodes=4):
    """Three terminals, 100 apart and `spoke` from a fourth node."""
    edges = [(1, 2, 100), (2, 3, 100), (1, 3, 100), *((4, end, spoke) for end in (1, 2, 3))]
    lines = ["SECTION Graph", f"Nodes {nodes}", "Edges 6"]
    lines += [f"E {one} {other} {cost}" for one, other, cost in edges]
    lines += ["END", "", "SECTION Terminals", "Terminals 3", "T 1", "T 2", "T 3", "END", "", "EOF"]
    return "\n".join(lines)


@pytest.fixture
def pace_folder(tmp_path):
    tracks = {
        1: [
            (1, star_instance(51), "153"),  # odd
            (2, star_instance(60), "180"),
            (4, star_instance(61, nodes=3001), "183"),  # too large
            (6, star_instance(0), "1"),  # with free edges
            (8, star_instance(62), "186"),  # tuned on
        ],
        2: [(2, star_instance(51), "153"), (8, star_instance(70, nodes=5), "200")],  # a repeat
        3: [(2, star_instance(63), "188,189"), (4, star_instance(64), "192,192"), (6, None, "5,5")],
    }
    for track, instances in tracks.items():
        (tmp_path / f"Track{track}").mkdir()
        rows = [f"instance{number:03}.gr ,{costs}\n" for number, _, costs in instances]
        (tmp_path / f"track{track}.csv").write_text("".join(["paceName,opt\n", *rows]))
        for number, text, _ in instances:
            if text:
                (tmp_path / f"Track{track}/instance{number:03}.gr").write_text(text)
    return tmp_path


def bench_pace(*arguments, **variables):
    command = [sys.executable, "-m", "benchmarks", "pace", *arguments]
    variables = os.environ | variables
    return subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True, env=variables)


def test_pace_holds_out_only_what_was_not_tuned_on(pace_folder):
    instances, absent = pace.held_out(pace_folder)
    assert [(each.track, each.optimum) for each in instances] == [(1, 180), (2, 200), (3, 192)]
    assert absent == 1


def test_pace_reports_the_gaps_for_a_folder_named_from_elsewhere(pace_folder):
    done = bench_pace("--pace", pace_folder.name, BENCH_STARTED_IN=str(pace_folder.parent))
    assert done.returncode == 0, done.stdout + done.stderr
    assert "| Ours | all | 3 | 0.00 % (0.00 to 0.00) | 0.00 % | 0.00 % | 3 |" in done.stdout
    assert "| Takahashi-Matsuyama | all | 3 | 5.09 % (" in done.stdout
    assert ") | 4.17 % | 11.11 % | 1 |" in done.stdout
    assert "| First release | all | 3 |" in done.stdout and "| networkx | all | 3 |" in done.stdout
    assert "that time: **no**" in done.stdout  # too few


def test_pace_says_why_it_cannot_run(tmp_path):
    without, missing = bench_pace(), bench_pace("--pace", tmp_path / "none")
    empty = bench_pace("--pace", tmp_path)
    assert without.returncode == 0 and "skipped" in without.stdout and "--pace" in without.stdout
    assert missing.returncode == 2 and "is not a folder" in missing.stderr
    assert empty.returncode == 1 and f"cannot read {tmp_path}/track1.csv" in empty.stdout
    assert "Traceback" not in empty.stderr


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("track1.csv", ",180", ",many", "track1.csv, line 3: expected"),
        ("track1.csv", ",180", ",181", "costs 180, less than the listed optimum"),
        ("Track1/instance002.gr", "E 1 2 100", "E 1 2", "instance002.gr, line 4: cannot read"),
        ("Track1/instance002.gr", "E 1 2 100\n", "", "has 5 edges, and declares 6"),
        ("Track1/instance002.gr", "E 1 2 100", "E 1 2 -1", "has a negative cost"),
        ("Track1/instance002.gr", "T 3", "T 5", "names a node that it does not have"),
        ("Track2/instance008.gr", "T 3", "T 5", "not one tree"),
    ],
)
def test_pace_names_what_is_wrong_with_a_file(pace_folder, file, old, new, message):
    path = pace_folder / file
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(BadInput, match=message):
        pace.run(Options(quick=False, limit_s=1, pace=pace_folder))


@pytest.mark.parametrize(
    "edges",
    [
        [(0, 1)],
        [(0, 1), (1, 2), (2, 0)],
        [(0, 1), (1, 0), (1, 2)],
        [(0, 1), (2, 3)],
        [(0, 1), (1, 4), (4, 2)],
    ],
)
def test_pace_accepts_only_a_tree_of_the_instance_over_its_terminals(pace_folder, edges):
    instance = pace.held_out(pace_folder)[0][0]
    assert pace.cost_of(instance, [(0, 1), (2, 1)]) == 200
    with pytest.raises(ValueError, match=r"not one tree|lacks"):
        pace.cost_of(instance, edges)


@pytest.mark.parametrize("study", pairs.STUDIES)
def test_the_optimum_of_a_pair_is_that_of_brute_force_and_ours_is_no_better(study):
    for case in islice(pairs.cases(study), 3):
        assert case.least == Pairs(Knowledge(case.world, case.request)).optimum.merit.cost
        ours, baseline = (pairs.answer(case, pairing)[0] for pairing in pairs.PAIRINGS)
        assert case.least <= ours <= baseline


def test_pairs_across_many_domains_cost_what_they_do_with_full_knowledge():
    table = pairs.effort(Options(quick=True, limit_s=1))  # it raises if they do not
    assert [row[0] for row in table.rows] == ["One route", "`link`", "`node`"]
