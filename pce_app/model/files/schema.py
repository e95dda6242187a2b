"""The network file as users write it."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field
from pydantic_core import PydanticCustomError

from pce_app.model.errors import shortened
from pce_app.model.fields import (
    Address,
    Mac,
    Name,
    Number,
    Port,
    Prefixes,
    Section,
    SwitchPort,
    Whole,
    format_version,
)
from pce_app.model.link_attributes import LinkAttributes
from pce_app.model.settings import Settings

FORMAT_VERSION = 1

Asn = Annotated[Whole, Field(ge=1, lt=2**32)]


class LinkEntry(LinkAttributes):
    a: Name
    b: Name
    a_port: SwitchPort | None = None
    b_port: SwitchPort | None = None


class NodeEntry(Section):
    router_id: Address | None = None
    dpid: Annotated[Whole, Field(ge=1, lt=2**64)] | None = None
    sid: Annotated[Whole, Field(ge=16, lt=2**20)] | None = None
    converter: bool = False
    lon: Annotated[Number, Field(ge=-180, le=180)] | None = None
    lat: Annotated[Number, Field(ge=-90, le=90)] | None = None


class HostEntry(Section):
    node: Name
    ip: Address | None = None
    port: SwitchPort | None = None
    mac: Mac | None = None


class PceEntry(Section):
    address: Address | None = None
    validator_address: Address | None = None
    pcep_port: Port = 4189
    rest_port: Port = 8080
    openflow_port: Port = 6653


def _nodes_by_name(nodes: Any) -> Any:
    """Accept a list of names, in which an item may also be `name: {attributes}`."""
    if not isinstance(nodes, list):
        return nodes
    by_name: dict[str, Any] = {}
    for position, item in enumerate(nodes):
        if not isinstance(item, str | dict):
            raise ValueError("each node must be a name")
        for name, entry in ({item: {}} if isinstance(item, str) else item).items():
            if name in by_name:
                context = {"key": position, "cause": f"node {shortened(name)!r} is listed twice"}
                raise PydanticCustomError("bad_key", "{cause}", context)
            by_name[name] = entry
    return by_name


Nodes = Annotated[dict[Name, NodeEntry], BeforeValidator(_nodes_by_name)]


def _host_entry(host: Any) -> Any:
    return {"node": host} if isinstance(host, str) else host


class DomainEntry(Section):
    asn: Asn | None = None
    pce: PceEntry = PceEntry()
    prefixes: Prefixes = ()
    nodes: Nodes = Field(default_factory=dict)


class OtherDomainEntry(Section):
    """A domain seen from outside: its PCE, its neighbours and the addresses of its end points."""

    asn: Asn
    pce: PceEntry
    prefixes: Prefixes = ()
    neighbours: list[Name] = Field(default_factory=list)
    nodes: dict[Name, Address] = Field(default_factory=dict)
    hosts: dict[Name, Address] = Field(default_factory=dict)


class NetworkFile(Section):
    version: Annotated[Whole, format_version(FORMAT_VERSION)] = FORMAT_VERSION
    name: Name | None = None
    settings: Settings = Settings()
    defaults: LinkAttributes = LinkAttributes()
    domains: Annotated[dict[Name, DomainEntry], Field(min_length=1)]
    others: dict[Name, OtherDomainEntry] = Field(default_factory=dict)
    links: list[LinkEntry] = Field(default_factory=list)
    hosts: dict[Name, Annotated[HostEntry, BeforeValidator(_host_entry)]] = Field(
        default_factory=dict
    )
