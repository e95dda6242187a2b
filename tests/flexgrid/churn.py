"""One seeded life of a network with slots, in which the blocks are checked after every event.

Run many with `python -m tests.flexgrid.churn COUNT [FIRST_SEED]`.
"""

import sys
from collections import Counter
from random import Random

from pce_app.engine.lsps.leg import LspState
from pce_app.model.errors import Refusal
from pce_app.model.network_file import build_network
from pce_app.procedures.registry import PATH_PROCEDURES
from pce_app.simulation.world import MemoryStore, Tally, World
from pce_app.views import topology_view
from tests.flexgrid.arithmetic import block
from tests.flexgrid.blocks import check_blocks, lit_in
from tests.flexgrid.grids import POLICIES, RATES_GBPS, with_slots
from tests.networks import creating, random_content
from tests.switches import FakeSwitches, all_rules, check_whole_or_gone, walk

_FIRST_LABEL = 1000
_UDP = 17


def draw_content(random):
    content = random_content(random, domains=(1, 4), nodes=(2, 5), collect_s=0.1)
    content["settings"]["pre_reserve"] = random.random() < 0.8
    nodes = [node for domain in content["domains"].values() for node in domain["nodes"]]
    for _ in range(len(nodes) // 2):  # for detours and pairs; some are parallel
        a = random.choice(nodes)
        b = random.choice([n for n in nodes if n != a and (n[0] == a[0] or random.random() < 0.3)])
        content["links"].append(random.choice(content["links"]) | {"a": a, "b": b})
    with_slots(content, random)
    return content


class Churn:
    def __init__(self, seed):
        self.random = random = Random(f"churn {seed}")
        self.world = World(
            build_network(draw_content(random)),
            seed=seed,
            switches=FakeSwitches,
            through_codec=random.random() < 0.3,
            stores=MemoryStore,
        )
        self.seen = Counter()  # the cases that came up
        self._port, self._states = 0, {}

    def run(self):
        actions = [self.burst, self.burst, self.burst, self.remove, self.move, self.move]
        actions += [self.contest, self.cut, self.restart]
        for action in [self.burst, *self.random.choices(actions, k=12)]:
            action()
            self._come_to_rest()
            check_whole_or_gone(self.world)
            self._check_views()
        self._together([self._head_end(lsp).remove(lsp) for lsp in self._lsps()])
        self._come_to_rest()
        self._check_all_is_free()
        return self.seen

    def burst(self):
        """Requests that overlap in time, and often in their routes."""
        random, hosts = self.random, sorted(self.world.network.hosts)
        ends = random.sample(hosts, min(len(hosts), random.choice([2, 3, 9])))
        self._ask([self._request(*random.sample(ends, 2)) for _ in range(random.randint(1, 6))])

    def contest(self):
        """Floods pre-reserve what there is between two hosts, and then comes a high priority."""
        ends = self.random.sample(sorted(self.world.network.hosts), 2)
        flood = {"procedure": "pruned-flood", "gbps": 50, "protect": None, "wavelength": None}
        requests = [self._request(*ends) | flood | {"priority": e} for e in [*["low"] * 5, "high"]]
        self._ask([{k: v for k, v in each.items() if v is not None} for each in requests])

    def _ask(self, requests):
        made = self._together([creating(self.world, **each) for each in requests])
        for request, lsp in zip(requests, made, strict=True):
            if isinstance(lsp, Refusal):
                self.seen[f"refused: {lsp.cause.name.lower()}"] += 1
            elif "gbps" in request:
                self.seen.update(
                    [request["procedure"], request["rwa"], request.get("protect", "bare")]
                )
                self.seen["one-way" if request["unidirectional"] else "two-way"] += 1
            else:
                self.seen["a wavelength beside blocks"] += 1

    def _request(self, source, destination):
        random, self._port = self.random, self._port + 1
        request = {"source": source, "destination": destination, "match": f"udp:{self._port}"}
        request |= {"unidirectional": random.random() < 0.4, "rwa": random.choice(POLICIES)}
        request["procedure"] = random.choice([*PATH_PROCEDURES, "pruned-flood"])
        request["priority"] = random.choice(["low", "low", "high"])
        if random.random() < 0.2:
            request |= {"procedure": "guided", "protect": random.choice(["link", "node"])}
        if random.random() < 0.2:
            request |= {"bandwidth_mbps": 40, "setup_priority": random.choice([3, 7])}
        is_fixed = random.random() < 0.1
        return request | ({"wavelength": True} if is_fixed else {"gbps": random.choice(RATES_GBPS)})

    def remove(self):
        leaving = [lsp for lsp in self._lsps() if self.random.random() < 0.4]
        self._together([self._head_end(lsp).remove(lsp) for lsp in leaving])

    def move(self):
        """Into what others have left. No packet is lost meanwhile."""
        self.remove()
        moving = [lsp for lsp in self._lsps() if self.random.random() < 0.6]

        def watch():
            for demand in (lsp.demand for lsp in moving if not lsp.demand.bandwidth_bps):
                ends = demand.source.name, demand.destination.address
                reached, _ = walk(self.world, *ends, _UDP, port=demand.ip_port)
                assert reached == [demand.destination.name], "a move loses a packet"
            if any(_overlaps_in_part(e) for pce in self._pces() for e in lit_in(pce).values()):
                self.seen["a move onto part of its own block"] += 1

        self._together([self._head_end(lsp).move(lsp) for lsp in moving], watch)

    def cut(self):
        world, lsps = self.world, self._lsps()
        arcs = [arc for pce in self._pces() for leg in pce.claims.legs.values() for arc in leg.arcs]
        if not arcs:
            return
        arc, before = self.random.choice(arcs), self._routes()
        world.set_link(arc.tail, arc.head, up=False)
        self._advance(1)
        after = self._routes()
        self.seen["a detour"] += any(after.get(leg, its) != its for leg, its in before.items())
        self.seen["a new route"] += any(e.leg and e.leg not in before for e in lsps)
        world.set_link(arc.tail, arc.head, up=True)

    def restart(self):
        name = self.random.choice(sorted(self.world.pces))
        before, rules = topology_view(self.world.pces[name]), all_rules(self.world)
        self.world.restart(name)
        assert topology_view(self.world.pces[name]) == before, "a restart changes the spectrum"
        self._advance(1)
        assert all_rules(self.world) == rules
        self.seen["a restart"] += bool(lit_in(self.world.pces[name]))

    def _together(self, coroutines, watch=lambda: None):
        """Gives what each returned, or its refusal."""
        tasks = []
        for each in coroutines:
            tasks.append(self.world.launch(each, Tally()))
            self._advance(self.random.choice([0, 0, 0.002, 0.007]), watch)
        for _ in range(1000):
            if all(task.done for task in tasks):
                return [t.error if isinstance(t.error, Refusal) else t.result() for t in tasks]
            self._advance(0.1, watch)
        raise AssertionError("a request never ends")

    def _advance(self, duration_s, watch=lambda: None):
        world, until_s = self.world, self.world.now_s + duration_s
        self._check_blocks()
        while world.step(until_s):
            self._check_blocks()
            watch()
            holds = [e for pce in self._pces() for its in pce.holds.by_owner.values() for e in its]
            self.seen["a hold"] += bool(holds)
            self.seen["a hold that is taken"] += any(hold.is_taken for hold in holds)
        world.now_s = until_s

    def _check_blocks(self):
        """In the domains where something has changed."""
        states = {
            name: (
                [arc.free_channels for arc in pce.ted.arc_at.values()],
                [leg.all_hops for leg in pce.claims.legs.values()],
                len(pce.holds),
            )
            for name, pce in self.world.pces.items()
        }
        check_blocks(self.world, [n for n in states if states[n] == self._states.get(n)])
        self._states = states

    def _come_to_rest(self):
        """An LSP that lacks a route or a pair would keep asking."""
        self._advance(1)
        for lsp in self._lsps():
            if lsp.state is not LspState.UP or (lsp.demand.protect and not lsp.is_protected):
                self._together([self._head_end(lsp).remove(lsp)])
        self._advance(self.world.network.settings.hold_s + 1)

    def _check_views(self):
        """Users and switches see the same blocks."""
        rules = all_rules(self.world)
        for pce in self._pces():
            lit = lit_in(pce)
            for link in topology_view(pce)["links"]:
                for near, far in ("ab", "ba"):
                    shown, its = link[f"{near}_to_{far}"], lit[link[near], link[f"{near}_port"]]
                    assert shown["channels"] == sorted(n for e in its for n in _slots(e))
                    for each in its:
                        assert (link[far], link[f"{far}_port"], _FIRST_LABEL + each.first) in rules
                    if link.get("slots"):
                        blocks = [(e.first, e.width, e.modulation, e.lsp_id) for e in its]
                        assert [tuple(each.values()) for each in shown["blocks"]] == sorted(blocks)

    def _check_all_is_free(self):
        assert not all_rules(self.world)
        for pce in self._pces():
            assert not (pce.claims.legs or pce.holds or pce.request_state)
            for link in topology_view(pce)["links"]:
                assert link["a_to_b"]["channels"] == link["b_to_a"]["channels"] == []
                assert link["reserved_mbps"] == 0

    def _pces(self):
        return self.world.pces.values()

    def _lsps(self):
        return [lsp for pce in self._pces() for lsp in pce.head_end.lsps.values()]

    def _head_end(self, lsp):
        return self.world.pces[lsp.demand.source.domain].head_end

    def _routes(self):
        return {leg: leg.arcs for pce in self._pces() for leg in pce.claims.legs.values()}


def _slots(lit):
    return block(lit.first, lit.width)


def _overlaps_in_part(lights):
    blocks = set(map(_slots, lights))
    return sum(map(len, blocks)) > len(set().union(*blocks))


if __name__ == "__main__":
    count, first = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0
    seen = Counter()
    for seed in range(first, first + count):
        print(f"seed {seed}", end="\r", flush=True)
        seen += Churn(seed).run()
    print(*sorted(f"{case}: {times}" for case, times in seen.items()), sep="\n")
