"""`pce path` and `pce tree`: every PCE in this process."""

import sys
from pathlib import Path
from typing import Any, NoReturn

import click

from pce_app.cli import options, output, tracing
from pce_app.model.errors import InputError
from pce_app.model.request import Request, parse_request
from pce_app.model.request_csv import read_requests
from pce_app.simulation import results
from pce_app.simulation.world import World


@click.command()
@click.argument("net")
@click.argument("source", metavar="SRC", required=False)
@click.argument("destination", metavar="DST", required=False)
@click.option(
    "--requests",
    "table",
    type=click.Path(path_type=Path),
    help="A CSV file with one request per row. Flags fill the cells left empty.",
)
@options.request_options
@click.option("--explain", is_flag=True, help="Show a lightpath's noise terms and spectrum.")
@tracing.trace_options
@options.settings_option
@options.json_option
def path(
    net: str,
    table: Path | None,
    explain: bool,
    trace: bool,
    capture_file: Path | None,
    settings: tuple[str, ...],
    **fields: Any,
) -> None:
    """Compute a route. Needs no root and reserves nothing."""
    fields = options.given(fields)
    if ("source" in fields) if table else ("destination" not in fields):
        raise click.UsageError("give either SRC and DST, or --requests FILE.csv")
    network = options.network_with(net, settings)
    if not table:
        request = parse_request(fields)
        if explain and not (request.rate or request.wavelength):
            raise click.UsageError("--explain is for lightpaths: add --rate or --wavelength")
        world = World(network, procedures=[request.procedure])
        _answer(tracing.Tracer(world, trace, capture_file), request, explain)
    rows = read_requests(table, fields)
    world = World(network, procedures={request.procedure for _, request in rows})
    # Every row is checked first, so that a fault near the end does not leave half a result.
    for line, request in rows:
        try:
            results.check(world, request)
        except InputError as error:
            raise InputError.at(str(table), line, str(error)) from None
    tracer = tracing.Tracer(world, trace, capture_file)
    for _, request in rows:
        output.emit(tracer.compute(request, explain), tracing.in_words)
    tracer.save()


@click.command()
@click.argument("net")
@click.argument("source", metavar="ROOT")
@click.argument("destinations", metavar="LEAF...", nargs=-1, required=True)
@click.option("--procedure", metavar="NAME", help=options.TREE_PROCEDURES_HELP)
@click.option("--bandwidth", "bandwidth_mbps", metavar="MBPS", help="Needed on every link.")
@click.option("--exclude", metavar="NAMES", help="Nodes or domains to avoid.")
@options.tree_options
@tracing.trace_options
@options.settings_option
@options.json_option
def tree(
    net: str, trace: bool, capture_file: Path | None, settings: tuple[str, ...], **fields: Any
) -> None:
    """Compute a multicast tree. Needs no root and reserves nothing."""
    world = World(options.network_with(net, settings), procedures=())
    _answer(tracing.Tracer(world, trace, capture_file), parse_request(options.given(fields)))


def _answer(tracer: tracing.Tracer, request: Request, explain: bool = False) -> NoReturn:
    result = tracer.compute(request, explain)
    tracer.save()
    output.emit(result, tracing.in_words)
    sys.exit(result["status"] != "ok")
