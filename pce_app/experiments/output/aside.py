"""Keeps results that a run would otherwise overwrite."""

from collections.abc import Iterable
from itertools import count
from pathlib import Path


def put_aside(files: Iterable[Path], folder: Path) -> Path:
    """Move those that exist into a new folder inside `folder`, and give that."""
    aside = next(each for n in count(1) if not (each := folder / f"earlier-{n}").exists())
    aside.mkdir()
    for file in filter(Path.exists, files):
        file.rename(aside / file.name)
    return aside
