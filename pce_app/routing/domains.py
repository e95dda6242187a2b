"""Ways over the graph of domains."""

from collections import deque
from functools import lru_cache

from pce_app.model.network import Directory


@lru_cache(maxsize=2048)
def parents_from(directory: Directory, root: str, avoid: frozenset[str]) -> dict[str, str]:
    """Each reachable domain's predecessor on a way from `root` with the fewest domains."""
    parents = {root: root}
    waiting = deque([root])
    while waiting:
        domain = waiting.popleft()
        for neighbour in directory.domains[domain].neighbours:
            if neighbour not in parents and neighbour not in avoid:
                parents[neighbour] = domain
                waiting.append(neighbour)
    return parents


def way_to(parents: dict[str, str], target: str) -> tuple[str, ...]:
    """From the root of `parents` to `target`, both included. Empty if there is no way."""
    if target not in parents:
        return ()
    way = [target]
    while parents[way[-1]] != way[-1]:
        way.append(parents[way[-1]])
    return tuple(reversed(way))


def distances_from(directory: Directory, root: str, avoid: frozenset[str]) -> dict[str, int]:
    distances: dict[str, int] = {}
    for domain, parent in parents_from(directory, root, avoid).items():
        distances[domain] = distances.get(parent, -1) + 1
    return distances


@lru_cache(maxsize=8)
def most_central(directory: Directory) -> str:
    """The domain that reaches the most others, over the fewest domains in all."""

    def remoteness(name: str) -> tuple[int, int, int]:
        distances = distances_from(directory, name, frozenset())
        return -len(distances), sum(distances.values()), directory.domains[name].asn

    return min(directory.domains, key=remoteness)
