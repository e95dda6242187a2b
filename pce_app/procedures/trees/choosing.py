"""How the root chooses a tree's domains, when the user gives none.

Domains send sketches of what a tree costs in them now. The root joins these, draws outlines of a
tree, and has the domains cost their parts in each. If the best one is a tree of domains, the
backward recursion runs along it. If not, the root gathers the keys itself, from the leaves up.
"""

import math
from collections.abc import Awaitable, Callable, Collection, Sequence
from contextlib import suppress

from pce_app import tasks
from pce_app.model.demand import Demand, doubt
from pce_app.model.errors import Cause, Refusal
from pce_app.model.network import EndPoint
from pce_app.model.route import Route
from pce_app.pcep.codes import RpFlag
from pce_app.pcep.objects import Objects
from pce_app.pcep.tlvs import Tlv
from pce_app.procedures import steps, wire
from pce_app.procedures.base import OwnDomain
from pce_app.procedures.trees import outline_wire
from pce_app.procedures.trees import wire as tree_wire
from pce_app.procedures.trees.base import depth_for
from pce_app.procedures.trees.outline_wire import Choosing, Part
from pce_app.procedures.trees.outlines import DomainSketch, Outline, Picture, domain_tree
from pce_app.procedures.trees.parts import Parts
from pce_app.procedures.trees.wire import Exact, LeavesUnreachable, TreeOffer
from pce_app.routing.domains import parents_from
from pce_app.routing.steiner.graph import is_cheaper

# In a larger network, a domain is asked only once its published bounds bring the tree there.
ALL_ASKED_UP_TO = 16
_DEEPEST_LEVEL = 255


class Chooser:
    """For one request. `along` runs the backward recursion for a demand's `domain_tree`."""

    def __init__(
        self,
        own: OwnDomain,
        label: Tlv,
        parts: Parts,
        along: Callable[[Demand], Awaitable[Route]],
        demand: Demand,
    ) -> None:
        self._own = own
        self._label = label
        self._parts = parts
        self._along = along
        self._demand = demand
        self._start = own.ted.node_of(demand.source)
        self._domains = list(parents_from(own.directory, own.name, demand.excluded_domains))
        self._failures: dict[str, Refusal] = {}
        self._unsketched: set[str] = set()  # those that answered, but would not sketch

    async def tree(self) -> Route:
        demand = self._demand
        picture = await self._picture(demand)
        lost = self._lost(picture)
        route = None if lost else await self._chosen(picture)
        if self._unsketched:
            # Those domains may still take part in the plain backward recursion.
            try:
                route = _cheaper(await self._along(demand), route)
            except Refusal as refusal:
                if isinstance(refusal, LeavesUnreachable):
                    lost = [leaf for leaf in lost if leaf in refusal.leaves] or lost
                elif route is None and self._unsketched & {leaf.domain for leaf in lost}:
                    raise
        if route is None:
            raise await self._refusal(lost)
        if demand.exact and route.optimum_of != "network":
            proven = "the optimum was proven only along its domain_tree"
            demand.note(
                f"{proven if route.optimum_of else 'no optimum was proven'}, "
                "so a cheaper tree may exist"
            )
        return route

    async def _chosen(self, picture: Picture) -> Route:
        own, demand = self._own, self._demand
        if demand.exact and (route := await self._optimum()):
            return route._replace(optimum_of="network")
        ranked = await self._ranked(await own.offload(picture.rivals))
        shapes = [domain_tree(each, own.name) for each in ranked]
        # An exact tree is proven at least along the best tree of domains.
        plain = next((e for e in shapes[: None if demand.exact else 1] if e is not None), None)
        along, doubts = None, list[str]()
        if plain is not None:
            with suppress(Refusal):  # its search may be cut, and the outline is known to work
                along = await self._along(demand.but(domain_tree=plain, notes=doubts))
        for note in doubts:
            demand.note(note)
        if along and not doubts and shapes[0] is not None:
            return along
        keyed = await self._keyed(ranked[0])
        return _cheaper(along, keyed) if along else keyed

    async def _picture(self, demand: Demand) -> Picture:
        """One whose first outline rests on real costs alone."""
        own, sketches = self._own, {}
        if len(self._domains) > ALL_ASKED_UP_TO:
            sketches = {n: bounds for n in self._domains if (bounds := self._bounds_of(n))}
        unasked = set(self._domains)
        wanted = {own.name, *(leaf.domain for leaf in demand.leaves), *unasked - sketches.keys()}
        while True:
            asking = [name for name in self._domains if name in wanted and name in unasked]
            unasked -= wanted
            sketches |= await self._sketches(asking, demand, outline_wire.SKETCH)
            picture = Picture(own.directory, self._start, sketches)
            wanted = (
                {each.domain for each in await own.offload(picture.first)} if unasked else set()
            )
            if not wanted & unasked:
                return picture

    def _bounds_of(self, domain: str) -> DomainSketch | None:
        if (crossings := self._own.least_crossings(domain)) is None:
            return None
        shunned, open_domains = self._demand.excluded_nodes, set(self._domains)
        at, number = self._own.directory.end_points, dict[str, int]()
        links = [
            (number.setdefault(start, len(number)), number.setdefault(end, len(number)), cost)
            for start, end, cost in crossings
            if end not in shunned and at[end].domain in open_domains
        ]
        return DomainSketch(list(number), links)

    async def _sketches(
        self, domains: Sequence[str], demand: Demand, question: int
    ) -> dict[str, DomainSketch]:
        """A domain that fails has an empty one, so that the tree goes around it."""
        own = self._own

        async def sketch_of(domain: str) -> DomainSketch:
            if domain == own.name:
                return await self._parts.sketch(demand, question == outline_wire.EXACT_SKETCH)
            try:
                reply = await self._ask(domain, demand, (Choosing(question),))
                return outline_wire.read_sketch(
                    reply, domain, self._leaves_in(domain), own.directory
                )
            except Refusal as refusal:
                if refusal.cause not in steps.CUTS:  # an old PCE takes it for some other request
                    self._unsketched.add(domain)
                    refusal = Refusal(Cause.POLICY, f"domain {domain} sent no sketch")
                demand.note(doubt(self._failures.setdefault(domain, refusal)))
                return DomainSketch((), ())

        return dict(zip(domains, await tasks.gather(map(sketch_of, domains)), strict=True))

    def _leaves_in(self, domain: str) -> tuple[EndPoint, ...]:
        return tuple(leaf for leaf in self._demand.leaves if leaf.domain == domain)

    def _lost(self, picture: Picture) -> list[EndPoint]:
        heard = set(self._domains).difference(self._failures)
        return [e for e in self._demand.leaves if e in picture.lost or e.domain not in heard]

    async def _refusal(self, lost: Sequence[EndPoint]) -> LeavesUnreachable:
        demand, reason = self._demand, f"there is no route to {tree_wire.named(lost)}"
        if failure := next(iter(self._failures.values()), None):
            return LeavesUnreachable(failure.cause, f"{failure}, and {reason}", lost)
        if demand.bandwidth_bps and not self._lost(
            await self._picture(demand.but(bandwidth_bps=0))
        ):
            reason += f" with {demand.bandwidth_bps / 1e6:.10g} Mbit/s free"
            return LeavesUnreachable(Cause.BANDWIDTH, reason, lost)
        return LeavesUnreachable(Cause.UNREACHABLE, reason, lost)

    async def _optimum(self) -> Route | None:
        """The optimum of the whole network, if every domain is small enough to sketch exactly."""
        own, demand = self._own, self._demand
        if demand.notes or len(self._domains) > ALL_ASKED_UP_TO:
            return None
        sketches = await self._sketches(self._domains, demand, outline_wire.EXACT_SKETCH)
        picture = Picture(own.directory, self._start, sketches)
        if demand.notes or picture.lost or not all(each.is_exact for each in sketches.values()):
            return None
        if not (found := await own.offload(lambda: picture.optimum(own.settings.exact_time_s))):
            return None
        route = await self._keyed(found[0])
        return None if is_cheaper(found[1], route.cost) else route

    async def _ranked(self, outlines: list[Outline]) -> list[Outline]:
        """Those that can be done, by what their domains say that they cost."""
        own, demand = self._own, self._demand
        shapes = {domain_tree(each, own.name) for each in outlines}
        if len(outlines) == 1 or (len(shapes) == 1 and None not in shapes):
            return outlines
        parts = [self._parts_of(each) for each in outlines]
        costs: dict[Part, float] = {}

        async def learn(domain: str) -> None:
            its = list(dict.fromkeys(each[domain] for each in parts if domain in each))
            if domain == own.name:
                found = await self._parts.costs(its, demand)
            else:
                objects = (outline_wire.part_object(each, own.directory, {}) for each in its)
                asked = (Choosing(outline_wire.COSTS), *objects)
                found = outline_wire.read_costs(await self._ask(domain, demand, asked))
            costs.update({each: found.get(position, math.inf) for position, each in enumerate(its)})

        for outcome in await tasks.settle(map(learn, dict.fromkeys(n for e in parts for n in e))):
            try:
                outcome.result()
            except Refusal as refusal:
                demand.note(doubt(refusal))
        totals = [sum(costs.get(part, math.inf) for part in each.values()) for each in parts]
        order = sorted(
            (n for n, each in enumerate(totals) if each < math.inf), key=totals.__getitem__
        )
        if not order:
            raise Refusal(Cause.CONTENTION, "the load changed faster than a tree could be found")
        return [outlines[position] for position in order]

    def _parts_of(self, outline: Outline) -> dict[str, Part]:
        own = self._own.name
        parts = {own: Part(((self._start, 0, own),), ())}
        for level, node, domain, parent in outline:
            entries, exits = parts.get(domain, Part((), ()))
            parts[domain] = Part((*entries, (node, level, parent)), exits)
            entries, exits = parts[parent]
            parts[parent] = Part(entries, (*exits, (node, level)))
        return parts

    async def _keyed(self, outline: Outline) -> Route:
        own, demand, parts = self._own, self._demand, self._parts_of(outline)
        tag, keys, cost = own.new_tag(), dict[str, int](), 0.0
        deepest = outline[-1].level if outline else 0
        if deepest > _DEEPEST_LEVEL:
            raise Refusal(Cause.LIMIT, f"the tree would be over {_DEEPEST_LEVEL} domains deep")

        async def offers_of(domain: str, asked: Choosing) -> list[TreeOffer]:
            if domain == own.name:
                return await self._parts.offers(tag, parts[domain], keys, asked, demand)
            objects = (asked, outline_wire.part_object(parts[domain], own.directory, keys))
            return tree_wire.read_offers(
                await self._ask(domain, demand, objects, tag), own.directory
            )

        for level in range(deepest, 0, -1):
            asked = Choosing(outline_wire.KEYS, level, deepest - level)
            domains = dict.fromkeys(each.domain for each in outline if each.level == level)
            for offers in await tasks.gather(offers_of(name, asked) for name in domains):
                keys |= {hop.entry: hop.key for offer in offers for hop in offer.hops}
                cost += sum(offer.cost for offer in offers)
        ours = await self._parts.subtrees(tag, parts[own.name], keys, deepest, demand)
        used = dict.fromkeys([own.name, *(each.domain for each in outline if each.node in keys)])
        from_start = [each for each in ours if each[0].start == self._start]
        if not from_start or not _is_whole(outline, keys, demand):
            raise Refusal(Cause.POLICY, "a domain gave no key for its part of the tree")
        ((segment, fanout),) = from_start
        return Route(segment, (), cost + segment.cost, 0, fanout=fanout, domains=tuple(used))

    async def _ask(self, domain: str, demand: Demand, asked: Objects, *tlvs: Tlv) -> Objects:
        """A domain is told only of its own leaves."""
        own, its = self._own, demand.but(leaves=self._leaves_in(domain))
        tlvs += (self._label, Exact()) if demand.exact else (self._label,)
        depth = depth_for(own.settings, demand, 1)
        reply = await steps.ask_about(
            own, domain, its, *tlvs, extra=asked, flags=RpFlag.TREE, depth=depth, any_way=True
        )
        wire.raise_if_refused(reply, domain)
        return reply


def _cheaper(first: Route, second: Route | None) -> Route:
    return second if second and is_cheaper(second.cost, first.cost) else first


def _is_whole(outline: Outline, keyed: Collection[str], demand: Demand) -> bool:
    """Whether keys lead from the root's domain to every other key, and every domain with leaves."""
    reached = {demand.source.domain}
    for entrance in outline:
        if entrance.node in keyed:
            if entrance.parent not in reached:
                return False
            reached.add(entrance.domain)
    return all(leaf.domain in reached for leaf in demand.leaves)
