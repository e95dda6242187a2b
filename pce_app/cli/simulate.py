"""`pce simulate` and `pce reproduce`."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import click

from pce_app.cli import options, output
from pce_app.cli.options import F
from pce_app.experiments import EXPERIMENTS
from pce_app.experiments.bench import Bench
from pce_app.model.fields import Json
from pce_app.simulation.scenario import Scenario
from pce_app.simulation.sweep import Sweep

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
_COLUMNS = {
    "procedure": "procedure",
    "load": "Erlang",
    "blocking": "blocking",
    "blocking_ci95": "+/-",
    "messages_per_inter_domain_request": "messages",
    "bytes_per_inter_domain_request": "bytes",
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
    return workers(scheduler(command))


@contextmanager
def _sweeping(workers: int | None, scheduler: str | None, file: Path | None) -> Iterator[Sweep]:
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    # With no thread of its own to redraw it, it is safe to fork workers.
    with Progress(
        console=console, transient=True, auto_refresh=False, disable=not console.is_terminal
    ) as progress:
        bar = progress.add_task("Simulating")

        def show(done: int, total: int) -> None:
            progress.update(bar, completed=done, total=total, refresh=True)

        yield Sweep(workers, scheduler, file, show)


@click.command()
@click.argument("net")
@click.option("--load", "loads", multiple=True, required=True, metavar="ERLANG", help="May repeat.")
@click.option("--procedure", "procedures", multiple=True, metavar="NAME", help="May repeat.")
@click.option("--rate", "rates", multiple=True, metavar="RATE", help="May repeat, for an even mix.")
@_scenario_options
@options.request_options(
    but=("procedure", "rate", "domains", "priority", "include", "strict", "exclude", "match")
)
@options.settings_option
@_sweep_options
@click.option(
    "--checkpoint",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Keep finished batches in this file, and resume from it.",
)
@options.json_option
def simulate(
    net: str,
    loads: tuple[str, ...],
    procedures: tuple[str, ...],
    rates: tuple[str, ...],
    settings: tuple[str, ...],
    workers: int | None,
    scheduler: str | None,
    checkpoint: Path | None,
    **fields: Any,
) -> None:
    """Offer random requests to the real PCE code, on a virtual clock.

    With no demand given, requests are lightpaths if every link has wavelengths, and otherwise
    take a tenth of the narrowest link.
    """
    network = options.network_with(net, settings)
    shared = options.given({field: fields.pop(field) for field in _SCENARIO_FLAGS})
    shared["request"] = options.given(fields)
    shared["mix"] = [{"rate": rate} for rate in rates]
    runs = [
        (network, Scenario.parse(shared | {"procedure": procedure, "load": load}))
        for procedure in procedures or (None,)
        for load in loads
    ]
    with _sweeping(workers, scheduler, checkpoint) as sweep:
        reports = sweep.simulate(runs)
    if output.wants_json():
        for report in reports:
            output.emit(report, str)
    else:
        click.echo(output.table([*_COLUMNS.values(), "blocked by"], map(_row, reports)))
        click.echo("Messages, bytes and delivery are per inter-domain request. --json has more.")


@click.command()
@click.argument("name", type=click.Choice(EXPERIMENTS))
@click.option("--out", required=True, type=click.Path(file_okay=False, path_type=Path))
@click.option("--quick", is_flag=True, help="A few seconds' worth, to see that it works.")
@click.option("--seed", default=1, show_default=True)
@_sweep_options
@options.json_option
def reproduce(
    name: str, out: Path, quick: bool, seed: int, workers: int | None, scheduler: str | None
) -> None:
    """Run a paper's experiment, and write CSV and plots. If interrupted, it resumes."""
    out.mkdir(parents=True, exist_ok=True)
    checkpoint = out / f".{name}.checkpoint"
    with _sweeping(workers, scheduler, checkpoint) as sweep:
        bench = Bench(out, sweep, quick, seed)
        import_module(f"pce_app.experiments.{name.replace('-', '_')}").run(bench)
    checkpoint.unlink(missing_ok=True)
    files = [str(path) for path in bench.written]
    output.emit({"experiment": name, "files": files}, lambda _: "\n".join(files))


def _row(report: Json) -> list[str]:
    cells = [report[key] if key == "procedure" else f"{report[key]:.4g}" for key in _COLUMNS]
    return [*cells, ", ".join(f"{k} {v:.2g}" for k, v in report["blocking_by_cause"].items())]
