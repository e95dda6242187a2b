"""Answers path requests from the clients of our own domain, who may see its inside."""

from dataclasses import replace

from pce_app.engine.booking.path_keys import PathKeys
from pce_app.engine.computing.own_domain import OwnDomain
from pce_app.engine.driver import Driver
from pce_app.engine.peers.sessions import Peer
from pce_app.engine.routers.service import Routers
from pce_app.model.checks import check_domain_tree, check_optical_links, check_sequence
from pce_app.model.demand import Demand
from pce_app.model.errors import Cause, InputError, Refusal, TooDear, UnknownEndPoint
from pce_app.model.route import Route, Segment
from pce_app.pcep.codes import ErrorCode, MetricFlag, MetricType
from pce_app.pcep.layout import every, first
from pce_app.pcep.messages import ProtocolError
from pce_app.pcep.objects import Ero, Metric, Objects, PathKey, Rp
from pce_app.pcep.segment_routing import SR_SETUP
from pce_app.pcep.subobjects import PathKeyHop, Subobject, channel_label, node_hop
from pce_app.procedures import wire
from pce_app.procedures.trees import wire as tree_wire
from pce_app.procedures.wire.optical import BitRate
from pce_app.routing.channels import assign_channels

_CONSTRAINTS_FOLLOW = 0x8000


class Clients:
    def __init__(self, own: OwnDomain, driver: Driver, keys: PathKeys, routers: Routers) -> None:
        self._own = own
        self._driver = driver
        self._keys = keys
        self._routers = routers
        end_points = own.directory.end_points
        self._hop_of: dict[str, Subobject] = {
            node: node_hop(end_points[node].address)
            for node in (*own.ted.arcs_from, *own.ted.far_ends)
        }

    async def answer(self, peer: Peer, rp: Rp, objects: Objects) -> Objects:
        own = self._own
        if SR_SETUP in rp.tlvs:
            return self._routers.answer(peer, rp, objects)
        demand = wire.read_demand(rp, objects, own.directory)
        if demand.source.domain != own.name:
            raise UnknownEndPoint(f"{demand.source.address} in {own.name}", is_source=True)
        for waypoint in demand.waypoints:
            if waypoint.node not in own.ted.view.nodes:
                reason = f"the IRO may name only nodes of {own.name}, and domains"
                raise Refusal(Cause.POLICY, reason)
        if demand.group or (
            demand.leaves and (demand.lightpath or demand.max_delay_us is not None)
        ):
            raise ProtocolError(ErrorCode.UNSUPPORTED_PARAMETER)
        demand.bidirectional &= not demand.leaves
        try:
            check_sequence(demand, own.directory)
            check_domain_tree(demand, own.directory)
            if demand.rate:
                check_optical_links(own.ted.view, demand)
            route = await own.compute(demand)
        except InputError as error:
            raise Refusal(Cause.POLICY, str(error)) from None
        except tree_wire.LeavesUnreachable as refusal:
            return tree_wire.refusal_objects(refusal)
        except Refusal as refusal:
            if not (unmet := _unmet(refusal, objects)):
                raise
            # The standard way to name the constraint that could not be met.
            no_path = replace(wire.no_path_object(refusal), flags=_CONSTRAINTS_FOLLOW)
            return no_path, *unmet, *wire.remark_objects(refusal.notes)
        remarks = wire.remark_objects(route.notes)
        if route.fanout:
            return tree_wire.branch_objects(route, own.directory) + remarks
        paths = self._path_objects(route, demand)
        for alternative in route.alternative_routes:
            paths += self._path_objects(alternative, demand)
        return paths + remarks

    def _path_objects(self, route: Route, demand: Demand) -> Objects:
        hops = self._hops(route.segment, demand)
        if route.onward:
            hops[-1:] = wire.onward_hops(route.onward, self._own.directory)
        return Ero(tuple(hops)), *wire.price_objects(route.cost, route.delay_us)

    def expand(self, peer: Peer, objects: Objects) -> Objects:
        """Expand a path key, but only for the router at the start of its segment (RFC 5520)."""
        own = self._own
        asked = first(objects, PathKey)
        hop = first(asked.hops[:1], PathKeyHop) if asked else None
        is_ours = hop and hop.pce_id == own.directory.domains[own.name].address
        grant = self._keys.look_up(hop.key, self._driver.now_s) if hop and is_ours else None
        if (
            not grant
            or grant.fanout
            or own.ted.view.nodes[grant.segment.start].router_id != peer.address
        ):
            raise Refusal(Cause.PATH_KEY, f"domain {own.name} cannot expand the path key")
        return (Ero(tuple(self._hops(grant.segment, None))),)

    def _hops(self, segment: Segment, demand: Demand | None) -> list[Subobject]:
        """Every node and, for a lightpath, after each the channel suggested for its next link."""
        own = self._own
        hop_of = self._hop_of
        nodes = [hop_of[segment.start], *[hop_of[arc.head] for arc in segment.arcs]]
        if not (demand and demand.lightpath):
            return nodes
        lights = assign_channels(own.ted, segment.arcs, demand, segment.channels)
        grid_ghz = own.settings.optics.grid_ghz
        labels = [
            channel_label(light.channel, grid_ghz) for light in lights or () for _ in light.arcs
        ]
        hops: list[Subobject] = []
        for position, node in enumerate(nodes):
            hops += (node, *labels[position : position + 1])
        return hops


def _unmet(refusal: Refusal, objects: Objects) -> Objects:
    if refusal.cause is Cause.IMPAIRMENT:
        return tuple(every(objects, BitRate))
    if not isinstance(refusal, TooDear):
        return ()
    bounds = (each for each in every(objects, Metric) if each.flags & MetricFlag.BOUND)
    on_cost = (each for each in bounds if each.metric_type != MetricType.DELAY_US)
    return tuple(sorted(on_cost, key=lambda each: each.value)[:1])
