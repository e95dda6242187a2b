"""Results, and their Markdown."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median


@dataclass
class Table:
    title: str
    headings: Sequence[str]
    rows: list[Sequence[str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def markdown(self) -> str:
        rows = (self.headings, ["---"] * len(self.headings), *self.rows)
        table = "\n".join(f"| {' | '.join(row)} |" for row in rows)
        notes = "\n".join(f"- {note}" for note in self.notes)
        return f"## {self.title}\n\n{table}\n\n{notes}".rstrip()


@dataclass
class Comparison:
    """Seconds per request in each round. A round gives both sides the same work."""

    work: str
    baseline: str
    target: str
    least_speed_up: float
    shows_rate: bool = False
    our_times_s: list[float] = field(default_factory=list)
    baseline_times_s: list[float] = field(default_factory=list)
    answers_agree: bool = True
    is_good_enough: bool = True  # for a target that is about more than time
    note: str = ""
    form: str = ""

    @classmethod
    def of_form(cls, form: str, work: str, baseline: str, least_speed_up: float) -> "Comparison":
        return cls(work, baseline, f"at least {least_speed_up}", least_speed_up, True, form=form)

    def add_round(self, ours_s: float, baseline_s: float, requests: int = 1) -> None:
        self.our_times_s.append(ours_s / requests)
        self.baseline_times_s.append(baseline_s / requests)

    def cells(self) -> list[str]:
        rounds = zip(self.our_times_s, self.baseline_times_s, strict=True)
        speed_ups = [baseline_s / ours_s for ours_s, baseline_s in rounds]
        is_fast_enough = median(speed_ups) >= self.least_speed_up
        return [
            self.work,
            self._shown(self.our_times_s),
            f"{self.baseline}: {self._shown(self.baseline_times_s)}",
            spread(speed_ups),
            self.target,
            verdict(is_fast_enough and self.is_good_enough and self.answers_agree),
            "agree" if self.answers_agree else "**differ**",
        ]

    def _shown(self, times_s: Sequence[float]) -> str:
        if self.shows_rate:
            return spread([1 / each for each in times_s], "/s")
        return spread([1000 * each for each in times_s], " ms")


def comparison_table(comparisons: Sequence[tuple[str, Comparison]]) -> Table:
    return Table(
        "Beside the baselines",
        ("Name", "Work", "Ours", "Baseline", "Speed-up", "Target", "Met", "Answers"),
        [(f"`{name}` {each.form}".strip(), *each.cells()) for name, each in comparisons],
        [
            "The speed-up is the baseline's time over ours, taken round by round.",
            *dict.fromkeys(f"`{name}`: {each.note}" for name, each in comparisons),
        ],
    )


def figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def spread(values: Sequence[float], unit: str = "") -> str:
    return f"{figure(median(values))}{unit} ({figure(min(values))} to {figure(max(values))})"


def verdict(is_met: bool) -> str:
    return "yes" if is_met else "**no**"
