"""What an old result had that a new one lacks. A new result may always have more keys."""

from fnmatch import fnmatchcase
from math import isclose

# These keys must stay, but their values are no promise: effort, time, and words for people.
INCIDENTAL = (
    *("*messages*", "*bytes*", "time_ms", "*delivery_ms", "*_per_pce"),
    *("reason", "detail", "summary", "assumptions", "stderr"),
)


def lost(old, new, varying=(), where=""):
    """One line for each difference. `varying` are patterns for more keys whose value may change."""
    if _kind(old) != _kind(new):
        return [f"{where}: {old!r} became {new!r}"]
    if isinstance(old, dict):
        return [line for key in old for line in _lost_at(key, old, new, varying, f"{where}/{key}")]
    if isinstance(old, list) and len(old) == len(new):
        return [
            line
            for index, pair in enumerate(zip(old, new, strict=True))
            for line in lost(*pair, varying, f"{where}/{index}")
        ]
    is_same = isclose(old, new, rel_tol=1e-6) if isinstance(old, float) else old == new
    return [] if is_same else [f"{where}: {old!r} became {new!r}"]


def _lost_at(key, old, new, varying, where):
    if key == "notes":  # they come and go with the circumstances
        return []
    if key not in new:
        return [f"{where} is gone"]
    may_vary = any(fnmatchcase(key, pattern) for pattern in (*INCIDENTAL, *varying))
    if may_vary and _kind(old[key]) == _kind(new[key]):
        return []
    is_tree = "links" in old and "cost" in old
    if is_tree and key == "domains":  # the first release left out the far ones
        return [f"{where} lacks {name}" for name in old[key] if name not in new[key]]
    return lost(old[key], new[key], varying, where)


def _kind(value):
    return float if type(value) is int else type(value)
