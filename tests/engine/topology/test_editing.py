"""Nodes and links that come, go and change, against a network that was written that way."""

from contextlib import suppress
from copy import deepcopy
from itertools import pairwise, permutations
from random import Random

import pytest

from pce_app import views
from pce_app.engine.topology.editing import change_topology
from pce_app.model.errors import InputError, Refusal
from pce_app.model.network_file import build_network
from pce_app.model.topology_change import TopologyChange
from pce_app.simulation.world import MemoryStore, World
from tests.faults.schedule import FailingStore
from tests.networks import change_link, path, random_content, random_request, set_up, world_of
from tests.switches import FakeSwitches, check_whole_or_gone, walk

OPTIONS = {"switches": FakeSwitches, "stores": FailingStore, "is_changeable": True}


def edit(world, domain, **change):
    change_topology(world.pces[domain].topology, TopologyChange.parse(change), has_switches=False)
    world.settle()


def make_world(**settings):
    """B's middle link is the way from a to d, and C is a dear way round B."""
    links = [(*ends, {"bandwidth_mbps": 100}) for ends in pairwise(["a", "b1", "b2", "d"])]
    links += [(*ends, {"metric": 10}) for ends in pairwise("acd")]
    domains = {"A": "a", "B": "b1 b2", "C": "c", "D": "d"}
    return world_of(domains, links, settings, {"near": "a", "far": "d"}, **OPTIONS)


@pytest.fixture
def world():
    world = make_world()
    yield world
    world.advance(600)
    check_whole_or_gone(world)


def route(world):
    return " ".join(head for _, head in walk(world, "near", "10.0.0.2")[1])


def listed(world, domain="B"):
    view = views.topology_view(world.pces[domain])
    inside = [each["a"] + each["b"] for each in view["links"] if not each["border"]]
    return [node["name"] for node in view["nodes"]], inside


DETOUR = {
    "nodes": {"b3": {"router_id": "192.0.2.3"}},
    "add_links": [{"a": "b1", "b": "b3"}, {"a": "b3", "b": "b2"}],
}
MIDDLE = [{"a": "b2", "b": "b1"}]


def test_an_lsp_is_repaired_over_links_that_were_added_and_outlasts_a_restart(world):
    lsp = set_up(world, "near", "far", bandwidth_mbps=60)
    edit(world, "B", **DETOUR, remove_links=MIDDLE)
    assert (route(world), lsp.leg.cost) == ("b1 b3 b2 d", 4)
    leg = lsp.leg
    world.restart("B")
    world.advance(30)
    assert (route(world), lsp.leg) == ("b1 b3 b2 d", leg)
    assert listed(world) == (["b1", "b2", "b3"], ["b1b3", "b3b2"])
    edit(world, "B", remove_nodes=["b3"])
    assert (route(world), listed(world)) == ("c d", (["b1", "b2"], []))


def test_what_has_gone_is_forgotten_at_a_restart_unless_an_lsp_names_it(world):
    edit(world, "B", **DETOUR)
    lsp_id = set_up(world, "b1", "b3").identity.id
    edit(world, "B", remove_nodes=["b3"])
    world.restart("B")
    assert views.lsp_view(world.pces["B"], lsp_id)["state"] == "down"
    edit(world, "B", **DETOUR)
    world.advance(60)
    assert views.lsp_view(world.pces["B"], lsp_id)["state"] == "up"
    edit(world, "B", remove_nodes=["b3"])
    head_end = world.pces["B"].head_end
    world.run(head_end.remove(head_end.lsps[lsp_id]))
    world.restart("B")
    assert [list(world.pces["B"].journal.read(kind)) for kind in ("node", "link")] == [[], []]


def test_guided_hears_of_a_short_cut_in_another_domain(world):
    change_link(world.pces["B"], "b1", "b2", metric=50)
    world.settle()
    assert path(world, "near", "far", procedure="guided")["cost"] == 20
    edit(world, "B", **DETOUR)
    assert path(world, "near", "far", procedure="guided")["cost"] == 4


def test_without_restoration_an_lsp_waits_on_its_link_and_keeps_its_ports():
    world = make_world(restoration=False)
    lsp = set_up(world, "near", "far")
    edit(world, "B", remove_links=MIDDLE)
    world.restart("B")
    world.advance(30)
    assert views.lsp_view(world.pces["A"], lsp.identity.id)["state"] == "down"
    with pytest.raises(Refusal, match="A-1 is still on the link that had port 2 of b1"):
        edit(world, "B", nodes=DETOUR["nodes"], add_links=[{"a": "b1", "b": "b3", "a_port": 2}])
    edit(world, "B", add_links=MIDDLE)
    assert views.lsp_view(world.pces["A"], lsp.identity.id)["state"] == "up"


def test_the_weakest_and_latest_lsps_leave_a_link_that_loses_bandwidth(world):
    def create(port, priority):
        fields = {"match": f"udp:{port}", "setup_priority": priority, "bandwidth_mbps": 30}
        return set_up(world, "near", "far", **fields)

    lsps = [create(1, 7), create(2, 7), create(3, 0)]
    for bandwidth_mbps, costs in ((90, [3, 3, 3]), (60, [3, 20, 3]), (59, [20, 20, 3])):
        change_link(world.pces["B"], "b1", "b2", bandwidth_mbps=bandwidth_mbps)
        world.advance(5)
        assert [lsp.leg.cost for lsp in lsps] == costs
    assert world.pces["B"].ted.arcs_between("b1", "b2")[0].free_bps == 29e6


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"add_links": [{"a": "b1", "b": "d"}]}, "b1 - d is a border link"),
        ({"remove_links": [{"a": "b1", "b": "a"}]}, "is a border link"),
        ({"add_links": [{"a": "b1", "b": "b9"}]}, "unknown node 'b9'"),
        ({"add_links": [{"a": "b1", "b": "b1"}]}, "joins b1 to itself"),
        ({"add_links": [{"a": "b1", "b": "b2", "a_port": 1}]}, "port 1 of b1 is in use"),
        ({"add_links": [{"a": "b1", "b": "b2", "a_port": 7}] * 2}, "port 7 of b1 is in use"),
        ({"add_links": [{"a": "b1", "b": "b2", "slots": 8}]}, "needs length_km"),
        ({"add_links": MIDDLE, "remove_nodes": ["b1"]}, "unknown node 'b1'"),
        ({"remove_nodes": ["a"]}, "unknown node 'a'"),
        ({"nodes": ["b3"]}, "b3 needs a router_id"),
        ({"nodes": {"far": {"router_id": "192.0.2.3"}}}, "far belongs to far, in domain D"),
        ({"nodes": {"b3": {"router_id": "10.0.0.1"}}}, "10.0.0.1 belongs to near"),
        ({"nodes": {n: {"router_id": "192.0.2.3"} for n in "xy"}}, "used by both x and y"),
        ({"nodes": {"b1": {"router_id": "192.0.2.3"}}}, "router_id of b1 .* cannot change"),
        ({"nodes": {"b1": {"sid": 16003}}}, "sid 16003 would be used by both b1 and b2"),
        ({"links": []}, "unknown key 'links'"),
    ],
)
def test_a_bad_change_names_its_cause_and_none_of_it_is_done(world, change, cause):
    before = views.topology_view(world.pces["B"])
    with pytest.raises(InputError, match=cause):
        edit(world, "B", **{"remove_links": MIDDLE} | change)
    assert views.topology_view(world.pces["B"]) == before


def test_a_change_that_cannot_be_stored_is_not_made(world):
    world._stores["B"].is_full = True
    with pytest.raises(Refusal, match="disk is full"):
        edit(world, "B", **DETOUR)
    world._stores["B"].is_full = False
    assert listed(world) == (["b1", "b2"], ["b1b2"])


def test_igp_metrics_follow_the_ends_as_they_are_given(world):
    pce = world.pces["B"]
    (arc,) = pce.ted.arcs_between("b1", "b2")
    change_link(pce, "b2", "b1", igp_metric=5, igp_metric_back=7)
    assert arc.link.attributes.igp_metrics == (7, 5)
    change_link(pce, "b2", "b1", igp_metric=6)
    assert arc.link.attributes.igp_metrics == (7, 6)
    change_link(pce, "b2", "b1", igp_metric_back=8)
    assert arc.link.attributes.igp_metrics == (8, 6)


def test_a_link_that_is_added_again_is_up_and_has_the_ends_that_were_given(world):
    world.set_link("b1", "b2", up=False)
    edit(world, "B", remove_links=MIDDLE)
    edit(world, "B", add_links=[MIDDLE[0] | {"igp_metric_back": 7}])
    (arc,) = world.pces["B"].ted.arcs_between("b1", "b2")
    assert (arc.up, arc.tail, arc.link.attributes.igp_metrics) == (True, "b1", (7, 1))


def test_an_lsp_on_a_link_that_was_replaced_and_then_removed_outlasts_a_restart():
    world = make_world(restoration=False)
    edit(world, "B", remove_links=MIDDLE, add_links=[MIDDLE[0] | {"bandwidth_mbps": 500}])
    set_up(world, "b1", "b2", bandwidth_mbps=200, exclude=["A"])
    edit(world, "B", remove_links=MIDDLE)
    world.restart("B")
    assert [leg.is_cut for leg in world.pces["B"].claims.legs.values()] == [True]


def test_changes_outlast_edits_to_the_file():
    store, nodes = MemoryStore(), ["a", "b", "c"]

    def started(**content):
        world = World(build_network(content), stores=lambda: store, is_changeable=True)
        return world, views.topology_view(world.pces["A"])

    world, _ = started(domains={"A": {"nodes": nodes}}, links=[{"a": x, "b": "b"} for x in "ac"])
    added = {"nodes": {"d": {"router_id": "192.0.2.4"}}, "add_links": [{"a": "a", "b": "d"}]}
    edit(world, "A", **added, remove_links=[{"a": "a", "b": "b"}])
    change_link(world.pces["A"], "c", "b", igp_metric=2, igp_metric_back=3)
    for _ in range(2):
        _, view = started(
            domains={"A": {"nodes": [*nodes, "e"]}},
            links=[{"a": "b", "b": x} for x in "ac"],
            hosts={"h": "a"},
        )
        links = [(e["a"], e["b"], e["igp_metric"], e["igp_metric_back"]) for e in view["links"]]
        assert links == [("b", "c", 3, 2), ("a", "d", 1, 1)]
        assert [len({node[key] for node in view["nodes"]}) for key in ("sid", "dpid")] == [5, 5]


def test_a_validator_follows_removals_and_is_not_asked_once_it_lacks_a_link():
    lit = {"length_km": 80, "wavelengths": 2}
    links = [(*ends, lit) for ends in ("ab", "bc", "ac")]
    world = world_of({"A": "a b c"}, links, is_changeable=True)
    fields = {"rate": "10G", "architecture": "oriv"}
    assert path(world, "a", "c", **fields)["cost"] == 1
    edit(world, "A", remove_links=[{"a": "a", "b": "c"}])
    assert path(world, "a", "c", **fields)["cost"] == 2
    edit(world, "A", add_links=[{"a": "a", "b": "c", "a_port": 9, **lit}])
    assert "lacks a link that is not in the file" in path(world, "a", "c", **fields)["reason"]
    assert path(world, "a", "c", rate="10G")["cost"] == 1


def random_edit(random, world, content, serial):
    """Make one change to the world, and the same to the content of its file."""
    domain = random.choice(sorted(content["domains"]))
    nodes, links = content["domains"][domain]["nodes"], content["links"]
    inside = [link for link in links if {link["a"], link["b"]} <= nodes.keys()]
    added = [name for name in nodes if name.startswith("new")]
    kind = random.choice(["link", "link", "node", "unlink", "unlink", "unnode", "change"])
    if kind == "node":
        nodes[name := f"new{serial}"] = {"router_id": f"192.0.2.{serial + 1}"}
        edit(world, domain, nodes={name: nodes[name]})
    elif kind == "unnode" and added:
        del nodes[name := random.choice(added)]
        links[:] = [link for link in links if name not in (link["a"], link["b"])]
        edit(world, domain, remove_nodes=[name])
    elif kind == "link" and len(nodes) > 1:
        link = dict(zip("ab", random.sample(sorted(nodes), 2), strict=True))
        links.append(link | {"metric": random.randint(1, 4), "wavelengths": random.randint(1, 2)})
        edit(world, domain, add_links=links[-1:])
    elif inside:
        ends = {key: chosen[key] for chosen in [random.choice(inside)] for key in "ab"}
        between = [link for link in inside if {link["a"], link["b"]} == set(ends.values())]
        values = {"metric": random.randint(1, 9), "bandwidth_mbps": random.choice([0, 20, 50, 200])}
        if kind == "unlink":
            links[:] = [link for link in links if not any(link is each for each in between)]
            edit(world, domain, remove_links=[ends])
        else:
            for link in between:
                link |= values
            change_link(world.pces[domain], **ends, **values)


@pytest.mark.parametrize("seed", range(40))
def test_after_any_changes_it_answers_as_one_that_read_them_from_a_file(seed):
    random = Random(seed)
    content = random_content(random, domains=(1, 3), nodes=(2, 4))
    world = World(build_network(deepcopy(content)), **OPTIONS)
    for serial in range(25):
        with suppress(Refusal):
            set_up(world, **random_request(random, world.network))
        random_edit(random, world, content, serial)
        if random.random() < 0.15:
            world.restart(random.choice(sorted(world.pces)))
        world.advance(random.choice([0, 0.01, 5]))
    world.advance(200)
    check_whole_or_gone(world)
    for pce in world.pces.values():
        assert all(arc.free_bps >= 0 for arc in pce.ted.arc_at.values())
        for lsp in list(pce.head_end.lsps.values()):
            world.run(pce.head_end.remove(lsp))
    world.advance(200)
    fresh = World(build_network(content), stores=MemoryStore)
    for ends in list(permutations(sorted(content["hosts"]), 2))[:20]:
        for fields in ({"bandwidth_mbps": 50}, {"wavelength": True}):
            ours, its = (path(each, *ends, **fields) for each in (world, fresh))
            assert (ours["status"], ours.get("cost")) == (its["status"], its.get("cost"))


def restarted(stores, *links):
    links = [dict(zip(("a", "b", "a_port", "b_port"), each, strict=False)) for each in links]
    content = {"domains": {"A": {"nodes": ["a1", "a2", "a3"]}, "B": {"nodes": ["b"]}}}
    network = build_network(content | {"links": links})
    return World(network, stores=iter(stores).__next__, is_changeable=True)


@pytest.mark.parametrize("ports", [(), (7, 7)])
def test_a_removal_outlasts_a_new_border_link_if_its_ports_are_written_or_else_warns(ports, caplog):
    stores, inside = (MemoryStore(), MemoryStore()), (("a1", "a2"), ("a1", "a3", *ports))
    edit(restarted(stores, *inside), "A", remove_links=[{"a": "a1", "b": "a3"}])
    links = listed(restarted(stores, *inside, ("a1", "b")), "A")[1]
    assert links == (["a1a2"] if ports else ["a1a2", "a1a3"])
    assert ("its stored removal is dropped" in caplog.text) == (not ports)


def test_a_link_that_is_removed_and_then_taken_out_of_the_file_leaves_its_twin():
    stores, twins = (MemoryStore(), MemoryStore()), (("a1", "a2", 1, 1), ("a1", "a2", 2, 2))
    edit(restarted(stores, *twins), "A", remove_links=[{"a": "a1", "b": "a2", "a_port": 1}])
    assert listed(restarted(stores, twins[1]), "A")[1] == ["a1a2"]
