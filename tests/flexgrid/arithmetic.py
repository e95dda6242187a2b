"""What a bit rate takes on a stretch, by the benchmark's rules and in exact fractions."""

import math
from fractions import Fraction
from functools import cache
from typing import NamedTuple

SLOT_GHZ = Fraction(25, 2)


class Need(NamedTuple):
    modulation: str
    width: int  # slots with the guard, or one wavelength


@cache
def exact(number):
    return Fraction(str(number))


def length_km(links):
    return sum(exact(link.length_km) for link in links)


def modulation_over(settings, links):
    """The densest that reaches. None if there is none, or the links are of both grids."""
    if len({bool(link.slots) for link in links}) > 1:
        return None
    total_km = length_km(links)
    known = settings.flexgrid.modulations
    reaching = [e for e in known if e.reach_km is None or total_km <= exact(e.reach_km)]
    return max(reaching, key=lambda each: each.bits, default=None)


def need_of(settings, links, gbps):
    """`links` are the attributes of a stretch's links. None if it cannot carry the rate."""
    if (modulation := modulation_over(settings, links)) is None:
        return None
    slots = math.ceil(exact(gbps) / (SLOT_GHZ * exact(modulation.bits)))
    if links[0].slots:
        return Need(modulation.name, slots + settings.flexgrid.guard_slots)
    return Need(modulation.name, 1) if slots * SLOT_GHZ <= settings.optics.grid_ghz else None


def block(first, width):
    return frozenset(range(first, first + width))


def first_slots(free, width):
    return frozenset(first for first in free if free.issuperset(range(first, first + width)))
