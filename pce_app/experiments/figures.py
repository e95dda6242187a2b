"""Rows of results as CSV and as plots."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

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


def write_table(path: Path, rows: Sequence[Row]) -> None:
    flat = [_flat(row) for row in rows]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in flat for key in row)))
        writer.writeheader()
        writer.writerows(flat)


def write_plot(path: Path, *panels: Panel, columns: int = 3) -> None:
    from matplotlib.figure import Figure

    columns = min(columns, len(panels))
    lines = -(-len(panels) // columns)
    figure = Figure(figsize=(5.2 * columns, 4.6 * lines), layout="constrained")
    for position, panel in enumerate(panels, 1):
        alike = (
            row[each.series] for each in panels if each.series == panel.series for row in each.rows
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
    figure.savefig(path, dpi=100)


def _flat(row: Row) -> Row:
    causes = {f"blocked_by_{k}": v for k, v in row.get("blocking_by_cause", {}).items()}
    counters = {f"counter_{name}": total for name, total in row.get("counters", {}).items()}
    return (
        {key: value for key, value in row.items() if not isinstance(value, dict)}
        | causes
        | counters
    )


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
            errors = [row.get(f"{panel.y}_ci95", 0) for row in rows]
            below = [min(error, y) for error, y in zip(errors, ys, strict=True)]
            axes.bar(places, ys, width, yerr=[below, errors] if any(errors) else None, **style)
        else:
            # On a log scale an interval that reaches zero would run off the plot.
            errors = [row.get(f"{panel.y}_ci95", 0) for row in rows]
            below = [min(error, 0.8 * y) for error, y in zip(errors, ys, strict=True)]
            style |= {"marker": _MARKERS[position % len(_MARKERS)], "fillstyle": "none"}
            style |= {"linestyle": _LINES[position % len(_LINES)]}
            axes.errorbar(xs, ys, [below, errors] if any(errors) else None, elinewidth=0.7, **style)
    if panel.bars:
        axes.set_xticks(
            range(len(groups)), [f"{e:g}" if isinstance(e, float) else str(e) for e in groups]
        )
    if panel.log and any(row.get(panel.y) for row in panel.rows):
        axes.set_yscale("log")
    if panel.log and any(row.get(panel.y) == 0 for row in panel.rows):
        panel = panel._replace(y_label=f"{panel.y_label} (zeros are not drawn)")
    axes.set(title=panel.title, xlabel=panel.x_label, ylabel=panel.y_label)
    axes.grid(alpha=0.3)
    axes.set_axisbelow(True)
