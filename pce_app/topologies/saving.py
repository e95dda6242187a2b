"""Writes a file whole or not at all."""

import json
import os
import secrets
import shutil
from collections.abc import Sequence
from pathlib import Path

from pce_app.model.errors import InputError
from pce_app.model.files.text import MAX_FILE_BYTES
from pce_app.model.network import Network
from pce_app.model.network_file import build_network, to_yaml
from pce_app.topologies.content import Content
from pce_app.topologies.names import clean


def save_network(content: Content, path: Path, comments: Sequence[str] = ()) -> Network:
    """Check the content, then write it: JSON if the name ends in .json, otherwise YAML."""
    network = build_network(content)
    if path.suffix.lower() == ".json":
        text = json.dumps(content, ensure_ascii=False, indent=1) + "\n"
    else:
        text = "".join(f"# {clean(comment)}\n" for comment in comments) + to_yaml(content)
    data = text.encode()
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: would pass the limit of {MAX_FILE_BYTES // 2**20} MiB")
    write_whole(path, data)
    return network


def write_whole(path: Path, data: bytes) -> None:
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)  # a pipe or a device must not be replaced
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _replace(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".pce-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
