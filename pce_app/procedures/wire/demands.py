"""Demands as PCEP objects."""

from collections.abc import Iterable
from dataclasses import dataclass
from ipaddress import IPv4Address
from itertools import pairwise

from pce_app.model.demand import DEFAULT_CANDIDATES, Choice, Demand, Waypoint
from pce_app.model.errors import Cause, Refusal
from pce_app.model.network import Directory
from pce_app.model.physical import Architecture
from pce_app.model.request import MAX_LEAVES
from pce_app.model.te import WEAKEST_PRIORITY, TeLimits
from pce_app.model.ted import Ted
from pce_app.pcep.codes import ErrorCode, MetricFlag, MetricType, RpFlag
from pce_app.pcep.layout import every, first, text
from pce_app.pcep.messages import ProtocolError
from pce_app.pcep.objects import (
    OBJECTS,
    Bandwidth,
    EndPoints,
    Iro,
    Lspa,
    Metric,
    Objects,
    PcepObject,
    Rp,
    TreeEndPoints,
    WavelengthAssignment,
    Xro,
    code,
)
from pce_app.pcep.precision import exactly, restored
from pce_app.pcep.subobjects import (
    EXCLUDE_NODE,
    As2Hop,
    As4Hop,
    Ipv4Hop,
    Subobject,
)
from pce_app.pcep.tlvs import TLVS, Tlv, WavelengthSelection
from pce_app.procedures.wire import optical
from pce_app.procedures.wire.elements import (
    ProcedureName,
    domain_hops,
    end_point_at,
    quantity,
    read_domains,
)

LEAVES_PER_OBJECT = 1000
_LEAST_HIGH_PRIORITY = 4
# A link has one metric, which stands for both.
_PATH_COSTS = (MetricType.IGP, MetricType.TE)
_TREE_COSTS = (MetricType.TREE_IGP, MetricType.TREE_TE)


@TLVS.define(65508, "", text("lsp_id"))
@dataclass(frozen=True, slots=True)
class Replaces(Tlv):
    """In an RP: the LSP whose resources count as free for this request."""

    lsp_id: str


@OBJECTS.define(
    code(252),
    "line_bps:64 reservable_bps:64 mtu:16 protection:8 switching:8 _:30 mpls_te:1 gmpls:1",
)
@dataclass(frozen=True, slots=True)
class LinkLimits(PcepObject):
    """The TE parameters that a request asks of every link."""

    line_bps: int
    reservable_bps: int
    protection: int
    mtu: int
    mpls_te: int
    gmpls: int
    switching: int


def rp_flags(demand: Demand) -> int:
    flags = RpFlag.BIDIRECTIONAL * demand.bidirectional | RpFlag.PRIORITY * demand.high_priority
    return flags | RpFlag.TREE * bool(demand.leaves)


def rp_tlvs(demand: Demand) -> tuple[Tlv, ...]:
    tlvs: tuple[Tlv, ...] = (Replaces(demand.lsp_id),) if demand.lsp_id else ()
    return (*tlvs, optical.ImpairmentFlags(ia_rwa=1)) if demand.rate else tlvs


def demand_objects(demand: Demand, ted: Ted) -> Objects:
    """What follows the RP in a PCReq to another domain. Our own nodes are left out."""
    directory = ted.view.directory
    objects = _end_point_objects(demand)
    if demand.lightpath:
        objects.append(WavelengthAssignment(1, (WavelengthSelection(),), mandatory=True))
        objects += optical.lightpath_objects(demand)
    if demand.holding_priority < WEAKEST_PRIORITY:
        objects.append(Lspa(demand.setup_priority, demand.holding_priority, mandatory=True))
    if demand.te:
        objects.append(LinkLimits(*demand.te, mandatory=True))
    if demand.bandwidth_bps:
        objects += exactly(Bandwidth(demand.bandwidth_bps / 8, mandatory=True))
    objects.append(Metric(MetricType.TE, 0, MetricFlag.COMPUTED))
    if demand.max_delay_us is not None:
        flags = MetricFlag.BOUND | MetricFlag.COMPUTED
        objects += exactly(Metric(MetricType.DELAY_US, demand.max_delay_us, flags, mandatory=True))
    if demand.domain_tree:
        pairs = (domain_hops(pair, directory) for pair in demand.domain_tree)
        objects += (Iro(pair, mandatory=True) for pair in pairs)
    if demand.domains:
        objects.append(Iro(domain_hops(demand.domains, directory), mandatory=True))
    known = (n for n in demand.excluded_nodes if n not in ted.view.nodes or n in ted.border_nodes)
    return (*objects, *exclusion_objects(known, demand.excluded_domains, directory))


def exclusion_objects(
    nodes: Iterable[str], domains: Iterable[str], directory: Directory
) -> Objects:
    excluded: list[Subobject] = [
        Ipv4Hop(directory.end_points[node].address, attribute=EXCLUDE_NODE)
        for node in sorted(nodes)
    ]
    excluded += [As4Hop(directory.domains[name].asn) for name in sorted(domains)]
    return (Xro(tuple(excluded), mandatory=True),) if excluded else ()


def _end_point_objects(demand: Demand) -> list[PcepObject]:
    """A tree's leaves go in several objects, so that a long list can be cut into fragments."""
    source = demand.source.address
    if not (demand.leaves or demand.group):
        return [EndPoints(source, demand.destination.address, mandatory=True)]
    leaves = tuple(leaf.address for leaf in demand.leaves) or (demand.group,)
    starts = range(0, len(leaves), LEAVES_PER_OBJECT)
    return [
        TreeEndPoints(source, leaves[n : n + LEAVES_PER_OBJECT], mandatory=True) for n in starts
    ]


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
        if isinstance(tlv, ProcedureName):
            demand.procedure = tlv.name
        elif isinstance(tlv, Replaces):
            demand.lsp_id = tlv.lsp_id
    for item in restored(objects):
        if isinstance(item, WavelengthAssignment):
            demand.lightpath = True
        elif isinstance(item, optical.BitRate | optical.CandidatePaths):
            optical.read_into(demand, item)
        elif isinstance(item, Lspa):
            demand.setup_priority = min(item.setup_priority, WEAKEST_PRIORITY)
            demand.holding_priority = min(item.holding_priority, demand.setup_priority)
        elif isinstance(item, LinkLimits):
            demand.te = TeLimits(*(getattr(item, name) for name in TeLimits._fields))
        elif isinstance(item, Bandwidth):
            demand.bandwidth_bps = round(quantity(item.bytes_per_s) * 8)
        elif isinstance(item, Metric):
            _read_metric(item, demand)
        elif isinstance(item, Iro) and demand.leaves:
            demand.domain_tree += tuple(pairwise(read_domains(item.hops, directory)))
        elif isinstance(item, Iro):
            _read_inclusions(item, demand, directory)
        elif isinstance(item, Xro):
            _read_exclusions(item, demand, directory)
    if demand.architecture is not Architecture.COMBINED and not demand.choice:
        demand.choice = Choice(DEFAULT_CANDIDATES)
    return demand


def read_peer_demand(rp: Rp, objects: Objects, ted: Ted) -> Demand:
    """Like `read_demand`, but another domain may not probe our inside by steering a route."""
    demand = read_demand(rp, objects, ted.view.directory)
    if demand.waypoints or any(
        node in ted.view.nodes and node not in ted.border_nodes for node in demand.excluded_nodes
    ):
        raise Refusal(
            Cause.POLICY, f"domain {ted.domain} lets other domains exclude only its border nodes"
        )
    return demand


def _read_metric(metric: Metric, demand: Demand) -> None:
    """Of several bounds of one kind, the tightest counts."""
    kind, is_bound = metric.metric_type, metric.flags & MetricFlag.BOUND
    if is_bound and kind == MetricType.DELAY_US:
        if demand.allows(bound_us := int(quantity(metric.value))):
            demand.max_delay_us = bound_us
    elif is_bound and kind in (_TREE_COSTS if demand.leaves else _PATH_COSTS):
        if demand.affords(bound := quantity(metric.value)):
            demand.max_cost = bound
    else:
        is_cost = not is_bound and kind in (*_PATH_COSTS, *_TREE_COSTS)
        asks_for_delay = kind == MetricType.DELAY_US and metric.flags & MetricFlag.COMPUTED
        if metric.mandatory and not (is_cost or asks_for_delay):
            raise ProtocolError(ErrorCode.UNSUPPORTED_PARAMETER)


def _read_inclusions(iro: Iro, demand: Demand, directory: Directory) -> None:
    for hop in iro.hops:
        if isinstance(hop, As2Hop | As4Hop):
            demand.domains += read_domains([hop], directory)
        elif isinstance(hop, Ipv4Hop) and hop.prefix_length == 32:
            node = end_point_at(hop.address, directory).name
            demand.waypoints += (Waypoint(node, strict=not hop.loose),)
        elif iro.mandatory:
            raise ProtocolError(ErrorCode.UNSUPPORTED_PARAMETER)


def _read_exclusions(xro: Xro, demand: Demand, directory: Directory) -> None:
    """A hop that is only to be avoided if possible is a wish, which RFC 5521 lets us ignore."""
    for hop in xro.hops:
        if hop.loose:
            continue
        if isinstance(hop, As2Hop | As4Hop):
            if domain := directory.domain_by_asn.get(hop.asn):
                demand.excluded_domains |= {domain.name}
        elif isinstance(hop, Ipv4Hop) and hop.prefix_length == 32:
            if node := directory.end_point_by_address.get(hop.address):
                demand.excluded_nodes |= {node.name}
        elif xro.mandatory:
            raise ProtocolError(ErrorCode.UNSUPPORTED_PARAMETER)
