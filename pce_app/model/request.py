"""A request as users state it: the same fields in flags, CSV columns and REST bodies."""

import re
from contextlib import suppress
from ipaddress import IPv4Address
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from pce_app.model.fields import Keyword, Name, Names, Number, Port, Section, Whole, listed, lowered
from pce_app.model.physical import Architecture, Rwa
from pce_app.model.te import WEAKEST_PRIORITY, Mbps, Mtu, Priority, Protection, Selection, Switching

IP_PROTOCOLS = {"icmp": 1, "tcp": 6, "udp": 17}
MAX_CANDIDATES = 1000
MAX_LEAVES = 20_000
_TREE_KEYS = ("domain_tree", "exact", "group")
_PATH_KEYS = (
    *("domains", "max_delay_ms", "include", "strict", "match", "selection"),
    *("wavelength", "rate", "architecture", "k", "metric_bound", "rwa"),
)


def _pairs(value: Any) -> Any:
    if not isinstance(pairs := listed(value), list):
        return value
    pairs = [pair.split(":") if isinstance(pair, str) else pair for pair in pairs]
    if not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
        raise ValueError("write each pair as parent:child")
    return pairs


def _group(value: str) -> str:
    with suppress(ValueError):
        if (address := IPv4Address(value)).is_multicast and not value.startswith("224.0.0."):
            return str(address)
    raise ValueError(f"{value!r} is not a multicast address such as 239.1.1.1")


def _protocol_name(value: Any) -> Any:
    names = {str(number): name for name, number in IP_PROTOCOLS.items()}
    return names.get(str(value), lowered(value))


def _rate(value: Any) -> Any:
    found = re.fullmatch(r"\s*(\d+)\s*(g|gbps|gb/s|gbit/s)?\s*", str(value), re.IGNORECASE)
    return f"{found[1]}G" if found else value


def _match(value: Any) -> Any:
    if isinstance(value, str):
        return dict(zip(("protocol", "port"), re.split("[:/]", value, maxsplit=1), strict=False))
    return value


class Match(Section):
    """The part of two hosts' traffic that an LSP carries. The port is the destination's."""

    protocol: Annotated[Literal["icmp", "tcp", "udp"], BeforeValidator(_protocol_name)]
    port: Port | None = None

    @model_validator(mode="after")
    def _check_port(self) -> Self:
        if self.port and self.protocol == "icmp":
            raise ValueError("icmp has no ports")
        return self


class Request(Section):
    source: Name
    destination: Name | None = None
    destinations: Annotated[Names, Field(max_length=MAX_LEAVES)] = ()  # of a tree
    procedure: Annotated[str, Keyword] | None = None
    domains: Names = ()
    bandwidth_mbps: Annotated[Number, Field(ge=0, le=1e12)] = 0
    max_delay_ms: Annotated[Number, Field(ge=0, le=1e9)] | None = None
    wavelength: bool = False
    rate: Annotated[Literal["10G", "40G", "100G"], BeforeValidator(_rate)] | None = None
    architecture: Annotated[Architecture, Keyword] | None = None
    k: Annotated[Whole, Field(ge=1, le=MAX_CANDIDATES)] | None = None
    metric_bound: Annotated[Number, Field(ge=0, le=1e12)] | None = None
    rwa: Annotated[Rwa, Keyword] | None = None
    priority: Annotated[Literal["low", "high"], Keyword] = "low"
    selection: Annotated[Selection, Keyword] | None = None
    setup_priority: Priority = WEAKEST_PRIORITY
    holding_priority: Priority | None = None
    min_line_mbps: Mbps = 0
    min_reservable_mbps: Mbps = 0
    protection: Protection | None = None
    mtu: Mtu = 0
    mpls_te: bool = False
    gmpls: bool = False
    switching: Switching | None = None
    unidirectional: bool = False
    include: Names = ()
    strict: bool = False
    exclude: Names = ()
    match: Annotated[Match, BeforeValidator(_match)] | None = None
    domain_tree: Annotated[tuple[tuple[Name, Name], ...], BeforeValidator(_pairs)] = ()
    exact: bool = False
    group: Annotated[str, AfterValidator(_group)] | None = None

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        if not (self.destination or self.destinations):
            raise ValueError("destination is required, or destinations for a tree")
        if self.destination and self.destinations:
            raise ValueError("give destination or destinations, not both")
        if (self.holding_priority or 0) > self.setup_priority:
            raise ValueError("holding_priority cannot be weaker (higher) than setup_priority")
        kind, foreign = ("a tree", _PATH_KEYS) if self.destinations else ("a path", _TREE_KEYS)
        for key in foreign:
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"{key} does not apply to {kind}")
        return self


class LeafChange(Section):
    add: Names = ()
    remove: Names = ()


def parse_request(fields: object) -> Request:
    return Request.parse(fields)
