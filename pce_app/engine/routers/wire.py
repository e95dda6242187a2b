"""Reads what routers ask and report, and writes what we tell them."""

from collections.abc import Iterable

from pce_app.engine.routers.state import RouterLsp, Sid
from pce_app.model.demand import Demand
from pce_app.model.errors import Cause, Refusal
from pce_app.model.network import Network
from pce_app.model.ted import Ted
from pce_app.pcep.codes import LspFlag, MessageType, MetricFlag, MetricType, SrpFlag
from pce_app.pcep.layout import every, first, single
from pce_app.pcep.messages import Message, ProtocolError
from pce_app.pcep.objects import (
    Bandwidth,
    EndPoints,
    Ero,
    Lsp,
    Metric,
    Objects,
    PcepObject,
    Rp,
    Srp,
)
from pce_app.pcep.segment_routing import SR_SETUP, SrHop, colour_object
from pce_app.pcep.subobjects import Subobject
from pce_app.pcep.tlvs import LspIdentifiers, SymbolicName
from pce_app.procedures import wire
from pce_app.procedures.wire.constraints import bits_per_s

_WANTED_UP = LspFlag.DELEGATE | LspFlag.ADMIN_UP


class SidTable:
    def __init__(self, view: Network) -> None:
        self._nodes = view.nodes
        self._by_label = {node.sid: node.name for node in view.nodes.values()}
        self._by_router_id = {node.router_id: node.name for node in view.nodes.values()}

    def sids(self, targets: Iterable[str]) -> tuple[Sid, ...]:
        return tuple(Sid(self._nodes[name].sid, name) for name in targets)

    def ero(self, sids: Iterable[Sid]) -> Ero:
        nodes = [self._nodes[sid.node] for sid in sids if sid.node]
        return Ero(tuple(SrHop.to_node(node.sid, node.router_id) for node in nodes))

    def read(self, hop: Subobject) -> Sid:
        if not isinstance(hop, SrHop):
            return Sid(None, None)
        if hop.label is not None:
            return Sid(hop.label, self._by_label.get(hop.label))
        name = self._by_router_id.get(hop.router_id or "")
        return Sid(self._nodes[name].sid if name else None, name)


def reported_demand(lsp: RouterLsp, report: Objects, ted: Ted) -> Demand:
    """What the router would have asked, had the report been a request."""
    if lsp.end_point is None:
        raise Refusal(Cause.UNKNOWN_END_POINT, "the router reports no IPv4 end point for it")
    ends = EndPoints(lsp.router.node.router_id, lsp.end_point)
    try:
        return wire.read_demand(Rp(0, 0, (SR_SETUP,)), (ends, *report), ted)
    except ProtocolError:
        raise Refusal(Cause.POLICY, "it has a constraint that this PCE does not support") from None


def reported_end_point(reported: Lsp, report: Objects) -> str | None:
    if identifiers := first(reported.tlvs, LspIdentifiers):
        return identifiers.end_point
    ends = first(report, EndPoints)
    return ends.destination if ends else None


def reported_bandwidth_bps(report: Objects) -> int:
    """The last one is what the LSP should have; an earlier one is what it has (RFC 8231, 6.1)."""
    stated = every(report, Bandwidth)
    return bits_per_s(stated[-1]) if stated else 0


def creation(srp_id: int, lsp: RouterLsp, ero: Ero) -> Message:
    assert lsp.end_point
    objects = (
        Srp(srp_id, tlvs=(SR_SETUP,)),
        Lsp(0, _WANTED_UP, (SymbolicName(lsp.name),)),
        EndPoints(lsp.router.node.router_id, lsp.end_point),
        ero,
        *_attributes(lsp),
        *([colour_object(lsp.colour)] if lsp.colour else []),
    )
    return Message(MessageType.PCINITIATE, objects)


def update(srp_id: int, lsp: RouterLsp, ero: Ero) -> Message:
    about = (Srp(srp_id, tlvs=(SR_SETUP,)), Lsp(lsp.plsp_id or 0, _WANTED_UP))
    return Message(MessageType.PCUPD, (*about, ero, *_attributes(lsp)))


def handing_back(srp_id: int, plsp_id: int) -> Message:
    return Message(MessageType.PCUPD, (Srp(srp_id), Lsp(plsp_id, LspFlag.ADMIN_UP), Ero()))


def removal(srp_id: int, lsp: RouterLsp) -> Message:
    assert lsp.plsp_id  # zero would remove every LSP that we made
    srp = Srp(srp_id, SrpFlag.REMOVE, (SR_SETUP,) if lsp.is_segment_routed else ())
    # FRR refuses a removal without the delegate flag.
    return Message(MessageType.PCINITIATE, (srp, Lsp(lsp.plsp_id, LspFlag.DELEGATE)))


def _attributes(lsp: RouterLsp) -> list[PcepObject]:
    """No computed metrics: FRR would store one in place of its own bound of that type."""
    objects: list[PcepObject] = []
    if lsp.bandwidth_bps:
        objects.append(Bandwidth(single(lsp.bandwidth_bps / 8)))
    if lsp.demand and (bound_us := lsp.demand.max_delay_us) is not None:
        objects.append(Metric(MetricType.DELAY_US, single(bound_us), MetricFlag.BOUND))
    return objects
