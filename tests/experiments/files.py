"""Experiment files for tests, and what their runs write."""

import csv
from pathlib import Path
from textwrap import dedent

EXAMPLES = Path(__file__).parents[2] / "examples/experiments"
VIDEO = "{at_s: 0, add: {name: video, source: h1, destination: h3, bandwidth_mbps: 20}}"


def write(text, name="e.yaml"):
    """On three-domain, unless the text names its own network."""
    text = dedent(text).lstrip("\n")
    Path(name).write_text(text if "network:" in text else f"{text}\nnetwork: three-domain\n")
    return name


def events(*each):
    return "events:\n" + "".join(f"  - {event}\n" for event in each)


def rows(folder, table):
    return list(csv.DictReader(Path(folder, f"{table}.csv").read_text().splitlines()))


def cells(table, *keys):
    return [tuple(row[key] for key in keys) for row in table]
