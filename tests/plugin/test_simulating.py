import csv
from pathlib import Path

import pytest

from tests.commands import lines, pce, quick, result
from tests.plugin import files

SMALL = ("simulate", "three-domain", "--load", 30, "--requests", 200, "--batches", 2)
MINE = (*SMALL, "--plugin", "mine.py", "--procedure", "mine")
COUNTING = """
    async def compute(self, demand):
        self.pce.count("asked")
        self.pce.count("halves", 0.5)
        return await super().compute(demand)
"""


def test_the_starter_gives_brpcs_figures_in_one_process_or_several():
    files.write()
    mine, brpc = lines(*MINE, "--procedure", "brpc", "--workers", 1)
    assert result(*MINE, "--workers", 2, run=pce) == mine
    for key in ("blocking", "path_cost", "messages_per_inter_domain_request"):
        assert mine[key] == brpc[key] > 0


def test_counters_leave_out_the_warm_up_and_reach_the_table_the_csv_and_the_plot():
    files.write(COUNTING)
    asked = (*MINE, "--procedure", "guided", "--load", 5, "--set", "setup_attempts=1")
    header = quick(*asked, "--csv", "out/r.csv", "--plot", "out/r.svg").stdout.splitlines()[0]
    assert {"asked", "halves"} <= set(header.split())
    reports, rows = lines(*asked), list(csv.DictReader(Path("out/r.csv").read_text().splitlines()))
    assert [(row["procedure"], row["counter_asked"], row["counter_halves"]) for row in rows] == [
        *[("mine", "200", "100")] * 2,
        *[("guided", "", "")] * 2,
    ]
    assert [float(row["blocking"]) for row in rows] == pytest.approx(
        [report["blocking"] for report in reports]
    )
    assert all(word in Path("out/r.svg").read_text() for word in ("mine", "guided", "Erlang"))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--plot", "r.gif"), "must end in"),
        (("--plot", "r.png", "--csv", "r.png"), "both name"),
        (("--csv", "mine.py"), "is an input"),
    ],
)
def test_a_bad_file_name_is_refused_before_the_run(flags, words):
    files.write()
    assert words in quick(*MINE, *flags, status=2).stderr


def test_faults_are_counted_as_blocked_and_reported():
    where = files.marked_line(files.write("async def answer(self, call):\n    1 / 0  # here"))
    assert f"warning: {where}: in domain" in quick(*MINE).stderr
    report = result(*MINE, "--intra", 0)
    assert report["blocking_by_cause"] == {"internal": 1}
    assert sum(report["plugin_faults"].values()) >= 200


@pytest.mark.parametrize("workers", [1, 2])
def test_a_plugin_that_spins_ends_the_simulation(workers):
    file = files.write("async def compute(self, demand):\n    while True: pass  # here")
    done = pce(*MINE, "--workers", workers, "--set", "plugin_busy_s=0.2", status=2)
    assert files.marked_line(file) in done.stderr


def test_a_checkpoint_is_not_used_once_the_plugin_has_changed():
    files.write()
    before = result(*MINE, "--checkpoint", "kept")
    files.write("def weight(self, link):\n    return 1")
    assert result(*MINE, "--checkpoint", "kept") == result(*MINE) != before


def test_advertisements_are_shown_beside_the_messages():
    files.write("""
        def neighbour_up(self, neighbour):
            self.pce.count("before_the_first_request")

        async def compute(self, demand):
            self.pce.tell(self.pce.neighbours[0], None)
            return await super().compute(demand)
    """)
    asked = (*MINE, "--set", "setup_attempts=1")
    report = result(*asked)
    assert (
        report["advertisements_per_request"],
        report["counters"]["before_the_first_request"],
    ) == (1, 0)
    shown = quick(*asked, "--plot", "r.svg").stdout
    assert "adverts" in shown
    assert "Requests ask for a lightpath" in shown
    assert "Advertisements" in Path("r.svg").read_text()


def test_a_counter_of_news_agrees_with_the_advertisements():
    files.write("""
        def load_changed(self):
            self.pce.count("told", self.pce.tell(self.pce.neighbours[0], None))
    """)
    report = result(*MINE)
    told = report["advertisements_per_request"] * report["requests"]
    assert report["counters"]["told"] == pytest.approx(told, rel=0.03)


def test_a_worker_that_dies_gives_one_line():
    files.write("async def compute(self, demand):\n    __import__('os')._exit(1)")
    done = pce(*MINE, "--workers", 2, status=None)
    assert (done.returncode > 0, "a worker process has died" in done.stderr) == (True, True)


@pytest.mark.parametrize(("experiment", "kind"), [("flooding", "path"), ("p2mp", "tree")])
def test_a_plugin_joins_a_papers_experiment(experiment, kind):
    files.write(kind=kind)
    asked = ("--quick", "--out", "out", "--plugin", "mine.py")
    pce("reproduce", experiment, *asked)
    rows = [row for file in Path("out").glob("*.csv") for row in csv.DictReader(file.open())]
    assert "mine" in {row.get("procedure") for row in rows}
    assert "can join" in quick("reproduce", "i3tfp", *asked, status=2).stderr
