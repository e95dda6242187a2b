"""Path plugins that work: their answers against brute force, and all that they can see and send."""

import math
from random import Random

import networkx as nx
import pytest

from pce_app.hosting import loader
from tests import oracle
from tests.networks import (
    bundled_world,
    loaded_world,
    path,
    random_content,
    random_request,
    remove,
    set_up,
    world_of,
)
from tests.plugin import files
from tests.switches import FakeSwitches, check_whole_or_gone


@pytest.mark.parametrize("seed", range(40))
def test_the_starter_answers_as_brpc_does(seed):
    files.load()
    world = loaded_world(random := Random(seed), through_codec=True)
    for _ in range(8):
        request = random_request(random, world.network)
        mine, brpc = (path(world, **request, procedure=name) for name in ("mine", "brpc"))
        assert [mine.get(key) for key in ("status", "cost", "messages")] == [
            brpc.get(key) for key in ("status", "cost", "messages")
        ]


@pytest.mark.parametrize("seed", range(20))
def test_the_manuals_example_finds_the_cheapest_route_that_enters_no_domain_twice(seed):
    files.load_the_manuals()
    world = loaded_world(random := Random(seed))
    for _ in range(5):
        request = random_request(random, world.network)
        answer = path(world, **request, procedure="everywhere")
        assert answer.get("cost") == oracle.best_cost(world, request, loop_free=True)


@pytest.mark.parametrize("seed", range(20))
def test_a_weight_steers_the_search_and_the_cost_stays_the_metric(seed):
    files.load("def weight(self, link):\n    return link.delay_ms ** 2 + 0.5")
    random = Random(seed)
    world = loaded_world(random, random_content(random, domains=(1, 1), nodes=(8, 12)))
    request = {"source": "a0", "destination": "a7", "bandwidth_mbps": 30}
    graph = nx.DiGraph()
    graph.add_nodes_from(world.network.nodes)
    for link in sorted(world.network.links, key=lambda each: -each.attributes.delay_ms):
        arcs = [
            world.pces["A"].ted.arc_at[end]
            for end in ((link.a, link.a_port), (link.b, link.b_port))
        ]
        if all(arc.up and arc.free_bps >= 30e6 for arc in arcs):
            weight = link.attributes.delay_ms**2 + 0.5
            graph.add_weighted_edges_from([(link.a, link.b, weight), (link.b, link.a, weight)])
    answer = path(world, **request, procedure="mine")
    assert (answer["status"] == "ok") == nx.has_path(graph, "a0", "a7")
    if answer["status"] == "ok":
        oracle.check_route(world, request, answer)
        least = nx.shortest_path_length(graph, "a0", "a7", "weight")
        assert math.isclose(nx.path_weight(graph, answer["nodes"], "weight"), least)


def test_load_aware_brpc_goes_round_a_busy_link_in_another_domain():
    loader.load(files.EXAMPLES["load-aware"])
    thin = {"bandwidth_mbps": 100}
    links = [("a", "b"), ("b", "t", thin), ("b", "m"), ("m", "t")]
    world = world_of({"A": "a", "B": "b m t"}, links)
    assert path(world, "a", "t", procedure="load-aware")["nodes"] == list("abt")
    set_up(world, "b", "t", bandwidth_mbps=80)
    assert path(world, "a", "t", procedure="brpc")["nodes"] == list("abt")
    answer = path(world, "a", "t", procedure="load-aware")
    assert (answer["nodes"], answer["cost"]) == (list("abmt"), 3)


def test_its_lsp_carries_packets_and_survives_a_cut():
    files.load()
    world = bundled_world(switches=FakeSwitches)
    lsp = set_up(world, "h1", "h3", procedure="mine", bandwidth_mbps=10)
    check_whole_or_gone(world)
    world.set_link("a3", "b2", up=False)
    world.settle()
    assert (lsp.state, lsp.demand.procedure) == ("up", "mine")
    check_whole_or_gone(world)
    remove(world, lsp)
    check_whole_or_gone(world)


def test_it_sees_its_own_links_and_of_the_others_only_names():
    files.load("""
        async def answer(self, call):
            pce = self.pce
            tails = sorted({link.tail for link in pce.links()})
            pce.note(f"{pce.domain} {tails == sorted(pce.nodes)} {call.entries} {call.trail}")
            return await super().answer(call)
    """)
    notes = path(bundled_world(), "h1", "h3", procedure="mine")["notes"]
    assert sorted(notes) == ["B True ('b1', 'b2') ('A',)", "C True ('c1', 'c2') ('A', 'B')"]


@pytest.mark.parametrize(
    ("sent", "arrives"),
    [
        ("{'a': (1, 2.5, None), 3: True}", "{'a': [1, 2.5, None], '3': True}"),
        ("'\\u00e9\\0\\ud800'", "'\\u00e9\\0\\ud800'"),
        ("[0, False, '', []]", "[0, False, '', []]"),
        ("0", "0"),
        ("float('inf')", "float('inf')"),
        ("__import__('numpy').arange(3)", "[0, 1, 2]"),
        ("list(range(60_000))", "list(range(60_000))"),
    ],
)
def test_data_crosses_the_wire_both_ways(sent, arrives):
    files.load(f"""
        async def compute(self, demand):
            answer = await self.pce.ask("B", demand, {sent})
            assert answer.data == answer.offers[0].data == {arrives}
            return (await self.pce.extend(demand, "a", answer.offers))[0]

        async def answer(self, call):
            assert call.data == {arrives}
            routes = await self.pce.extend(call.demand, call.entries, None)
            return Reply([route.with_data({sent}) for route in routes], {sent})
    """)
    world = world_of({"A": "a", "B": "b"}, ["ab"], through_codec=True)
    assert path(world, "a", "b", procedure="mine").get("reason") is None


def test_a_refusal_reaches_the_user_and_may_be_caught_on_the_way():
    files.load("""
        async def answer(self, call):
            if call.data != "please":
                raise NoPath(f"{self.pce.domain} is closed today", "policy")
            return Reply(await self.pce.extend(call.demand, call.entries, None))

        async def compute(self, demand):
            try:
                answer = await self.pce.ask("B", demand)
            except NoPath:
                if not demand.bandwidth_mbps:
                    raise
                answer = await self.pce.ask("B", demand, "please")
            return (await self.pce.extend(demand, "a", answer.offers))[0]
    """)
    world = world_of({"A": "a", "B": "b"}, ["ab"], through_codec=True)
    refused = path(world, "a", "b", procedure="mine")
    assert (refused["cause"], refused["reason"]) == ("policy", "B is closed today")
    assert path(world, "a", "b", procedure="mine", bandwidth_mbps=1)["messages"] == 4


def test_pces_advertise_to_each_other_apart_from_requests():
    files.load("""
        interval_s = 5

        def __init__(self):
            self.heard = {}

        def neighbour_up(self, neighbour):
            self.pce.tell(neighbour, "hello")

        def load_changed(self):
            for neighbour in self.pce.neighbours:
                self.pce.tell(neighbour, min(link.free_mbps for link in self.pce.links()))

        def hear(self, neighbour, data):
            self.heard.setdefault(neighbour, []).append(data)

        async def compute(self, demand):
            self.pce.note(repr(self.heard))
            return await super().compute(demand)
    """)
    links = ["ab", ("b", "c", {"bandwidth_mbps": 100})]
    world = world_of({"A": "a", "B": "b c"}, links, through_codec=True)
    assert path(world, "a", "c", procedure="mine")["notes"] == ["{'B': ['hello']}"]
    for _ in range(3):
        set_up(world, "b", "c", bandwidth_mbps=10)
    world.settle()
    answer = path(world, "a", "c", procedure="mine")
    assert (answer["notes"], answer["messages"]) == (["{'B': ['hello', 70.0]}"], 2)


@pytest.mark.parametrize(
    ("statement", "reason"),
    [
        ("return Reply()", "domain A has no offer that leads on to b"),
        ("raise type('Full', (NoPath,), {'__init__': lambda self: None})", "Full"),
    ],
)
def test_other_ways_to_refuse(statement, reason):
    files.load(f"async def answer(self, call):\n    {statement}")
    refused = path(world_of({"A": "a", "B": "b"}, ["ab"]), "a", "b", procedure="mine")
    assert (refused["cause"], refused["reason"]) == ("unreachable", reason)


def test_a_search_of_its_own_is_shown_the_requests_limits():
    files.load("""
        async def compute(self, demand):
            self.pce.note(f"{demand.include} {set(demand.strict_nodes)}")
            return await super().compute(demand)

        async def answer(self, call):
            touched = {end for e in self.pce.links(call.demand) for end in (e.tail, e.head)}
            assert "b1" in call.demand.excluded_nodes - touched - set(call.entries)
            return await super().answer(call)
    """)
    limits = {"include": ["a3"], "strict": True, "exclude": ["b1"]}
    answer = path(bundled_world(), "h1", "h3", procedure="mine", **limits)
    assert (answer["status"], answer["notes"]) == ("ok", ["('a3',) {'a3'}"])


def test_a_table_that_the_first_instance_fills_in_its_class_reaches_that_one_too():
    files.load("""
        table = {}

        def __init__(self):
            Changed.table.setdefault("weight", 1)

        def weight(self, link):
            return self.table["weight"]
    """)
    assert path(bundled_world(), "h1", "h3", procedure="mine").get("cost") == 38


def test_the_pces_of_a_simulation_share_no_state_of_the_class():
    files.load("""
        seen = []
        settings = dataclass(type("Mine", (), {"hop_penalty": 0}))()

        def weight(self, link):
            self.seen.append(self.pce.domain)
            assert set(self.seen) == {vars(self.settings).setdefault("own", self.pce.domain)}
            return link.metric
    """)
    assert path(bundled_world(), "h1", "h3", procedure="mine").get("cost") == 14
