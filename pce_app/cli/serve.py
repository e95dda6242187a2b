"""`pce serve`: one controller in the foreground."""

import hashlib
import os
from pathlib import Path

import click

from mininet_topos.state import home
from pce_app.cli import options
from pce_app.controller import launch
from pce_app.controller.options import Certificates, Options
from pce_app.controller.storage import identity
from pce_app.model.errors import InputError
from pce_app.model.files.text import read_text
from pce_app.model.network_file import file_stems

_FILE = click.Path(dir_okay=False, path_type=Path)


def read_token(file: Path | None) -> str | None:
    if file is None:
        return os.environ.get("PCE_TOKEN")
    if not (token := read_text(file).strip()):
        raise InputError(f"{file} holds no token")
    return token


token_option = click.option(
    "--token-file",
    type=click.Path(path_type=Path),
    help="Ask every caller for this bearer token. Default: $PCE_TOKEN.",
)


@click.command()
@click.argument("net")
@click.option("--domain", help="Not needed if the file holds one domain.")
@click.option(
    "--role",
    type=click.Choice(["pce", "validator"]),
    default="pce",
    help="A validator checks signals for its domain's PCE, in the separated architectures.",
)
@click.option("--no-switches", is_flag=True, help="Compute and reserve, without OpenFlow.")
@click.option("--app", "apps", multiple=True, metavar="MODULE", help="Another Ryu app to run.")
@click.option("--verbose", "-v", is_flag=True)
@click.option("--db", type=_FILE, help="Where LSPs are stored. Default: under $PCE_HOME.")
@click.option("--no-db", is_flag=True, help="Store nothing.")
@click.option(
    "--tls",
    type=(_FILE, _FILE, _FILE),
    metavar="CERT KEY CA",
    help="Speak PCEP only over TLS, with mutual certificates.",
)
@click.option("--https", is_flag=True, help="Serve REST over TLS too, with that certificate.")
@token_option
@options.framework_option
@options.plugin_option
@options.settings_option
def serve(
    net: str,
    domain: str | None,
    role: str,
    no_switches: bool,
    apps: tuple[str, ...],
    verbose: bool,
    db: Path | None,
    no_db: bool,
    tls: tuple[Path, Path, Path] | None,
    https: bool,
    token_file: Path | None,
    framework: str,
    settings: tuple[str, ...],
) -> None:
    """Run one domain's controller in the foreground."""
    network = options.network_with(net, settings)
    if domain is None and len(network.own_domains) > 1:
        raise InputError(f"choose a domain with --domain: {', '.join(network.own_domains)}")
    view = network.view(domain or network.own_domains[0])
    if https and not tls:
        raise click.UsageError("--https needs --tls")
    digest = hashlib.sha256(identity(view).encode()).hexdigest()[:12]
    database = (
        None if no_db else db or home() / f"{file_stems(view)[view.own_domains[0]]}-{digest}.db"
    )
    token, certificates = read_token(token_file), Certificates(*tls) if tls else None
    chosen = Options(
        framework, not no_switches, apps, token, verbose, database, certificates, https
    )
    (launch.validate if role == "validator" else launch.serve)(view, chosen)
