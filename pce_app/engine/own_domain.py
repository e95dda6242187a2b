"""Our domain as the procedures see it, and the choice among them."""

from collections.abc import Callable, Collection, Sequence
from contextlib import AbstractContextManager

from pce_app.engine.driver import Driver
from pce_app.engine.ledger import Ledger
from pce_app.engine.path_keys import Grant, PathKeys
from pce_app.engine.requests import Requests
from pce_app.model.demand import Demand
from pce_app.model.errors import Cause, InputError, Refusal, unknown
from pce_app.model.route import KeyedHop, Route, Segment
from pce_app.model.ted import Ted
from pce_app.pcep.messages import ProtocolError
from pce_app.procedures.base import Procedure
from pce_app.procedures.registry import DEFAULT_PATH_PROCEDURE, PATH_PROCEDURES
from pce_app.routing import diagnosis, search
from pce_app.tasks import Timer


class OwnDomain:
    """Implements `procedures.base.OwnDomain`."""

    def __init__(
        self, ted: Ted, driver: Driver, peers: Requests, keys: PathKeys, ledger: Ledger
    ) -> None:
        self.name = ted.domain
        self.directory = ted.view.directory
        self.settings = ted.view.settings
        self.ted = ted
        self.peers = peers
        self._driver = driver
        self._keys = keys
        self._ledger = ledger
        self.procedures = {name: kind(self) for name, kind in PATH_PROCEDURES.items()}

    def procedure_for(self, demand: Demand) -> Procedure:
        name = demand.procedure or DEFAULT_PATH_PROCEDURE
        if name not in self.procedures:
            raise InputError(unknown("procedure", name, self.procedures))
        return self.procedures[name]

    async def compute(self, demand: Demand) -> Route:
        try:
            return await self.procedure_for(demand).compute(demand)
        except ProtocolError:
            raise Refusal(Cause.POLICY, "another PCE sent a reply that makes no sense") from None

    def call_later(self, delay_s: float, callback: Callable[[], object]) -> Timer:
        return self._driver.call_later(delay_s, callback)

    async def reach(self, start: str, goals: Collection[str], demand: Demand) -> search.Reach:
        with self.as_seen_by(demand):
            return search.reach(self.ted, start, goals, demand)

    def explain(self, starts: Sequence[str], goals: Collection[str], demand: Demand) -> Refusal:
        with self.as_seen_by(demand):
            return diagnosis.explain(self.ted, starts, goals, demand)

    def conceal(self, segment: Segment, holder: str) -> KeyedHop:
        return KeyedHop(segment.start, self._keys.issue(Grant(segment, holder), self._driver.now_s))

    def as_seen_by(self, demand: Demand) -> AbstractContextManager[None]:
        return self._ledger.without(demand.lsp_id)
