"""Ways through a whole domain, as `guided` and `h-pce` ask for them and put them together.

Border nodes are known by their addresses here, so that tables are used as they arrive.
"""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

from pce_app.model.demand import Demand
from pce_app.model.network import Directory
from pce_app.model.route import KeyedHop, Onward, Segment
from pce_app.pcep.layout import Element, Names, element, every, records
from pce_app.pcep.objects import OBJECTS, Objects, PcepObject, code
from pce_app.pcep.precision import exactly, restored, tidy
from pce_app.procedures import wire
from pce_app.procedures.base import OwnDomain
from pce_app.routing.borders import Edge, Step
from pce_app.routing.search import Reach
from pce_app.wording import counted

_MOST_KEYS = 3000  # that fit one object
# Not its own address: to reach a border node is not yet to end there.
SOURCE, DESTINATION = "255.255.255.255", "0.0.0.0"


@OBJECTS.define(code(249, 1), "entry:ipv4", records("edges", "ipv4 f32 max32"))
@element
class Crossings(PcepObject):
    """From one border node: each end that it reaches, with the cost and the delay."""

    entry: str
    edges: tuple[Edge, ...]

    def in_words(self, said: Sequence[Element], names: Names) -> str:
        return counted(sum(len(row.edges) for row in every(said, Crossings)), "crossing cost")

    def sound_edges(self, directory: Directory) -> tuple[Edge, ...]:
        """Those that end at a known place, for a cost that makes sense."""
        if self.known_meaning is None or self.known_meaning[0] is not directory:
            at = directory.end_point_by_address
            known = [edge for edge in self.edges if edge[0] in at or edge[0] == DESTINATION]
            self.mean((directory, tuple([edge for edge in known if 0 <= edge[1] < math.inf])))
        edges: tuple[Edge, ...] = self.known_meaning[1]
        return edges


@OBJECTS.define(code(249, 2), "holder_asn:32", records("keys", "ipv4 ipv4 f32 max32 32"))
@element
class CrossingKeys(PcepObject):
    """Crossings (start, end, cost, delay), each with a path key that the holder can use."""

    holder_asn: int
    keys: tuple[tuple[str, str, float, int, int], ...]

    def in_words(self, said: Sequence[Element], names: Names) -> str:
        return counted(sum(len(ring.keys) for ring in every(said, CrossingKeys)), "path key")


class Passage(NamedTuple):
    """Through a domain, from the one before it to any of those after it. None: the destination."""

    before: str
    after: Sequence[str | None]


def edges_of(own: OwnDomain, reached: Reach) -> tuple[Edge, ...]:
    """A segment that ends at a node of ours ends at the destination."""
    end_points, ours = own.directory.end_points, own.ted.view.nodes
    edges = []
    for end, segments in reached.items():
        address = DESTINATION if end in ours else end_points[end].address
        for segment in segments:
            edges.append((address, tidy(segment.cost), segment.delay_us))
    return tuple(edges)


class Ways:
    """A `Reach` as edges of the graph of border nodes."""

    __slots__ = ("_row", "address", "by_end", "reached", "segments")

    def __init__(self, own: OwnDomain, start: str, reached: Reach) -> None:
        self.address = own.directory.end_points[start].address
        self.reached = reached
        edges = iter(edges_of(own, reached))
        self.by_end = {end: [(next(edges), each) for each in reached[end]] for end in reached}
        self.segments: dict[Edge, Segment] = dict(chain.from_iterable(self.by_end.values()))
        self._row: Objects = ()

    def row(self) -> Objects:
        """For a table."""
        self._row = self._row or exactly(Crossings(self.address, tuple(self.segments)))
        return self._row


def ways_from(own: OwnDomain, start: str, reached: Reach) -> Ways:
    """While its routes have room, a search gives the very same result, so this is kept with it."""
    memos, key = own.ted.memos, ("ways", start, next(reversed(reached), None))
    ways: Ways | None = memos.get(key)
    if ways is None or ways.reached is not reached:
        ways = memos[key] = Ways(own, start, reached)
    return ways


def _goals(own: OwnDomain, demand: Demand) -> tuple[str, ...]:
    """Every neighbour's border nodes, and the destination if it is here."""
    if demand.destination.domain == own.name:
        return (*own.ted.far_ends, own.ted.node_of(demand.destination))
    return own.ted.far_ends


async def reach_all(own: OwnDomain, start: str, demand: Demand) -> Reach:
    return await own.reach(start, _goals(own, demand), demand)


async def survey(own: OwnDomain, entries: Iterable[str], demand: Demand) -> dict[str, Ways]:
    if demand.waypoints:
        demand = demand.but(waypoints=())
    goals, surveyed = _goals(own, demand), {}
    for entry in entries:
        surveyed[entry] = ways_from(own, entry, await own.reach(entry, goals, demand))
    return surveyed


def table(surveyed: dict[str, Ways]) -> Objects:
    rows: Objects = ()
    for ways in surveyed.values():
        rows += ways.row()
    return rows


def keys_for(
    own: OwnDomain, surveyed: dict[str, Ways], passage: Passage, demand: Demand
) -> Objects:
    """The keys of a passage or, if it has no way through, the reason."""
    entries, ends = own.ted.entries_from(passage.before), []
    for after in passage.after:
        ends += own.ted.entries_of(after) if after else [own.ted.node_of(demand.destination)]
    keys = []
    for entry in entries:
        ways = surveyed[entry]
        for end in ends:
            for edge, segment in ways.by_end.get(end, ()):
                keys.append((ways.address, *edge, own.conceal(segment, passage.before).key))
    if not keys:
        return (wire.no_path_object(own.explain(entries, ends, demand)),)
    return _rings(own.directory.domains[passage.before].asn, tuple(keys))


@lru_cache(maxsize=256)  # a route keeps its key
def _rings(holder_asn: int, keys: tuple[tuple[str, str, float, int, int], ...]) -> Objects:
    rings: Objects = ()
    for start in range(0, len(keys), _MOST_KEYS):
        rings += exactly(CrossingKeys(holder_asn, keys[start : start + _MOST_KEYS]))
    return rings


class KeyRing:
    """The keys that a request has gathered."""

    def __init__(self, directory: Directory) -> None:
        self._directory = directory
        self._keys: dict[tuple[int, str, str, float, int], int] = {}

    def add(self, objects: Objects) -> None:
        for each in every(restored(objects), CrossingKeys):
            for start, end, cost, delay_us, key in each.keys:
                self._keys[each.holder_asn, start, end, wire.quantity(cost), delay_us] = (
                    key & 0xFFFF
                )

    def edges(self) -> dict[str, set[Edge]]:
        edges: dict[str, set[Edge]] = {}
        for _, start, end, cost, delay_us in self._keys:
            edges.setdefault(start, set()).add((end, cost, delay_us))
        return edges

    def hops(self, first_domain: str, steps: Sequence[Step]) -> list[KeyedHop | None]:
        """For steps that follow one in `first_domain`. None where a key is still missing."""
        hops, before = [], first_domain
        for step in steps:
            entry = wire.end_point_at(step.start, self._directory)
            key = self._keys.get((self._directory.domains[before].asn, *step))
            hops.append(None if key is None else KeyedHop(entry.name, key))
            before = entry.domain
        return hops


def complete(hops: Sequence[KeyedHop | None]) -> Onward | None:
    onward = tuple(filter(None, hops))
    return onward if len(onward) == len(hops) else None
