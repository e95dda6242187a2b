"""The backward recursion that every tree procedure shares: down the domain tree, and up again."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from pce_app import tasks
from pce_app.model.demand import Demand
from pce_app.model.errors import Cause, Refusal
from pce_app.model.network import EndPoint
from pce_app.model.route import Fanout, KeyedHop, Route, Segment
from pce_app.pcep.layout import every, first
from pce_app.pcep.objects import Objects
from pce_app.procedures import steps, wire
from pce_app.procedures.base import Call, OwnDomain, Procedure
from pce_app.procedures.trees import wire as tree_wire
from pce_app.procedures.trees.ground import Combination, Ground
from pce_app.procedures.trees.wire import Combinations, Exact, LeavesUnreachable, TreeOffer
from pce_app.routing.domains import parents_from

_NO_KEY = 0


@dataclass
class Task:
    """Our domain's part in one tree."""

    demand: Demand
    ground: Ground
    children: dict[str, Demand]  # each with the leaves and the domain tree below it
    height: int
    objects: Objects = ()  # of the request
    notes: list[str] = field(default_factory=list)
    counts: list[Combinations] = field(default_factory=list)


class TreeProcedure(Procedure):
    async def combinations(self, task: Task) -> Sequence[Combination]:
        """What we offer upstream."""
        raise NotImplementedError

    def rank(self, combination: Combination) -> tuple[float, ...]:
        return (combination.cost,)

    async def compute(self, demand: Demand) -> Route:
        own = self.own
        task = self.task(_with_domain_tree(own, demand), [own.ted.node_of(demand.source)])
        best = (await self._ranked(task))[0]
        ((segment, fanout),) = self._subtrees(task, best)
        named = [(wire.domains_numbered([c.asn], own.directory)[0], c.count) for c in task.counts]
        notes = tuple(dict.fromkeys(task.notes))
        return Route(segment, (), best.cost, 0, notes, fanout=fanout, combinations=tuple(named))

    async def answer(self, call: Call) -> Objects:
        try:
            return await self.reply(self._task_from(call), call.caller)
        except LeavesUnreachable as refusal:
            return tree_wire.refusal_objects(refusal)

    async def reply(self, task: Task, caller: str) -> Objects:
        own, offers, keyed = self.own, [], set()
        for each in await self._ranked(task):
            # Only the best for a set of roots can be chosen, so the others need no keys.
            if each.forest.roots in keyed:
                roots = sorted(each.forest.roots)
                hops = tuple(KeyedHop(task.ground.names[root], _NO_KEY) for root in roots)
            else:
                hops = tuple(own.conceal(s, caller, f) for s, f in self._subtrees(task, each))
                keyed.add(each.forest.roots)
            offers.append(TreeOffer(hops, each.cost, each.core_cost))
        remarks = (*wire.remark_objects(task.notes), *task.counts)
        return remarks + tree_wire.offer_objects(offers, own.directory)

    def task(self, demand: Demand, entries: Iterable[str], objects: Objects = ()) -> Task:
        own, parent_of = self.own, {child: parent for parent, child in demand.domain_tree}
        # For each domain with leaves, the way up to it from here.
        ways: dict[str, list[str]] = {}
        for domain in dict.fromkeys(leaf.domain for leaf in demand.leaves):
            ways[domain] = way = [domain]
            while way[-1] != own.name:
                if way[-1] not in parent_of or len(way) > len(parent_of):
                    raise Refusal(Cause.POLICY, f"the domain tree does not lead on to {domain}")
                way.append(parent_of[way[-1]])
        children = {}
        for child in dict.fromkeys(way[-2] for way in ways.values() if len(way) > 1):
            pairs = {
                (parent_of[n], n): 0 for way in ways.values() if child in way for n in way[:-2]
            }
            leaves = tuple(leaf for leaf in demand.leaves if child in ways[leaf.domain])
            children[child] = demand.but(leaves=leaves, domain_tree=tuple(pairs))
        arcs = [
            a for a in own.usable_arcs(demand) if not a.leaves_domain or a.head_domain in children
        ]
        usable = [e for e in entries if own.ted.is_up(e) and e not in demand.excluded_nodes]
        ground = Ground(own.ted, arcs, usable, (e for e in demand.leaves if e.domain == own.name))
        task = Task(demand, ground, children, max(map(len, ways.values())) - 1, objects)
        self._check_reach(task)
        return task

    async def ask_child(self, task: Task, child: str, extra: Objects = ()) -> Objects:
        own, settings = self.own, self.own.settings
        # Each domain below has to think, one after the other.
        thinking_s = 2 * settings.exact_time_s if task.demand.exact else settings.reply_timeout_s
        depth = round(task.height * 10 * thinking_s / settings.reply_timeout_s) + task.height
        tlvs = (self.label, Exact()) if task.demand.exact else (self.label,)
        reply = await steps.ask_about(
            own, child, task.children[child], *tlvs, extra=extra, depth=depth
        )
        tree_wire.raise_if_refused(reply, child, own.directory)
        task.notes += wire.read_remarks(reply)
        task.counts += every(reply, Combinations)
        return reply

    async def offers_below(
        self, task: Task, extras: Mapping[str, Objects] | None = None
    ) -> list[list[TreeOffer]]:
        """Each child's offers whose roots we can reach, from the cheapest."""
        own, ground = self.own, task.ground
        reachable = {ground.names[node] for node in ground.graph.reachable_from(ground.entries)}

        async def offers_of(child: str) -> list[TreeOffer]:
            reply = await self.ask_child(task, child, (extras or {}).get(child, ()))
            entries = reachable.intersection(own.ted.entries_of(child))
            offers = tree_wire.read_offers(reply, own.directory)
            if usable := [each for each in offers if all(h.entry in entries for h in each.hops)]:
                return usable
            raise self.unreachable(task, task.children[child].leaves)

        return await tasks.gather(map(offers_of, task.children))

    def unreachable(self, task: Task, leaves: Sequence[EndPoint]) -> LeavesUnreachable:
        need_mbps = task.demand.bandwidth_bps / 1e6
        reason = f"domain {self.own.name} has no route to {tree_wire.named(leaves)}"
        own, ground = self.own, task.ground
        names = [ground.names[entry] for entry in ground.entries]
        unloaded = Ground(own.ted, own.usable_arcs(task.demand.but(bandwidth_bps=0)), names, ())
        reached = {ground.names[n] for n in unloaded.graph.reachable_from(unloaded.entries)}
        for leaf in leaves:
            child = next((c for c, its in task.children.items() if leaf in its.leaves), None)
            if reached.isdisjoint(own.ted.entries_of(child) if child else [own.ted.node_of(leaf)]):
                need_mbps = 0  # it would be out of reach with none
                break
        if need_mbps:
            reason += f" with {need_mbps:.10g} Mbit/s free"
        return LeavesUnreachable(
            Cause.BANDWIDTH if need_mbps else Cause.UNREACHABLE, reason, leaves
        )

    def count(self, task: Task, combinations: int) -> None:
        task.counts.append(
            Combinations(self.own.directory.domains[self.own.name].asn, combinations)
        )

    def _task_from(self, call: Call) -> Task:
        own = self.own
        demand = steps.demand_in(own, call)
        if not demand.leaves or demand.lightpath or demand.bidirectional:
            raise Refusal(Cause.POLICY, "a tree needs leaves, goes one way and is no lightpath")
        demand.exact = first(call.rp.tlvs, Exact) is not None
        return self.task(demand, own.ted.entries_from(call.caller), call.objects)

    def _check_reach(self, task: Task) -> None:
        ground = task.ground
        reachable = ground.graph.reachable_from(ground.entries)
        lost = [leaf for leaf, node in ground.leaves.items() if node not in reachable]
        for child, demand in task.children.items():
            if not any(
                ground.number[entry] in reachable for entry in self.own.ted.entries_of(child)
            ):
                lost += demand.leaves
        if lost:
            raise self.unreachable(task, lost)

    async def _ranked(self, task: Task) -> list[Combination]:
        if found := await self.combinations(task):
            return sorted(found, key=self.rank)
        raise self.unreachable(task, task.demand.leaves)

    def _subtrees(self, task: Task, combination: Combination) -> list[tuple[Segment, Fanout]]:
        beyond = {hop.entry: hop for offer in combination.below for hop in offer.hops}
        return task.ground.subtrees(combination.forest, beyond, task.height)


def _with_domain_tree(own: OwnDomain, demand: Demand) -> Demand:
    """The one given, or else the fewest domains to each leaf."""
    if demand.domain_tree:
        return demand
    parents = parents_from(own.directory, own.name, demand.excluded_domains)
    if lost := [leaf for leaf in demand.leaves if leaf.domain not in parents]:
        reason = f"no sequence of domains leads from {own.name} to {tree_wire.named(lost)}"
        raise LeavesUnreachable(Cause.UNREACHABLE, reason, lost)
    pairs = tuple((parent, child) for child, parent in parents.items() if child != own.name)
    return demand.but(domain_tree=pairs)
