"""Wavelength policies: which candidate route a lightpath takes in a domain, and which channel."""

from collections.abc import Iterable, Sequence

from pce_app.model.route import Segment
from pce_app.plugin._base import Base, Demand, Link, Pce


class Candidate:
    """One of the `k` cheapest ways through our domain, on which the lightpath can be lit now."""

    __slots__ = ("_segment", "spare_channels")

    def __init__(self, _segment: Segment, spare_channels: int) -> None:
        self._segment = _segment
        self.spare_channels = spare_channels  # on its tightest stretch between converters

    @property
    def links(self) -> list[Link]:
        return list(map(Link, self._segment.arcs))

    @property
    def cost(self) -> float:
        return self._segment.cost

    @property
    def delay_ms(self) -> float:
        return self._segment.delay_us / 1000


class WavelengthPolicy(Base):
    """Write `rank`, `channel` or both. Each may be called several times for one request."""

    pce: Pce

    def rank(self, demand: Demand, candidates: Iterable[Candidate]) -> Iterable[Candidate]:
        """They come from the cheapest; give them from the best, less any that you refuse."""
        return candidates

    def channel(self, demand: Demand, links: Sequence[Link], free: Sequence[int]) -> int | None:
        """One of `free`, for a stretch between two converters.

        None takes the lowest, or the highest where the signal needs a guard band.
        """
        return None
