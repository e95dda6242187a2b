"""How one controller process runs. What its PCE does is in the network file."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from mininet_topos.state import home
from pce_app.controller.storage import identity
from pce_app.model.errors import InputError
from pce_app.model.files.text import read_text
from pce_app.model.network import Network
from pce_app.model.network_file import file_stems

LOG_FORMAT = "%(asctime)s %(levelname)s %(message)s"


class Certificates(NamedTuple):
    certificate: Path
    key: Path
    authority: Path


@dataclass(frozen=True)
class Options:
    framework: str = "os-ken"
    switches: bool = True
    apps: tuple[str, ...] = ()  # modules or files of other Ryu apps to run beside ours
    framework_flags: tuple[str, ...] = ()
    token: str | None = None  # the bearer token that REST asks for
    verbose: bool = False
    database: Path | None = None
    certificates: Certificates | None = None  # then PCEP runs only over TLS
    https: bool = False  # REST with the same certificate


def view_for(network: Network, domain: str | None, how_to_choose: str) -> Network:
    if domain is None and len(network.own_domains) > 1:
        raise InputError(f"choose a domain with {how_to_choose}: {', '.join(network.own_domains)}")
    return network.view(domain or network.own_domains[0])


def database_for(view: Network) -> Path:
    digest = hashlib.sha256(identity(view).encode()).hexdigest()[:12]
    return home() / f"{file_stems(view)[view.own_domains[0]]}-{digest}.db"


def read_token(file: Path | None) -> str | None:
    if file is None:
        return os.environ.get("PCE_TOKEN")
    if not (token := read_text(file).strip()):
        raise InputError(f"{file} holds no token")
    return token
