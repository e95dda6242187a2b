"""Blocks of slots through the whole life of LSPs."""

from collections import Counter

import pytest

from pce_app.model.physical import Rwa
from pce_app.procedures.registry import PATH_PROCEDURES
from pce_app.simulation.world import Tally
from tests.flexgrid.churn import Churn
from tests.flexgrid.grids import POLICIES
from tests.networks import path, set_up, world_of
from tests.switches import FakeSwitches, check_whole_or_gone, walk

CASES = [
    *PATH_PROCEDURES,
    *POLICIES,
    *("one-way", "two-way", "link", "node", "a wavelength beside blocks"),
    *("a hold", "a hold that is taken", "refused: wavelength"),
    *("a move onto part of its own block", "a detour", "a new route", "a restart"),
]


def test_every_built_in_policy_is_drawn():
    assert set(POLICIES) == set(Rwa)


def test_blocks_keep_apart_and_within_reach_and_all_is_free_in_the_end():
    seen = Counter()
    for seed in range(24):
        print("seed", seed)
        seen += Churn(seed).run()
    assert [case for case in CASES if not seen[case]] == []


def fibre(length_km, **more):
    return {"slots": 12, "length_km": length_km} | more


@pytest.mark.parametrize(
    ("length_km", "modulation", "slots"),
    [
        *((625, "16QAM", 3), (625.01, "8QAM", 4), (1250, "8QAM", 4), (1250.01, "QPSK", 5)),
        *((2500, "QPSK", 5), (2500.01, "BPSK", 9), (99_999, "BPSK", 9)),
    ],
)
def test_the_defaults_are_the_benchmarks(length_km, modulation, slots):
    """The other tests read the table from the settings."""
    world = world_of({"A": "s t"}, [("s", "t", fibre(length_km))])
    (segment,) = path(world, "s", "t", gbps=100)["segments"]
    assert (segment["modulation"], segment["slots"]) == (modulation, slots)


def test_a_refusal_has_a_note_where_only_a_turn_at_a_converter_is_within_reach():
    links = [("s", "m", fibre(900)), ("m", "t", fibre(900)), ("m", "c", fibre(9)), "cb"]
    settings = {"flexgrid": {"modulations": "QPSK:2:1000"}}
    result = path(world_of({"A": "s m t c", "B": "b"}, links, settings), "s", "t", gbps=25)
    assert result["cause"] == "impairment"
    assert "only candidate routes" in result["notes"][0]


@pytest.mark.parametrize("procedure", ["guided", "brpc", "pcf", "h-pce"])
@pytest.mark.parametrize("bound", [{"max_delay_ms": 9}, {"max_cost": 9}])
def test_a_policys_pick_gives_way_to_a_bound_that_domains_share(procedure, bound):
    def link(a, b, length_km, price):
        return a, b, fibre(length_km, metric=price, delay_ms=price)

    links = [link("s", "a", 10, 4), link("a", "b", 10, 1), link("b", "t", 10, 5)]
    world = world_of({"A": "s a", "B": "b t"}, [*links, link("b", "t", 20, 4)])
    asked = {"gbps": 25, "rwa": "ksp-ff-km", "procedure": procedure}
    assert path(world, "s", "t", **asked)["cost"] == 10
    assert "domain B passed over its policy's pick" in str(path(world, "s", "t", **asked, **bound))
    assert set_up(world, "s", "t", **asked, **bound).leg.cost == 9
    assert path(world, "b", "t", **asked, **bound)["cost"] == 5


@pytest.mark.parametrize(
    ("grid", "asked", "has_room"),
    [
        ({"slots": 6}, {"gbps": 100}, True),
        ({"wavelengths": 2}, {"wavelength": True}, True),
        ({"slots": 3}, {"gbps": 100}, False),
    ],
)
def test_a_move_that_crosses_a_link_the_other_way_takes_another_block(grid, asked, has_room):
    """With the same one, the new way back would have the label of the old way there."""
    links = [(*ends, grid | {"length_km": 10}) for ends in ("sa", "ab", "bt", "sb", "at")]
    world = world_of({"A": "s a b t"}, links, hosts={"hs": "s", "ht": "t"}, switches=FakeSwitches)
    lsp = set_up(world, "hs", "ht", include=["a", "b"], rwa="ksp-ff", **asked)
    assert lsp.leg.segment.nodes == list("sabt")
    crossed = lsp.demand.but(waypoints=lsp.demand.waypoints[::-1])
    moving = world.launch(world.pces["A"].head_end.move(lsp, lambda _: crossed), Tally())
    hosts, until_s = world.network.hosts, world.now_s + 5
    while world.step(until_s):
        for source, destination in [("hs", "ht"), ("ht", "hs")] * has_room:
            assert walk(world, source, hosts[destination].ip)[0] == [destination]
    moving.result()
    assert lsp.leg.segment.nodes == list("sbat")
    check_whole_or_gone(world)
