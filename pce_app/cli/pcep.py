"""`pce pcep decode`."""

import sys
from collections.abc import Iterator
from pathlib import Path

import click

import pce_app.engine.pce  # noqa: F401 (it defines our own objects and TLVs, which decoding needs)
from pce_app.cli import output
from pce_app.cli.options import json_option
from pce_app.model.errors import InputError
from pce_app.model.fields import Json
from pce_app.model.files.text import read_bytes
from pce_app.pcep import messages
from pce_app.pcep.describe import describe
from pce_app.pcep.layout import DecodeError

_LISTS = ("hops", "tlvs")


@click.group()
@json_option
def pcep() -> None:
    """Work with PCEP messages."""


@pcep.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@json_option
def decode(files: tuple[str, ...]) -> None:
    """Show the messages in files of raw PCEP bytes, or of hex. `-` is standard input."""
    for file in files:
        data = sys.stdin.buffer.read() if file == "-" else read_bytes(Path(file))
        if not data:
            raise InputError(f"{file}: the file is empty")
        count = 0
        try:
            for message in messages.decode(_raw(data)):
                count += 1
                output.emit(describe(message), _in_words)
        except DecodeError as error:
            raise InputError(f"{file}, message {count + 1}: {error}") from None


def _raw(data: bytes) -> bytes:
    """No real message is also hex text: its second byte is a control character or a low number."""
    try:
        return bytes.fromhex(data.decode("ascii").replace(":", " ")) or data
    except ValueError:
        return data


def _in_words(message: Json) -> str:
    lines = [line for item in message["objects"] for line in _lines(item, "  ")]
    return "\n".join([message["name"], *lines])


def _lines(element: Json, indent: str) -> Iterator[str]:
    known = not element["kind"].startswith("Unknown")
    hidden = ("kind", *_LISTS, *(("class", "type") if known else ()))
    shown = [f"{k}={v!r}" for k, v in element.items() if k not in hidden and v is not False]
    yield " ".join([indent + element["kind"], *shown])
    for name in _LISTS:
        for child in element.get(name, ()):
            yield from _lines(child, indent + "  ")
