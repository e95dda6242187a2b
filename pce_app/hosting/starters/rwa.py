"""A wavelength policy to start from: the route with the fewest links, and a random channel.

On the flexible grid a channel is the first slot of a block, which goes at the start of a gap.

pce plugin check starter.py
pce simulate nsfnet --load 100 --k 5 --plugin starter.py --rwa starter --rwa ksp-ff
pce simulate nsfnet-flex --load 200 --k 5 --plugin starter.py --rwa starter --rwa ksp-ff
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from pce_app.plugin import Candidate, Demand, Stretch, WavelengthPolicy


@dataclass(frozen=True)
class Settings:
    first_fit: bool = False  # try: --set starter.first_fit=true


class Starter(WavelengthPolicy):
    name = "starter"
    settings = Settings()
    candidate_order = "metric"  # which k routes are the candidates; or "km", "hops" or "spectrum"

    def rank(self, demand: Demand, candidates: Iterable[Candidate]) -> list[Candidate]:
        """The routes through our domain that have room now, from the one to try first."""
        self.pce.count("rankings")
        return sorted(candidates, key=lambda candidate: len(candidate.links))

    def channel(self, demand: Demand, links: Stretch, free: Sequence[int]) -> int:
        """For each stretch between two converters: one of `free`, where the lightpath fits."""
        if links.slots > 1:  # a block in the middle of a gap would cut it in two
            free = [gap.start for gap in links.gaps]
        return free[0] if self.settings.first_fit else self.pce.random.choice(free)
