"""A wavelength policy to start from: the route with the fewest links, and a random channel.

pce plugin check starter.py
pce simulate nsfnet --load 100 --k 5 --plugin starter.py --rwa starter --rwa ksp-ff
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from pce_app.plugin import Candidate, Demand, Link, WavelengthPolicy


@dataclass(frozen=True)
class Settings:
    first_fit: bool = False  # try: --set starter.first_fit=true


class Starter(WavelengthPolicy):
    name = "starter"
    settings = Settings()

    def rank(self, demand: Demand, candidates: Iterable[Candidate]) -> list[Candidate]:
        """The routes through our domain that have a channel now, from the one to try first."""
        self.pce.count("rankings")
        return sorted(candidates, key=lambda candidate: len(candidate.links))

    def channel(self, demand: Demand, links: Sequence[Link], free: Sequence[int]) -> int:
        """For each stretch between two converters: one of the channels that are free all along."""
        return free[0] if self.settings.first_fit else self.pce.random.choice(free)
