"""Two domains may each learn a router of one name. The page then calls them `A.r1` and `B.r1`."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from pce_app.model.fields import Json
from pce_app.topologies.names import with_domain


class Aliases:
    def __init__(self) -> None:
        self._names: dict[str, list[str]] = {}  # by domain
        self._shown: dict[str, dict[str, str]] = {}  # by domain and name

    def follow(self, topologies: Mapping[str, Json]) -> None:
        self._names |= {d: [node["name"] for node in t["nodes"]] for d, t in topologies.items()}
        uses = Counter(name for names in self._names.values() for name in names)
        self._shown = {
            domain: {name: with_domain(domain, name) for name in names if uses[name] > 1}
            for domain, names in self._names.items()
        }

    def for_the_page(self, domain: str, answer: Any) -> Any:
        return _replaced(answer, self._shown.get(domain, {}))

    def for_its_controller(self, domain: str, request: Any) -> Any:
        return _replaced(request, {new: old for old, new in self._shown.get(domain, {}).items()})


def _replaced(value: Any, names: Mapping[str, str]) -> Any:
    if names and isinstance(value, dict):
        return {key: _replaced(each, names) for key, each in value.items()}
    if names and isinstance(value, list):
        return [_replaced(each, names) for each in value]
    return names.get(value, value) if isinstance(value, str) else value
