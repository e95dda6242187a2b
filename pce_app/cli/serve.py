"""`pce serve`: one controller in the foreground."""

import os
from pathlib import Path

import click

from pce_app.cli import options
from pce_app.controller import launch
from pce_app.controller.options import Options
from pce_app.model.errors import InputError
from pce_app.model.text import read_text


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
@token_option
@options.framework_option
@options.settings_option
def serve(
    net: str,
    domain: str | None,
    role: str,
    no_switches: bool,
    apps: tuple[str, ...],
    verbose: bool,
    token_file: Path | None,
    framework: str,
    settings: tuple[str, ...],
) -> None:
    """Run one domain's controller in the foreground."""
    network = options.network_with(net, settings)
    if domain is None and len(network.own_domains) > 1:
        raise InputError(f"choose a domain with --domain: {', '.join(network.own_domains)}")
    view = network.view(domain or network.own_domains[0])
    chosen = Options(framework, not no_switches, apps, read_token(token_file), verbose)
    (launch.validate if role == "validator" else launch.serve)(view, chosen)
