"""A PCE that learns its routers, from a source that tests steer."""

from itertools import combinations
from random import Random

import pytest

from pce_app import views
from pce_app.engine.topology.following import GATHER_S, LONGEST_DOUBT_S, Follower
from pce_app.linkstate.reports import Adjacency, Report, Router
from pce_app.model.errors import Refusal
from pce_app.model.network_file import build_network
from pce_app.pcep.codes import MetricType
from pce_app.pcep.layout import first
from pce_app.pcep.objects import Metric, NoPath
from pce_app.simulation.world import MemoryStore
from tests.engine.routers.bench import Bench, error_code, labels, mbps
from tests.faults.schedule import FailingStore

SETTLE_S = 5


def router_id(n):
    return f"127.13.1.{n}"


def routers(*numbers, **more):
    told = {n: Router(router_id(n), f"r{n}", 16000 + n, 16000)._replace(**more) for n in numbers}
    return Report(told)


def link(a, b, tag="", **told):
    told = {"igp_metric": 10, "reservable_mbps": 100} | told
    ways = ((a, b), (b, a))
    interfaces = {(x, y): f"{x}to{y}{tag}" for x, y in ways}
    return Report(
        {},
        {(x, y, tag): Adjacency(x, y, interfaces[x, y], interfaces[y, x], **told) for x, y in ways},
    )


def without(report):
    return Report(dict.fromkeys(report.routers), dict.fromkeys(report.adjacencies))


TRIANGLE = (routers(1, 2, 3), link(1, 2), link(2, 3), link(1, 3, te_metric=50))


class Learner(Bench):
    def __init__(self, store=None, **content):
        network = build_network({"domains": {"A": {}}} | content)
        super().__init__(store=store, network=network)
        self.source = self.pce.follower = Follower(self.pce.topology, self, "test")
        self.hung_up = []
        self.pce.routers.hang_up = lambda address, _: self.hung_up.append(address)
        self.source.connected()

    def hear(self, *reports):
        for report in reports:
            self.source.heard(report)
        self.advance(GATHER_S)
        return self

    @property
    def view(self):
        return views.topology_view(self.pce)

    def links(self):
        return sorted("".join(sorted((each["a"], each["b"]))) for each in self.view["links"])

    def carry(self, sids=(16002, 16003), bandwidth=60):
        self.connect().report(1, "video", router_id(3), sids, mbps(bandwidth))
        return self

    def follow_update(self):
        self.obey(update := self.only())
        return labels(update)


@pytest.fixture
def learner():
    return Learner(MemoryStore()).hear(*TRIANGLE).carry()


def test_node_sids_follow_the_igp_and_the_route_follows_the_te_metric(learner):
    assert (learner.links(), learner.view["stale"]) == (["r1r2", "r1r3", "r2r3"], False)
    assert labels(learner.ask("r3")) == [16002, 16003]
    assert (learner.sent(), learner.reserved()) == ([], {"r1r2": 60, "r2r3": 60})


def test_a_router_gets_a_new_path_when_one_end_withdraws_a_link_and_the_old_one_later(learner):
    ports = learner.view["links"]
    learner.hear(Report({}, {(2, 3, ""): None}))
    assert (learner.follow_update(), learner.links()) == ([16003], ["r1r2", "r1r3"])
    assert learner.reserved() == {"r1r3": 60}
    assert "one end reports are left out: 127.13.1.3 to 127.13.1.2" in learner.source.notes[0]
    assert learner.hear(link(2, 3)).source.notes == []
    assert learner.follow_update() == [16002, 16003]
    assert sorted(learner.view["links"], key=str) == sorted(ports, key=str)


@pytest.mark.parametrize(
    "news",
    [
        link(2, 3, reservable_mbps=59),
        link(2, 3, te_metric=41),
        without(routers(2)),
        routers(2, sid=None),
        routers(2, sid=20002, srgb_start=20000),
        routers(2, is_overloaded=True),
    ],
)
def test_a_router_is_steered_round_what_no_longer_serves(learner, news):
    learner.hear(news)
    assert (learner.follow_update(), learner.reserved()) == ([16003], {"r1r3": 60})


def test_a_new_sid_reaches_the_lists_that_had_the_old_one(learner):
    assert learner.hear(routers(2, sid=16020)).follow_update() == [16020, 16003]


def test_a_lost_source_tears_nothing_down_nor_does_one_that_comes_back_by_halves(learner):
    before = learner.view["links"]
    learner.source.lost("it hung up")
    learner.advance(1000)
    assert (learner.view["stale"], learner.view["source"]["reason"]) == (True, "it hung up")
    learner.source.connected()
    learner.hear(routers(1, sid=None))
    learner.source.completed()  # before its IGP has an adjacency
    learner.advance(1000)
    for part in (routers(2, 3, sid=None), link(1, 2, reservable_mbps=None), *TRIANGLE):
        assert learner.view["stale"]
        learner.hear(part).advance(SETTLE_S / 4)
    assert (learner.view["stale"], learner.view["links"], learner.sent()) == (False, before, [])


@pytest.mark.parametrize("first", [TRIANGLE, TRIANGLE[1:]])
def test_a_source_that_withdraws_everything_counts_as_lost(learner, first):
    learner.hear(*map(without, first)).hear(without(TRIANGLE[0])).advance(1000)
    assert (learner.view["stale"], len(learner.links()), learner.sent()) == (True, 3, [])
    assert not learner.hear(*TRIANGLE).view["stale"]


@pytest.mark.parametrize("ending", ["marker", "silence"])
def test_what_went_while_the_source_was_away_goes_once_it_has_told_all(learner, ending):
    learner.source.lost("it hung up")
    learner.source.connected()
    learner.hear(routers(1, 3), TRIANGLE[3]).advance(SETTLE_S - 1)
    assert (len(learner.links()), learner.sent()) == (3, [])
    learner.source.completed() if ending == "marker" else learner.advance(1)
    learner.advance()
    assert (learner.links(), learner.follow_update()) == (["r1r3"], [16003])
    assert [node["name"] for node in learner.view["nodes"]] == ["r1", "r3"]


def half(a, b):
    return Report({}, {(a, b, ""): link(a, b).adjacencies[a, b, ""]})


@pytest.mark.parametrize(
    "pieces",
    [
        [Report({1: Router()}), routers(2, 3), link(2, 3)],
        [routers(1, 2, 3), link(2, 3)],
        [*TRIANGLE[:3], half(3, 1)],
        [*TRIANGLE, routers(1, sid=None)],
        [*TRIANGLE, link(1, 2, reservable_mbps=None)],
    ],
)
def test_it_waits_longer_for_a_router_that_is_starting_again_but_not_for_ever(learner, pieces):
    before = learner.view["links"]
    learner.source.lost("it hung up")
    learner.source.connected()
    learner.hear(*pieces).advance(LONGEST_DOUBT_S - 1)
    assert (learner.view["stale"], learner.view["links"], learner.sent()) == (True, before, [])
    learner.advance(SETTLE_S + 1)
    assert not learner.view["stale"]


def test_a_link_that_keeps_changing_does_not_keep_a_dead_one(learner):
    learner.source.lost("it hung up")
    learner.source.connected()
    learner.hear(TRIANGLE[0], TRIANGLE[3])
    for delay_us in range(SETTLE_S + 1):
        learner.hear(link(1, 2, delay_us=delay_us)).advance(1)
    assert learner.links() == ["r1r2", "r1r3"]


def test_it_settles_after_a_source_has_had_no_links_for_longer_than_it_waits(learner):
    learner.source.lost("it hung up")
    learner.source.connected()
    learner.hear(*TRIANGLE[:2]).hear(without(TRIANGLE[1])).advance(2 * LONGEST_DOUBT_S)
    assert (learner.view["stale"], learner.links()) == (True, ["r1r3", "r2r3"])
    learner.hear(TRIANGLE[1]).advance(SETTLE_S - 1)
    learner.hear(TRIANGLE[3]).advance(SETTLE_S + 1)
    assert (learner.view["stale"], learner.links()) == (False, ["r1r2", "r1r3"])


def test_a_link_of_which_nothing_is_told_is_left_out_rather_than_the_best(learner):
    bare = link(1, 3, igp_metric=None, reservable_mbps=None)
    learner.hear(Report({}, {(1, 3, ""): bare.adjacencies[1, 3, ""]}))
    assert sorted(each["metric"] for each in learner.view["links"]) == [10, 10, 50]
    assert learner.hear(bare).links() == ["r1r2", "r2r3"]
    assert "a metric or a bandwidth are left out" in learner.source.notes[-1]


def test_a_lone_router_is_learned_and_so_is_the_loss_of_the_only_link():
    learner = Learner().hear(routers(1))
    learner.advance(SETTLE_S)
    assert (len(learner.view["nodes"]), learner.view["stale"]) == (1, False)
    learner.hear(routers(2), link(1, 2)).hear(without(link(1, 2)))
    assert (learner.links(), learner.view["stale"]) == ([], False)


def test_a_learned_node_may_be_listed_in_the_file_and_taken_out_again(learner):
    listed = {"A": {"nodes": {"r1": {"router_id": router_id(1), "lon": 5}}}}
    edited = Learner(learner.store, domains=listed, hosts={"h": "r1"})
    assert edited.view["nodes"][0]["lon"] == 5
    for each in (edited, Learner(learner.store)):
        assert (each.view["links"], each.reserved()) == (learner.view["links"], learner.reserved())
        assert len({node["dpid"] for node in each.view["nodes"]}) == 3


def test_a_learned_link_that_is_written_into_the_file_is_not_doubled(learner):
    nodes = {f"r{n}": {"router_id": router_id(n)} for n in (1, 2)}
    links = [{"a": "r1", "b": "r2", "length_km": 7}]
    edited = Learner(learner.store, domains={"A": {"nodes": nodes}}, links=links).hear(*TRIANGLE)
    assert (edited.links(), edited.view["links"][0]["length_km"]) == (learner.links(), 7)
    assert Learner(learner.store).links() == learner.links()


def test_a_stored_router_whose_name_the_file_now_gives_away_is_learned_anew(learner):
    edited = Learner(learner.store, domains={"A": {}, "B": {"nodes": ["r1"]}})
    assert (edited.links(), edited.lsps()) == (["r2r3"], {})
    assert len(edited.hear(*TRIANGLE).links()) == 3


def test_what_a_user_set_on_a_link_waits_for_that_very_link(learner):
    learner.change_link("r1", "r2", srlgs=[7])
    learner.hear(without(link(1, 2)))
    learner.store.records = {k: v for k, v in learner.store.records.items() if "lsp" not in k[0]}
    again = Learner(learner.store).hear(TRIANGLE[0], *TRIANGLE[2:], link(1, 2, "b", te_metric=3))
    parallel = [e for e in again.hear(link(1, 2)).view["links"] if e["b"] == "r2"]
    assert {each["metric"]: each["srlgs"] for each in parallel} == {3: [], 10: [7]}


def test_a_restart_keeps_the_topology_and_its_lsps_before_the_source_answers(learner):
    again = Learner(learner.store)
    assert (again.view["stale"], again.view["links"]) == (True, learner.view["links"])
    assert again.lsps()["A-1"]["sids"] == learner.lsps()["A-1"]["sids"]
    assert not again.hear(*TRIANGLE).carry().view["stale"]
    assert (again.sent(), list(again.lsps())) == ([], ["A-1"])


def test_a_full_disk_does_not_stop_the_learning_and_is_made_up_for():
    store = FailingStore()
    store.is_full = True
    learner = Learner(store).hear(*TRIANGLE[:3])
    assert "could not be stored: the disk is full" in learner.view["source"]["notes"][0]
    store.is_full = False
    assert Learner(learner.hear(TRIANGLE[3]).store).links() == ["r1r2", "r1r3", "r2r3"]


def test_the_file_gives_names_hosts_borders_and_what_routers_do_not_tell():
    nodes = {"edge": {"router_id": router_id(1)}, "core": {"router_id": router_id(2)}, "r3": {}}
    learner = Learner(
        defaults={"mtu": 9000},
        domains={"A": {"nodes": nodes}, "B": {"nodes": {"far": {"router_id": router_id(9)}}}},
        links=[
            {"a": "core", "b": "edge", "length_km": 7, "metric": 99},
            {"a": "edge", "b": "r3"},
            {"a": "core", "b": "far"},
        ],
        hosts={"h": "edge"},
    )
    uphill = Report({}, {(1, 2, ""): link(1, 2, igp_metric=4).adjacencies[1, 2, ""]})
    learner.hear(*TRIANGLE, uphill, routers(9), link(3, 9)).advance(SETTLE_S)
    assert learner.links() == ["127.13.1.3core", "127.13.1.3edge", "coreedge", "corefar"]
    filed = learner.view["links"][0]
    keys = ("a", "length_km", "metric", "igp_metric", "igp_metric_back")
    assert [filed[key] for key in keys] == ["core", 7, 10, 10, 4]
    assert {arc.link.attributes.mtu for arc in learner.pce.ted.links} == {9000}
    notes = "\n".join(learner.view["source"]["notes"])
    for case in ("r3 (127.13.1.3)", "127.13.1.9 (far)", "edge - r3", "count as down: r3"):
        assert case in notes


def test_rest_may_add_to_what_the_routers_tell_but_not_contradict_it(learner):
    learner.change_link("r1", "r2", srlgs=[7])
    with pytest.raises(Refusal, match="the routers tell this link's metric"):
        learner.change_link("r1", "r2", metric=1)
    first_link = Learner(learner.hear(link(1, 2, te_metric=11)).store).view["links"][0]
    assert (first_link["srlgs"], first_link["metric"]) == ([7], 11)


def test_frr_may_ask_before_its_end_point_is_learned_and_still_gets_its_path():
    learner = Learner().hear(routers(1, 2), link(1, 2)).connect()
    assert labels(learner.ask(router_id(3))) == [16001]
    learner.report(1, "video", router_id(3), [16001])
    assert labels(learner.only()) == []
    assert learner.hear(*TRIANGLE).follow_update() == [16002, 16003]


def test_a_session_starts_again_once_its_router_and_then_its_sid_are_learned():
    learner = Learner().hear(routers(1, sid=None), routers(2), link(1, 2)).connect()
    assert learner.hung_up == [router_id(1), router_id(2)]
    assert first(learner.ask("r2").objects, NoPath)
    assert learner.hear(routers(1)).hung_up[2:] == [router_id(1)]


def test_a_bound_on_the_igp_metric_is_refused_where_that_is_not_the_metric(learner):
    bound = Metric(MetricType.IGP, 15, 1, mandatory=True)
    learner.report(2, "bounded", router_id(3), [], bound)
    assert error_code(learner.sent()[0]) == (4, 4)
    assert learner.hear(link(1, 3)).follow_update() == [16003]
    assert labels(learner.ask("r3", bound)) == [16003]


@pytest.mark.parametrize("seed", [*range(30), 203, 205, 338])
def test_after_any_news_losses_and_restarts_it_has_what_the_source_has(seed):
    random, numbers = Random(seed), range(1, 6)
    places = [(*ends, tag) for ends in combinations(numbers, 2) for tag in ("", "b")]
    present, metrics = set(numbers), {(1, 2, ""): 1}

    def everything():
        return [routers(*present), *(link(*k, te_metric=m) for k, m in metrics.items())]

    learner = Learner(MemoryStore()).hear(*everything())
    for _ in range(60):
        place, number, draw = random.choice(places[1:]), random.randint(3, 5), random.random()
        if draw < 0.45:
            metrics[place] = random.randint(1, 9)
            news = [link(*place, te_metric=metrics[place])]
        elif draw < 0.7:
            metrics.pop(place, None)
            news = [without(link(*place))]
        else:
            present ^= {number}
            news = [routers(number) if number in present else without(routers(number))]
        if random.random() < 0.2:
            learner = random.choice([learner, Learner(learner.store)])
            learner.source.lost("gone")
            learner.source.connected()
            news = random.sample(everything(), len(everything()))
        for report in news:
            learner.source.heard(report)
            learner.advance(random.choice([0, 0, 0.1, 2]))
    learner.advance(LONGEST_DOUBT_S + 2 * SETTLE_S)
    told = [(f"r{a}", f"r{b}", m) for (a, b, _), m in metrics.items() if {a, b} <= present]
    for view in (learner.view, Learner(learner.store).view):
        had = [(*sorted((e["a"], e["b"])), e["metric"]) for e in view["links"] if e["up"]]
        assert sorted(had) == sorted(told)
        assert {node["name"] for node in view["nodes"]} == {f"r{n}" for n in present}
    assert not learner.view["stale"]
    assert len(learner.pce.ted.arc_at) <= 2 * len(places)  # a link that flaps takes no new ports
