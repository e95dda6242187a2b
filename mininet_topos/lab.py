"""The lab: a network and its controllers, running in the background."""

import shutil
import subprocess
from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from mininet_topos import (
    interfaces,
    lab_folder,
    namespaces,
    open_vswitch,
    preflight,
    processes,
    signals,
)
from mininet_topos.controllers import Controllers, Setup
from mininet_topos.names import HOST_INTERFACE, Names
from mininet_topos.processes import Process
from mininet_topos.state import Emulation, LabFiles, LabState, boot_id, home
from pce_app.model.errors import InputError, SetupError, unknown
from pce_app.model.files.text import read_text
from pce_app.model.network import Host, Link, Network
from pce_app.model.network_file import read_network
from pce_app.rest_client import Client

_BUILD_PATIENCE_S = 600
_NOTICE_TIMEOUT_S = 5
_STOPPED = "the lab's Mininet has stopped; start it again with `pce lab up`"


class Lab:
    def __init__(self, files: LabFiles, state: LabState, network: Network) -> None:
        self.files = files
        self.state = state
        self.network = network
        self.names = Names(network)
        self.controllers = Controllers(network, files.controllers, **state.setup._asdict())
        self.controllers.mark = state.mark
        self.controllers.working_directory = state.working_directory
        self.controllers.processes = state.controllers
        self.controllers.validators = state.validators

    @classmethod
    def find(cls) -> "Lab":
        files = lab_folder.trusted()
        state = LabState.load(files.state)
        if state is None or state.boot_id != boot_id():
            raise SetupError(
                f"no lab is running under {home()}; start one with `pce lab up NET`, "
                "or use sudo if it was started with sudo. `pce lsp` and `pce cube` reach any "
                "other controller with --url"
            )
        return cls(files, state, read_network(files.network))

    @classmethod
    def up(cls, path: Path, settings: Sequence[str], setup: Setup) -> "Lab":
        network = read_network(path).with_settings(settings)
        network.require_whole()
        with signals.raising_on_termination(), lab_folder.locked() as files:
            if (old := LabState.load(files.state)) and lab_folder.is_whole(files, old):
                raise SetupError(f"the lab {old.name} is running; stop it with `pce lab down`")
            lab_folder.clear_away(files)
            if setup.switches:
                preflight.check_switches(network)
            preflight.check_controllers(network, setup.framework, setup.switches)
            text = read_text(path)
            shutil.rmtree(files.directory, ignore_errors=True)
            files.directory.mkdir(mode=0o700)
            files.network.write_text(text, encoding="utf-8")
            state = LabState(name=network.name, setup=setup, namespace=namespaces.current())
            if setup.apps or setup.framework_flags:
                state.working_directory = str(Path.cwd())
            lab = cls(files, state, network)
            try:
                lab._start()
            except BaseException:
                lab_folder.clear_away(files)
                raise
        return lab

    @staticmethod
    def down(only: "Lab | None" = None) -> bool:
        """False if there was nothing to stop. The logs stay until the next lab starts."""
        with lab_folder.locked() as files:
            if only and (state := LabState.load(files.state)) and state.mark != only.state.mark:
                return False
            return lab_folder.clear_away(files)

    @property
    def emulation(self) -> Emulation:
        return lab_folder.emulation_of(self.files)

    def status(self) -> dict[str, Any]:
        domains: dict[str, dict[str, Any]] = {
            name: {"rest": domain.rest_url, "pcep": f"{domain.address}:{domain.pcep_port}"}
            | {"pid": process.pid, "running": process.is_alive}
            | {"log": str(self.controllers.log(name))}
            for name, domain in self.network.directory.domains.items()
            if (process := self.state.controllers.get(name))
        }
        for name, process in self.state.validators.items():
            address = self.network.directory.domains[name].validator_address
            domains[name]["validator"] = {
                "address": address,
                "pid": process.pid,
                "running": process.is_alive,
            }
        has_switches = self.state.setup.switches
        return {
            "name": self.state.name,
            "running": lab_folder.is_whole(self.files, self.state),
            "framework": self.state.setup.framework,
            "apps": list(self.state.setup.apps),
            "domains": domains,
            "hosts": {host.name: host.ip for host in self.network.hosts.values()},
            "switches": self.names.switches if has_switches else {},
            "ovs_rundir": str(self.files.open_vswitch) if has_switches else None,
        }

    def entered(self) -> AbstractContextManager[None]:
        """In the lab's network namespace, from whichever this command was run in."""
        return namespaces.beside(lab_folder.resident(self.files, self.state))

    def client(self, domain: str) -> Client:
        resident = lab_folder.resident(self.files, self.state)
        if resident and namespaces.is_elsewhere(resident):  # here the address may be another lab's
            raise SetupError(
                "the lab is in another network namespace; "
                f"run this under `nsenter --net --target {resident.pid}`"
            )
        return Client(self.controllers.url(domain))

    def on_host(self, host: str, command: Sequence[str]) -> list[str]:
        """The command line that runs `command` on `host`."""
        self.require_switches("running a command on a host", "CAP_SYS_ADMIN", "CAP_SYS_CHROOT")
        if host not in self.network.hosts:
            raise InputError(unknown("host", host, self.network.hosts))
        shell = self.emulation.hosts.get(host)
        if not (shell and shell.is_alive):
            raise SetupError(_STOPPED)
        mark = f"{processes.MARK_VARIABLE}={self.state.mark}"
        return ["mnexec", "-a", str(shell.pid), "env", "--", mark, *command]

    def set_link(self, a: str, b: str, up: bool) -> None:
        """Every link between two nodes, or a host's. Returns once controllers show the change."""
        if host := self.network.hosts.get(a) or self.network.hosts.get(b):
            self._set_host_link(host, b if host.name == a else a, up)
            return
        links = self._links_between(a, b)
        if not self.state.setup.switches:
            self.change_link(a, b, {"up": up})
            return
        with self.entered():
            self._set_interfaces([end for link in links for end in self.names.ends(link)], up)
            processes.wait_until(lambda: self._is_shown(links[0], up), _NOTICE_TIMEOUT_S)

    def change_link(self, a: str, b: str, changes: dict[str, Any]) -> list[str]:
        """Returns the lightpaths that no longer pass."""
        self._links_between(a, b)
        with self.entered():
            answers = [
                self.client(domain).call("PATCH", "/v1/links", changes | {"a": a, "b": b})
                for domain in dict.fromkeys(map(self.network.domain_of, (a, b)))
            ]
        return sorted({lsp_id for answer in answers for lsp_id in answer["degraded"]})

    def restart(self, domain: str) -> None:
        """Kill a controller as a crash would, and start it again."""
        self.network.directory.domain(domain)
        self.controllers.check_apps()
        with self.entered():
            with lab_folder.locked(), signals.deferred():
                self._replace_controller(domain)
            self.controllers.wait_until_ready()

    def require_switches(self, action: str, *capabilities: str) -> None:
        if not self.state.setup.switches:
            raise SetupError(f"{action} needs switches, and this lab has --no-switches")
        preflight.require_capabilities(action, *capabilities)

    def _start(self) -> None:
        state, files = self.state, self.files
        state.save(files.state)  # with the mark, before anything starts
        if state.setup.switches:
            command = [*processes.python_module("mininet_topos.keeper"), str(files.directory)]
            state.keeper = processes.spawn(command, files.keeper_log, processes.marking(state.mark))
            state.save(files.state)
        self.controllers.start_all(lambda: state.save(files.state))
        if state.keeper:
            self._wait_for_mininet(state.keeper)
        self.controllers.wait_until_ready()

    def _wait_for_mininet(self, keeper: Process) -> None:
        def has_ended() -> bool:
            emulation = self.emulation
            for daemon in emulation.daemons:
                open_vswitch.require_alive(daemon, self.files.open_vswitch)
            return emulation.is_ready or not keeper.is_alive

        processes.wait_while_progressing(
            has_ended, lambda: [keeper.peak_memory_kb], _BUILD_PATIENCE_S
        )
        if not self.emulation.is_ready:
            log = processes.last_lines(self.files.keeper_log)
            raise SetupError(f"Mininet did not start:\n{log}")

    def _replace_controller(self, domain: str) -> None:
        if (state := LabState.load(self.files.state)) is None:
            raise SetupError("the lab has been stopped")
        self.state, controllers = state, self.controllers
        state.save(self.files.state)  # a full disk must not cost the running controller
        processes.stop(filter(None, [state.controllers.get(domain)]), force=True)
        controllers.mark = state.mark
        controllers.processes = {n: each for n, each in state.controllers.items() if each.is_alive}
        controllers.validators = {n: each for n, each in state.validators.items() if each.is_alive}
        recorded = {*controllers.processes.values(), *controllers.validators.values()}
        try:
            controllers.start(domain)
            state.controllers |= controllers.processes
            state.validators |= controllers.validators
            state.save(self.files.state)
        except BaseException:
            started = {*controllers.processes.values(), *controllers.validators.values()}
            processes.stop(started - recorded, force=True)
            raise

    def _links_between(self, a: str, b: str) -> list[Link]:
        for node in (a, b):
            if node not in self.network.nodes:
                raise InputError(unknown("node", node, self.network.nodes))
        links = [link for link in self.network.links if {link.a, link.b} == {a, b}]
        if not links:
            raise InputError(f"no link joins {a} and {b}")
        return links

    def _set_host_link(self, host: Host, node: str, up: bool) -> None:
        if node != host.node:
            raise InputError(f"no link joins {host.name} and {node}; the host is on {host.node}")
        # As with a pulled cable, the host's own end stays up and keeps its routes.
        with self.entered():
            self._set_interfaces([self.names.port(node, host.port)], up)
        if up:
            command = self.on_host(host.name, ["ip", "link", "set", "dev", HOST_INTERFACE, "up"])
            done = subprocess.run(command, capture_output=True, text=True)
            if done.returncode:
                raise SetupError(f"the link could not be changed: {done.stderr.strip()}")

    def _set_interfaces(self, names: list[str], up: bool) -> None:
        self.require_switches("changing a link", "CAP_NET_ADMIN")
        if not lab_folder.is_emulated(self.files):
            raise SetupError(_STOPPED)
        if lost := set(names) - {*interfaces.owned(self.state.mark), *self.state.interfaces}:
            raise SetupError(f"the lab's interface {min(lost)} has been removed")
        interfaces.set_state(names, up)

    def _is_shown(self, link: Link, up: bool) -> bool:
        domains = {self.network.domain_of(end) for end in (link.a, link.b)}
        return all(
            each["up"] == up
            for domain in domains
            if self.state.controllers[domain].is_alive
            for each in self.client(domain).get("/v1/topology")["links"]
            if (each["a"], each["a_port"]) == (link.a, link.a_port)
        )
