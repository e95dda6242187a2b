"""The two ways in which a request fails: it is wrong, or the network cannot serve it."""

import difflib
from collections.abc import Iterable
from enum import Enum


class InputError(ValueError):
    """A file, flag or request that the user has to correct."""

    @classmethod
    def at(cls, file: str, line: int, cause: str) -> "InputError":
        return cls(f"{file}, line {line}: {cause}")


class Cause(Enum):
    """Why a request was refused. The numbers travel in PCEP, so they never change."""

    UNREACHABLE = 1
    BANDWIDTH = 2
    DELAY = 3
    WAVELENGTH = 4
    POLICY = 5
    UNKNOWN_END_POINT = 6
    PEER_UNAVAILABLE = 7
    PATH_KEY = 8
    CONTENTION = 9
    CONFLICT = 10
    SWITCH = 11
    LIMIT = 12
    INTERNAL = 13
    IMPAIRMENT = 14
    STORAGE = 15

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", "-")


class Refusal(Exception):
    """A valid request that cannot be served. The reason may cross borders: no interior names."""

    def __init__(self, cause: Cause, reason: str) -> None:
        super().__init__(cause, reason)
        self.cause = cause
        self.reason = reason
        self.notes: tuple[str, ...] = ()  # why there may be a way all the same

    def __str__(self) -> str:
        return self.reason


class Preempted(Refusal):
    """A set-up failed because its hold had been taken."""

    _WORDS = "a request of a higher priority took what was held"

    def __init__(self, domain: str) -> None:
        super().__init__(Cause.CONTENTION, f"{self._WORDS} in domain {domain}")

    @classmethod
    def describes(cls, refusal: Refusal) -> bool:
        """Across a border only the cause and the reason are left of a refusal."""
        return refusal.reason.startswith(cls._WORDS)


class Unsupported(Refusal):
    """A peer does not have the procedure, or cannot keep a constraint."""

    def __init__(self, reason: str) -> None:
        super().__init__(Cause.POLICY, reason)


class TooDear(Refusal):
    """The route that was found costs more than the request's bound."""

    def __init__(self, cost: float, bound: float | None) -> None:
        reason = f"the best route found costs {cost:.14g}, over the bound of {bound:.14g}"
        super().__init__(Cause.POLICY, reason)


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is unknown, and what was probably meant."""
    by_folded = {choice.casefold(): choice for choice in known}
    message = f"unknown {kind} {name!r}"
    if nearest := difflib.get_close_matches(name.casefold(), by_folded, n=1):
        return f"{message}; did you mean {by_folded[nearest[0]]!r}?"
    if 0 < len(by_folded) <= 16:
        return f"{message}; choose from {', '.join(by_folded.values())}"
    return message


class SetupError(RuntimeError):
    """This machine is not ready for what was asked. The message says what to do."""
