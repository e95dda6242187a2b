"""Path keys (RFC 5520): numbers that stand for our segments in other domains."""

from collections import OrderedDict
from collections.abc import Callable

from pce_app.model.errors import Cause, Refusal
from pce_app.model.route import Grant

KEY_COUNT = 0xFFFF
LIFETIME_S = 600
QUARANTINE_S = 1800


class PathKeys:
    """The same grant keeps the same key, so the 16 bits limit routes and not requests."""

    def __init__(self, domain: str, save: Callable[[int, Grant], object] | None = None) -> None:
        self._save = save
        self._highest = 0
        self._domain = domain
        self._key_of: dict[Grant, int] = {}
        # From the longest unused to the latest, each with the time when it was last given out.
        self._grants: OrderedDict[int, tuple[Grant, float]] = OrderedDict()

    def __len__(self) -> int:
        return len(self._grants)

    def issue(self, grant: Grant, now_s: float) -> int:
        key = self._key_of.get(grant)
        if key is None:
            key = self._free_key(now_s)
            if self._save:
                self._save(key, grant)
            if key in self._grants:
                self._key_of.pop(self._grants[key][0], None)
            self._key_of[grant], self._highest = key, max(self._highest, key)
        self._grants[key] = (grant, now_s)
        self._grants.move_to_end(key)
        return key

    def restore(self, grants: dict[int, Grant], now_s: float) -> None:
        """Take up the keys from before a restart.

        When each was last given out is not stored, so they all count as just given.
        """
        self._grants.update({key: (grant, now_s) for key, grant in grants.items()})
        self._key_of |= {grant: key for key, grant in grants.items()}
        self._highest = max(grants, default=0)

    def look_up(self, key: int, now_s: float) -> Grant | None:
        grant, given_s = self._grants.get(key, (None, now_s))
        return grant if now_s - given_s <= LIFETIME_S else None

    def _free_key(self, now_s: float) -> int:
        if self._grants:
            key, (_, given_s) = next(iter(self._grants.items()))
            if now_s - given_s > LIFETIME_S + QUARANTINE_S:
                return key
        if self._highest >= KEY_COUNT:
            raise Refusal(Cause.LIMIT, f"domain {self._domain} has run out of path keys")
        return self._highest + 1
