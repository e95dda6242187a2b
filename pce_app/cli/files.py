"""`pce check`, `pce split` and `pce certs`."""

from pathlib import Path

import click

from mininet_topos.bundled import load_network
from pce_app.cli import output
from pce_app.cli.options import json_option
from pce_app.model.network import Network
from pce_app.model.network_file import split_network
from pce_app.wording import counted


@click.command()
@click.argument("net")
@json_option
def check(net: str) -> None:
    """Validate a network file."""
    network = load_network(net)
    counts = counts_of(network)
    output.emit({"name": network.name} | counts, lambda _: f"{network.name}: {summary_of(counts)}")


def counts_of(network: Network) -> dict[str, int]:
    return {
        "domains": len(network.own_domains),
        "nodes": len(network.nodes),
        "links": len(network.links),
        "hosts": len(network.hosts),
    }


def summary_of(counts: dict[str, int]) -> str:
    return ", ".join(counted(count, kind[:-1]) for kind, count in counts.items())


@click.command()
@click.argument("net")
@click.option("--out", required=True, type=click.Path(file_okay=False, path_type=Path))
@json_option
def split(net: str, out: Path) -> None:
    """Write one file per domain, with only what its PCE may know."""
    for domain, path in split_network(load_network(net), out).items():
        output.emit({"domain": domain, "file": str(path)}, lambda each: str(each["file"]))


@click.command()
@click.argument("net")
@click.option("--out", required=True, type=click.Path(file_okay=False, path_type=Path))
@json_option
def certs(net: str, out: Path) -> None:
    """Make test certificates for PCEPS: CERT KEY CA for each domain."""
    from mininet_topos.certificates import make_certificates

    for domain, paths in make_certificates(load_network(net), out).items():
        files = [str(path) for path in paths]
        output.emit({"domain": domain, "files": files}, lambda each: " ".join(each["files"]))
