from random import Random

import pytest

from pce_app.hosting import loader
from pce_app.procedures.registry import PATH_PROCEDURES
from tests import oracle
from tests.commands import result
from tests.networks import bundled_world, loaded_world, path, remove, set_up, world_of
from tests.plugin import files
from tests.switches import FakeSwitches, check_whole_or_gone

HIGHEST = "def channel(self, demand, links, free):\n    return free[-1]"


def lit(world):
    arcs = (arc for pce in world.pces.values() for arc in pce.ted.arc_at.values())
    return {(arc.channels ^ arc.free_channels).bit_length() - 1 for arc in arcs} - {-1}


@pytest.mark.parametrize("procedure", [*PATH_PROCEDURES, "theirs"])
def test_a_policy_chooses_the_channel_with_any_procedure(procedure):
    files.load(HIGHEST, "rwa")
    files.load(name="theirs")
    lighting = {"wavelengths": 6}
    links = [(a, b, lighting) for a, b in ("ab", "bc", "cd")]
    world = world_of({"A": "a", "B": "b c", "C": "d"}, links, through_codec=True)
    fields = {"wavelength": True, "rwa": "mine", "procedure": procedure}
    assert {each["channel"] for each in path(world, "a", "d", **fields)["segments"]} == {5}
    set_up(world, "a", "d", **fields)
    assert lit(world) == {5}


def test_a_policy_ranks_the_candidates_and_may_refuse_them():
    files.load(
        """
        def rank(self, demand, candidates):
            return [each for each in candidates if len(each.links) > 1]
        """,
        "rwa",
    )
    lighting = {"wavelengths": 1}
    world = world_of({"A": "a b m"}, [(a, b, lighting) for a, b in ("ab", "am", "mb")])
    fields = {"wavelength": True, "rwa": "mine", "k": 3}
    assert path(world, "a", "b", **fields)["nodes"] == list("amb")
    set_up(world, "a", "b", **fields)
    assert path(world, "a", "b", wavelength=True)["nodes"] == list("ab")
    assert path(world, "a", "b", **fields)["status"] == "no-path"


def test_most_used_takes_the_channel_that_is_lit_on_the_most_links():
    loader.load(files.EXAMPLES["most-used"])
    world = world_of({"A": "a b c d"}, [(a, b, {"wavelengths": 4}) for a, b in ("ab", "bc", "cd")])
    ends = ["ab", "ac", "ab"]  # first fit gives them the channels 0, 1 and 2
    first, second, _ = (set_up(world, *each, wavelength=True) for each in ends)

    def channel():
        return path(world, "c", "d", wavelength=True, rwa="most-used")["segments"][0]["channel"]

    assert channel() == 1
    remove(world, second)
    remove(world, first)
    assert channel() == 2


@pytest.mark.parametrize("seed", range(15))
def test_random_channels_make_real_lightpaths(seed):
    files.load(kind="rwa")
    world = loaded_world(random := Random(seed), switches=FakeSwitches)
    for _ in range(8):
        source, destination = random.sample(sorted(world.network.nodes), 2)
        request = {"source": source, "destination": destination, "wavelength": True}
        if (answer := path(world, **request, rwa="mine"))["status"] == "ok":
            oracle.check_route(world, request, answer)
            set_up(world, **request, rwa="mine")
        assert answer.get("cause") != "internal"
    assert not world.background.faults
    check_whole_or_gone(world)


def test_a_policy_is_offered_only_channels_on_which_the_signal_is_good():
    files.load(HIGHEST, "rwa")
    world = bundled_world()
    request = {"source": "h1", "destination": "h2", "rate": "100G"}
    for _ in range(3):
        oracle.check_route(world, request, path(world, **request, rwa="mine"))
        set_up(world, "a1", "b4", rate="10G", rwa="mine")


def test_an_explanation_is_of_the_channels_that_the_policy_chose():
    file = files.write(kind="rwa")
    flags = ("--rate", "10G", "--plugin", file, "--rwa", "mine", "--explain")
    answer = result("path", "three-domain", "h1", "h3", *flags)
    chosen, explained = ([e["channel"] for e in answer[key]] for key in ("segments", "explanation"))
    assert chosen == explained
