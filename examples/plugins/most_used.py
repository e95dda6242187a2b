"""Most-used wavelength assignment: take the channel that is already lit on the most links.

That packs lightpaths onto few channels, and keeps the others free from end to end. The route is
the cheapest candidate that has a channel, as in `ksp-ff`.

pce simulate nsfnet --load 300 --k 5 --plugin most_used.py --rwa most-used --rwa ksp-ff
"""

from collections import Counter
from collections.abc import Sequence

from pce_app.plugin import Demand, Link, WavelengthPolicy


class MostUsed(WavelengthPolicy):
    name = "most-used"

    def channel(self, demand: Demand, links: Sequence[Link], free: Sequence[int]) -> int:
        lit_on: Counter[int] = Counter()
        for link in self.pce.links():
            lit_on.update(set(range(link.wavelengths)).difference(link.free_channels))
        chosen = max(free, key=lambda channel: lit_on[channel])
        self.pce.count("not_first_fit", chosen != free[0])
        return chosen
