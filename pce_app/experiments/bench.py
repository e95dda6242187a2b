"""What every experiment works with: a sweep, and a folder for tables and plots."""

import csv
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pce_app.model.network import Network
from pce_app.simulation.scenario import Scenario
from pce_app.simulation.sweep import Sweep

T = TypeVar("T")
Row = dict[str, Any]
_MARKERS = "osD^vP*Xh<>p"
_LINES = ("-", "--", "-.", ":")


class Panel(NamedTuple):
    title: str
    rows: Sequence[Row]
    x: str
    y: str
    x_label: str
    y_label: str
    series: str = "procedure"
    log: bool = False  # zeros are then left out
    bars: bool = False


@dataclass
class Bench:
    out: Path
    sweep: Sweep
    quick: bool = False
    seed: int = 1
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
        flat = [_flat(row) for row in rows]
        self.written.append(path := self.out / f"{name}.csv")
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list(dict.fromkeys(key for row in flat for key in row)))
            writer.writeheader()
            writer.writerows(flat)

    def plot(self, name: str, *panels: Panel, columns: int = 3) -> None:
        from matplotlib.figure import Figure

        columns = min(columns, len(panels))
        lines = -(-len(panels) // columns)
        figure = Figure(figsize=(5.2 * columns, 4.6 * lines), layout="constrained")
        for position, panel in enumerate(panels, 1):
            alike = (
                row[each.series]
                for each in panels
                if each.series == panel.series
                for row in each.rows
            )
            _draw(figure.add_subplot(lines, columns, position), panel, list(dict.fromkeys(alike)))
        named = [axes.get_legend_handles_labels() for axes in figure.axes]
        if len({panel.series for panel in panels}) == 1:
            handles, labels = max(named, key=lambda each: len(each[1]))
            figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False)
        else:
            for axes in figure.axes:
                below: Row = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.16)}
                axes.legend(fontsize="small", ncols=2, frameon=False, **below)
        self.written.append(path := self.out / f"{name}.png")
        figure.savefig(path, dpi=100)


def _flat(row: Row) -> Row:
    causes = {f"blocked_by_{k}": v for k, v in row.get("blocking_by_cause", {}).items()}
    return {key: value for key, value in row.items() if not isinstance(value, dict)} | causes


def _draw(axes: Any, panel: Panel, names: list[Any]) -> None:
    groups = list(dict.fromkeys(row[panel.x] for row in panel.rows))
    for position, name in enumerate(names):
        rows = [
            row
            for row in panel.rows
            if row[panel.series] == name and row.get(panel.y) is not None
            if row[panel.y] > 0 or not panel.log
        ]
        if not rows:
            continue
        xs, ys = [row[panel.x] for row in rows], [row[panel.y] for row in rows]
        style = {"label": str(name), "color": f"C{position % 10}"}
        if panel.bars:
            width = 0.8 / len(names)
            places = [groups.index(x) - 0.4 + (position + 0.5) * width for x in xs]
            axes.bar(places, ys, width, **style)
        else:
            # On a log scale an interval that reaches zero would run off the plot.
            errors = [row.get(f"{panel.y}_ci95", 0) for row in rows]
            below = [min(error, 0.8 * y) for error, y in zip(errors, ys, strict=True)]
            style |= {"marker": _MARKERS[position % len(_MARKERS)], "fillstyle": "none"}
            style |= {"linestyle": _LINES[position % len(_LINES)]}
            axes.errorbar(xs, ys, [below, errors] if any(errors) else None, elinewidth=0.7, **style)
    if panel.bars:
        axes.set_xticks(range(len(groups)), [str(group) for group in groups])
    if panel.log and any(row.get(panel.y) for row in panel.rows):
        axes.set_yscale("log")
    if panel.log and any(row.get(panel.y) == 0 for row in panel.rows):
        panel = panel._replace(y_label=f"{panel.y_label} (zeros are not drawn)")
    axes.set(title=panel.title, xlabel=panel.x_label, ylabel=panel.y_label)
    axes.grid(alpha=0.3)
    axes.set_axisbelow(True)
