"""Disjoint paths inside our domain, where we see all. Every branch of a segment list counts."""

from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import combinations, count
from typing import Any, NamedTuple

from pce_app.engine.booking.ledger import Ledger
from pce_app.engine.routers.arranging import LEVELS, Arranger, Merit, Tie, merit_of, total_merit
from pce_app.engine.routers.planning import Plan, Planner, keeping, plan
from pce_app.engine.routers.state import Path, RouterLsp
from pce_app.model.demand import Demand
from pce_app.model.te import TeLimits
from pce_app.model.ted import Arc, Ted
from pce_app.pcep.disjointness import KINDS, LINK, NODE, SRLG
from pce_app.routing.igp import Footprint

MOST_PLANS = 200  # in one search for the best of all arrangements

# A kind, and then a node's name, an SRLG's number, or the node and port at both ends of a link.
Risk = tuple[int, Any]
Risks = frozenset[Risk]


@dataclass(eq=False)
class Member:
    # Calls the planner for its demand, and again for less if that refuses. It gives what it
    # makes of the outcome, and raises nothing. None: it cannot be moved.
    attempt: Callable[[Planner], Awaitable[Any]] | None = None
    lsp_id: str | None = None
    current: Path | None = None
    outcome_alone: Any = None


@dataclass(eq=False)
class Way:
    risks: Risks
    ends: frozenset[str]
    plan: Plan | None = None  # None: it is fixed, and its bandwidth is on the books
    demand: Demand | None = None
    outcome: Any = None
    merit: Merit = ()
    is_a_move: bool = False
    is_whole: bool = True  # we know all of it

    @classmethod
    def of_fixed(cls, lsp: RouterLsp, ted: Ted) -> "Way | None":
        """Over all the paths that it has, or was given in a reply. None: it has none."""
        paths = [path for path in lsp.paths.values() if path.hops]
        taken = [each for each in (lsp.promised, *(path.footprint for path in paths)) if each]
        is_known = all(path.is_known for path in paths)
        if is_known and not taken:
            return None
        ends = {lsp.router.node.name, *(each.route.end for each in taken)}
        is_whole = is_known and all(end in ted.view.nodes for end in ends)
        return cls(_risks(taken), frozenset(ends), is_whole=is_whole)

    def shared_with(self, other: "Way", kinds: int) -> list[Risk]:
        common_ends = {(NODE, end) for end in self.ends & other.ends}
        return [risk for risk in self.risks & other.risks - common_ends if risk[0] & kinds]


class _Branch(NamedTuple):
    rank: tuple[Merit, int, int]
    avoided: dict[Member, Risks]
    ways: dict[Member, Way]


@dataclass
class _Planning:
    """A planner that remembers what it found."""

    planner: Planner
    found: list[tuple[Plan, Demand]] = field(default_factory=list)
    calls: int = 0

    def __call__(self, demand: Demand, depth: int | None) -> Plan:
        self.calls += 1
        self.found.append((self.planner(demand, depth), demand))
        return self.found[-1][0]


class Inside(Arranger[Member, Way]):
    def __init__(
        self,
        ted: Ted,
        ledger: Ledger,
        members: Sequence[Member],
        ties: Sequence[Tie],
        fixed: dict[Member, Way],
    ) -> None:
        super().__init__(members, ties, fixed)
        self._ted = ted
        self._ledger = ledger
        self._found: dict[tuple[Member, Risks], Way | None] = {}

    async def place(
        self, member: Member, others: dict[Member, Way], apart: dict[Member, int]
    ) -> Way | None:
        avoided = frozenset(
            risk
            for other, kinds in apart.items()
            for risk in others[other].risks
            if risk[0] & kinds
        )
        return await self._find(member, avoided, others.values())

    def kinds_apart(self, one: Way, other: Way) -> int:
        shared = {kind for kind, _ in one.shared_with(other, KINDS)}
        return 0 if LINK in shared else KINDS - sum(shared)

    def status(self, member: Member, tie: Tie, ways: dict[Member, Way]) -> int:
        """We vouch for nothing if part of some member's route is hidden from us."""
        is_seen = all(way.is_whole for each, way in ways.items() if each in tie.members)
        return super().status(member, tie, ways) & (~0 if is_seen else ~KINDS)

    async def starts(self) -> AsyncIterator[dict[Member, Way]]:
        members = list(self.alone)
        if any(member.current for member in members):
            yield await self._as_they_are(0)
            yield await self._as_they_are(KINDS)
        tried = []
        for level in LEVELS[:-1]:
            needs = [self.needs(*pair, level) for pair in combinations([*members, *self.fixed], 2)]
            if needs not in tried:
                tried.append(needs)
                if ways := await self._search(members, level):
                    yield await self._those_that_fit(ways)
                    return
        if len(members) > 2 and (ways := await self._search(members[:2], KINDS)):
            yield await self._those_that_fit(ways)

    async def _as_they_are(self, level: int) -> dict[Member, Way]:
        """So that nothing moves but for something better, even if the search is cut short."""
        ways: dict[Member, Way] = {}
        for member in self.alone:
            if member.current and (way := await self._stay(member, member.current, ways)):
                others = (self.fixed | ways).items()
                if not any(way.shared_with(its, self.needs(member, m, level)) for m, its in others):
                    ways[member] = way
        return ways

    async def _those_that_fit(self, found: dict[Member, Way]) -> dict[Member, Way]:
        """The search does not count the bandwidth of members that may share links."""
        ways: dict[Member, Way] = {}
        for member, way in found.items():
            assert way.plan
            if await self._stay(member, Path(way.plan.hops, footprint=way.plan.footprint), ways):
                ways[member] = way
        return ways

    async def _search(self, members: list[Member], level: int) -> dict[Member, Way] | None:
        """The best ways of all: where two share something, one or the other must avoid it."""
        numbers, ways = count(), {member: self.alone[member] for member in members}
        heap = [_Branch(((), 0, 0), dict.fromkeys(members, Risks()), ways)]
        seen: set[tuple[Risks, ...]] = set()
        limit = len(self._found) + MOST_PLANS
        while heap and len(self._found) < limit and len(seen) < 10 * MOST_PLANS:
            _, avoided, ways = heappop(heap)
            if not (clash := self._clash(self.fixed | ways, level)):
                return ways
            for member, risks in clash:
                more = avoided | {member: avoided[member] | risks}
                if (key := tuple(more.values())) in seen:
                    continue
                seen.add(key)
                way = await self._find(member, more[member])
                if way and not (member in self.firsts and way.merit > ways[member].merit):
                    after = ways | {member: way}
                    moves = sum(each.is_a_move for each in after.values())
                    rank = (total_merit(after.values()), moves, -next(numbers))
                    heappush(heap, _Branch(rank, more, after))
        return None

    def _clash(self, ways: dict[Member, Way], level: int) -> list[tuple[Member, Risks]]:
        """The ways out of the first clash: who could avoid what."""
        for one, other in combinations(ways, 2):  # the fixed come first
            kinds = 0 if other in self.fixed else self.needs(one, other, level)
            if kinds and (shared := ways[one].shared_with(ways[other], kinds)):
                if one in self.fixed:
                    return [(other, Risks(shared))]
                widest = Risks([max(shared)])  # an SRLG, or else a node
                return [(one, widest), (other, widest)]
        return []

    async def _find(self, member: Member, avoided: Risks, others: Iterable[Way] = ()) -> Way | None:
        def planner(demand: Demand, depth: int | None) -> Plan:
            ends = self._ends(demand)
            return plan(self._ted, _avoiding(demand, avoided, ends), depth, member.current)

        if taking := [way for way in others if way.demand and way.demand.bandwidth_bps]:
            return await self._attempt(member, planner, taking)
        if (member, avoided) not in self._found:
            self._found[member, avoided] = await self._attempt(member, planner, [])
        return self._found[member, avoided]

    async def _stay(self, member: Member, path: Path, others: dict[Member, Way]) -> Way | None:
        def planner(demand: Demand, depth: int | None) -> Plan:
            return keeping(self._ted, demand, depth, path)

        return await self._attempt(member, planner, list(others.values()))

    async def _attempt(self, member: Member, planner: Planner, others: list[Way]) -> Way | None:
        def with_room(demand: Demand, depth: int | None) -> Plan:
            with ExitStack() as stack:
                for owner in {demand.lsp_id, *(each.lsp_id for each in self.members)}:
                    stack.enter_context(self._ledger.without(owner))
                stack.enter_context(self._ledger.as_if_taken([_taken_by(way) for way in others]))
                return planner(demand, depth)

        assert member.attempt
        outcome = await member.attempt(planning := _Planning(with_room))
        if member.outcome_alone is None:
            member.outcome_alone = outcome
        if not planning.found:
            return None
        found, demand = planning.found[-1]
        is_a_move = member.current is None or found.hops != member.current.hops
        # Keeping what an XRO only wishes for counts for more than any cost.
        merit = (planning.calls, *merit_of(found.footprint, demand))
        risks = _risks([found.footprint])
        return Way(risks, self._ends(demand), found, demand, outcome, merit, is_a_move)

    def _ends(self, demand: Demand) -> frozenset[str]:
        ours = [
            end for end in (demand.source, demand.destination) if end.domain == self._ted.domain
        ]
        return frozenset(map(self._ted.node_of, ours))


def _risks(footprints: Iterable[Footprint]) -> Risks:
    risks: set[Risk] = set()
    for arc in (arc for each in footprints for arc in each.crossings):
        ends = sorted((way.tail, way.port) for way in (arc, arc.reverse))
        risks |= {(LINK, tuple(ends)), (NODE, arc.tail), (NODE, arc.head)}
        risks.update((SRLG, number) for number in arc.link.attributes.srlgs)
    return frozenset(risks)


def _avoiding(demand: Demand, risks: Risks, own_ends: frozenset[str]) -> Demand:
    if not risks:
        return demand
    links, nodes, srlgs = ({what for k, what in risks if k == kind} for kind in (LINK, NODE, SRLG))
    te = demand.te or TeLimits()
    te = te._replace(
        excluded_ends=te.excluded_ends.union(*links), exclude_srlgs=te.exclude_srlgs | srlgs
    )
    return demand.but(te=te, excluded_nodes=demand.excluded_nodes | nodes - own_ends)


def _taken_by(way: Way) -> tuple[list[Arc], int]:
    assert way.plan
    assert way.demand
    arcs = list(way.plan.footprint.crossings.elements())
    back = [arc.reverse for arc in arcs if way.demand.bidirectional]
    return arcs + back, way.demand.bandwidth_bps
