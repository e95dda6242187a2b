"""Finds a network by its file or by the name of a bundled one."""

import os
from pathlib import Path

from pce_app.model.errors import InputError
from pce_app.model.network import Network
from pce_app.model.network_file import read_network

BUNDLED = {path.stem: path for path in sorted(Path(__file__).with_name("networks").glob("*.yaml"))}


def network_path(name_or_path: str | os.PathLike[str]) -> Path:
    path = Path(name_or_path)
    if str(path) in BUNDLED and not path.is_file():
        return BUNDLED[str(path)]
    if not os.path.lexists(path):
        raise InputError(f"{path}: no such file; the bundled networks are {', '.join(BUNDLED)}")
    return path


def load_network(name_or_path: str | os.PathLike[str]) -> Network:
    """Read and check a network file, or a bundled network such as `three-domain`."""
    return read_network(network_path(name_or_path))
