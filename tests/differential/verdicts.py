"""How answers are compared, and how a difference is reported."""

import math
from typing import NamedTuple

COST_TOLERANCE = 1e-12


class Disagreement(AssertionError):
    """`kind` is the same for every case of one broken promise, so that they can be counted."""

    def __init__(self, kind, detail=""):
        super().__init__(f"{kind}: {detail}" if detail else kind)
        self.kind = kind


def expect(holds, kind, detail=""):
    if not holds:
        raise Disagreement(kind, detail)


def is_same_cost(one, another):
    return math.isclose(one, another, rel_tol=COST_TOLERANCE)


def is_cheaper(one, another):
    return one < another and not is_same_cost(one, another)


class Merit(NamedTuple):
    """The delay or the hops, if that is the objective. Among equals, the cheaper is better."""

    amount: float
    cost: float

    def beats(self, other):
        if self.amount != other.amount:
            return self.amount < other.amount
        return is_cheaper(self.cost, other.cost)


NO_MERIT = Merit(math.inf, math.inf)


def cost_of(result):
    """A refusal is dearer than any route."""
    return result["cost"] if result["status"] == "ok" else math.inf


def has_said_so(result):
    return bool(result.get("notes")) or result.get("cause") == "limit"
