"""A claim, what was measured for it, and the verdict that follows from its interval."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from pce_app.experiments.output import wording
from pce_app.experiments.output.tables import Row
from pce_app.simulation import intervals
from pce_app.simulation.intervals import Estimate
from pce_app.simulation.report import Batches

# How far we may be from a paper's figure, or from what it calls alike, as a share of it.
LEEWAY = 0.25


class Range(NamedTuple):
    """The values for which a claim holds, without its ends."""

    low: float = -math.inf
    high: float = math.inf

    def __str__(self) -> str:
        low, high = map(wording.rounded, self)
        if self.low == -math.inf:
            return f"under {high}"
        return f"over {low}" if self.high == math.inf else f"{low} to {high}"


class Claim(NamedTuple):
    says: str
    measure: str
    found: Estimate
    holds: Range
    whose: str = "the paper's"

    @property
    def verdict(self) -> str:
        mean, half_width = self.found
        if half_width is None or not math.isfinite(mean):
            return "undecided"
        if self.holds.low < mean - half_width and mean + half_width < self.holds.high:
            return "confirmed"
        is_outside = mean + half_width <= self.holds.low or self.holds.high <= mean - half_width
        return "not confirmed" if is_outside else "undecided"

    def row(self) -> Row:
        found = self.found.named("found") if math.isfinite(self.found.mean) else {}
        return (
            {"claim": self.says, "whose": self.whose, "measure": self.measure}
            | dict.fromkeys(("found", "found_ci95"))
            | found
            | {"holds_if": str(self.holds), "verdict": self.verdict}
        )


def ours(*claims: Claim) -> list[Claim]:
    """What the manual says beyond the paper."""
    return [each._replace(whose="ours") for each in claims]


def above(value: float) -> Range:
    return Range(low=value)


def below(value: float) -> Range:
    return Range(high=value)


def about(value: float, up_to: float | None = None) -> Range:
    return Range(value * (1 - LEEWAY), (up_to or value) * (1 + LEEWAY))


def exact(value: float) -> Estimate:
    """A count, which no seed changes."""
    return Estimate(value, 0)


def percent(share: Estimate) -> Estimate:
    return Estimate(100 * share.mean, share.half_width and 100 * share.half_width)


def mean_of(values: Sequence[float]) -> Estimate:
    return intervals.ratio(values, [1] * len(values))


def of_runs(figure: Callable[..., float], *runs: Batches) -> Estimate:
    """Any figure of runs that had the same arrivals, batch by batch. NaN where there is none."""

    def value(runs: Sequence[Batches]) -> float:
        try:
            return figure(*runs)
        except ZeroDivisionError:
            return math.nan

    partial = [value([each.without(n) for each in runs]) for n in range(len(runs[0]))]
    return intervals.jackknife(value(runs), partial)


def change(figure: str, run: Batches, baseline: Batches) -> Estimate:
    """In percent of the baseline's."""
    return percent(of_runs(lambda a, b: a.mean(figure) / b.mean(figure) - 1, run, baseline))


def blocks_less(says: str, measure: str, run: Batches, baseline: Batches) -> Claim:
    return Claim(says, f"{measure}, in points", percent(run.blocking_less(baseline)), below(0))


def blocks_alike(says: str, measure: str, run: Batches, baseline: Batches) -> Claim:
    margin = 100 * LEEWAY * baseline.mean("blocking")
    return blocks_less(says, measure, run, baseline)._replace(holds=Range(-margin, margin))
