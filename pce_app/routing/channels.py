"""Wavelength assignment along a known segment."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pce_app.model.demand import Demand
from pce_app.model.ted import Arc, Ted
from pce_app.routing.search import ANY_CHANNEL, room_for


class Light(NamedTuple):
    """A transparent stretch of a lightpath, between two converters, and its channel."""

    arcs: tuple[Arc, ...]
    channel: int


def transparent_stretches(ted: Ted, arcs: Sequence[Arc]) -> Iterator[tuple[Arc, ...]]:
    start = 0
    for end, arc in enumerate(arcs, 1):
        if arc.head in ted.converters or end == len(arcs):
            yield tuple(arcs[start:end])
            start = end


def assign_channels(ted: Ted, arcs: Sequence[Arc], demand: Demand) -> list[Light] | None:
    """First fit on each transparent stretch. None if one has no channel."""
    room = room_for(demand)
    lights: list[Light] = []
    for stretch in transparent_stretches(ted, arcs):
        free = ANY_CHANNEL
        for arc in stretch:
            free &= room(arc)
        # A route to a converter and back may meet its own light.
        for earlier in lights:
            if any(arc in earlier.arcs or arc.reverse in earlier.arcs for arc in stretch):
                free &= ~(1 << earlier.channel)
        if not free:
            return None
        lights.append(Light(stretch, (free & -free).bit_length() - 1))
    return lights
