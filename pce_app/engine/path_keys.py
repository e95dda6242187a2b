"""Path keys (RFC 5520): numbers that stand for our segments in other domains."""

from collections import OrderedDict
from typing import NamedTuple

from pce_app.model.errors import Cause, Refusal
from pce_app.model.route import Fanout, Segment

KEY_COUNT = 0xFFFF
LIFETIME_S = 600
QUARANTINE_S = 1800


class Grant(NamedTuple):
    segment: Segment
    holder: str
    fanout: Fanout | None = None


class PathKeys:
    """The same grant keeps the same key, so the 16 bits limit routes and not requests."""

    def __init__(self, domain: str) -> None:
        self._domain = domain
        self._key_of: dict[Grant, int] = {}
        # From the longest unused to the latest, each with the time when it was last given out.
        self._grants: OrderedDict[int, tuple[Grant, float]] = OrderedDict()

    def __len__(self) -> int:
        return len(self._grants)

    def issue(self, grant: Grant, now_s: float) -> int:
        key = self._key_of.get(grant)
        if key is None:
            key = self._key_of[grant] = self._free_key(now_s)
        self._grants[key] = (grant, now_s)
        self._grants.move_to_end(key)
        return key

    def look_up(self, key: int, now_s: float) -> Grant | None:
        grant, given_s = self._grants.get(key, (None, now_s))
        return grant if now_s - given_s <= LIFETIME_S else None

    def _free_key(self, now_s: float) -> int:
        if self._grants:
            key, (grant, given_s) = next(iter(self._grants.items()))
            if now_s - given_s > LIFETIME_S + QUARANTINE_S:
                del self._key_of[grant]
                return key
        if len(self._grants) >= KEY_COUNT:
            raise Refusal(Cause.LIMIT, f"domain {self._domain} has run out of path keys")
        return len(self._grants) + 1
