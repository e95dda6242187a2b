"""The decorator of every wire element. It stands alone because mypyc cannot compile it."""

from dataclasses import dataclass, field, fields
from operator import attrgetter
from typing import Any, TypeVar, dataclass_transform

_Kind = TypeVar("_Kind", bound=type)


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def element(kind: _Kind) -> _Kind:
    """A dataclass that is frozen only to mypy: one that checks is three times as slow to make."""
    made: Any = dataclass(eq=False)(kind)
    made.VALUES = attrgetter(*[each.name for each in fields(made)] or ["CODE"])
    return kind
