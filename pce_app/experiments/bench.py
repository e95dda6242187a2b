"""What every experiment works with: a sweep, and a folder for tables and plots."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from pce_app.experiments.figures import Panel, Row, write_plot, write_table
from pce_app.model.network import Network
from pce_app.simulation.scenario import Scenario
from pce_app.simulation.sweep import Sweep

T = TypeVar("T")


@dataclass
class Bench:
    out: Path
    sweep: Sweep
    quick: bool = False
    seed: int = 1
    plugins: Sequence[str] = ()  # further procedures, where the experiment compares some
    written: list[Path] = field(default_factory=list)

    def size(self, full: T, quick: T) -> T:
        return quick if self.quick else full

    def simulate(self, runs: Iterable[tuple[Row, Network, Row]]) -> list[Row]:
        """Each run is the columns that name it, its network, and its scenario's fields."""
        named = list(runs)
        common = {"seed": self.seed} | ({"batches": 2, "warm_up": 1} if self.quick else {})
        scenarios = [(net, Scenario.model_validate(fields | common)) for _, net, fields in named]
        reports = self.sweep.simulate(scenarios)
        return [run[0] | report | run[0] for run, report in zip(named, reports, strict=True)]

    def table(self, name: str, rows: Sequence[Row]) -> None:
        self.written.append(path := self.out / f"{name}.csv")
        write_table(path, rows)

    def plot(self, name: str, *panels: Panel, columns: int = 3) -> None:
        self.written.append(path := self.out / f"{name}.png")
        write_plot(path, *panels, columns=columns)
