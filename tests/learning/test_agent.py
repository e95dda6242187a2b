"""An agent as a plugin."""

from pathlib import Path

import pytest

import pce_app
from pce_app.simulation.world import Tally
from tests.learning import agents
from tests.networks import bundled_world, creating, path, set_up
from tests.plugin.conftest import in_an_empty_folder  # noqa: F401

ACT = "def act(self, observation, mask):\n        "


def load(*members):
    head = "from pce_app.learning import Agent\nclass Mine(Agent):\n    name = 'mine'"
    Path("mine.py").write_text("\n    ".join([head, *members]))
    pce_app.load_plugin("mine.py")


def ask(*settings, **fields):
    world = bundled_world("three-domain-flex", *settings)
    return path(world, "h1", "h3", gbps=100, rwa="mine", **fields)


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ([], "needs `def act"),
        ([f"async {ACT}return 0"], "needs `def act"),
        (["k = 0", f"{ACT}return 0"], "k must"),
        (["order = 'length'", f"{ACT}return 0"], "order must"),
        (["gaps = slots = 2", f"{ACT}return 0"], "not both"),
    ],
)
def test_what_is_wrong_with_its_class_is_said_when_it_loads(members, words):
    with pytest.raises(pce_app.InputError, match=f"mine.py, line 2: .*{words}"):
        load(*members)


@pytest.mark.parametrize(
    ("body", "cause", "words"),
    [
        ("return 5", "wavelength", "mine refused where there was room"),
        ("return 4", "wavelength", "mine chose a masked action"),
        ("return 6", "internal", "an action is a whole number from 0 to 5, not 6"),
        ("1 / 0", "internal", "mine.py, line 5"),
        ("while True: pass", "internal", "line 5: in domain"),
    ],
)
def test_a_refusal_or_a_fault_is_explained(body, cause, words):
    load(ACT + body)
    answer = ask("plugin_busy_s=0.3" if "while" in body else "plugin_busy_s=4", procedure="brpc")
    assert answer["cause"] == cause
    assert words in " ".join([answer["reason"], *answer.get("notes", ())])


def test_first_fit_is_ksp_ff_across_domains_and_to_a_border_node():
    load(f"{ACT}return mask.argmax()")
    world = bundled_world("three-domain-flex")
    for source, destination in [("a1", "c3"), ("a1", "b1"), ("b4", "c1"), ("c3", "a2")] * 4:
        mine, theirs = (
            path(world, source, destination, gbps=100, k=5, rwa=each).get("segments")
            for each in ("mine", "ksp-ff-km")
        )
        assert mine == theirs
        if mine:
            set_up(world, source, destination, gbps=100, rwa="mine")
    assert (
        "(k=5, "
        in path(bundled_world("nsfnet-flex"), "n1", "n9", gbps=9000, rwa="mine")["notes"][0]
    )
    assert "mine is made for k=5, and the request has k=2" in ask(k=2)["notes"]


def test_it_is_asked_again_if_its_block_is_gone_by_the_set_up():
    pce_app.load_plugin(agents.Highest)
    world = bundled_world("three-domain-flex")
    both = [creating(world, "a1", "c3", gbps=100, rwa="highest") for _ in range(2)]
    tasks = [world.launch(each, Tally()) for each in both]  # so both see an empty network
    world.settle()
    assert all(task.result() for task in tasks)
    for pce in world.pces.values():
        first, second = (leg.hops for leg in pce.claims.legs.values())
        assert first[0].channel + first[0].width == 32
        assert second[0].channel + second[0].width == first[0].channel
