"""Keeps Python's cycle collector off the state that lives long: imports, networks, LSPs."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

# By default it runs after every 700 new objects. A request then outlives several runs and counts as
# old, which brings on runs over everything. The engine makes few cycles, so waiting costs little.
_NEW_OBJECTS_BETWEEN_RUNS = 20_000


def run_seldom() -> None:
    """For a process of our own, from now on."""
    usual, *older = gc.get_threshold()
    if 0 < usual < _NEW_OBJECTS_BETWEEN_RUNS:
        gc.set_threshold(_NEW_OBJECTS_BETWEEN_RUNS, *older)


@contextmanager
def running_seldom() -> Iterator[None]:
    """For work inside a user's process, which gets its own settings back."""
    thresholds = gc.get_threshold()
    run_seldom()
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


@contextmanager
def leaving_nothing() -> Iterator[None]:
    """Collect what the block made, without a look at what was there before it.

    A simulated network is one large cycle, which would otherwise stay beside the next ones.
    """
    is_ours_to_thaw = not gc.get_freeze_count()
    if is_ours_to_thaw:
        gc.freeze()
    try:
        with running_seldom():
            yield
    finally:
        gc.collect()
        if is_ours_to_thaw:
            gc.unfreeze()
