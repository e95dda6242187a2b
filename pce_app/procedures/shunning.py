"""Keeps a demand off segments of our own domain, which other domains know only by their keys."""

from pce_app.model.demand import Demand
from pce_app.model.errors import Cause, Refusal
from pce_app.model.route import KeyedHop, Segment
from pce_app.model.te import TeLimits
from pce_app.procedures.base import OwnDomain


def segment_named(own: OwnDomain, entry: str, key: int) -> Segment:
    """Another domain can name only one that starts at a border node. Raises `Refusal`."""
    segment = own.reveal(KeyedHop(entry, key))
    if not (segment and segment.start == entry and entry in own.ted.border_nodes):
        raise Refusal(Cause.PATH_KEY, f"domain {own.name} cannot expand the path key")
    return segment


def kept_off_shunned(own: OwnDomain, demand: Demand) -> Demand:
    """With the links and nodes excluded that are behind those of its shunned keys that are ours."""
    for entry, key, with_nodes in demand.terms.shunned if demand.terms else ():
        if entry in own.ted.arcs_from:
            demand = kept_off(own, demand, segment_named(own, entry, key), with_nodes)
    return demand


def kept_off(
    own: OwnDomain,
    demand: Demand,
    segment: Segment,
    with_nodes: bool = False,
    is_first: bool = False,
) -> Demand:
    """Two routes may share a node only if it is an end of both. `is_first` of its route."""
    ted, te = own.ted, demand.te or TeLimits()
    ends = [(way.tail, way.port) for arc in segment.arcs for way in (arc, arc.reverse)]
    demand = demand.but(te=te._replace(excluded_ends=te.excluded_ends.union(ends)))
    if with_nodes:
        ours = {ted.node_of(e) for e in (demand.source, demand.destination) if e.domain == own.name}
        shared = ours.intersection([segment.end, *[segment.start] * is_first])
        passed = [node for node in segment.nodes if node in ted.arcs_from and node not in shared]
        demand.excluded_nodes = demand.excluded_nodes.union(passed)
    return demand
