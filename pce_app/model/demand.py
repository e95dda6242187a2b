"""A request as the PCEs work on it: names looked up, quantities in whole units."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from struct import Struct
from typing import Any, NamedTuple

from pce_app.model.network import EndPoint
from pce_app.model.physical import Architecture, Rate, Rwa
from pce_app.model.request import read_named
from pce_app.model.te import WEAKEST_PRIORITY, Selection, TeLimits

DEFAULT_CANDIDATES = 20
_MOST_NOTES = 1000  # a peer's reply can hold 200,000, and each is compared with those before it
_SINGLE = Struct("f")
_LARGEST_SINGLE = 3.4e38


def doubt(reason: object) -> str:
    """A note on something that cut the search short."""
    return f"{reason}, so a better route may exist"


class Waypoint(NamedTuple):
    node: str
    strict: bool  # one link away from the waypoint before it


class Choice(NamedTuple):
    """A set of candidate routes, and how one is picked. None: no limit of that kind."""

    k: int | None = None
    metric_bound: float | None = None  # over the cheapest route
    rwa: str = Rwa.LEAST_CONGESTED  # or the name of a plugin


@dataclass(slots=True)
class Demand:
    """Shared between tasks, so never changed: copy it with `but`."""

    source: EndPoint
    destination: EndPoint
    procedure: str | None = None
    domains: tuple[str, ...] = ()
    bandwidth_bps: int = 0
    max_delay_us: int | None = None
    bidirectional: bool = True
    lightpath: bool = False
    waypoints: tuple[Waypoint, ...] = ()  # in the source's domain
    excluded_nodes: frozenset[str] = frozenset()
    excluded_domains: frozenset[str] = frozenset()
    ip_protocol: int = 0
    ip_port: int = 0
    lsp_id: str | None = None  # what this LSP already holds counts as free
    high_priority: bool = False
    rate: Rate | None = None  # of a lightpath whose signal is checked
    architecture: Architecture = Architecture.COMBINED
    choice: Choice | None = None  # None: the cheapest route of all
    selection: Selection = Selection.RI_CUBE
    setup_priority: int = WEAKEST_PRIORITY  # it may displace LSPs that hold with a higher number
    holding_priority: int = WEAKEST_PRIORITY
    te: TeLimits | None = None
    leaves: tuple[EndPoint, ...] = ()  # of a tree; its `destination` then means nothing
    domain_tree: tuple[tuple[str, str], ...] = ()  # parent and child. Empty: not given
    exact: bool = False
    group: str = ""  # the multicast address of a tree that is set up
    max_cost: float | None = None
    closed_exits: frozenset[tuple[str, int]] = frozenset()  # by node and port
    max_sid_depth: int | None = None  # None: it is not segment-routed
    named: tuple[tuple[str, str], ...] = ()  # further request fields, each with its JSON
    # What the user should know, such as a search that was cut short. It exists only during a
    # computation, and all copies of the demand share it.
    notes: list[str] | None = None

    def but(self, **changes: Any) -> "Demand":
        """As `dataclasses.replace`, which takes several times as long."""
        copy = _copy(self)
        for name, value in changes.items():
            setattr(copy, name, value)
        return copy

    @property
    def limits(self) -> Hashable:
        """All that a search inside a domain depends on, as a key for remembering its result."""
        return _every_limit(self)

    def value_of(self, key: str) -> Any:
        """A request field that is declared with no `into`."""
        return read_named(key, dict(self.named).get(key))

    @property
    def is_ook(self) -> bool:
        """A lightpath of no stated rate is taken to be the kind that disturbs its neighbours."""
        return self.rate is None or self.rate is Rate.G10

    def allows(self, delay_us: int) -> bool:
        return self.max_delay_us is None or delay_us <= self.max_delay_us

    def affords(self, cost: float) -> bool:
        """A bound comes as a 32-bit float, so a cost that rounds to it is within it."""
        if self.max_cost is None or cost <= self.max_cost:
            return True
        return cost < _LARGEST_SINGLE and _SINGLE.pack(cost) == _SINGLE.pack(self.max_cost)

    @property
    def may_meet_itself(self) -> bool:
        """Whether its best route may want the same channel, or bandwidth, twice on one link."""
        return self.lightpath and bool(self.rate or self.bandwidth_bps or self.choice)

    def note(self, text: str) -> None:
        if self.notes is not None and len(self.notes) < _MOST_NOTES and text not in self.notes:
            self.notes.append(text)


# A new field counts as a limit unless it is listed here, so a forgotten one is only slow.
_NO_LIMITS = {
    *("source", "destination", "leaves", "group", "ip_protocol", "ip_port", "lsp_id", "notes"),
    *("procedure", "domains", "domain_tree", "selection", "exact", "max_cost"),
    *("high_priority", "holding_priority"),
}


def _spelt_out(call: str, names: Iterable[str]) -> Any:
    """A function of a demand that passes these fields to `call`. `attrgetter` is slower."""
    return eval(f"lambda demand: {call}({', '.join(f'demand.{name}' for name in names)})")


_copy: Callable[[Demand], Demand] = _spelt_out("Demand", Demand.__slots__)
_every_limit: Callable[[Demand], Hashable] = _spelt_out(
    "", [name for name in Demand.__slots__ if name not in _NO_LIMITS]
)
