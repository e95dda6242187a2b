"""The simulator passes messages without encoding them, and must count and act as if it did."""

from contextlib import suppress
from random import Random

import pytest

from pce_app.model.errors import Refusal
from pce_app.model.network_file import build_network
from pce_app.pcep.codes import MessageType
from pce_app.pcep.messages import decode
from pce_app.procedures.registry import PATH_PROCEDURES, TREE_PROCEDURES
from pce_app.simulation.world import Tally, World
from tests.networks import creating, random_content, random_request

SIGNALLING = (MessageType.PCINITIATE, MessageType.PCRPT, MessageType.PCERR)


def traced(procedure, seed, through_codec):
    """The tally of some set-ups, and that of the advertisements which follow them and a restart."""
    random = Random(seed)
    content = random_content(random, domains=(3, 5), nodes=(2, 4))
    for link in content["links"]:
        link["metric"] += random.choice([0, 0.1, 2**24 + 1])  # some do not fit 32 bits
    world, tally = World(build_network(content), through_codec=through_codec), Tally(trace=[])
    world.background = world.tally = Tally(trace=[])
    for _ in range(12):
        request = random_request(random, world.network, procedure=procedure)
        if procedure in TREE_PROCEDURES and seed % 2:
            ends = random.sample(sorted(world.network.hosts), 4)
            request = {"source": ends[0], "destination": ends[1:], "procedure": procedure}
        with suppress(Refusal):
            world.run(creating(world, **request), tally)
    world.restart("A")
    world.settle()
    return tally, world.background


@pytest.mark.parametrize(
    ("procedure", "seed"),
    [(name, seed) for name in PATH_PROCEDURES for seed in (0, 2, 4)]
    + [(name, 1) for name in TREE_PROCEDURES],
)
def test_bytes_are_those_of_the_encoded_messages_and_encoding_changes_nothing(procedure, seed):
    for tally, through_codec in zip(
        *(traced(procedure, seed, way) for way in (False, True)), strict=True
    ):
        wire = [each.message.encode() for each in tally.trace]
        assert wire == [each.message.encode() for each in through_codec.trace]
        counted = [data for data in wire if next(decode(data)).type not in SIGNALLING]
        assert (tally.messages, tally.bytes) == (len(counted), sum(map(len, counted)))
        assert tally.bytes > 0
