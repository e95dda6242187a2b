"""How the commands that need no lab show a pair. `three-domain` has two rows, and so one pair."""

import csv
import json
import re
from pathlib import Path

import pytest

from tests.commands import quick, result

H1_TO_H3 = ("path", "three-domain", "h1", "h3")
LOWER_ROW, UPPER_ROW = "a1 a3 b2 b4 b6 c2 c3 c4", "a1 a2 b1 b3 b5 c1 c4"
PAIR = f"""\
  working  cost 14, delay 16 ms
    domains  A B C
    route    {LOWER_ROW}
  backup   cost 38, delay 6 ms
    domains  A B C
    route    {UPPER_ROW}
  proven   no pair is better
"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_both_routes_are_shown():
    heading, rest = quick(*H1_TO_H3, "--protect", "node").stdout.split("\n", 1)
    assert heading.startswith("h1 to h3: two routes that share no link or node, cost 52 in all")
    assert rest == PAIR


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--protect srlg", "method   a heuristic\n  proven   no pair is better"),
        ("--protect link --pairing shortest-first", "avoids it\n  proven   no\n  note "),
    ],
)
def test_a_method_that_is_not_exact_is_named(flags, said):
    assert said in quick(*H1_TO_H3, *flags.split()).stdout


def test_each_route_of_a_lightpath_has_its_channels_and_its_explanation():
    text = quick(*H1_TO_H3, "--protect", "link", "--rate", "10G", "--explain").stdout
    stretches = re.findall(r"^(working|backup): (.*)", text, re.MULTILINE)
    assert re.findall(r"channel \d+ on ([^,]*)", text) == [nodes for _, nodes in stretches]
    for role, row in (("working", LOWER_ROW), ("backup", UPPER_ROW)):
        passed = [node for its, nodes in stretches if its == role for node in nodes.split()]
        assert list(dict.fromkeys(passed)) == row.split()


def test_a_table_has_columns_for_backups_only_if_one_is_asked_for():
    Path("in.csv").write_text("src,dst,protect,exclude\nh1,h3,link,\nh1,h3,link,b1\nh1,h3,,\n")
    printed = quick(*H1_TO_H3[:2], "--requests", "in.csv", "--csv", "out.csv").stdout
    assert printed.count(PAIR) == 1
    paired, refused, plain = csv.DictReader(Path("out.csv").read_text().splitlines())
    assert paired["backup_nodes"].split(",") == UPPER_ROW.split()
    figures = [paired[f"backup_{key}"] for key in ("cost", "delay_ms", "hops")]
    assert (paired["cost"], figures, paired["method"]) == ("14", ["38", "6", "6"], "min-cost-flow")
    assert (refused["cause"], refused["backup_cost"], plain["backup_cost"]) == (
        "not-disjoint",
        "",
        "",
    )
    quick(*H1_TO_H3, "--protect", "link", "--exclude", "b1", "--csv", "out.csv", status=1)
    assert "backup_cost" in Path("out.csv").read_text()
    quick(*H1_TO_H3, "--csv", "out.csv")
    assert "backup" not in Path("out.csv").read_text()


def test_a_drawing_has_the_two_routes_on_different_parallel_links():
    links = [{"a": "s", "b": "t", "metric": metric} for metric in (1, 2, 3)]
    network = {"domains": {"A": {"nodes": ["s", "t"]}}, "links": links}
    Path("net.json").write_text(json.dumps(network))
    quick("draw", "net.json", "--route", "s", "t", "--protect", "link", "--out", "a.svg")
    picture = Path("a.svg").read_text()
    working, backup = (
        re.search(rf'id="{name}">\s*<path d="([^"]*)"([^>]*)', picture)
        for name in ("route", "backup")
    )
    assert working[1] != backup[1]
    assert ("dasharray" in working[2], "dasharray" in backup[2]) == (False, True)


@pytest.mark.parametrize(
    ("pairing", "said"),
    [("joint", "the first enters at b2, c2"), ("shortest-first", "avoiding 2 keyed segments")],
)
def test_a_trace_tells_the_rounds_of_the_search_apart(pairing, said):
    trace = result(*H1_TO_H3, "--protect", "node", "--pairing", pairing, "--trace")["trace"]
    asked = [each["summary"] for each in trace if each["from"] == "A"]
    assert len(set(asked)) == len(asked) > 2
    assert all("node-disjoint pair" in each for each in asked)
    assert any(said in each for each in asked)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("path three-domain h1 h3 --protection node", "for a backup route, give protect node"),
        ("path three-domain h1 h3 --protect 1+1", "give protection 1+1"),
        ("tree three-domain h1 h2 h3 --protect link", "only a path can have a backup route"),
    ],
)
def test_protect_is_told_from_protection(words, said):
    assert said in quick(*words.split(), status=2).stderr
