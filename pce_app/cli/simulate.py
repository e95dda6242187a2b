"""`pce simulate` and `pce reproduce`."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import click

from pce_app.cli import options, output
from pce_app.cli.options import F
from pce_app.cli.stopping import stoppable
from pce_app.experiments import EXPERIMENTS, PLUGIN_KINDS
from pce_app.experiments.bench import Bench
from pce_app.experiments.figures import Panel, write_plot, write_table
from pce_app.hosting import helper_modules, loader
from pce_app.model.errors import InputError
from pce_app.model.fields import Json
from pce_app.model.network import Network
from pce_app.simulation.cluster import DEFAULT_PATIENCE_S
from pce_app.simulation.scenario import Scenario, request_kinds
from pce_app.simulation.sweep import Sweep
from pce_app.wording import counted

_SCENARIO_FLAGS = {
    "requests": "Counted after the warm-up, over all batches.",
    "seed": "One seed gives every procedure the same traffic.",
    "intra": "The share of requests inside one domain.",
    "high_priority": "The share of requests with high priority.",
    "holding_s": "The mean life of an LSP.",
    "batches": "Independent runs, for the confidence interval.",
    "warm_up": "Before each batch, in mean holding times.",
    "pcep_delay_ms": "One way, between adjacent PCEs.",
    "service_ms": "For each message; a PCE serves one at a time.",
}
_NEW_FILE = click.Path(dir_okay=False, writable=True, path_type=Path)
_PLOTS = (
    ("blocking", "Blocking, with its 95 % interval", "Share of requests"),
    ("path_cost", "Cost of what was set up", "Mean sum of metrics"),
    ("messages_per_inter_domain_request", "Messages", "Per inter-domain request"),
    ("advertisements_per_request", "Advertisements, besides those messages", "Per request"),
)
_COLUMNS = {
    "load": "Erlang",
    "blocking": "blocking",
    "blocking_ci95": "+/-",
    "messages_per_inter_domain_request": "messages",
    "bytes_per_inter_domain_request": "bytes",
    "advertisements_per_request": "adverts",
    "inter_domain_delivery_ms": "delivery ms",
    "path_cost": "cost",
    "deployment_success": "deployed",
}


def _scenario_options(command: F) -> F:
    for field, text in reversed(_SCENARIO_FLAGS.items()):
        text += f"  [default: {Scenario.model_fields[field].default}]"
        command = click.option(f"--{field.replace('_', '-')}", metavar="N", help=text)(command)
    return command


def _sweep_options(command: F) -> F:
    workers = click.option("--workers", type=click.IntRange(1), help="Default: one for each core.")
    scheduler = click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
    wait = click.option(
        "--scheduler-wait",
        "wait_s",
        type=click.IntRange(1, 10**6),
        default=DEFAULT_PATIENCE_S,
        show_default=True,
        metavar="SECONDS",
        help="How long the cluster may be silent, or have no workers.",
    )
    return workers(scheduler(wait(command)))


@contextmanager
def _sweeping(
    workers: int | None, scheduler: str | None, wait_s: int, file: Path | None
) -> Iterator[Sweep]:
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    # With no thread of its own to redraw it, it is safe to fork workers.
    with (
        stoppable(f"finished batches are kept in {file}" if file else ""),
        Progress(
            console=console, transient=True, auto_refresh=False, disable=not console.is_terminal
        ) as progress,
    ):
        bar = progress.add_task("Simulating")

        def show(done: int, total: int) -> None:
            progress.update(bar, completed=done, total=total, refresh=True)

        yield Sweep(workers, scheduler, file, show, wait_s)


@click.command()
@click.argument("net")
@click.option("--load", "loads", multiple=True, required=True, metavar="ERLANG", help="May repeat.")
@click.option("--procedure", "procedures", multiple=True, metavar="NAME", help="May repeat.")
@click.option("--rate", "rates", multiple=True, metavar="RATE", help="May repeat, for an even mix.")
@click.option(
    "--rwa",
    "policies",
    multiple=True,
    metavar="NAME",
    help="A wavelength policy. May repeat, to compare them.",
)
@_scenario_options
@options.request_options(
    but=("procedure", "rate", "rwa", "domains", "priority", "include", "strict", "exclude", "match")
)
@options.plugin_option
@options.settings_option
@_sweep_options
@click.option(
    "--checkpoint",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Keep finished batches in this file, and resume from it.",
)
@click.option("--csv", "table", type=_NEW_FILE, help="Also write a row for each run to this file.")
@click.option("--plot", type=_NEW_FILE, help="Also plot the runs, as PNG, SVG or PDF.")
@options.json_option
def simulate(
    net: str,
    loads: tuple[str, ...],
    procedures: tuple[str, ...],
    rates: tuple[str, ...],
    policies: tuple[str, ...],
    settings: tuple[str, ...],
    workers: int | None,
    scheduler: str | None,
    wait_s: int,
    checkpoint: Path | None,
    table: Path | None,
    plot: Path | None,
    **fields: Any,
) -> None:
    """Offer random requests to the real PCE code, on a virtual clock.

    With no demand given, requests are lightpaths if every link has wavelengths, and otherwise
    take a tenth of the narrowest link.
    """
    code = [file for each in loader.loaded() for file in helper_modules.code_of(Path(each.file))]
    _check_files(table, plot, inputs=map(Path, filter(None, (net, checkpoint, *code))))
    options.note_unused_plugins(*procedures, *policies)
    network = options.network_with(net, settings)
    shared = options.given({field: fields.pop(field) for field in _SCENARIO_FLAGS})
    shared["mix"] = [{"rate": rate} for rate in rates]
    runs = [
        (
            network,
            Scenario.parse(shared | {"procedure": procedure, "load": load, "request": request}),
        )
        for procedure in procedures or (None,)
        for request in [options.given(fields | {"rwa": policy}) for policy in policies or (None,)]
        for load in loads
    ]
    with _sweeping(workers, scheduler, wait_s, checkpoint) as sweep:
        reports = sweep.simulate(runs)
    if output.wants_json():
        for report in reports:
            output.emit(report, str)
    else:
        click.echo(_table(reports))
        click.echo(f"Requests ask for {_demands(*runs[0])}. Adverts are per request.")
        click.echo("Messages, bytes and delivery are per inter-domain request. --json has more.")
    _warn_of_faults(reports)
    if table:
        write_table(table, reports)
    if plot:
        panels = list(_panels(reports))
        write_plot(plot, *panels, columns=2 if len(panels) == len(_PLOTS) else 3)


@click.command()
@click.argument("name", type=click.Choice(EXPERIMENTS))
@click.option("--out", required=True, type=click.Path(file_okay=False, path_type=Path))
@click.option("--quick", is_flag=True, help="A few seconds' worth, to see that it works.")
@click.option("--seed", default=1, show_default=True)
@options.plugin_option
@_sweep_options
@options.json_option
def reproduce(
    name: str,
    out: Path,
    quick: bool,
    seed: int,
    workers: int | None,
    scheduler: str | None,
    wait_s: int,
) -> None:
    """Run a paper's experiment, and write CSV and plots. If interrupted, it resumes."""
    plugins = [each for each in loader.loaded() if each.name in options.plugins_given()]
    rivals = [each.name for each in plugins if each.kind == PLUGIN_KINDS.get(name)]
    if plugins and not rivals:
        raise InputError("a path plugin can join flooding, and a tree plugin p2mp")
    if unfit := [each.name for each in plugins if each.name not in rivals]:
        output.note(f"note: {name} has no place for {', '.join(unfit)}")
    out.mkdir(parents=True, exist_ok=True)
    checkpoint = out / f".{name}.checkpoint"
    with _sweeping(workers, scheduler, wait_s, checkpoint) as sweep:
        bench = Bench(out, sweep, quick, seed, rivals)
        import_module(f"pce_app.experiments.{name.replace('-', '_')}").run(bench)
    checkpoint.unlink(missing_ok=True)
    files = [str(path) for path in bench.written]
    output.emit({"experiment": name, "files": files}, lambda _: "\n".join(files))


def _check_files(table: Path | None, plot: Path | None, inputs: Iterable[Path]) -> None:
    """Before the simulation, which may take long."""
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{plot}: a plot's name must end in .png, .svg or .pdf")
    if plot and plot == table:
        raise InputError(f"--csv and --plot both name {plot}")
    read = {each.resolve() for each in inputs}
    for file in filter(None, (table, plot)):
        if file.resolve() in read:
            raise InputError(f"{file} is an input of this run; name another file")
        file.parent.mkdir(parents=True, exist_ok=True)
        if not (file.exists() or os.access(file.parent, os.W_OK)):
            raise InputError(f"cannot write {file}: the folder is not writable")


def _demands(network: Network, scenario: Scenario) -> str:
    def in_words(fields: Json) -> str:
        if rate := fields.get("rate"):
            return f"a {rate} lightpath"
        return "a lightpath" if "wavelength" in fields else f"{fields['bandwidth_mbps']} Mbit/s"

    return " or ".join(map(in_words, request_kinds(network, scenario)))


def _name(report: Json) -> str:
    return " ".join(report[key] for key in ("procedure", "rwa") if key in report)


def _table(reports: list[Json]) -> str:
    counters = list(dict.fromkeys(name for each in reports for name in each.get("counters", ())))
    rows = (
        [
            _name(report),
            *(f"{report[key]:.4g}" for key in _COLUMNS),
            *(report.get("counters", {}).get(name) for name in counters),
            ", ".join(f"{k} {v:.2g}" for k, v in report["blocking_by_cause"].items()),
        ]
        for report in reports
    )
    return output.table(["procedure", *_COLUMNS.values(), *counters, "blocked by"], rows)


def _warn_of_faults(reports: list[Json]) -> None:
    faults: Counter[str] = Counter()
    for report in reports:
        faults.update(report.get("plugin_faults", {}))
    for text, times in faults.most_common(5):
        output.note(f"warning: {text} ({counted(times, 'time')})")


def _panels(reports: list[Json]) -> Iterator[Panel]:
    rows = [each | {"name": _name(each)} for each in sorted(reports, key=lambda each: each["load"])]
    is_one_load = len({row["load"] for row in rows}) == 1
    for key, title, unit in _PLOTS:
        if key == "blocking" or any(row[key] for row in rows):
            yield Panel(
                title, rows, "load", key, "Offered load (Erlang)", unit, "name", bars=is_one_load
            )
