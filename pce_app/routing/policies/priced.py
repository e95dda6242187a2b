"""The policy that puts a price on every place where a block fits, and takes the cheapest."""

import math
from collections.abc import Iterable, Sequence
from typing import Final

from pce_app.model.demand import Demand
from pce_app.model.route import Segment
from pce_app.routing.openings import Opening, Prospect, Survey, ways_over
from pce_app.routing.policies.base import Policy

_STEEPNESS: Final = 3.0
_PER_FREE_NEIGHBOUR: Final = 8.0
_PER_HOP_AND_SLOT: Final = 0.1


class Priced(Policy):
    def rank(self, prospects: Sequence[Prospect], survey: Survey) -> Iterable[Segment]:
        rated: list[tuple[float, int, Segment]] = []
        for prospect in prospects:
            if (openings := survey.openings(prospect)) is not None:
                price = sum([_cheapest(each, survey.demand)[0] for each in openings])
                rated.append((price, len(rated), prospect.route))
        return [route for _, _, route in sorted(rated)]

    def channel(self, opening: Opening, demand: Demand) -> int | None:
        return None if opening.guard else _cheapest(opening, demand)[1]


def _cheapest(opening: Opening, demand: Demand) -> tuple[float, int]:
    """The price and the first slot of the best block, which is at one end of a gap."""
    ways, width, starts = ways_over(opening.arcs, demand), opening.width, opening.starts
    links = 0.0
    for arc in ways:
        share = 1 - arc.free_channels.bit_count() / arc.channels.bit_count()
        links += math.exp(_STEEPNESS * share)
    ends, best = starts & ~(starts << 1 & starts >> 1), (math.inf, 0)
    while ends:
        lowest = ends & -ends
        ends ^= lowest
        beside, first = lowest >> 1 | lowest << width, lowest.bit_length() - 1
        neighbours = sum([(arc.free_channels & beside).bit_count() for arc in ways])
        price = _PER_FREE_NEIGHBOUR * neighbours + _PER_HOP_AND_SLOT * len(ways) * first
        best = min(best, (width * links + price, first))
    return best
