"""Keeps Python's cycle collector off the state that lives long: imports, networks, LSPs."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

# By default it runs after every 700 new objects. A request then outlives several runs and counts as
# old, which brings on runs over everything. The engine makes few cycles, so waiting costs little.
_NEW_OBJECTS_BETWEEN_RUNS = 50_000


def run_seldom() -> None:
    """For a process of our own, from now on."""
    usual, *older = gc.get_threshold()
    if 0 < usual < _NEW_OBJECTS_BETWEEN_RUNS:
        gc.set_threshold(_NEW_OBJECTS_BETWEEN_RUNS, *older)


@contextmanager
def paused() -> Iterator[None]:
    """For a start-up, nearly all of whose objects stay."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def leaving_nothing() -> Iterator[None]:
    """Run it seldom inside the block, and then collect what the block made.

    A simulated network is one large cycle, which would otherwise stay beside the next ones.
    This may be a user's process, so the collector gets its settings back.
    """
    thresholds, before = gc.get_threshold(), _runs_that_make_old()
    run_seldom()
    try:
        yield
    finally:
        gc.collect(1 if _runs_that_make_old() == before else 2)
        gc.set_threshold(*thresholds)  # last, or the usual ones would bring on a further run


def _runs_that_make_old() -> int:
    return sum(generation["collections"] for generation in gc.get_stats()[1:])
