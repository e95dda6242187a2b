"""A short run of seeded damage. `scripts/fuzz.sh` is the long one."""

import random

from pce_app.linkstate.bgp_ls import notes
from tests.linkstate.bgp_ls.any_bytes import TRAFFIC, try_one


def damaged(chance):
    data = bytearray(chance.choice(TRAFFIC)[18:])
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(data))
        near = (data[at] + chance.choice((-1, 1))) % 256
        byte = bytes([chance.choice((0, 0x7F, 0xFF, near, chance.randrange(256)))])
        data[at : at + 1] = chance.choices((byte, byte * 2, b""), (18, 1, 1))[0]
    return bytes(data)


def test_damaged_messages_never_raise_or_give_senseless_values():
    chance = random.Random(9552)
    drawn = {note for _ in range(3000) for note in try_one(damaged(chance))}
    # Or the damage did not reach far enough.
    assert drawn >= {notes.RESET, notes.BAD_NLRI, notes.BAD_LINK_STATE, notes.BAD_BANDWIDTH}
