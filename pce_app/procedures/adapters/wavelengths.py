"""A wavelength plugin, with a guard between it and the routing that calls it."""

from collections.abc import Iterable, Sequence
from numbers import Integral

from pce_app import plugin
from pce_app.procedures.adapters.catalogue import Plugin, in_a_word
from pce_app.procedures.adapters.domain_view import DomainView
from pce_app.procedures.adapters.guard import Guard, Run
from pce_app.procedures.base import OwnDomain
from pce_app.procedures.supervision import Fault, Rule


class WavelengthAdapter(plugin.WavelengthPolicy):
    def __init__(self, own: OwnDomain, spec: Plugin) -> None:
        self.guard = Guard(own, spec, DomainView)

    def rank(
        self, demand: plugin.Demand, candidates: Iterable[plugin.Candidate]
    ) -> list[plugin.Candidate]:
        if not (given := list(candidates)):
            return []
        run = Run(demand._demand)
        result = self.guard.call(run, lambda it: it.rank(demand, given.copy()))
        if isinstance(result, Iterable):
            ranked = self.guard.call(run, lambda _: list(result))  # it may be a generator
            if set(map(id, ranked)) <= set(map(id, given)):
                return ranked
        raise self._fault("rank", "something other than a list of its candidates")

    def channel(
        self, demand: plugin.Demand, links: Sequence[plugin.Link], free: Sequence[int]
    ) -> int | None:
        chosen = self.guard.call(Run(demand._demand), lambda it: it.channel(demand, links, [*free]))
        if chosen is None:
            return None
        if isinstance(chosen, Integral) and chosen in free:
            return int(chosen)
        raise self._fault(
            "channel", f"the channel {in_a_word(chosen)}, which is not one of the free"
        )

    def _fault(self, method: str, what: str) -> Fault:
        code = getattr(getattr(self.guard.spec.implementation, method), "__code__", None)
        line = code.co_firstlineno if code and code.co_filename == self.guard.spec.file else None
        return self.guard.fault(Rule.REAL, f"returned {what}", line)
