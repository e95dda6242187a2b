"""Options that several commands share."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import click

from mininet_topos.bundled import load_network
from pce_app.cli.output import JSON_KEY
from pce_app.model.network import Network
from pce_app.procedures.registry import (
    DEFAULT_PATH_PROCEDURE,
    DEFAULT_TREE_PROCEDURE,
    PATH_PROCEDURES,
    TREE_PROCEDURES,
)

F = TypeVar("F", bound=Callable[..., Any])


def _note_json(context: click.Context, _: click.Parameter, given: bool) -> None:
    context.meta[JSON_KEY] = given or context.meta.get(JSON_KEY, False)


json_option = click.option(
    "--json",
    is_flag=True,
    expose_value=False,
    callback=_note_json,
    help="Print JSON only, one object per line.",
)
settings_option = click.option(
    "--set", "settings", multiple=True, metavar="KEY=VALUE", help="Override a setting."
)
framework_option = click.option(
    "--framework", type=click.Choice(["os-ken", "ryu"]), default="os-ken", show_default=True
)


def _field(flag: str, field: str, metavar: str | None, text: str) -> Callable[[F], F]:
    """Values stay text here, so that flags, CSV and REST are checked by the same code."""
    if metavar is None:
        return click.option(flag, field, is_flag=True, help=text)
    return click.option(flag, field, metavar=metavar, help=text)


_PROCEDURES = f"{', '.join(PATH_PROCEDURES)}. Default: {DEFAULT_PATH_PROCEDURE}."
TREE_PROCEDURES_HELP = f"{', '.join(TREE_PROCEDURES)}. Default: {DEFAULT_TREE_PROCEDURE}."
_REQUEST_FIELDS = [
    ("--procedure", "procedure", "NAME", _PROCEDURES),
    ("--domains", "domains", "A,B,C", "The domain sequence."),
    ("--bandwidth", "bandwidth_mbps", "MBPS", "Reserve this much, and hold the LSP to it."),
    ("--max-delay", "max_delay_ms", "MS", "The end-to-end delay bound."),
    ("--wavelength", "wavelength", None, "A lightpath, with no signal-quality check."),
    ("--rate", "rate", "10G|40G|100G", "A lightpath, with the signal-quality check."),
    ("--architecture", "architecture", "NAME", "combined (default), riv, iv, oriv or oiv."),
    ("--k", "k", "N", "Choose a lightpath among at most N candidate routes."),
    ("--metric-bound", "metric_bound", "M", "Candidates cost at most M more than the cheapest."),
    ("--rwa", "rwa", "NAME", "How a candidate is picked: least-congested (default) or ksp-ff."),
    ("--priority", "priority", "low|high", "High may take what low has only pre-reserved."),
    (
        "--selection",
        "selection",
        "NAME",
        "For peer-select: ri-cube (default), round-robin, history.",
    ),
    ("--setup-priority", "setup_priority", "0..7", "It may displace LSPs with a higher number."),
    ("--holding-priority", "holding_priority", "0..7", "Default: the set-up priority, or 7."),
    ("--min-line", "min_line_mbps", "MBPS", "Only links whose line is this fast."),
    ("--min-reservable", "min_reservable_mbps", "MBPS", "Only links that can reserve this in all."),
    ("--protection", "protection", "TYPE", "At least this: shared, 1:1, 1+1 or enhanced."),
    ("--mtu", "mtu", "BYTES", "Only links that carry packets of this size."),
    ("--mpls-te", "mpls_te", None, "Only links with MPLS-TE."),
    ("--gmpls", "gmpls", None, "Only links with GMPLS."),
    ("--switching", "switching", "TYPE", "Only links of this capability, such as psc-1 or lsc."),
    ("--unidirectional", "unidirectional", None, "One way only."),
    ("--include", "include", "NODES", "Nodes of the source's domain to pass, in order."),
    ("--strict", "strict", None, "Pass no other node between the included ones."),
    ("--exclude", "exclude", "NAMES", "Nodes or domains to avoid."),
    ("--match", "match", "PROTO[:PORT]", "Carry only this traffic, such as tcp:5201 or icmp."),
]


_TREE_FIELDS = [
    ("--domain-tree", "domain_tree", "A:B,B:C", "For a tree: fix its domains, as parent:child."),
    ("--exact", "exact", None, "For a tree: the optimum, and how far that is proven."),
]


def request_options_but(*left_out: str) -> Callable[[F], F]:
    def decorate(command: F) -> F:
        for field in reversed(_REQUEST_FIELDS):
            if field[1] not in left_out:
                command = _field(*field)(command)
        return command

    return decorate


def request_options(command: F) -> F:
    return request_options_but()(command)


def tree_options(command: F) -> F:
    for field in reversed(_TREE_FIELDS):
        command = _field(*field)(command)
    return command


def given(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value not in (None, False)}


def network_with(name: str, settings: Sequence[str]) -> Network:
    return load_network(name).with_settings(settings)
