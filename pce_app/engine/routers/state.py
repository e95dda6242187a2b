"""What we know of a router, and of each LSP that starts at it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from pce_app import tasks
from pce_app.engine.booking.ledger import Use
from pce_app.engine.peers.sessions import Peer
from pce_app.model.demand import Demand
from pce_app.model.errors import Cause, Refusal
from pce_app.model.network import Node
from pce_app.pcep.codes import Operational
from pce_app.routing.igp import Footprint


class Sid(NamedTuple):
    label: int | None
    node: str | None  # None: it is not a node SID of our domain


@dataclass(eq=False)
class RouterLsp:
    id: str
    router: "Router"
    name: bytes
    end_point: str | None = None  # an address
    colour: int | None = None
    bandwidth_bps: int = 0
    demand: Demand | None = None  # None: we cannot compute for it
    is_ours: bool = False  # we made it, so its constraints are ours and not the report's
    is_initiated: bool = False  # some PCE made it, so a PCE may remove it

    plsp_id: int | None = None  # None until it is reported in this session
    is_stale: bool = False  # known only from an earlier session
    is_delegated: bool = False
    is_segment_routed: bool = True
    is_removing: bool = False
    operational: int = Operational.GOING_UP
    sids: tuple[Sid, ...] = ()

    footprint: Footprint | None = None
    held: list[Use] = field(default_factory=list)

    trouble: str | None = None  # why it is not on the path that it should have
    offered: tuple[Sid, ...] | None = None  # sent, and not yet reported
    declined: tuple[Sid, ...] | None = None
    withdrawal_srp_id: int | None = None  # if our last word was that it has no path
    awaited_srp_id: int | None = None
    lock: tasks.Lock = field(default_factory=tasks.Lock)

    @property
    def title(self) -> str:
        return self.name.decode(errors="replace")

    @property
    def lacks_bandwidth(self) -> bool:
        return bool(self.bandwidth_bps and self.sids and not self.held)


@dataclass(eq=False)
class Router:
    node: Node
    peer: Peer | None = None
    max_depth: int | None = None  # None: it offers no segment routing
    is_synchronized: bool = False
    is_told_of_limit: bool = False
    lsps: dict[str, RouterLsp] = field(default_factory=dict)  # by id
    by_plsp_id: dict[int, RouterLsp] = field(default_factory=dict)
    # Dropped, but they may be reported yet: FRR asks for its paths anew after a reconnect.
    missing: dict[bytes, RouterLsp] = field(default_factory=dict)
    expiry: tasks.Timer | None = None

    def __str__(self) -> str:
        return f"router {self.node.name} ({self.node.router_id})"

    def offers(self, stateful_flag: int) -> bool:
        return bool(self.peer and self.peer.stateful and self.peer.stateful.flags & stateful_flag)

    def session(self) -> Peer:
        if self.peer is None:
            raise Refusal(Cause.PEER_UNAVAILABLE, f"there is no PCEP session with {self}")
        if self.peer.stateful and not self.is_synchronized:
            raise Refusal(Cause.PEER_UNAVAILABLE, f"{self} has not yet reported all its LSPs")
        return self.peer
