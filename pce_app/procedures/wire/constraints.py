"""A demand's constraints as PCEP objects: the one writer and the one reader of each.

Requests of clients, routers, neighbours and validators, and routers' reports, are all read here.
"""

from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import pairwise
from typing import Any

from pce_app.model.demand import DEFAULT_CANDIDATES, Choice, Demand, Waypoint
from pce_app.model.network import Directory
from pce_app.model.physical import Architecture, Rate
from pce_app.model.request import read_named
from pce_app.model.te import WEAKEST_PRIORITY, TeLimits
from pce_app.model.ted import Ted
from pce_app.pcep.codes import ErrorCode, MetricFlag, MetricType
from pce_app.pcep.layout import element, every, first
from pce_app.pcep.messages import ProtocolError
from pce_app.pcep.objects import (
    OBJECTS,
    Bandwidth,
    Iro,
    Lspa,
    Metric,
    ObjectiveFunction,
    Objects,
    Parcel,
    PcepObject,
    Svec,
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
from pce_app.pcep.tlvs import UnknownTlv, WavelengthSelection
from pce_app.procedures.wire import optical
from pce_app.procedures.wire.elements import (
    FieldByName,
    domain_hops,
    end_point_at,
    quantity,
    read_domains,
)

_LEAST_COST = (1, 8)  # objective functions: of a path, and of a tree
# A link has one metric, which stands for both.
_PATH_COSTS = (MetricType.IGP, MetricType.TE)
_TREE_COSTS = (MetricType.TREE_IGP, MetricType.TREE_TE)
_STEERING = frozenset({Iro, Xro})


@OBJECTS.define(
    code(252),
    "line_bps:64 reservable_bps:64 mtu:16 protection:8 switching:8 _:30 mpls_te:1 gmpls:1",
)
@element
class LinkLimits(PcepObject):
    """The TE parameters that a request asks of every link."""

    line_bps: int
    reservable_bps: int
    protection: int
    mtu: int
    mpls_te: int
    gmpls: int
    switching: int


def constraint_objects(demand: Demand, ted: Ted) -> Objects:
    """For another domain, so our own inner nodes are left out."""
    directory = ted.view.directory
    light = (demand.rate, demand.architecture, demand.choice) if demand.lightpath else None
    priorities = (demand.setup_priority, demand.holding_priority)
    objects = _needs(light, priorities, demand.te, demand.bandwidth_bps, demand.max_delay_us)
    if demand.domain_tree:
        pairs = [domain_hops(pair, directory) for pair in demand.domain_tree]
        objects += tuple(Iro(pair, mandatory=True) for pair in pairs)
    if demand.domains:
        objects += (Iro(domain_hops(demand.domains, directory), mandatory=True),)
    if demand.named:
        objects += (named_fields(demand),)
    if demand.excluded_nodes or demand.excluded_domains:
        inner = ted.view.nodes.keys() - ted.border_nodes
        objects += exclusion_objects(
            demand.excluded_nodes - inner, demand.excluded_domains, directory
        )
    return objects


@lru_cache(maxsize=256)  # most requests need the same things, and each hop passes them on
def _needs(
    light: tuple[Rate | None, Architecture, Choice | None] | None,
    priorities: tuple[int, int],
    te: TeLimits | None,
    bandwidth_bps: int,
    max_delay_us: int | None,
) -> Objects:
    """The constraints that name no place."""
    objects: list[PcepObject] = []
    if light:
        objects.append(WavelengthAssignment(1, (WavelengthSelection(),), mandatory=True))
        objects += optical.lightpath_objects(*light)
    if priorities[1] < WEAKEST_PRIORITY:
        objects.append(Lspa(*priorities, mandatory=True))
    if te:
        objects.append(LinkLimits(*te, mandatory=True))
    if bandwidth_bps:
        objects += exactly(Bandwidth(bandwidth_bps / 8, mandatory=True))
    objects.append(Metric(MetricType.TE, 0, MetricFlag.COMPUTED))
    if max_delay_us is not None:
        flags = MetricFlag.BOUND | MetricFlag.COMPUTED
        objects += exactly(Metric(MetricType.DELAY_US, max_delay_us, flags, mandatory=True))
    return tuple(objects)


def named_fields(demand: Demand) -> Parcel:
    return Parcel(tuple(FieldByName.of(*each) for each in demand.named), mandatory=True)


def exclusion_objects(
    nodes: Iterable[str], domains: Iterable[str], directory: Directory
) -> Objects:
    excluded: list[Subobject] = [
        Ipv4Hop(directory.end_points[node].address, attribute=EXCLUDE_NODE)
        for node in sorted(nodes)
    ]
    excluded += [As4Hop(directory.domains[name].asn) for name in sorted(domains)]
    return (Xro(tuple(excluded), mandatory=True),) if excluded else ()


def read_constraints(objects: Objects, demand: Demand, directory: Directory) -> None:
    """Put them into `demand`. Raises `ProtocolError` for a mandatory one that we cannot keep."""
    steering: list[PcepObject] = []
    for item in restored(objects):
        if reader := _READERS.get(type(item)):
            reader(item, demand, directory)
        elif type(item) in _STEERING:
            steering.append(item)
    if steering:  # all together, since adding hop after hop to a tuple takes quadratic time
        _read_inclusions(every(steering, Iro), demand, directory)
        _read_exclusions(every(steering, Xro), demand, directory)
    if demand.rate and demand.architecture is not Architecture.COMBINED and not demand.choice:
        demand.choice = Choice(DEFAULT_CANDIDATES)


def bits_per_s(bandwidth: Bandwidth) -> int:
    return round(quantity(bandwidth.bytes_per_s) * 8)


def _cannot_keep(item: PcepObject) -> None:
    """Without the P flag it is only a wish (RFC 5440 section 7.2)."""
    if item.mandatory:
        raise ProtocolError(ErrorCode.UNSUPPORTED_PARAMETER)


def _read_wavelength(_: WavelengthAssignment, demand: Demand, __: Directory) -> None:
    demand.lightpath = True


def _read_attributes(lspa: Lspa, demand: Demand, _: Directory) -> None:
    if lspa.include_any or lspa.include_all:  # no link has a colour, so none is excluded by one
        _cannot_keep(lspa)
    demand.setup_priority = min(lspa.setup_priority, WEAKEST_PRIORITY)
    demand.holding_priority = min(lspa.holding_priority, demand.setup_priority)


def _read_link_limits(limits: LinkLimits, demand: Demand, _: Directory) -> None:
    demand.te = TeLimits(*(getattr(limits, name) for name in TeLimits._fields))


def _read_bandwidth(bandwidth: Bandwidth, demand: Demand, _: Directory) -> None:
    demand.bandwidth_bps = bits_per_s(bandwidth)


def _read_objective(objective: ObjectiveFunction, _: Demand, __: Directory) -> None:
    if objective.function not in _LEAST_COST:
        _cannot_keep(objective)


def _read_diversity(svec: Svec, _: Demand, __: Directory) -> None:
    if svec.flags:
        _cannot_keep(svec)


def _read_named(parcel: Parcel, demand: Demand, _: Directory) -> None:
    for field in every(parcel.tlvs, FieldByName):
        if field.key == optical.POLICY_KEY and demand.choice:
            demand.choice = demand.choice._replace(rwa=field.value)
            continue
        try:
            read_named(field.key, field.value)
        except (ValueError, RecursionError):
            _cannot_keep(parcel)
        else:
            demand.named = tuple((dict(demand.named) | {field.key: field.value}).items())
    if first(parcel.tlvs, UnknownTlv):
        _cannot_keep(parcel)


def _read_metric(metric: Metric, demand: Demand, _: Directory) -> None:
    """Of several bounds of one kind, the tightest counts."""
    kind, is_bound = metric.metric_type, metric.flags & MetricFlag.BOUND
    if not (is_bound or metric.mandatory):
        return
    if is_bound and kind == MetricType.DELAY_US:
        if demand.allows(bound_us := int(quantity(metric.value))):
            demand.max_delay_us = bound_us
    elif is_bound and kind in (_TREE_COSTS if demand.leaves else _PATH_COSTS):
        if demand.affords(bound := quantity(metric.value)):
            demand.max_cost = bound
    elif kind == MetricType.SID_DEPTH and demand.max_sid_depth is not None:
        if is_bound:
            demand.max_sid_depth = min(demand.max_sid_depth, int(quantity(metric.value)))
    else:
        is_cost = not is_bound and kind in _PATH_COSTS + _TREE_COSTS
        asks_for_delay = kind == MetricType.DELAY_US and metric.flags & MetricFlag.COMPUTED
        if not (is_cost or asks_for_delay):
            _cannot_keep(metric)


def _read_inclusions(iros: Iterable[Iro], demand: Demand, directory: Directory) -> None:
    if demand.leaves:
        ways = (read_domains(iro.hops, directory) for iro in iros)
        demand.domain_tree += tuple(pair for way in ways for pair in pairwise(way))
        return
    domains: list[str] = []
    waypoints = []
    for iro in iros:
        for hop in iro.hops:
            if isinstance(hop, As2Hop | As4Hop):
                domains += read_domains([hop], directory)
            elif isinstance(hop, Ipv4Hop) and hop.prefix_length == 32:
                node = end_point_at(hop.address, directory).name
                waypoints.append(Waypoint(node, strict=not hop.loose))
            else:
                _cannot_keep(iro)
    demand.domains += tuple(domains)
    demand.waypoints += tuple(waypoints)


def _read_exclusions(xros: Iterable[Xro], demand: Demand, directory: Directory) -> None:
    """A hop that is only to be avoided if possible is a wish, which RFC 5521 lets us ignore."""
    domains, nodes = set(), set()
    for xro in xros:
        for hop in xro.hops:
            if hop.loose:
                continue
            if isinstance(hop, As2Hop | As4Hop):
                if domain := directory.domain_by_asn.get(hop.asn):
                    domains.add(domain.name)
            elif isinstance(hop, Ipv4Hop) and hop.prefix_length == 32:
                if node := directory.end_point_by_address.get(hop.address):
                    nodes.add(node.name)
            else:
                _cannot_keep(xro)
    demand.excluded_domains |= domains
    demand.excluded_nodes |= nodes


_READERS: dict[type, Callable[[Any, Demand, Directory], None]] = {
    WavelengthAssignment: _read_wavelength,
    optical.BitRate: optical.read_into,
    optical.CandidatePaths: optical.read_into,
    Lspa: _read_attributes,
    LinkLimits: _read_link_limits,
    Bandwidth: _read_bandwidth,
    Metric: _read_metric,
    ObjectiveFunction: _read_objective,
    Svec: _read_diversity,
    Parcel: _read_named,
}
