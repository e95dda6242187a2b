from html.parser import HTMLParser

import pytest

from pce_app.experiments.output import report
from pce_app.experiments.output.event_marks import flags
from pce_app.experiments.output.figures import Panel
from pce_app.experiments.output.findings import points_of
from pce_app.experiments.output.headlines import headlines
from pce_app.experiments.output.wording import estimate
from pce_app.model.network_file import build_network
from pce_app.topologies.generating import generate_network
from tests.experiments.samples import findings, link_failure

TOO_LARGE = build_network(generate_network(1, 501))


class Page(HTMLParser):
    def __init__(self, folder, found):
        super().__init__()
        self.files = report.write_report(folder, found)
        self.tags, self.attributes, self.texts = set(), [], []
        self.feed(self.files[0].read_text())
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.texts += filter(None, [data.strip()])

    def values(self, key):
        return [value for name, value in self.attributes if name == key]


def test_a_link_failure_shows_its_gap_and_both_routes_and_needs_no_other_file(tmp_path):
    page = Page(tmp_path, findings(link_failure()))
    plots = {f"plots/{stem}.{kind}" for stem in ("map", "timeline-1") for kind in ("svg", "pdf")}
    assert {str(path.relative_to(tmp_path)) for path in page.files} == {"report.html", *plots}
    assert "42 ms gap in the traffic of video at the cut of b2-b4" in page.text
    assert {"gap 42 ms", "cut b2-b4", "up, cost 38", "14 → 38"} <= set(page.texts)
    assert {"video from 0.03 s, cost 14", "video from 3.05 s, cost 38"} <= set(page.texts)
    ids = page.values("id")
    assert len(ids) == len(set(ids))
    assert set(page.values("href")) <= {f"#{each}" for each in ids}
    assert set(page.values("clip-path")) <= {f"url(#{each})" for each in ids}
    assert {"Timeline", "Map of three-domain"} <= set(page.values("aria-label"))


@pytest.mark.filterwarnings("error")
def test_names_stay_text(tmp_path):
    names = ["<script>", '"><img src=x>', "$x^$", "{{7*7}}", "]]>", "url(#東)", "w" * 500]
    everything = " ".join(names)
    links = [{"a": a, "b": names[0]} for a in names[1:6]]
    domains = {"<img>": {"nodes": names[:3]}, "$y^$": {"nodes": names[3:6]}}
    network = build_network({"version": 1, "name": names[1], "domains": domains, "links": links})
    rows = [{"procedure": name, "blocking": 0.1} for name in names]
    tables = link_failure(everything, procedure=everything) | {"results": rows}
    panel = Panel(everything, rows, "procedure", "blocking", everything, everything)
    texts = dict.fromkeys(("title", "failure", "source"), everything)
    texts |= {"notes": names, "facts": {everything: everything}, "shown": {"blocking": everything}}
    found = findings(tables, network=network, compared=["procedure"], panels={"b": panel}, **texts)
    page = Page(tmp_path, found)
    assert not page.tags & {"script", "img"}
    assert {everything, *names} <= set(page.texts)
    assert ">url(#東)</text>" in page.files[0].read_text()


def test_a_run_that_failed_early_on_a_large_network_still_has_a_report(tmp_path):
    page = Page(tmp_path, findings({"events": []}, network=TOO_LARGE, failure="B did not start"))
    assert "This run is incomplete. B did not start" in page.text
    assert "The map is left out: 501 nodes" in page.text
    assert page.files == [tmp_path / "report.html"]


def test_a_load_is_counted_and_what_is_left_out_is_said(tmp_path, monkeypatch):
    monkeypatch.setattr(report, "_MOST_TIMELINES", 1)
    rows = [{"point": 1 + n % 2, "name": n, "at_s": n, "origin": "load"} for n in range(8000)]
    requests = [row | {"status": "ok" if row["name"] % 10 else "no-path"} for row in rows]
    tables = {"requests": requests, "lsps": [row | {"state": "up"} for row in rows]}
    page = Page(tmp_path, findings(tables, network=TOO_LARGE))
    assert {"Load: LSPs up", "Load: requests refused so far (800 of 4,000)"} <= set(page.texts)
    assert "1 more point is left out" in page.text
    assert "30 of 8,000 rows. requests.csv has them all." in page.text
    assert "Mbit/s" not in page.text


@pytest.mark.parametrize(
    ("changes", "is_outage"),
    [
        ({"received": 7000}, True),
        ({"gap_at_s": 5}, True),
        ({"gap_at_s": 5, "received": 7000}, False),
        ({"longest_gap_ms": 110, "sent": 70, "received": 70}, False),
        ({"longest_gap_ms": None, "gap_at_s": None}, False),
    ],
)
def test_a_gap_is_an_outage_if_a_fault_or_a_loss_goes_with_it(changes, is_outage):
    (point,) = points_of(findings(link_failure()))
    assert bool(point.outage_s(point.rows("traffic")[0] | changes)) == is_outage


def test_a_tree_is_repaired_only_when_it_is_whole():
    states = {0: "up", 1: "down", 1.1: "partial", 3.5: "up"}
    rows = [{"point": 1, "name": "tv", "at_s": at_s, "state": e} for at_s, e in states.items()]
    found = findings({"lsps": rows})
    assert headlines(found, points_of(found))[0][:2] == ("2.5 s", "to set tv up again")


@pytest.mark.parametrize("common", [{}, {"seed": 3}])
def test_overlapping_intervals_rank_nothing_and_what_all_share_is_not_named(common):
    cases = {"a": 0.10, "b": 0.11, "c": 0.2}
    rows = [{"procedure": p, "blocking": b, "blocking_ci95": 0.01} for p, b in cases.items()]
    rows = [row | common for row in rows]
    found = headlines(findings({"results": rows}, compared=["procedure", "seed"]), [])
    assert [each.words for each in found] == [
        "lowest blocking: a; not told apart from b",
        "highest blocking: c",
    ]


@pytest.mark.parametrize(
    ("paired_width", "rivals"),
    [(0.001, "(b, k 2)"), (0.02, "(b, k 1), (b, k 2)")],
)
def test_a_paired_difference_tells_a_result_from_its_own_baseline_alone(paired_width, rivals):
    cases = [("a", 1, 0.10, -0.01), ("b", 1, 0.11, 0), ("a", 2, 0.3, 0.19), ("b", 2, 0.11, 0)]
    rows = [
        {"procedure": p, "k": k, "blocking": b, "blocking_ci95": 0.01}
        | {"blocking_difference": d, "blocking_difference_ci95": paired_width if d else 0}
        for p, k, b, d in cases
    ]
    found = findings({"results": rows}, compared=["procedure", "k"], baseline=("procedure", "b"))
    lowest, _ = headlines(found, [])
    assert lowest.words.partition("not told apart from ")[2] == rivals


def test_a_sweep_starts_with_the_blocking_at_its_highest_load():
    cases = [("a", 1, 0), ("b", 1, 0), ("a", 2, 0.25), ("b", 2, 0)]
    rows = [{"procedure": p, "load": n, "blocking": b, "blocking_ci95": 0.01} for p, n, b in cases]
    found = headlines(findings({"results": rows}, compared=["procedure", "load"]), [])
    assert [each[:2] for each in found] == [
        ("< 0.01", "lowest blocking at load 2: b"),
        ("0.250 ± 0.010", "highest blocking at load 2: a"),
    ]


@pytest.mark.parametrize(
    ("key", "value", "half_width", "text"),
    [
        ("blocking", 0.012345, 0.00234, "0.0123 ± 0.0023"),
        ("blocking", 0, 0.000141, "< 0.00015"),
        ("blocking_difference", 0, 0.002, "0.0000 ± 0.0020"),
        ("cost", 14.0, 0, "14"),
        ("requests", 123456, None, "123,456"),
        ("cost", None, None, ""),
    ],
)
def test_estimates_are_rounded_to_their_intervals(key, value, half_width, text):
    assert estimate({key: value, f"{key}_ci95": half_width}, key) == text


def test_many_events_are_thinned_out_but_a_cut_keeps_its_label():
    events = [{"at_s": n / 100, "event": "add", "subject": n} for n in range(1000)]
    labels = [each.label for each in flags([*events, {"at_s": 5, "event": "cut"}], 0, 10, 400)]
    assert "cut" in labels
    assert 5 < len(labels) < 40
