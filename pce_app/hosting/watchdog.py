"""Stops plugin code that keeps a PCE busy, without ever stopping the engine's own code halfway.

One thread looks at the deadlines. It interrupts the main thread by a signal, which also ends a
sleep, and any other by an asynchronous exception. Neither gets into a long call of a C library.
"""

import ctypes
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from types import FrameType
from typing import TypeVar

from pce_app.procedures.supervision import Overrun

T = TypeVar("T")
_SIGNAL = signal.SIGURG  # ignored by default, so one that comes too late does no harm
_LOOK_EVERY_S = 0.1
_RETRY_EVERY_S = 0.005
_ADAPTERS = "pce_app.procedures.adapters"
_OUR_CODE = f"{Path(__file__).parents[1]}{os.sep}"

_deadlines_s: dict[int, float] = {}  # by thread
_starting = threading.Lock()
_watching_pid = 0  # a thread does not survive a fork


class Watchdog:
    """The timing half of `supervision.Supervisor`."""

    def watch(self, work: Callable[[], T], limit_s: float) -> T:
        thread = threading.get_ident()
        if thread in _deadlines_s:  # a policy inside a procedure shares that one's deadline
            return work()
        if _watching_pid != os.getpid():
            _start()
        if thread == threading.main_thread().ident and signal.getsignal(_SIGNAL) is not _on_signal:
            signal.signal(_SIGNAL, _on_signal)
        _deadlines_s[thread] = time.monotonic() + limit_s
        try:
            return work()
        finally:
            del _deadlines_s[thread]

    def check(self) -> None:
        if _is_overdue(threading.get_ident()):
            raise Overrun


def _start() -> None:
    global _watching_pid
    with _starting:
        if _watching_pid != os.getpid():
            _watching_pid = os.getpid()
            threading.Thread(target=_keep_watch, name="plugin watchdog", daemon=True).start()


def _keep_watch() -> None:
    never = threading.Event()  # eventlet takes over time.sleep
    overdue: list[int] = []
    while not never.wait(_RETRY_EVERY_S if overdue else _LOOK_EVERY_S):
        overdue = [thread for thread in list(_deadlines_s) if _is_overdue(thread)]
        for thread in overdue:
            if thread == threading.main_thread().ident:
                signal.pthread_kill(thread, _SIGNAL)
            elif _is_in_plugin(sys._current_frames().get(thread)):
                raise_in = ctypes.pythonapi.PyThreadState_SetAsyncExc
                raise_in(ctypes.c_ulong(thread), ctypes.py_object(Overrun))


def _is_overdue(thread: int) -> bool:
    return thread in _deadlines_s and time.monotonic() > _deadlines_s.get(thread, float("inf"))


def _on_signal(_: int, frame: FrameType | None) -> None:
    if _is_overdue(threading.get_ident()) and _is_in_plugin(frame):
        raise Overrun


def _is_in_plugin(frame: FrameType | None) -> bool:
    """Whether the nearest code of ours on the stack is the adapter that called the plugin."""
    depth = 0
    while frame and not frame.f_code.co_filename.startswith(_OUR_CODE):
        frame, depth = frame.f_back, depth + 1
    return bool(depth and frame and frame.f_globals["__name__"].startswith(_ADAPTERS))
