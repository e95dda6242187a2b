"""Scripted agents. This is also a plugin file."""

from zlib import crc32

import numpy as np

from pce_app.learning import Agent


def erratic(observation, mask):
    """Any action, mostly an allowed one. The least change in what it sees changes its choice."""
    number = crc32(observation.tobytes() + mask.tobytes())
    allowed = np.flatnonzero(mask[:-1])
    if number % 16 == 0 or not len(allowed):
        return number // 16 % len(mask)
    return allowed[number // 16 % len(allowed)]


class Highest(Agent):
    """On the first route that has room, the highest block."""

    name = "highest"
    slots = 32

    def act(self, observation, mask):
        route = mask.argmax() // self.slots
        return np.flatnonzero(mask[: (route + 1) * self.slots])[-1]
