"""Remembers searches for as long as nothing that they depend on has changed."""

from collections.abc import Collection, Hashable

from pce_app.model.demand import Demand
from pce_app.model.ted import Ted
from pce_app.routing import search
from pce_app.routing.search import Reach

_MOST_REMEMBERED = 4096


class Finder:
    def __init__(self, ted: Ted) -> None:
        self._ted = ted
        self._found: dict[Hashable, tuple[Hashable, Reach]] = {}

    def reach(self, start: str, goals: Collection[str], demand: Demand) -> Reach:
        """As `search.reach`. The result is shared, so the caller must not change it."""
        ted = self._ted
        feels_load = demand.bandwidth_bps or demand.lightpath
        version = (ted.links_version, ted.load_version if feels_load else 0)
        key = (start, tuple(goals), demand.limits)
        remembered = self._found.get(key)
        if remembered is None or remembered[0] != version:
            if len(self._found) >= _MOST_REMEMBERED:
                self._found.clear()
            remembered = self._found[key] = (version, search.reach(ted, start, goals, demand))
        return remembered[1]
