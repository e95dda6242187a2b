"""The decorator of every wire element. It stands alone because mypyc cannot compile it."""

from dataclasses import dataclass, field
from typing import TypeVar, dataclass_transform

_Kind = TypeVar("_Kind", bound=type)


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def element(kind: _Kind) -> _Kind:
    """A dataclass that is frozen only to mypy: one that checks is three times as slow to make."""
    dataclass(unsafe_hash=True)(kind)
    return kind
