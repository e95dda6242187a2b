"""Waits for sockets at a cost that idle ones do not add to, also under eventlet."""

import select
import sys
from selectors import (
    EVENT_READ,
    EVENT_WRITE,
    BaseSelector,
    DefaultSelector,
    SelectorKey,
    SelectSelector,
)
from typing import Any


def best_selector() -> BaseSelector:
    patcher = sys.modules.get("eventlet.patcher")
    if patcher and patcher.is_monkey_patched("select") and sys.platform == "linux":
        return _GreenEpoll(patcher.original("select"))
    return DefaultSelector()


class _GreenEpoll(SelectSelector):
    """Shows eventlet one descriptor: that of a real epoll, which holds the sockets.

    eventlet's own `select` registers every socket anew on each call, and reports only one.
    """

    def __init__(self, unpatched_select: Any) -> None:
        super().__init__()
        self._epoll = unpatched_select.epoll()
        self._masks = {EVENT_READ: unpatched_select.EPOLLIN, EVENT_WRITE: unpatched_select.EPOLLOUT}

    def register(self, fileobj: Any, events: int, data: Any = None) -> SelectorKey:
        key = super().register(fileobj, events, data)
        self._epoll.register(key.fd, sum(self._masks[one] for one in self._masks if one & events))
        return key

    def unregister(self, fileobj: Any) -> SelectorKey:
        key = super().unregister(fileobj)
        self._epoll.unregister(key.fd)
        return key

    def select(self, timeout: float | None = None) -> list[tuple[SelectorKey, int]]:
        """Each ready socket, with the events that it is watched for."""
        select.select([self._epoll], [], [], timeout)  # the other green threads run meanwhile
        keys = self.get_map()
        return [(keys[fd], keys[fd].events) for fd, _ in self._epoll.poll(0)]
