"""Results go to standard output, as JSON lines or for people. All else goes to standard error."""

import json
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import NoReturn

import click

from pce_app.model.fields import Json

JSON_KEY = "pce.json"


def wants_json() -> bool:
    return bool(click.get_current_context().meta.get(JSON_KEY))


def emit(result: Json, describe: Callable[[Json], str]) -> None:
    click.echo(json.dumps(result) if wants_json() else describe(result))


def note(text: str) -> None:
    click.echo(text, err=True)


def notes(texts: Iterable[str]) -> None:
    for text in texts:
        note(f"note: {text}")


def fail(message: str, status: int) -> NoReturn:
    note(f"error: {message}")
    sys.exit(status)


def table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    grid = Table(*headers, box=None, pad_edge=False)
    for row in rows:
        grid.add_row(*(Text("-" if cell is None else str(cell)) for cell in row))
    console = Console(width=1000, highlight=False)
    with console.capture() as captured:
        console.print(grid)
    return "\n".join(line.rstrip() for line in captured.get().splitlines())
