"""Silent cuts and protected LSPs in a simulated timeline."""

from pathlib import Path

import pytest

import pce_app
from tests.commands import quick
from tests.experiments.files import VIDEO, cells, events, rows, write

LOWER, UPPER = "a1,a3,b2,b4,b6,c2,c3,c4", "a1,a2,b1,b3,b5,c1,c4"
SILENCE = "{at_s: 1, silence: [b2, b4]}"
PROTECTED = "{at_s: 0, add: {name: safe, source: h1, destination: h3, protect: link}}"


@pytest.mark.parametrize(
    ("bfd_ms", "then", "down_at_s"),
    [
        (100, [], 1.3),
        (1000, [], 4),  # later than a run would end after any other event
        (100, ["{at_s: 1.2, restore: [b4, b2]}"], None),
        (100, ["{at_s: 1.1, cut: [b4, b2]}"], 1.1),
        (100, ["{at_s: 1.1, restart: B}"], 1.3),
        (None, ["{at_s: 60, restart: B}"], None),
    ],
)
def test_a_silent_cut_is_noticed_after_three_intervals_or_never(bfd_ms, then, down_at_s):
    more = f"bfd_ms: {bfd_ms}" if bfd_ms else ""
    tables = pce_app.run(write(events(VIDEO, SILENCE, *then) + more))
    _, *later = tables["lsps"]
    assert cells(later, "state", "cost") == ([("down", None), ("up", 38)] if down_at_s else [])
    assert not later or later[0]["at_s"] == pytest.approx(down_at_s, abs=0.02)
    assert ("not noticed" in tables["events"][1]["outcome"]) == (not bfd_ms)


@pytest.mark.parametrize(("more", "cost"), [("bfd_ms: 100", 38), ("", 14)])
def test_a_cut_link_that_turns_silent_seems_whole_unless_there_is_bfd(more, cost):
    late = VIDEO.replace("at_s: 0", "at_s: 1.1")
    tables = pce_app.run(write(events("{at_s: 0, cut: [b2, b4]}", SILENCE, late) + more))
    assert tables["requests"][0]["cost"] == cost


def test_the_tables_and_the_report_say_which_route_carries_and_whether_it_is_protected():
    mended = "{at_s: 4, restore: [b2, b4]}"
    text = events(PROTECTED, SILENCE, mended, "{at_s: 12, restart: A}") + "bfd_ms: 100"
    quick("run", write(text), "--out", "out")
    first, second, *_, last = seen = cells(rows("out", "lsps"), "carrying", "protected", "route")
    assert first == last == ("working", "True", LOWER)
    assert second == ("backup", "False", UPPER)
    assert seen.count(first) == 2, "a restart is no change"
    assert {row["state"] for row in rows("out", "lsps")} == {"up"}
    report = Path("out/report.html").read_text()
    assert all(words in report for words in ("protected, cost 14", "Carrying", "silence b2 - b4"))
