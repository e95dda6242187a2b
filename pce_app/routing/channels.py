"""Wavelength assignment along a known segment."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pce_app.model.demand import Demand
from pce_app.model.ted import Arc, Ted
from pce_app.routing.search import ANY_CHANNEL, Room, room_for
from pce_app.routing.signal import clear_of_ook, guard_needed, transparent_stretches


class Light(NamedTuple):
    """A transparent stretch of a lightpath, between two converters, and its channel."""

    arcs: tuple[Arc, ...]
    channel: int
    guard: int = 0  # how many channels on each side must stay clear of 10G


def usable_channels(
    ted: Ted, arcs: Sequence[Arc], demand: Demand, room: Room
) -> Iterator[tuple[tuple[Arc, ...], int, int]]:
    """For each stretch: its arcs, the channels that would do, and the guard band that it needs."""
    for stretch in transparent_stretches(ted, arcs):
        guard = guard_needed(ted, stretch, demand) if demand.rate else 0
        free = 0 if guard is None else ANY_CHANNEL
        for arc in stretch:
            free &= room(arc) & clear_of_ook(arc, guard, demand) if guard else room(arc)
        yield stretch, free, guard or 0


def assign_channels(ted: Ted, arcs: Sequence[Arc], demand: Demand) -> list[Light] | None:
    """First fit, or last fit where a guard band is needed. None if a stretch has no channel."""
    lights: list[Light] = []
    for stretch, free, guard in usable_channels(ted, arcs, demand, room_for(demand)):
        # A route to a converter and back may meet its own light.
        for earlier in lights:
            if any(arc in earlier.arcs or arc.reverse in earlier.arcs for arc in stretch):
                free &= ~(1 << earlier.channel)
        if not free:
            return None
        lights.append(Light(stretch, (free if guard else free & -free).bit_length() - 1, guard))
    return lights
