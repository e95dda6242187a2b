"""How one controller process runs. What its PCE does is in the network file."""

import hashlib
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from ipaddress import IPv4Network
from pathlib import Path
from typing import NamedTuple

from mininet_topos.state import home
from pce_app.controller.storage import identity
from pce_app.model.errors import InputError
from pce_app.model.files.text import read_text
from pce_app.model.network import Network
from pce_app.model.network_file import file_stems

LOG_FORMAT = "%(asctime)s %(levelname)s %(message)s"
_MD5_LINE = re.compile(r"(?P<peers>\S+)\s+(?P<key>[ -~]{1,80})")  # RFC 2385 section 4.5

Md5Keys = Mapping[IPv4Network, bytes]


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
    md5_keys: Md5Keys = field(default_factory=dict, repr=False)  # for PCEP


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


def read_md5_keys(file: Path | None, view: Network) -> Md5Keys:
    """No error quotes the file, since any word in it may be a key."""
    if file is None:
        return {}
    keys: dict[IPv4Network, bytes] = {}
    for number, line in enumerate(map(str.strip, read_text(file).split("\n")), 1):
        if not line or line.startswith("#"):
            continue
        if not (parts := _MD5_LINE.fullmatch(line)):
            cause = "write the peer, a space, and a key of up to 80 ASCII characters"
            raise InputError.at(str(file), number, cause)
        domain = view.directory.domains.get(parts["peers"])
        try:
            peers = IPv4Network(domain.address if domain else parts["peers"])
        except ValueError:
            cause = "the first word must be a domain, an IPv4 address or a prefix"
            raise InputError.at(str(file), number, cause) from None
        if peers in keys:
            raise InputError.at(str(file), number, "this peer has a key already")
        keys[peers] = parts["key"].encode()
    if not keys:
        raise InputError(f"{file} holds no key")
    return keys
