"""A demand as an RP and the objects after it: its ends, its flags and its constraints."""

from functools import lru_cache
from ipaddress import IPv4Address

from pce_app.model.demand import Demand
from pce_app.model.errors import Cause, Refusal
from pce_app.model.network import Directory
from pce_app.model.request import MAX_LEAVES
from pce_app.model.ted import Ted
from pce_app.pcep.codes import ErrorCode, RpFlag
from pce_app.pcep.layout import element, every, first, text
from pce_app.pcep.messages import ProtocolError
from pce_app.pcep.objects import (
    EndPoints,
    Objects,
    Rp,
    TreeEndPoints,
)
from pce_app.pcep.segment_routing import MAX_DEPTH, SR_SETUP
from pce_app.pcep.tlvs import TLVS, PathSetupType, Tlv
from pce_app.procedures.wire import optical
from pce_app.procedures.wire.constraints import constraint_objects, read_constraints
from pce_app.procedures.wire.elements import (
    ProcedureName,
    end_point_at,
)

LEAVES_PER_OBJECT = 1000
_LEAST_HIGH_PRIORITY = 4


@TLVS.define(65508, "", text("lsp_id"))
@element
class Replaces(Tlv):
    """In an RP: the LSP whose resources count as free for this request."""

    lsp_id: str


# Each hop passes these on.
_replaces = lru_cache(maxsize=64)(Replaces)


@lru_cache(maxsize=64)
def _end_points(source: str, destination: str) -> Objects:
    return (EndPoints(source, destination, mandatory=True),)


def rp_flags(demand: Demand) -> int:
    flags = RpFlag.BIDIRECTIONAL * demand.bidirectional | RpFlag.PRIORITY * demand.high_priority
    return flags | RpFlag.TREE * bool(demand.leaves)


def rp_tlvs(demand: Demand) -> tuple[Tlv, ...]:
    tlvs: tuple[Tlv, ...] = (_replaces(demand.lsp_id),) if demand.lsp_id else ()
    return (*tlvs, optical.ImpairmentFlags(ia_rwa=1)) if demand.rate else tlvs


def demand_objects(demand: Demand, ted: Ted) -> Objects:
    """What follows the RP in a PCReq to another domain."""
    return _end_point_objects(demand) + constraint_objects(demand, ted)


def _end_point_objects(demand: Demand) -> Objects:
    """A tree's leaves go in several objects, so that a long list can be cut into fragments."""
    source = demand.source.address
    if not (demand.leaves or demand.group):
        return _end_points(source, demand.destination.address)
    leaves = tuple(leaf.address for leaf in demand.leaves) or (demand.group,)
    starts = range(0, len(leaves), LEAVES_PER_OBJECT)
    return tuple(
        TreeEndPoints(source, leaves[n : n + LEAVES_PER_OBJECT], mandatory=True) for n in starts
    )


def _read_end_points(objects: Objects, directory: Directory) -> Demand:
    if ends := first(objects, EndPoints):
        source = end_point_at(ends.source, directory, is_source=True)
        return Demand(source, end_point_at(ends.destination, directory))
    parts = every(objects, TreeEndPoints)
    if not (addresses := list(dict.fromkeys(a for part in parts for a in part.destinations))):
        raise ProtocolError(ErrorCode.END_POINTS_MISSING)
    if len(addresses) > MAX_LEAVES or any(part.leaf_type != 1 for part in parts):
        raise ProtocolError(ErrorCode.UNSUPPORTED_PARAMETER)
    root = end_point_at(parts[0].source, directory, is_source=True)
    if IPv4Address(addresses[0]).is_multicast:
        return Demand(root, root, group=addresses[0])
    return Demand(root, root, leaves=tuple(end_point_at(each, directory) for each in addresses))


def read_demand(rp: Rp, objects: Objects, directory: Directory) -> Demand:
    demand = _read_end_points(objects, directory)
    demand.bidirectional = bool(rp.flags & RpFlag.BIDIRECTIONAL)
    demand.high_priority = rp.flags & RpFlag.PRIORITY >= _LEAST_HIGH_PRIORITY
    for tlv in rp.tlvs:
        if type(tlv) is ProcedureName:
            demand.procedure = tlv.name
        elif type(tlv) is Replaces:
            demand.lsp_id = tlv.lsp_id
        elif type(tlv) is PathSetupType and tlv.setup_type:
            if tlv != SR_SETUP:
                raise ProtocolError(ErrorCode.UNSUPPORTED_PATH_SETUP_TYPE)
            demand.max_sid_depth = MAX_DEPTH
    read_constraints(objects, demand, directory)
    return demand


def read_peer_demand(rp: Rp, objects: Objects, ted: Ted) -> Demand:
    """Like `read_demand`, but another domain may not probe our inside by steering a route."""
    demand = read_demand(rp, objects, ted.view.directory)
    if demand.max_sid_depth is not None:
        raise ProtocolError(ErrorCode.UNSUPPORTED_PATH_SETUP_TYPE)
    named = demand.excluded_nodes
    if demand.waypoints or (named and (ted.view.nodes.keys() & named).difference(ted.border_nodes)):
        raise Refusal(
            Cause.POLICY, f"domain {ted.domain} lets other domains exclude only its border nodes"
        )
    return demand
