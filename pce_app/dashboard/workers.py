"""Runs handlers that block in threads, so that the server's own thread never waits."""

from collections.abc import Callable, Coroutine
from functools import partial, wraps
from threading import Semaphore, Thread
from typing import Any

from pce_app.controller.reactor import Reactor
from pce_app.controller.rest.application import Call
from pce_app.model.fields import Json
from pce_app.tasks import Future

_MOST_AT_ONCE = 16


class Workers:
    def __init__(self, reactor: Reactor) -> None:
        self._reactor = reactor
        self._places = Semaphore(_MOST_AT_ONCE)

    def run(self, handle: Callable[[Call], Json]) -> Callable[[Call], Coroutine[Any, Any, Json]]:
        @wraps(handle)
        async def in_thread(call: Call) -> Json:
            done = Future[Json]()
            # Not a pool's thread, for which Ctrl-C would wait.
            Thread(target=self._work, args=(partial(handle, call), done), daemon=True).start()
            return await done

        return in_thread

    def _work(self, work: Callable[[], Json], done: Future[Json]) -> None:
        with self._places:
            self._reactor.work_for(done, work)
