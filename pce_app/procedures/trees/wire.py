"""Trees as PCEP objects (RFC 8306)."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from pce_app.model.demand import Demand
from pce_app.model.errors import Cause, Refusal
from pce_app.model.network import Directory, EndPoint
from pce_app.model.route import Grant, KeyedHop, Route
from pce_app.pcep.codes import MetricType, NoPathFlag
from pce_app.pcep.layout import element, every, repeated
from pce_app.pcep.messages import grouped
from pce_app.pcep.objects import (
    OBJECTS,
    Ero,
    Metric,
    Objects,
    PcepObject,
    Rp,
    Sero,
    UnreachableLeaves,
    code,
)
from pce_app.pcep.precision import exactly, restored
from pce_app.pcep.subobjects import Ipv4Hop, Subobject
from pce_app.pcep.tlvs import TLVS, NoPathVector, Tlv
from pce_app.procedures import wire
from pce_app.wording import first_few

_CORE_METRIC = 201  # user-defined
_MOST_NAMED = 20


@TLVS.define(65522, "")
@element
class Exact(Tlv):
    """In an RP: solve to the proven optimum."""


@OBJECTS.define(code(251), "asn:32 count:32")
@element
class Combinations(PcepObject):
    """How many combinations a domain covered, by the formula of the MBRP paper."""

    asn: int
    count: int


@OBJECTS.define(code(251, 10), "", repeated("addresses", "ipv4"))
@element
class OpenEntries(PcepObject):
    """To a child: its entry nodes that the tree can get to. Left out if that is all of them."""

    addresses: tuple[str, ...]


class TreeOffer(NamedTuple):
    """One combination: a keyed tree from each of its roots, and their cost with all below."""

    hops: tuple[KeyedHop, ...]
    cost: float
    core_cost: float = 0  # without what leads to leaves, for `core-tree`


class LeavesUnreachable(Refusal):
    def __init__(self, cause: Cause, reason: str, leaves: Sequence[EndPoint]) -> None:
        super().__init__(cause, reason)
        self.leaves = leaves


def named(leaves: Sequence[EndPoint]) -> str:
    return first_few([leaf.name for leaf in leaves], _MOST_NAMED)


def refusal_objects(refusal: LeavesUnreachable) -> Objects:
    no_path = wire.no_path_object(refusal)
    no_path = replace(no_path, tlvs=(NoPathVector(NoPathFlag.LEAF_UNREACHABLE), no_path.tlvs[-1]))
    addresses = tuple(leaf.address for leaf in refusal.leaves[: wire.LEAVES_PER_OBJECT])
    return no_path, UnreachableLeaves(addresses)


def raise_if_refused(reply: Objects, sender: str, directory: Directory) -> None:
    try:
        wire.raise_if_refused(reply, sender)
    except Refusal as refusal:
        addresses = [a for each in every(reply, UnreachableLeaves) for a in each.destinations]
        if leaves := [wire.end_point_at(address, directory) for address in addresses]:
            raise LeavesUnreachable(refusal.cause, refusal.reason, leaves) from None
        raise


def offer_objects(offers: Iterable[TreeOffer], directory: Directory) -> Objects:
    objects: list[PcepObject] = []
    for offer in offers:
        first, *others = (wire.onward_hops((hop,), directory) for hop in offer.hops)
        objects += (
            Ero(first),
            *map(Sero, others),
            *exactly(Metric(MetricType.TREE_TE, offer.cost)),
        )
        objects += exactly(Metric(_CORE_METRIC, offer.core_cost)) if offer.core_cost else ()
    return tuple(objects)


def read_offers(objects: Objects, directory: Directory) -> list[TreeOffer]:
    offers = []
    for group in grouped(restored(objects), Ero):
        routes = (each.hops for each in group if isinstance(each, Ero | Sero))
        costs = {each.metric_type: wire.quantity(each.value) for each in every(group, Metric)}
        hops = tuple(wire.read_onward(route, directory)[0] for route in routes)
        cost = wire.quantity(costs.get(MetricType.TREE_TE, -1))
        offers.append(TreeOffer(hops, cost, costs.get(_CORE_METRIC, 0)))
    return offers


def expansion_objects(grant: Grant, directory: Directory) -> Objects:
    """For the border router where one of our keyed trees starts."""
    segment = grant.segment
    return _branches(Route(segment, (), segment.cost, 0, fanout=grant.fanout), directory)


def branch_objects(route: Route, demand: Demand, rp: Rp, directory: Directory) -> Objects:
    return *_branches(route, directory), *exactly(Metric(MetricType.TREE_TE, route.cost))


def _branches(route: Route, directory: Directory) -> Objects:
    """For a client: an ERO, then a SERO from each node where the tree branches."""
    assert route.fanout
    beyond = {hop.entry: wire.onward_hops((hop,), directory) for hop in route.fanout.hops}
    branches: list[list[Subobject]] = [[Ipv4Hop(directory.end_points[route.segment.start].address)]]
    ending_at = {route.segment.start: branches[0]}
    for arc in route.segment.arcs:
        if (branch := ending_at.pop(arc.tail, None)) is None:
            branches.append([Ipv4Hop(directory.end_points[arc.tail].address)])
            branch = branches[-1]
        branch += beyond.get(arc.head) or [Ipv4Hop(directory.end_points[arc.head].address)]
        ending_at[arc.head] = branch
    first, *others = map(tuple, branches)
    return Ero(first), *map(Sero, others)
