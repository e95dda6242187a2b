"""What a PCE shows its own operator, as JSON values. Other domains appear as path keys."""

from typing import Any

from pce_app.engine.leg import Leg, Lsp
from pce_app.engine.optical_views import light_view, spectrum_view
from pce_app.engine.pce import Pce
from pce_app.engine.routers.views import router_lsp_view
from pce_app.model.demand import Demand
from pce_app.model.errors import Refusal
from pce_app.model.request import IP_PROTOCOLS
from pce_app.model.route import Route, Segment
from pce_app.model.te import WEAKEST_PRIORITY
from pce_app.model.ted import Arc
from pce_app.pcep.precision import tidy
from pce_app.procedures.trees.wire import LeavesUnreachable
from pce_app.routing.channels import assign_channels

Json = dict[str, Any]


def number(value: float) -> float:
    """Whole numbers print without a fraction, and others without the noise of float sums."""
    return int(value) if value == int(value) else tidy(value)


def refusal_view(refusal: Refusal) -> Json:
    view: Json = {"status": "no-path", "reason": refusal.reason, "cause": refusal.cause.label}
    if isinstance(refusal, LeavesUnreachable):
        view["unreachable"] = [leaf.name for leaf in refusal.leaves]
    return view | ({"notes": list(refusal.notes)} if refusal.notes else {})


def route_view(pce: Pce, demand: Demand, route: Route) -> Json:
    view: Json = {"status": "ok", "procedure": demand.procedure}
    view |= _way(pce, route)
    if demand.lightpath:
        view |= {"segments": planned_lights(pce, demand, route.segment)}
    if demand.exact:
        view |= proof_view(route)
    return view | ({"notes": list(route.notes)} if route.notes else {})


def proof_view(route: Route) -> Json:
    if not route.optimum_of:
        return {"proven": False}
    view: Json = {"proven": True, "optimum_of": route.optimum_of}
    if route.optimum_of == "domains":
        view["domain_tree"] = [list(pair) for pair in route.domain_tree]
    return view


def path_key_view(pce: Pce, key: int) -> Json | None:
    """The part of a route or tree that one of our keys stands for."""
    if not (grant := pce.keys.look_up(key, pce.own.now_s)):
        return None
    segment = grant.segment
    route = Route(segment, (), segment.cost, segment.delay_us, fanout=grant.fanout)
    return _way(pce, route) | {"links": [[arc.tail, arc.head] for arc in segment.arcs]}


def planned_lights(pce: Pce, demand: Demand, segment: Segment) -> list[Json]:
    """The channels that a set-up would take now."""
    lights = assign_channels(pce.ted, segment.arcs, demand, segment.channels) or ()
    return [light_view(pce.ted, light, demand.rate) for light in lights]


def lsp_views(pce: Pce) -> list[Json]:
    ids = dict.fromkeys([*pce.head_end.lsps, *pce.resources.legs_of, *pce.routers.lsps])
    return [view for lsp_id in ids if (view := lsp_view(pce, lsp_id))]


def lsp_view(pce: Pce, lsp_id: str) -> Json | None:
    if on_router := pce.routers.lsps.get(lsp_id):
        return router_lsp_view(on_router, pce.view.directory, number)
    legs = pce.resources.legs_of.get(lsp_id, [])
    if lsp := pce.head_end.lsps.get(lsp_id):
        return _head_view(pce, lsp, legs)
    if not legs:
        return None
    role = "transit" if legs[-1].branches else "tail"
    view = {"id": lsp_id, "state": legs[-1].state, "role": role}
    return view | _demand(legs[0].demand) | _legs(pce, legs[0], legs)


def _head_view(pce: Pce, lsp: Lsp, legs: list[Leg]) -> Json:
    view: Json = {"id": lsp.identity.id, "state": lsp.state, "role": "head"}
    view |= _demand(lsp.demand) | {"procedure": lsp.demand.procedure}
    if lsp.reason:
        view["reason"] = lsp.reason
    if lsp.notes:
        view["notes"] = list(lsp.notes)
    no_route: Json = {"cost": None, "delay_ms": None, "domains": [], "ero": [], "legs": []}
    view |= _legs(pce, lsp.leg, legs) if lsp.leg else no_route
    if lsp.demand.leaves:
        view["unreachable"] = [leaf.name for leaf in lsp.unreachable]
        view["domains"] = list(lsp.domains) if lsp.leg else []
    return view


def _demand(demand: Demand) -> Json:
    view: Json = {
        "source": demand.source.name,
        "destination": demand.destination.name,
        "head": demand.source.domain,
        "bandwidth_mbps": number(demand.bandwidth_bps / 1e6),
        "unidirectional": not demand.bidirectional,
        "wavelength": demand.lightpath,
    }
    if demand.holding_priority < WEAKEST_PRIORITY:
        view |= {
            "setup_priority": demand.setup_priority,
            "holding_priority": demand.holding_priority,
        }
    if demand.group:
        view |= {"destination": demand.group, "group": demand.group}
    if demand.leaves:
        view["destinations"] = [leaf.name for leaf in demand.leaves]
    if demand.rate:
        view |= {"rate": demand.rate.label, "architecture": demand.architecture}
    if demand.max_delay_us is not None:
        view["max_delay_ms"] = number(demand.max_delay_us / 1000)
    for name, protocol in IP_PROTOCOLS.items():
        if protocol == demand.ip_protocol:
            view["match"] = {"protocol": name, "port": demand.ip_port or None}
    return view


def _legs(pce: Pce, main: Leg, legs: list[Leg]) -> Json:
    view = _way(pce, Route(main.segment, main.onward, main.cost, main.delay_us, fanout=main.fanout))
    if main.fanout:
        view["leaves"] = [leaf for leg in legs if leg.fanout for leaf in leg.fanout.leaves]
    view["legs"] = [_leg(leg) for leg in legs]
    if main.demand.lightpath:
        lights = [light for leg in legs for light in leg.lights(pce.ted)]
        view["segments"] = [light_view(pce.ted, light, main.demand.rate) for light in lights]
        if main.demand.rate:
            view["degraded"] = not all(segment["acceptable"] for segment in view["segments"])
    return view


def _leg(leg: Leg) -> Json:
    hops = [
        {"from": hop.arc.tail, "to": hop.arc.head, "port": hop.arc.port, "label": hop.label}
        | ({"reverse_label": hop.reverse_label} if leg.demand.bidirectional else {})
        for hop in leg.hops
    ]
    key = leg.entry.key if leg.entry else None
    return {"path_key": key, "state": leg.state, "start": leg.segment.start, "hops": hops}


def _way(pce: Pce, route: Route) -> Json:
    """A tree has `links` too, and its `ero` is then a list of nodes and keys in no order."""
    directory, segment, fanout = pce.view.directory, route.segment, route.fanout
    ero: list[Json] = [{"node": node} for node in segment.nodes if node in pce.view.nodes]
    domains = [pce.domain.name]
    for entry, key in fanout.hops if fanout else route.onward:
        domain = directory.domains[directory.end_points[entry].domain]
        ero += ({"node": entry}, {"path_key": key, "domain": domain.name, "pce": domain.address})
        domains.append(domain.name)
    view = {"cost": number(route.cost), "domains": domains, "ero": ero}
    if fanout:
        links = [[arc.tail, arc.head] for arc in segment.arcs]
        return view | {"domains": list(dict.fromkeys([*route.domains, *domains])), "links": links}
    return view | {"delay_ms": number(route.delay_us / 1000)}


def topology_view(pce: Pce) -> Json:
    view, ted = pce.view, pce.ted
    nodes = [
        {"name": node.name, "router_id": node.router_id, "dpid": node.dpid, "sid": node.sid}
        | {"up": ted.is_up(node.name), "border": node.name in ted.border_nodes}
        | {"converter": node.name in ted.converters, "lon": node.lon, "lat": node.lat}
        for node in view.nodes.values()
    ]
    hosts = [{"name": host.name, "ip": host.ip, "node": host.node} for host in view.hosts.values()]
    links = [link_view(arc) for arc in ted.links]
    return {"domain": ted.domain, "nodes": nodes, "links": links, "hosts": hosts}


def link_view(arc: Arc) -> Json:
    directions = {"a_to_b": _load(arc), "b_to_a": _load(arc.reverse)}
    return {
        "a": arc.tail,
        "b": arc.head,
        "a_port": arc.port,
        "b_port": arc.reverse.port,
        "up": arc.up,
        "border": arc.leaves_domain or arc.reverse.leaves_domain,
        "metric": number(arc.metric),
        "delay_ms": number(arc.delay_us / 1000),
        "bandwidth_mbps": number(arc.capacity_bps / 1e6),
        "reserved_mbps": max(load["reserved_mbps"] for load in directions.values()),
        "wavelengths": arc.channels.bit_count(),
        "length_km": arc.link.attributes.length_km,
    } | directions


def _load(arc: Arc) -> Json:
    return {
        "reserved_mbps": number((arc.capacity_bps - arc.free_bps) / 1e6),
        "unreserved_mbps": [number(arc.unreserved_bps(priority) / 1e6) for priority in range(8)],
    } | spectrum_view(arc)
