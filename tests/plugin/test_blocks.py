"""Wavelength policies on the flexible grid."""

from itertools import groupby
from random import Random
from types import SimpleNamespace

import pytest

from pce_app.hosting import loader
from pce_app.plugin import Stretch
from pce_app.procedures.registry import PATH_PROCEDURES
from tests.networks import bundled_world, path, remove, set_up, world_of
from tests.plugin import files

SLOTS = {"slots": 12, "length_km": 100}
AT_THE_TOP = """
def rank(self, demand, candidates):
    return [each.at([s.first_slots[-1] for s in each.stretches]) for each in candidates]
def channel(self, demand, links, free):
    return free[1]
"""


def booked(world):
    legs = (leg for pce in world.pces.values() for leg in pce.claims.legs.values())
    return [(hop.channel, hop.width) for leg in legs for hop in leg.hops]


def test_gaps_are_the_runs_of_free_slots_that_are_wide_enough():
    random = Random(0)
    for _ in range(300):
        is_free, width = [random.random() < 0.75 for _ in range(70)], random.randint(1, 6)
        starts = sum(1 << n for n in range(71 - width) if all(is_free[n : n + width]))
        runs = [list(run) for free, run in groupby(range(70), is_free.__getitem__) if free]
        stretch = Stretch(SimpleNamespace(arcs=(), starts=starts, width=width))
        assert list(map(list, stretch.gaps)) == [run for run in runs if len(run) >= width]


def test_a_policy_sees_the_candidates_in_its_order_and_their_free_slots():
    files.load(
        """
        candidate_order = "km"
        def rank(self, demand, candidates):
            for each in candidates:
                (s,) = each.stretches
                free = [n for n in range(-1, 14) if all(link.is_free(n) for link in s)]
                assert free == s.free_slots
                self.pce.note(f"{each.position} {len(s)} {s.modulation} {s.slots} {s.gaps}")
            return candidates
        """,
        "rwa",
    )
    links = [("a", "b", SLOTS | {"length_km": 2000}), ("a", "m", SLOTS), ("m", "b", SLOTS)]
    world = world_of({"A": "a b m"}, links)
    set_up(world, "a", "m", gbps=100, rwa="ksp-ff")
    notes = path(world, "a", "b", gbps=100, rwa="mine")["notes"]
    assert notes[:2] == ["0 2 16QAM 3 [range(3, 12)]", "1 1 QPSK 5 [range(0, 12)]"]


@pytest.mark.parametrize("procedure", PATH_PROCEDURES)
def test_slots_that_are_chosen_with_the_route_are_set_up(procedure):
    files.load(AT_THE_TOP, "rwa")
    world = bundled_world("three-domain-flex", through_codec=True)
    set_up(world, "h1", "h3", gbps=100, rwa="mine", procedure=procedure)
    assert len(booked(world)) >= 6
    assert all(first + width == 32 for first, width in booked(world)), booked(world)


@pytest.mark.parametrize(
    ("slots", "words"),
    [
        ("[]", "for each stretch, so 1, not 0"),
        ("[10]", "not 10"),
        ("[-1]", "not -1"),
        ("[0.0]", "not 0.0"),
    ],
)
def test_a_slot_that_will_not_do_is_a_fault_with_its_line(slots, words):
    method = f"def rank(self, demand, candidates):\n    return [candidates[0].at({slots})]  # here"
    where = files.load(method, "rwa")
    answer = path(world_of({"A": "a b"}, [("a", "b", SLOTS)]), "a", "b", gbps=100, rwa="mine")
    assert answer["cause"] == "internal"
    assert where in answer["reason"]
    assert words in answer["reason"]


@pytest.mark.parametrize(("asked", "count"), [({}, 50), ({"k": 3}, 3), ({"metric_bound": 0}, 1)])
def test_a_policy_has_as_many_candidates_as_it_says_unless_the_request_does(asked, count):
    method = "def rank(self, demand, candidates):\n    self.pce.note(str(len(candidates)))"
    files.load(f"candidate_count = 50\n{method}\n    return candidates", "rwa")
    answer = path(bundled_world("nsfnet-flex"), "n1", "n14", gbps=100, rwa="mine", **asked)
    assert answer["notes"][0] == str(count)


def test_the_starter_cuts_no_gap_in_two():
    files.load(kind="rwa")
    world = world_of({"A": "a b"}, [("a", "b", SLOTS)])
    for _ in range(4):
        set_up(world, "a", "b", gbps=100, rwa="mine")
    assert booked(world) == [(0, 3), (3, 3), (6, 3), (9, 3)]


def test_most_used_takes_the_block_whose_slots_are_lit_the_most():
    loader.load(files.EXAMPLES["most-used"])
    world = world_of({"A": "a b c"}, [("a", "b", SLOTS), ("b", "c", SLOTS)])
    first, _ = (set_up(world, "a", "b", gbps=100, rwa="ksp-ff") for _ in range(2))
    remove(world, first)
    assert path(world, "b", "c", gbps=150, rwa="most-used")["segments"][0]["first_slot"] == 2
