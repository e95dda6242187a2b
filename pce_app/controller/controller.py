"""One domain's controller: the engine's driver in real time."""

import logging
import signal
from collections.abc import Callable, Coroutine
from random import Random
from typing import Any, TypeVar

from pce_app import tasks
from pce_app.controller import framework
from pce_app.controller.fabric import Fabric
from pce_app.controller.options import Options
from pce_app.controller.reactor import Reactor, listen
from pce_app.controller.rest.api import Api
from pce_app.controller.rest.application import MAX_BODY_BYTES, Application
from pce_app.controller.rest.guard import Guard
from pce_app.controller.speaker import Speaker
from pce_app.engine.pce import Pce
from pce_app.model.network import Network
from pce_app.pcep.messages import Message
from pce_app.timers import Alarm

T = TypeVar("T")
logger = logging.getLogger(__name__)


class Controller:
    """Implements `engine.driver.Driver`. Whatever can go wrong at the start does so here."""

    def __init__(self, view: Network, options: Options) -> None:
        self._options = options
        self._reactor = Reactor()
        self.random = Random()
        self.switches = Fabric(self._reactor, view) if options.switches else None
        self._pce = Pce(view, self)
        domain = self._pce.domain
        guard = Guard(domain.address, options.token)
        self._speaker = Speaker(self._reactor, self._pce)
        self._rest_listener = listen(domain.address, domain.rest_port, "REST")
        api = Api(self._pce, self._speaker, self.switches)
        self._application = Application(api, guard, self._run_in_engine)
        if self.switches:
            # The framework binds in a thread of its own, where a failure would go unnoticed.
            listen(domain.address, domain.openflow_port, "OpenFlow").close()
            self.switches.attach(self._pce)

    @property
    def now_s(self) -> float:
        return self._reactor.now_s

    @property
    def waited_s(self) -> float:
        return self._reactor.now_s - self._reactor.woke_s

    def call_later(self, delay_s: float, callback: Callable[[], object]) -> Alarm:
        return self._reactor.call_later(delay_s, callback)

    def send(self, address: str, message: Message) -> None:
        self._speaker.send(address, message)

    def run(self) -> None:
        domain, reactor = self._pce.domain, self._reactor
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: reactor.stop())
        signal.set_wakeup_fd(reactor.wakeup_fd, warn_on_full_buffer=False)
        if self.switches:
            apps = ["pce_app.controller.app", *self._options.apps]
            framework.start_apps(
                apps, domain.address, domain.openflow_port, reactor=reactor, fabric=self.switches
            )
        framework.hub.spawn(
            framework.serve_wsgi, self._rest_listener, self._application, MAX_BODY_BYTES
        )
        self._speaker.start()
        logger.info(
            "domain %s on %s: REST at %s, PCEP on port %d",
            *(domain.name, self._options.framework, domain.rest_url, domain.pcep_port),
        )
        reactor.run()
        self._speaker.stop()

    def _run_in_engine(self, coroutine: Coroutine[Any, Any, T]) -> T:
        """Called from a REST thread, which waits for the result."""
        finished = framework.hub.Queue()

        def begin() -> None:
            task = tasks.start(coroutine)
            task.when_done(lambda: finished.put(task))

        self._reactor.call_soon(begin)
        task: tasks.Future[T] = finished.get()
        return task.result()
