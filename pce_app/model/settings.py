"""Timers and limits: the `settings` section of the network file."""

from typing import Annotated

from pydantic import Field

from pce_app.model.fields import Number, Section, Whole
from pce_app.model.physical import Optics

Seconds = Annotated[Number, Field(gt=0, le=86400)]


class Settings(Section):
    keepalive_s: Annotated[Whole, Field(ge=0, le=63)] = 30
    min_peer_keepalive_s: Annotated[Whole, Field(ge=1, le=63)] = 1
    reply_timeout_s: Seconds = 5
    setup_attempts: Annotated[Whole, Field(ge=1, le=100)] = 3
    optics: Optics = Optics()

    def timeout_s(self, depth: int) -> float:
        """How long to wait for an answer that depends on `depth` PCEs in a row."""
        return self.reply_timeout_s * (9 + depth) / 10
