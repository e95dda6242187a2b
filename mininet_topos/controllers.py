"""One controller process per domain, each started from a file with only what it may know."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Self

from mininet_topos import preflight, processes
from mininet_topos.processes import Process
from pce_app.client import Client, RestError
from pce_app.model.errors import SetupError
from pce_app.model.network import Network
from pce_app.model.network_file import file_stems, split_network

_READY_TIMEOUT_S = 60
_READY_TIMEOUT_PER_NODE_S = 1


class Controllers:
    """`with Controllers(network, directory):` runs them all. Files and logs go in `directory`.

    Public: the constructor, `with`, `wait_until_ready` and `url`.
    """

    def __init__(
        self,
        network: Network,
        directory: str | Path,
        framework: str = "os-ken",
        switches: bool = True,
    ) -> None:
        self._network = network
        self._directory = Path(directory)
        self._framework = framework
        self._switches = switches
        self._stems = file_stems(network)
        self.processes: dict[str, Process] = {}

    def __enter__(self) -> Self:
        preflight.check_controllers(self._network, self._framework, self._switches)
        self.start_all(lambda: None)
        return self

    def __exit__(self, *_: object) -> None:
        processes.stop(self.processes.values())

    def url(self, domain: str) -> str:
        return self._network.directory.domain(domain).rest_url

    def log(self, domain: str) -> Path:
        return self._directory / f"{self._stems[domain]}.log"

    def start_all(self, on_started: Callable[[], object]) -> None:
        for domain in split_network(self._network, self._directory):
            self.start(domain)
            on_started()

    def start(self, domain: str) -> None:
        file = self._directory / f"{self._stems[domain]}.yaml"
        command = [sys.executable, "-m", "pce_app", "serve", str(file)]
        command += ["--framework", self._framework]
        command += [] if self._switches else ["--no-switches"]
        self.processes[domain] = processes.spawn(command, self.log(domain))

    def wait_until_ready(self) -> None:
        """Returns once every switch is connected and every PCEP session is up."""
        waiting = dict.fromkeys(self.processes, "")

        def all_ready() -> bool:
            for domain in list(waiting):
                waiting[domain] = self._lacks(domain)
                if not waiting[domain]:
                    del waiting[domain]
            return not waiting

        timeout_s = _READY_TIMEOUT_S + _READY_TIMEOUT_PER_NODE_S * len(self._network.nodes)
        if not processes.wait_until(all_ready, timeout_s, pause_s=0.1):
            problems = "; ".join(f"{domain}: {what}" for domain, what in waiting.items())
            raise SetupError(f"not ready after {timeout_s} s. {problems}")

    def _lacks(self, domain: str) -> str:
        if not self.processes[domain].is_alive:
            log = processes.last_lines(self.log(domain))
            raise SetupError(f"the controller of {domain} has stopped:\n{log}")
        try:
            down = Client(self.url(domain), timeout_s=5).get("/healthz")["peers_down"]
        except (SetupError, RestError) as error:
            return str(error)
        down = [name for name in down if name in self.processes]
        return f"no session with {', '.join(down)}" if down else ""
