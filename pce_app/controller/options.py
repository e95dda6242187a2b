"""How one controller process runs. What its PCE does is in the network file."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple


class Certificates(NamedTuple):
    certificate: Path
    key: Path
    authority: Path


@dataclass(frozen=True)
class Options:
    framework: str = "os-ken"
    switches: bool = True
    apps: tuple[str, ...] = ()  # modules of other Ryu apps to run beside ours
    token: str | None = None  # the bearer token that REST asks for
    verbose: bool = False
    database: Path | None = None
    certificates: Certificates | None = None  # then PCEP runs only over TLS
    https: bool = False  # REST with the same certificate
