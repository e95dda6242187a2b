"""What a procedure is, and all that it can see and do."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol

from pce_app.model.demand import Demand
from pce_app.model.errors import Refusal
from pce_app.model.network import Directory
from pce_app.model.route import KeyedHop, Route, Segment
from pce_app.model.settings import Settings
from pce_app.model.ted import Ted
from pce_app.pcep.codes import ErrorCode
from pce_app.pcep.messages import ProtocolError
from pce_app.pcep.objects import Objects, Rp
from pce_app.pcep.tlvs import Tlv
from pce_app.routing.search import Reach
from pce_app.tasks import Timer


@dataclass(slots=True)
class Call:
    """A PCReq from another domain's PCE."""

    caller: str
    rp: Rp
    objects: Objects


class Peers(Protocol):
    async def ask(
        self, domain: str, objects: Objects, *tlvs: Tlv, flags: int = 0, depth: int = 1
    ) -> Objects:
        """Send a PCReq and return the reply from its RP on. Raises `Refusal`.

        `depth` is how many PCEs may be asked in turn. Each gets a little less time than the one
        before it, so that the one next to a silent PCE is the one that reports it.
        """


class OwnDomain(Protocol):
    """The PCE that a procedure runs in."""

    name: str
    directory: Directory
    settings: Settings
    ted: Ted

    @property
    def peers(self) -> Peers: ...

    def call_later(self, delay_s: float, callback: Callable[[], object]) -> Timer: ...

    async def reach(self, start: str, goals: Collection[str], demand: Demand) -> Reach:
        """The best segments from `start` to each goal, with what is free now."""

    def explain(self, starts: Sequence[str], goals: Collection[str], demand: Demand) -> Refusal:
        """Why `reach` gave nothing useful."""

    def conceal(self, segment: Segment, holder: str) -> KeyedHop:
        """A path key for `segment` that only the domain `holder` can use."""


class Procedure:
    """Each PCE has one instance of each procedure, which may keep state."""

    name: ClassVar[str]

    def __init__(self, own: OwnDomain) -> None:
        self.own = own

    async def compute(self, demand: Demand) -> Route:
        """At the source's PCE: find the route, or raise `Refusal`."""
        raise NotImplementedError

    async def answer(self, call: Call) -> Objects:
        """At any other PCE: what follows the RP in the reply, or raise `Refusal`."""
        raise ProtocolError(ErrorCode.UNSUPPORTED_PARAMETER)
