"""Wavelength assignment along a known segment."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, repeat

from pce_app import plugin
from pce_app.model.demand import Demand
from pce_app.model.ted import Arc, Ted, channels_in
from pce_app.routing.search import room_along
from pce_app.routing.signal import clear_of_ook, guard_needed, transparent_stretches
from pce_app.routing.wavelength_policies import BUILT_IN, policy_named

_Stretch = tuple[tuple[Arc, ...], int, int]  # its arcs, its usable channels, its guard band


@dataclass(slots=True, init=False)
class Light:
    """A transparent stretch of a lightpath, between two converters, and its channel."""

    arcs: tuple[Arc, ...]
    channel: int
    guard: int  # how many channels on each side must stay clear of 10G

    def __init__(self, arcs: tuple[Arc, ...], channel: int, guard: int) -> None:
        self.arcs, self.channel, self.guard = arcs, channel, guard


def usable_channels(ted: Ted, stretch: tuple[Arc, ...], demand: Demand) -> tuple[int, int]:
    """The channels that would do on a transparent stretch, and the guard band that it needs."""
    if not demand.rate:
        return room_along(stretch, demand), 0
    if (guard := guard_needed(ted, stretch, demand)) is None:
        return 0, 0
    free = room_along(stretch, demand)
    for arc in stretch if guard else ():
        free &= clear_of_ook(arc, guard, demand)
    return free, guard


def assign_channels(
    ted: Ted, arcs: tuple[Arc, ...], demand: Demand, preferred: Sequence[int | None] = ()
) -> list[Light] | None:
    """First fit, or last fit where a guard band is needed. None if there is no assignment.

    A stretch takes its channel in `preferred` if that will do, or else the one that a wavelength
    plugin chooses.
    """
    stretches: list[_Stretch] = []
    for stretch in transparent_stretches(ted, arcs):
        free, guard = usable_channels(ted, stretch, demand)
        if not free:
            return None
        stretches.append((stretch, free, guard))
    # A route to a converter and back may meet its own light.
    meets_itself = len(stretches) > 1 and bool(used_twice(arcs, demand))
    if meets_itself and demand.bandwidth_bps:
        return None
    if demand.choice and demand.choice.rwa not in BUILT_IN:
        preferred = _as_the_policy_likes(ted, stretches, demand, preferred)
    if meets_itself:
        # With as many channels as there are stretches, one is left whatever the others take.
        wishes = zip(stretches, chain(preferred, repeat(None)), strict=False)
        options = [list(islice(_lights(each, wish), len(stretches))) for each, wish in wishes]
        return _apart(options, demand, set())
    lights: list[Light] = []
    for stretch, free, guard in stretches:
        wish = preferred[len(lights)] if len(lights) < len(preferred) else None
        lights.append(Light(stretch, _best_channel(free, guard, wish), guard))
    return lights


def _as_the_policy_likes(
    ted: Ted,
    stretches: Sequence[_Stretch],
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


def used_twice(arcs: tuple[Arc, ...], demand: Demand) -> set[Arc]:
    ways = ways_over(arcs, demand)
    if len(set(ways)) == len(ways):
        return set()
    return {way for way, count in Counter(ways).items() if count > 1}


def ways_over(arcs: tuple[Arc, ...], demand: Demand) -> list[Arc]:
    """The arcs, and their reverses if the demand goes both ways."""
    ways = list(arcs)
    if demand.bidirectional:
        for arc in arcs:
            ways.append(arc.reverse)
    return ways


def _best_channel(free: int, guard: int, preferred: int | None) -> int:
    if preferred is not None and free >> preferred & 1:
        return preferred
    return (free if guard else free & -free).bit_length() - 1


def _lights(stretch: _Stretch, preferred: int | None) -> Iterator[Light]:
    """Every way to light a stretch, from the best."""
    arcs, free, guard = stretch
    while free:
        channel = _best_channel(free, guard, preferred)
        free ^= 1 << channel
        yield Light(arcs, channel, guard)


def _apart(
    options: Sequence[list[Light]], demand: Demand, taken: set[tuple[Arc, int]]
) -> list[Light] | None:
    """One of each stretch's options, so that no two have the same channel on a link."""
    if not options:
        return []
    wanted_later = {way for each in options[1:] for way in ways_over(each[0].arcs, demand)}
    for light in options[0]:
        needs = {(way, light.channel) for way in ways_over(light.arcs, demand)}
        if taken.isdisjoint(needs):
            if (rest := _apart(options[1:], demand, taken | needs)) is not None:
                return [light, *rest]
            if wanted_later.isdisjoint(light.arcs):
                break  # another channel here would change nothing
    return None
