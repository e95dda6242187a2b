"""What does not change while a lab runs: where everything is drawn."""

import math

from pce_app.model.demand import default_policy
from pce_app.model.fields import Json
from pce_app.model.flexgrid import Flexgrid
from pce_app.model.network import Network
from pce_app.topologies.drawing.colours import domain_colours
from pce_app.topologies.drawing.labels import Point
from pce_app.topologies.drawing.placing import positions
from pce_app.topologies.drawing.shapes import link_curves, outline

_DOMAIN_MARGIN = 0.8


def chart(network: Network) -> Json:
    """Links are in the order of the network file, and elsewhere known by their place in it."""
    at = {node: (x, -y) for node, (x, y) in positions(network).items()}  # a screen's y grows down
    colours = domain_colours(network)
    domains = [
        {"name": name, "colour": colours[name]}
        | {"outline": outline((at[node] for node in network.view(name).nodes), _DOMAIN_MARGIN)}
        for name in network.own_domains
    ]
    links = [
        {"a": link.a, "b": link.b, "points": _starting_at(at[link.a], curve)}
        | {"border": network.domain_of(link.a) != network.domain_of(link.b)}
        for link, curve in zip(network.links, link_curves(network.links, at), strict=True)
    ]
    return {
        "name": network.name,
        "domains": domains,
        "nodes": [
            {"name": node.name, "domain": node.domain, "at": at[node.name]}
            for node in network.nodes.values()
        ],
        "links": links,
        "hosts": [{"name": host.name, "node": host.node} for host in network.hosts.values()],
        "has_wavelengths": any(link.attributes.wavelengths for link in network.links),
    }


def flexgrid(settings: Flexgrid) -> Json:
    return {
        "modulations": [each.name for each in settings.modulations],
        "guard_slots": settings.guard_slots,
        "policy": default_policy(has_gbps=True),
    }


def _starting_at(start: Point, curve: list[Point]) -> list[Point]:
    """The page's arrows rely on that."""
    return curve if math.dist(start, curve[0]) <= math.dist(start, curve[-1]) else curve[::-1]
