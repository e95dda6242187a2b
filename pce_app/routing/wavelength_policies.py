"""The built-in wavelength policies, on the interface that users' own have."""

from collections.abc import Iterable

from pce_app import plugin
from pce_app.model.errors import Cause, Refusal
from pce_app.model.physical import Rwa
from pce_app.model.ted import Ted
from pce_app.plugin import Candidate, WavelengthPolicy


class LeastCongested(WavelengthPolicy):
    """The candidate with the most channels to spare, and of those the cheapest."""

    name = Rwa.LEAST_CONGESTED.value

    def rank(self, demand: plugin.Demand, candidates: Iterable[Candidate]) -> list[Candidate]:
        return sorted(candidates, key=lambda each: -each.spare_channels)


class KspFirstFit(WavelengthPolicy):
    """The cheapest candidate that has a channel."""

    name = Rwa.KSP_FF.value


BUILT_IN = {each.name: each() for each in (LeastCongested, KspFirstFit)}


class PolicyAbsent(Refusal):
    _WORDS = "does not run the wavelength policy"

    def __init__(self, domain: str, name: str) -> None:
        reason = f"domain {domain} {self._WORDS} {name!r}; start its controller with that --plugin"
        super().__init__(Cause.POLICY, reason)

    @classmethod
    def describes(cls, refusal: Refusal) -> bool:
        """Across a border only the cause and the reason are left of a refusal."""
        return cls._WORDS in refusal.reason


def policy_named(name: str, ted: Ted) -> WavelengthPolicy:
    if policy := BUILT_IN.get(name) or ted.wavelength_plugins.get(name):
        return policy
    raise PolicyAbsent(ted.domain, name)
