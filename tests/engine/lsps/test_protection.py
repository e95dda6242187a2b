"""Protected LSPs in the engine, with packets walked through the rules that it installs."""

from itertools import pairwise, product

import pytest

from pce_app import views
from pce_app.engine.lsps.changes import watch_changes
from pce_app.engine.lsps.numbering import CRANKBACK, PACKET_LABELS
from pce_app.model.errors import Cause, Refusal
from pce_app.model.forwarding import Rule
from pce_app.simulation.world import MemoryStore, Tally
from pce_app.whole_route import with_whole_route
from tests.networks import remove, set_up, world_of
from tests.switches import FakeSwitches, all_rules, check_whole_or_gone, walk

X, Y, Z = (f"s {n}1 {n}2 {n}3 t".split() for n in "xyz")
KINDS = [
    {"bandwidth_mbps": 10},
    {"wavelength": True},
    {"bandwidth_mbps": 10, "unidirectional": True},
]


def ways(names="xyz", **settings):
    """From s to t by way of the domain X, Y or Z, each dearer than the one before."""
    links = [
        (a, b, {"metric": cost, "bandwidth_mbps": 10, "wavelengths": 1})
        for cost, route in enumerate((X, Y, Z)[: len(names)], 1)
        for a, b in pairwise(route)
    ]
    domains = {"S": "s", "T": "t"} | {n.upper(): f"{n}1 {n}2 {n}3" for n in names}
    hosts = {"hs": "s", "ht": "t", "hx": "x2", "hy": "y2"}
    options = {"switches": FakeSwitches, "stores": MemoryStore, "through_codec": True}
    return world_of(domains, links, settings, hosts, **options)


def shown(world, lsp):
    def part_in(domain):
        return views.lsp_view(world.pces[domain], lsp.identity.id)

    return with_whole_route(part_in("S"), world.network, part_in)


def condition(world, lsp):
    view = shown(world, lsp)
    spare = view["backup"] and view["backup"]["nodes"]
    return view["state"], view["protected"], view["carrying"], view.get("nodes"), spare


def taken(world, source="hs", destination="ht", cut=()):
    """The nodes that a packet passes, or None if it does not arrive."""
    reached, crossed = walk(world, source, world.network.hosts[destination].ip, cut=cut)
    return [crossed[0][0], *(node for _, node in crossed)] if reached == [destination] else None


def link(world, a, b):
    return next(each for each in world.network.links if (each.a, each.b) == (a, b))


def change(world, a, b, up):
    world.set_link(a, b, up)
    world.advance(10)


@pytest.mark.parametrize("kind", KINDS)
def test_both_routes_are_reserved_and_installed_and_leave_no_trace(kind):
    world = ways()
    lsp = set_up(world, "hs", "ht", protect="node", **kind)
    assert condition(world, lsp) == ("up", True, "working", X, Y)
    check_whole_or_gone(world)
    assert set_up(world, "hs", "ht", match="icmp", **kind).leg.cost == 12, "only Z is left"
    for each in list(world.pces["S"].head_end.lsps.values()):
        remove(world, each)
    check_whole_or_gone(world)
    assert not all_rules(world)


def test_with_no_controller_a_packet_goes_back_to_its_ingress_and_over_the_backup():
    world = ways()
    set_up(world, "hs", "ht", protect="link", bandwidth_mbps=10)
    cut = [link(world, "x2", "x3")]
    assert taken(world, cut=cut) == ["s", "x1", "x2", "x1", *Y]
    assert taken(world, "ht", "hs", cut) == ["t", "x3", *Y[::-1]]
    assert taken(world, cut=[link(world, "s", "x1")]) == Y
    metered = [rule for rule in all_rules(world).values() if rule.meter]
    assert [(rule.is_failover, rule.meter.rate_bps) for rule in metered] == [(True, 10**7)] * 2


@pytest.mark.parametrize(("kind", "hop"), list(product(KINDS, range(4))))
def test_no_packet_is_lost_while_the_controllers_find_a_new_pair(kind, hop):
    world = ways()
    lsp = set_up(world, "hs", "ht", protect="link", **kind)
    world.set_link(X[hop], X[hop + 1], up=False)
    for _ in range(1000):
        assert taken(world)
        assert kind.get("unidirectional") or taken(world, "ht", "hs")
        if not world.step(until_s=world.now_s + 1):
            break
    assert condition(world, lsp) == ("up", True, "working", Y, Z)
    check_whole_or_gone(world)


def test_a_backup_that_fails_is_replaced():
    world = ways()
    lsp = set_up(world, "hs", "ht", protect="link", bandwidth_mbps=10)
    change(world, "y1", "y2", up=False)
    assert condition(world, lsp) == ("up", True, "working", X, Z)
    check_whole_or_gone(world)


def test_with_no_pair_left_it_goes_on_over_one_route_and_says_so():
    world, told = ways("xy"), []
    lsp = set_up(world, "hs", "ht", protect="link", bandwidth_mbps=10)
    watch_changes(world.pces["S"].head_end, world.pces["S"].life_cycle, told.append)
    change(world, "x1", "x2", up=False)
    assert condition(world, lsp) == ("up", False, "working", Y, None)
    assert "no pair of routes" in shown(world, lsp)["reason"]
    check_whole_or_gone(world)
    change(world, "y1", "y2", up=False)
    assert condition(world, lsp) == ("down", False, None, None, None)
    change(world, "x1", "x2", up=True)
    change(world, "y1", "y2", up=True)
    assert condition(world, lsp) == ("up", True, "working", X, Y)
    assert "reason" not in shown(world, lsp)
    check_whole_or_gone(world)
    assert [(each.state, each.carrying, each.protected, each.cost) for each in told] == [
        ("up", "working", True, 4),
        ("up", "backup", False, 8),
        ("up", "working", False, 8),
        ("down", None, False, None),
        ("up", "working", False, 4),
        ("up", "working", True, 4),
    ]
    assert told[1].reason == "its working route is cut"
    assert told[2].reason.startswith("it has no backup route, and there is no pair of routes")


def test_a_cut_backup_is_kept_for_when_its_link_returns():
    world = ways("xy")
    lsp = set_up(world, "hs", "ht", protect="link", bandwidth_mbps=10)
    first = lsp.leg
    change(world, "y2", "y3", up=False)
    assert condition(world, lsp) == ("up", False, "working", X, Y)
    assert shown(world, lsp)["backup"]["state"] == "down"
    world.set_link("y2", "y3", up=True)
    world.advance(0.05)
    assert (lsp.is_protected, lsp.leg) == (True, first)


def test_a_domain_that_sees_the_failure_leaves_the_rules_while_the_head_end_is_away():
    world = ways()
    set_up(world, "hs", "ht", protect="link", bandwidth_mbps=10)
    world.crash("S")
    change(world, "x2", "x3", up=False)
    assert taken(world) == ["s", "x1", "x2", "x1", *Y]
    world.restart("S")
    world.advance(10)
    (lsp,) = world.pces["S"].head_end.lsps.values()
    assert condition(world, lsp) == ("up", True, "working", Y, Z)
    check_whole_or_gone(world)


@pytest.mark.parametrize(("kind", "domain"), list(product(KINDS, "SXYT")))
def test_a_restarted_controller_has_the_same_rules(kind, domain):
    world = ways()
    set_up(world, "hs", "ht", protect="link", **kind)
    before = set(world.pces[domain].life_cycle.table.rules())
    world.restart(domain)
    world.advance(10)
    assert set(world.pces[domain].life_cycle.table.rules()) == before
    (lsp,) = world.pces["S"].head_end.lsps.values()
    assert condition(world, lsp) == ("up", True, "working", X, Y)
    check_whole_or_gone(world)


@pytest.mark.parametrize("node", ["x2", "y2"])
def test_if_either_route_cannot_be_installed_neither_is_left(node):
    world = ways()
    world.switches[node[0].upper()].refusing.add(node)
    with pytest.raises(Refusal) as refused:
        set_up(world, "hs", "ht", protect="link", bandwidth_mbps=10)
    assert refused.value.cause is Cause.SWITCH
    assert not world.pces["S"].head_end.lsps
    check_whole_or_gone(world)


@pytest.mark.parametrize(("host", "left"), [("hx", Y), ("hy", X)])
def test_either_route_may_be_displaced(host, left):
    world = ways()
    lsp = set_up(world, "hs", "ht", protect="link", bandwidth_mbps=10)
    set_up(world, host, "ht", bandwidth_mbps=10, setup_priority=1)
    world.advance(10)
    assert condition(world, lsp) == ("up", True, "working", left, Z)
    check_whole_or_gone(world)


def test_two_hosts_on_one_switch_have_nothing_that_could_fail():
    hosts = {"h1": "a", "h2": "a"}
    world = world_of({"A": "a b"}, [("a", "b")], hosts=hosts, switches=FakeSwitches)
    assert set_up(world, "h1", "h2", protect="node", bandwidth_mbps=1).is_protected
    check_whole_or_gone(world)


def test_without_restoration_nothing_moves():
    world = ways(restoration=False)
    lsp = set_up(world, "hs", "ht", protect="link")
    plain = set_up(world, "hs", "ht", match="icmp")
    change(world, "x1", "x2", up=False)
    assert condition(world, lsp) == ("up", False, "backup", X, Y)
    assert (shown(world, plain)["state"], shown(world, plain)["nodes"]) == ("down", X)
    change(world, "y3", "t", up=False)
    assert condition(world, lsp) == ("down", False, None, X, Y)
    change(world, "x1", "x2", up=True)
    assert condition(world, lsp) == ("up", False, "working", X, Y)
    assert (shown(world, plain)["state"], taken(world)) == ("up", X)


def test_a_label_that_the_first_release_gave_out_is_not_taken_for_crankback():
    world = ways()
    table, arc = world.pces["X"].life_cycle.table, world.pces["X"].ted.arcs_between("x1", "x2")[0]
    table.assume([old := Rule("x1", arc.port, PACKET_LABELS[0] | CRANKBACK, (), cookie=1)])
    assert set_up(world, "hs", "ht", protect="link").is_protected
    assert old in table.rules()
    assert taken(world, cut=[link(world, "x2", "x3")])


def arrives_throughout(world, duration_s, cut=()):
    until_s = world.now_s + duration_s
    while world.step(until_s):
        assert taken(world, cut=cut)
        assert taken(world, "ht", "hs", cut)


def test_it_stays_protected_while_it_moves():
    world = ways()
    lsp = set_up(world, "hs", "ht", protect="link", bandwidth_mbps=10)
    first = lsp.leg
    world.launch(world.pces["S"].head_end.move(lsp), Tally())
    arrives_throughout(world, 5, cut=[link(world, "x1", "x2")])
    assert lsp.leg is not first
    check_whole_or_gone(world)


@pytest.mark.parametrize(("kind", "is_late"), list(product(KINDS[:2], [False, True])))
def test_a_move_that_fails_loses_no_packet(kind, is_late):
    world = ways()
    lsp = set_up(world, "hs", "ht", protect="link", **kind)
    if is_late:  # once the far end has changed to the new pair

        def refuse_to_store(*_):
            raise Refusal(Cause.STORAGE, "the disk is full")

        world.pces["Z"].journal._store.write = lambda kind, *_: kind == "leg" and refuse_to_store()
    else:
        world.switches["Z"].refusing.add("z2")
    world.set_link("y1", "y2", up=False)
    arrives_throughout(world, 20)
    assert condition(world, lsp) == ("up", False, "working", X, Y)


def test_old_news_of_a_cut_does_not_end_an_lsp_that_carries_traffic():
    world = ways("xy")
    set_up(world, "hs", "ht", protect="link", bandwidth_mbps=10)
    change(world, "y1", "y2", up=False)
    world.crash("Y")
    world.set_link("y1", "y2", up=True)
    world.set_link("x1", "x2", up=False)
    arrives_throughout(world, 20)


def test_a_restarted_controller_remembers_a_cut_until_its_switches_say_otherwise():
    world = ways("xy")
    lsp = set_up(world, "hs", "ht", protect="link", bandwidth_mbps=10)
    change(world, "y1", "y2", up=False)
    world.crash("Y")
    world.start("Y", switches_connected=False)
    for neighbour in "ST":
        world.connect("Y", neighbour)
    world.advance(1)
    assert not lsp.is_protected
    for node in Y[1:-1]:
        world.switches["Y"].plug(node, connected=True)
    world.advance(0.05)
    assert lsp.is_protected


def test_without_restoration_an_lsp_that_lost_its_backup_stays_too():
    world = ways(restoration=False)
    lsp = set_up(world, "hs", "ht", protect="link", bandwidth_mbps=10)
    change(world, "z1", "z2", up=False)
    set_up(world, "hy", "ht", bandwidth_mbps=10, setup_priority=1)
    change(world, "x1", "x2", up=False)
    change(world, "z1", "z2", up=True)
    assert condition(world, lsp) == ("down", False, None, X, None)
    change(world, "x1", "x2", up=True)
    assert condition(world, lsp) == ("up", True, "working", X, Z)
