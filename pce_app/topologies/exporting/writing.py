"""Picks the format, and names what no format holds."""

from pathlib import Path

from pce_app.model.errors import InputError, unknown
from pce_app.model.network import Network
from pce_app.model.settings import Settings
from pce_app.topologies.exporting.graphml import to_graphml
from pce_app.topologies.exporting.ietf import to_ietf
from pce_app.topologies.graph import Graph
from pce_app.topologies.saving import write_whole

_WRITERS = {"ietf": to_ietf, "graphml": to_graphml}
_FORMAT_OF_ENDING = {".json": "ietf", ".graphml": "graphml"}


def format_for(path: Path, wanted: str | None = None) -> str:
    if wanted is not None and wanted not in _WRITERS:
        raise InputError(unknown("format", wanted, _WRITERS))
    if chosen := wanted or _FORMAT_OF_ENDING.get(path.suffix.lower()):
        return chosen
    raise InputError(f"{path}: end the name in .json or .graphml, or give --format")


def export_network(network: Network, path: Path, file_format: str | None = None) -> list[str]:
    """Write the file whole or not at all, and give notes on what it lacks."""
    write = _WRITERS[format_for(path, file_format)]
    network.require_whole()
    notes = Graph(str(path))
    data = write(network, notes)
    notes.record_notes()
    notes.assume("hosts are left out", network.hosts)
    domains = network.directory.domains.values()
    notes.assume("prefixes are left out", (each for domain in domains for each in domain.prefixes))
    defaults = dict(Settings())
    changed = (key for key, value in network.settings if value != defaults[key])
    notes.assume_each("settings are left out", changed)
    notes.assumptions.append("the addresses and ports of the PCEs are left out")
    write_whole(path, data)
    return notes.assumptions
