"""Whatever a plugin does fails one request, with its file and line, and leaves nothing behind."""

import gc
import sys
import threading

import pytest

from pce_app.model.errors import Cause, Refusal
from pce_app.simulation.world import MemoryStore
from tests.networks import bundled_world, creating, path, remove, set_up, world_of
from tests.plugin import files
from tests.switches import FakeSwitches, all_rules, check_whole_or_gone

HASTY = "plugin_busy_s=0.5"
IN_ANY_METHOD = [
    ("1 / 0", "raised ZeroDivisionError: division by zero"),
    ("sys.exit(3)", "raised SystemExit: 3"),
    ("raise BaseException('one\\ntwo')", "raised BaseException: one two"),
    ("raise NoPath('no', 'weather')", "unknown cause 'weather'"),
    ("(lambda f: f(f))(lambda f: f(f))", "raised RecursionError"),
    ("self.pce.count('n', 'many')", "a counter takes a finite number"),
    ("self.pce.node_of('h3' if self.pce.domain == 'A' else 'h1')", "is no host or node of domain"),
    ("self.pce.links('h1')", "expected the demand of the request in hand"),
]
ENDLESS = [
    "while True: pass",
    "while True: self.pce.links()",
    "time.sleep(1000)",
]


def refusal_of(destination, *settings, **fields):
    """Also shows that the PCEs are as they were, and still work."""
    world = bundled_world("three-domain", *settings, switches=FakeSwitches, through_codec=True)
    with pytest.raises(Refusal) as refused:
        set_up(world, "h1", destination, **fields)
    world.settle()
    check_whole_or_gone(world)
    assert not all_rules(world)
    assert not any(pce.request_state or pce.head_end.lsps for pce in world.pces.values())
    set_up(world, "h1", "h3", bandwidth_mbps=10)
    assert refused.value.cause is Cause.INTERNAL, refused.value
    assert "\n" not in refused.value.reason
    return refused.value.reason


def failing_in(method, statement, *settings):
    """Where the reason should point, and the reason."""
    kind, head, domain, destination, fields = {
        "compute": ("path", "async def compute(self, demand)", "A", "h3", {"procedure": "mine"}),
        "answer": ("path", "async def answer(self, call)", "B", "h3", {"procedure": "mine"}),
        "weight": ("path", "def weight(self, link)", "C", "h3", {"procedure": "mine"}),
        "__init__": ("path", "def __init__(self)", "A", "h3", {"procedure": "mine"}),
        "build": ("tree", "async def build(self, job)", "A", ["h2", "h3"], {"procedure": "mine"}),
        "rank": ("rwa", "def rank(self, demand, routes)", "", "h3", {"rwa": "mine"}),
        "channel": ("rwa", "def channel(self, demand, links, free)", "", "h3", {"rwa": "mine"}),
    }[method]
    where = files.load(f"{head}:\n    {statement}  # here", kind)
    fields |= {"wavelength": True} if kind == "rwa" else {"bandwidth_mbps": 10}
    return f"{where}: in domain {domain}", refusal_of(destination, *settings, **fields)


METHODS = ["compute", "answer", "weight", "__init__", "build", "rank", "channel"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("statement", "words"), IN_ANY_METHOD)
def test_an_exception(method, statement, words):
    where, reason = failing_in(method, statement)
    assert reason.startswith(where)
    assert words in reason


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("statement", ENDLESS)
def test_code_that_never_ends(method, statement):
    where, reason = failing_in(method, statement, HASTY)
    assert reason.startswith(where)
    assert "ran for over 0.5 s without waiting (plugin_busy_s)" in reason


@pytest.mark.parametrize("in_main_thread", [True, False])
@pytest.mark.parametrize("caught", ["Exception", ""])
@pytest.mark.parametrize("work", ["sum(range(10_000))", "self.pce.links()"])
def test_a_loop_that_catches_everything_is_stopped_too(work, caught, in_main_thread):
    files.load(f"""
        async def compute(self, demand):
            for _ in range(10**9):
                try:
                    for _ in range(10**9):
                        {work}
                except {caught}:
                    continue
    """)
    reasons, tracer = [], sys.gettrace()
    thread = threading.Thread(
        target=lambda: reasons.append(refusal_of("h3", HASTY, procedure="mine")), daemon=True
    )
    if in_main_thread:
        thread.run()
    else:
        thread.start()
        thread.join(60)
    assert "without waiting" in reasons[0]
    assert sys.gettrace() is tracer


@pytest.mark.filterwarnings("ignore:coroutine .* was never awaited")
def test_a_forgotten_await_is_called_that():
    assert "is an `await` missing?" in failing_in("compute", "self.pce.ask('B', demand).offers")[1]
    gc.collect()


@pytest.mark.parametrize(
    ("method", "statement", "words"),
    [
        ("compute", "await asyncio.sleep(0)", "await only what the PCE offers"),
        ("answer", "await asyncio.sleep(1)", "await only what the PCE offers"),
        ("compute", "next(iter(()))", "StopIteration"),
        ("compute", "return type('Odd', (), {'__repr__': None})()", "a value of type Odd where"),
        ("compute", "return None", "returned None where a Route belongs; to refuse, raise NoPath"),
        ("answer", "return []", "a value of type list where a Reply belongs"),
        ("answer", "return Reply([1])", "returned 1 where a Route belongs"),
        ("answer", "return Reply([], data={1, 2})", "and not a set"),
        ("answer", "return Reply([], data=self.pce.links())", "and not a Link"),
        ("compute", "await self.pce.ask('B', demand, 'x' * 10**6)", "is over the limit"),
        ("compute", "await self.pce.ask('C', demand)", "unknown neighbour 'C'"),
        ("compute", "await self.pce.search(demand, 'b1', 'a1')", "it is no node of ours"),
        ("compute", "await self.pce.search(demand, 'a1', 'c1')", "no link of ours leads there"),
        ("compute", "await self.pce.search(demand, 'a1', 'b1', lambda _: -1)", "0 or more"),
        ("compute", "while True: await self.pce.ask('B', demand)", "was still asking after"),
        ("compute", "while True: self.pce.tell('B', 1)", "its share of flood_messages"),
        ("compute", "return Route('a1', ['a2'])", "has 'a2' where a Link belongs"),
        ("compute", "return Route('a2', [])", "starts at a2, and not at"),
        ("compute", "return Route('a1', [])", "short of h3, with no offer"),
        ("compute", "return Route('a1', self.pce.links()[:2])", "jumps from a2 to"),
        ("compute", "return Route('a1', [], Offer('a1', 0, 0, ()))", "no neighbour made"),
        ("build", "return None", "where a list of trees belongs"),
        ("build", "return [job.links]", "is no Tree"),
        ("build", "return [Tree([])]", "lacks one offer, and no more, of each of B"),
        ("build", "return [Tree([], [TreeOffer(('b1',), 0)])]", "that no child made"),
        ("build", "return [Tree([], (1 / 0 for _ in 'x'))]", "ZeroDivisionError"),
        ("build", "job.children = []", "AttributeError"),
        ("build", "job.leaves = []", "AttributeError"),
        ("build", "await job.ask('C')", "'C' is not a child of domain A"),
        ("build", "job.connect('a1', 'c1')", "'c1' is no node that a link of ours leads to"),
    ],
)
def test_a_wrong_call_or_result(method, statement, words):
    where, reason = failing_in(method, statement)
    assert words in reason
    assert reason.startswith(where.rpartition(" ")[0])


@pytest.mark.parametrize(
    ("method", "statement", "words"),
    [
        ("rank", "return [1]", "other than a list of its candidates"),
        ("rank", "return None", "other than a list of its candidates"),
        ("channel", "return 999", "the channel 999, which is not one of the free"),
        ("channel", "return 0.0", "which is not one of the free"),
    ],
)
def test_a_wrong_choice_of_a_policy(method, statement, words):
    reason = failing_in(method, statement)[1]
    assert reason.startswith("mine.py, line ")
    assert words in reason


@pytest.mark.parametrize(
    ("nodes", "fields", "words"),
    [
        ("s t", {"bandwidth_mbps": 50}, "lacks the bandwidth"),
        ("s m t", {"wavelength": True}, "a channel"),
        ("s m t", {"max_delay_ms": 5}, "takes 10 ms, which is over the delay bound"),
        ("s m t", {"exclude": ["m"]}, "which the request rules out"),
        ("s t", {"mtu": 9000}, "which the request rules out"),
        ("s t", {"include": ["m"]}, "does not keep to include"),
        ("s m s t", {}, "passes a node twice"),
    ],
)
def test_a_route_of_its_own_making_that_breaks_a_limit(nodes, fields, words):
    where = files.load(f"""
        async def compute(self, demand):
            links, nodes = {{(e.tail, e.head): e for e in self.pce.links()}}, {nodes.split()}
            return Route("s", [links[step] for step in zip(nodes, nodes[1:])])  # here
    """)
    slow = {"delay_ms": 5, "mtu": 9000}
    direct = {"bandwidth_mbps": 10, "mtu": 1500, "wavelengths": 1}
    world = world_of({"A": "s m t"}, [("s", "t", direct), ("s", "m", slow), ("m", "t", slow)])
    reason = path(world, "s", "t", procedure="mine", **fields)["reason"]
    assert reason.startswith(where)
    assert words in reason


@pytest.mark.parametrize(
    ("links", "words"),
    [
        ("rm", "does not reach t"),
        ("rt rm mt", "enters a node twice"),
        ("rt rm", "has a branch to m that leads to nothing"),
        ("tm mt", "has a loop"),
    ],
)
def test_links_that_are_no_tree(links, words):
    files.load(
        f"""
        async def build(self, job):
            return [Tree([e for e in job.links if e.tail + e.head in {links.split()}])]
        """,
        "tree",
    )
    world = world_of({"A": "r m t"}, ["rm", "mt", "rt"])
    assert words in path(world, "r", ["t"], procedure="mine")["reason"]


def test_an_offer_from_an_earlier_request_is_not_taken():
    files.load("""
        kept = None

        async def compute(self, demand):
            self.kept = self.kept or await super().compute(demand)
            return self.kept
    """)
    world = bundled_world()
    assert path(world, "h1", "h3", procedure="mine")["status"] == "ok"
    assert "no neighbour made" in path(world, "h1", "h2", procedure="mine")["reason"]


def test_pces_that_ask_each_other_in_circles_are_stopped():
    where = files.load("""
        async def answer(self, call):
            await self.pce.ask(call.caller, call.demand)  # here
    """)
    reason = refusal_of("h3", procedure="mine")
    assert reason.startswith(where)
    assert "asks in circles" in reason


def test_news_that_is_answered_with_news_dies_down():
    where = files.load("""
        def neighbour_up(self, neighbour):
            self.pce.tell(neighbour, 0)

        def hear(self, neighbour, data):
            for each in self.pce.neighbours:
                self.pce.tell(each, data + 1)  # here
    """)
    world = bundled_world("three-domain", "flood_messages=300")
    assert {fault.text.partition(":")[0] for fault in world.background.faults} == {where}
    before = world.background.messages
    world.settle()
    assert world.background.messages == before
    assert path(world, "h1", "h3", procedure="mine")["cost"] == 14


def test_a_fault_names_an_inner_node_only_to_its_own_domain():
    files.load("async def answer(self, call):\n    {}['b3 b1']")
    world = bundled_world()
    with pytest.raises(Refusal, match="KeyError: '<inner node> b1'"):
        set_up(world, "h1", "h3", procedure="mine")
    assert "KeyError: 'b3 b1'" in world.background.faults[0].text


def test_a_fault_in_one_request_leaves_another_under_way_alone():
    files.load("""
        async def answer(self, call):
            reply = await super().answer(call)
            assert call.demand.bandwidth_mbps != 13
            return reply
    """)
    world = bundled_world(switches=FakeSwitches)
    unlucky, lucky = (
        world.launch(
            creating(world, "h1", host, procedure="mine", bandwidth_mbps=mbps), world.tally
        )
        for host, mbps in (("h2", 13), ("h3", 12))
    )
    world.settle()
    assert (unlucky.error.cause, lucky.result().state) == (Cause.INTERNAL, "up")
    check_whole_or_gone(world)


def test_room_that_is_taken_while_it_waits_is_not_its_fault():
    files.load("""
        async def compute(self, demand):
            (route,) = await self.pce.search(demand, "a", "b")
            return route.then((await self.pce.ask("B", demand)).offers[0])
    """)
    links = [("a", "m", {"bandwidth_mbps": 10}), ("m", "b")]
    world = world_of({"A": "a m", "B": "b"}, links, {"setup_attempts": 1})
    slow = world.launch(creating(world, "a", "b", procedure="mine", bandwidth_mbps=10), world.tally)
    set_up(world, "a", "m", bandwidth_mbps=10)
    world.settle()
    assert (slow.error.cause, world.background.faults) == (Cause.CONTENTION, [])


def restart_without_plugins(world, domain):
    world.crash(domain)
    world._plugins = []
    world.start(domain)
    for neighbour in world.network.directory.domains[domain].neighbours:
        world.connect(domain, neighbour)
    world.settle()


@pytest.mark.parametrize(
    ("kind", "destination", "fields"),
    [
        ("path", "h3", {"procedure": "mine"}),
        ("tree", ["h2", "h3"], {"procedure": "mine"}),
        *(
            ("rwa", "h3", {"rwa": "mine", "wavelength": True, "procedure": procedure})
            for procedure in ("guided", "brpc", "pcf", "per-domain")
        ),
    ],
)
def test_a_domain_that_lacks_the_plugin_is_named(kind, destination, fields):
    files.load(kind=kind)
    world = bundled_world(switches=FakeSwitches, through_codec=True)
    restart_without_plugins(world, "C")
    with pytest.raises(Refusal) as refused:
        set_up(world, "h1", destination, **fields)
    assert "domain C does not" in refused.value.reason
    assert "mine" in refused.value.reason
    assert "--plugin" in refused.value.reason
    assert kind == "rwa" or refused.value.reason.startswith("mine.py, line ")
    check_whole_or_gone(world)


@pytest.mark.parametrize("domain", "AB")
@pytest.mark.parametrize(
    ("kind", "fields"),
    [("path", {"procedure": "mine"}), ("rwa", {"rwa": "mine", "wavelength": True})],
)
def test_a_stored_lsp_outlives_its_plugin(domain, kind, fields):
    files.load(kind=kind)
    world = bundled_world(switches=FakeSwitches, stores=MemoryStore)
    set_up(world, "h1", "h3", **fields)
    restart_without_plugins(world, domain)
    (lsp,) = world.pces["A"].head_end.lsps.values()
    assert lsp.state == "up"
    check_whole_or_gone(world)
    world.set_link("a3", "b2", up=False)
    world.set_link("b2", "b4", up=False)
    world.advance(100)
    check_whole_or_gone(world)
    assert lsp.state == "up" or "mine" in lsp.reason
    remove(world, lsp)
    check_whole_or_gone(world)
