"""Wavelength assignment along a known segment."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice, repeat
from typing import NamedTuple

from pce_app import plugin
from pce_app.model.demand import Demand
from pce_app.model.ted import Arc, Ted, channels_in
from pce_app.routing.search import ANY_CHANNEL, Room, room_for
from pce_app.routing.signal import clear_of_ook, guard_needed, transparent_stretches
from pce_app.routing.wavelength_policies import BUILT_IN, policy_named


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


def assign_channels(
    ted: Ted, arcs: Sequence[Arc], demand: Demand, preferred: Sequence[int | None] = ()
) -> list[Light] | None:
    """First fit, or last fit where a guard band is needed. None if there is no assignment.

    A stretch takes its channel in `preferred` if that will do, or else the one that a wavelength
    plugin chooses.
    """
    stretches = list(usable_channels(ted, arcs, demand, room_for(demand)))
    if not all(free for _, free, _ in stretches):
        return None
    # A route to a converter and back may meet its own light.
    shared = used_twice(arcs, demand) if len(stretches) > 1 else set()
    if shared and demand.bandwidth_bps:
        return None
    if demand.choice and demand.choice.rwa not in BUILT_IN:
        preferred = _as_the_policy_likes(ted, stretches, demand, preferred)
    options = [
        _lights(*stretch, preferred[n] if n < len(preferred) else None)
        for n, stretch in enumerate(stretches)
    ]
    if not shared:
        return list(map(next, options))
    # With as many channels as there are stretches, one is left whatever the others take.
    return _apart([list(islice(each, len(stretches))) for each in options], demand, set())


def _as_the_policy_likes(
    ted: Ted,
    stretches: Sequence[tuple[tuple[Arc, ...], int, int]],
    demand: Demand,
    preferred: Sequence[int | None],
) -> list[int | None]:
    assert demand.choice
    policy, chosen = policy_named(demand.choice.rwa, ted), []
    for (arcs, free, _), channel in zip(stretches, chain(preferred, repeat(None)), strict=False):
        if channel is None or not free >> channel & 1:
            links = list(map(plugin.Link, arcs))
            channel = policy.channel(plugin.Demand(demand), links, channels_in(free))
        chosen.append(channel)
    return chosen


def used_twice(arcs: Sequence[Arc], demand: Demand) -> set[Arc]:
    return {way for way, count in Counter(_ways(arcs, demand)).items() if count > 1}


def _ways(arcs: Sequence[Arc], demand: Demand) -> list[Arc]:
    return [*arcs, *(arc.reverse for arc in arcs if demand.bidirectional)]


def _lights(arcs: tuple[Arc, ...], free: int, guard: int, preferred: int | None) -> Iterator[Light]:
    """Every way to light a stretch, from the best."""
    while free:
        channel = (free if guard else free & -free).bit_length() - 1
        if preferred is not None and free >> preferred & 1:
            channel = preferred
        free ^= 1 << channel
        yield Light(arcs, channel, guard)


def _apart(
    options: Sequence[list[Light]], demand: Demand, taken: set[tuple[Arc, int]]
) -> list[Light] | None:
    """One of each stretch's options, so that no two have the same channel on a link."""
    if not options:
        return []
    wanted_later = {way for each in options[1:] for way in _ways(each[0].arcs, demand)}
    for light in options[0]:
        needs = {(way, light.channel) for way in _ways(light.arcs, demand)}
        if taken.isdisjoint(needs):
            if (rest := _apart(options[1:], demand, taken | needs)) is not None:
                return [light, *rest]
            if wanted_later.isdisjoint(light.arcs):
                break  # another channel here would change nothing
    return None
