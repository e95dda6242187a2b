"""Most-used wavelength assignment: take the channel that is already lit on the most links.

That packs lightpaths onto few channels, and keeps the others free from end to end. On the flexible
grid it takes the block whose slots are lit the most. The route is the cheapest candidate that has
room, as in `ksp-ff`.

pce simulate nsfnet --load 300 --k 5 --plugin most_used.py --rwa most-used --rwa ksp-ff
"""

from collections import Counter
from collections.abc import Sequence

from pce_app.plugin import Demand, Stretch, WavelengthPolicy


class MostUsed(WavelengthPolicy):
    name = "most-used"

    def channel(self, demand: Demand, links: Stretch, free: Sequence[int]) -> int:
        lit_on: Counter[int] = Counter()
        for link in self.pce.links():
            lit_on.update(set(range(link.slots or link.wavelengths)).difference(link.free_channels))
        chosen = max(free, key=lambda first: sum(lit_on[first + n] for n in range(links.slots)))
        self.pce.count("not_first_fit", chosen != free[0])
        return chosen
