"""One domain's controller: the engine's driver in real time."""

import logging

from pce_app.controller import framework
from pce_app.controller.openflow.fabric import Fabric
from pce_app.controller.options import Options
from pce_app.controller.pcep.speaker import Speaker
from pce_app.controller.process import Process
from pce_app.controller.reactor import listen
from pce_app.controller.rest.api import Api
from pce_app.controller.rest.application import Application
from pce_app.controller.rest.guard import Guard
from pce_app.controller.rest.server import Server
from pce_app.controller.storage import Database
from pce_app.engine.pce import Pce
from pce_app.engine.recovery import recover
from pce_app.hosting import loader
from pce_app.model.network import Network

logger = logging.getLogger(__name__)


class Controller(Process):
    """Whatever can go wrong at the start does so here."""

    def __init__(self, view: Network, options: Options) -> None:
        super().__init__()
        self._options = options
        self.switches = self._fabric = Fabric(self._reactor, view) if options.switches else None
        domain = view.directory.domains[view.own_domains[0]]
        neighbours = [view.directory.domains[name] for name in domain.neighbours]
        guard = Guard(domain.address, options.token)
        # Before the database, so that a second copy of this controller hears of the port.
        listen(domain.address, domain.pcep_port, "PCEP").close()
        self.store = database = Database(options.database, view) if options.database else None
        self._pce = Pce(view, self, plugins=loader.loaded())
        self._speaker = Speaker(
            self._reactor, self._pce, neighbours, options.certificates, serves_clients=True
        )
        rest_listener = listen(domain.address, domain.rest_port, "REST")
        api = Api(self._pce, self._speaker, self._fabric, self.plugins)
        https = options.certificates if options.https else None
        Server(self._reactor, rest_listener, Application(api, guard).respond, https)
        if self._fabric:
            # The framework binds in a thread of its own, where a failure would go unnoticed.
            listen(domain.address, domain.openflow_port, "OpenFlow").close()
            self._fabric.attach(self._pce)
        if database:
            try:
                recover(self._pce)
            except (ValueError, LookupError, TypeError):
                raise database.refused("is damaged: a record cannot be read") from None

    def run(self) -> None:
        domain, reactor = self._pce.domain, self._reactor
        if self._fabric:
            apps = ["pce_app.controller.openflow.app", *self._options.apps]
            framework.start_apps(
                apps, domain.address, domain.openflow_port, reactor=reactor, fabric=self._fabric
            )
        logger.info(
            "domain %s on %s: REST at %s, PCEP on port %d",
            *(
                domain.name,
                self._options.framework,
                domain.rest_url.replace("http", "https" if self._options.https else "http"),
                domain.pcep_port,
            ),
        )
        super().run()
