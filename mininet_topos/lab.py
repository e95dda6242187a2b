"""The lab: a network and its controllers, running in the background."""

import fcntl
import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mininet_topos import interfaces, preflight, processes
from mininet_topos.controllers import Controllers, Setup
from mininet_topos.names import Names
from mininet_topos.state import Emulation, LabFiles, LabState, boot_id, home
from pce_app.model.errors import InputError, SetupError, unknown
from pce_app.model.files.text import read_text
from pce_app.model.network import Link, Network
from pce_app.model.network_file import read_network
from pce_app.rest_client import Client

_BUILD_TIMEOUT_S = 600
_NOTICE_TIMEOUT_S = 5


class Lab:
    def __init__(self, files: LabFiles, state: LabState, network: Network) -> None:
        self.files = files
        self.state = state
        self.network = network
        self.names = Names(network)
        self.controllers = Controllers(network, files.controllers, **state.setup._asdict())
        self.controllers.processes = state.controllers
        self.controllers.validators = state.validators

    @classmethod
    def find(cls) -> "Lab":
        files = _files()
        state = LabState.load(files.state)
        if state is None or state.boot_id != boot_id():
            raise SetupError(
                f"no lab is running under {home()}; start one with `pce lab up NET`, "
                "or use sudo if it was started with sudo"
            )
        return cls(files, state, read_network(files.network))

    @classmethod
    def up(cls, path: Path, settings: Sequence[str], setup: Setup) -> "Lab":
        network = read_network(path).with_settings(settings)
        network.require_whole()
        with _locked() as files:
            if (old := LabState.load(files.state)) and _is_whole(files, old):
                raise SetupError(f"the lab {old.name} is running; stop it with `pce lab down`")
            _clear_away(files)
            if setup.switches:
                preflight.check_switches(network)
            preflight.check_controllers(network, setup.framework, setup.switches)
            text = read_text(path)
            shutil.rmtree(files.directory, ignore_errors=True)
            files.directory.mkdir(mode=0o700)
            files.network.write_text(text, encoding="utf-8")
            state = LabState(name=network.name, setup=setup)
            lab = cls(files, state, network)
            try:
                lab._start()
            except BaseException:
                _clear_away(files)
                raise
        return lab

    @staticmethod
    def down() -> bool:
        """False if there was nothing to stop. The logs stay until the next lab starts."""
        with _locked() as files:
            return _clear_away(files)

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
            "running": _is_whole(self.files, self.state),
            "framework": self.state.setup.framework,
            "domains": domains,
            "hosts": {host.name: host.ip for host in self.network.hosts.values()},
            "switches": self.names.switches if has_switches else {},
            "ovs_rundir": str(self.files.open_vswitch) if has_switches else None,
        }

    def client(self, domain: str) -> Client:
        return Client(self.controllers.url(domain))

    def on_host(self, host: str, command: Sequence[str]) -> list[str]:
        """The command line that runs `command` on `host`."""
        self._require_switches("running a command on a host")
        if host not in self.network.hosts:
            raise InputError(unknown("host", host, self.network.hosts))
        shell = (Emulation.load(self.files.emulation) or Emulation()).hosts.get(host)
        if not (shell and shell.is_alive):
            raise SetupError("the lab's Mininet has stopped; start it again with `pce lab up`")
        return ["mnexec", "-a", str(shell.pid), "env", "--", *command]

    def set_link(self, a: str, b: str, up: bool) -> None:
        """Every link between two nodes. Returns once their controllers show the change."""
        links = self._links_between(a, b)
        if not self.state.setup.switches:
            self.change_link(a, b, {"up": up})
            return
        self._require_switches("changing a link")
        interfaces.set_state([end for link in links for end in self.names.ends(link)], up)
        processes.wait_until(lambda: self._is_shown(links[0], up), _NOTICE_TIMEOUT_S)

    def change_link(self, a: str, b: str, changes: dict[str, Any]) -> list[str]:
        """Returns the lightpaths that no longer pass."""
        self._links_between(a, b)
        answers = [
            self.client(domain).call("PATCH", "/v1/links", changes | {"a": a, "b": b})
            for domain in dict.fromkeys(map(self.network.domain_of, (a, b)))
        ]
        return sorted({lsp_id for answer in answers for lsp_id in answer["degraded"]})

    def _links_between(self, a: str, b: str) -> list[Link]:
        for node in (a, b):
            if node not in self.network.nodes:
                raise InputError(unknown("node", node, self.network.nodes))
        links = [link for link in self.network.links if {link.a, link.b} == {a, b}]
        if not links:
            raise InputError(f"no link joins {a} and {b}")
        return links

    def restart(self, domain: str) -> None:
        """Kill a controller as a crash would, and start it again."""
        self.network.directory.domain(domain)
        with _locked():
            self.state = LabState.load(self.files.state) or self.state
            running = self.state.controllers
            processes.stop([running[domain]], force=True)
            self.controllers.processes = {n: each for n, each in running.items() if each.is_alive}
            self.controllers.validators = self.state.validators
            self.controllers.start(domain)
            running |= self.controllers.processes
            self.state.save(self.files.state)
        self.controllers.wait_until_ready()

    def _start(self) -> None:
        state, files = self.state, self.files
        if state.setup.switches:
            state.interfaces = self.names.interfaces()
            command = [sys.executable, "-m", "mininet_topos.keeper", str(files.directory)]
            state.keeper = processes.spawn(command, files.keeper_log)
        state.save(files.state)
        self.controllers.start_all(lambda: state.save(files.state))
        if keeper := state.keeper:
            processes.wait_until(
                lambda: _is_emulated(files) or not keeper.is_alive, _BUILD_TIMEOUT_S, pause_s=0.1
            )
            if not _is_emulated(files):
                raise SetupError(
                    f"Mininet did not start:\n{processes.last_lines(files.keeper_log)}"
                )
        self.controllers.wait_until_ready()

    def _require_switches(self, action: str) -> None:
        if not self.state.setup.switches:
            raise SetupError(f"{action} needs switches, and this lab has --no-switches")
        preflight.require_root(action)

    def _is_shown(self, link: Link, up: bool) -> bool:
        domains = {self.network.domain_of(end) for end in (link.a, link.b)}
        return all(
            each["up"] == up
            for domain in domains
            if self.state.controllers[domain].is_alive
            for each in self.client(domain).get("/v1/topology")["links"]
            if (each["a"], each["a_port"]) == (link.a, link.a_port)
        )


def _files() -> LabFiles:
    """The state names processes to kill, so nobody else may be able to write it."""
    files = LabFiles(home() / "lab")
    try:
        status = files.directory.lstat()
    except FileNotFoundError:
        return files
    if status.st_uid != os.geteuid() or status.st_mode & 0o077:
        raise SetupError(
            f"{files.directory} is not this user's private folder; run this as the user who "
            "started the lab, or set PCE_HOME"
        )
    return files


@contextmanager
def _locked() -> Iterator[LabFiles]:
    home().mkdir(mode=0o700, parents=True, exist_ok=True)
    lock = os.open(home(), os.O_RDONLY)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield _files()
    finally:
        os.close(lock)


def _is_emulated(files: LabFiles) -> bool:
    emulation = Emulation.load(files.emulation)
    return bool(emulation and emulation.is_ready and all(d.is_alive for d in emulation.daemons))


def _is_whole(files: LabFiles, state: LabState) -> bool:
    """A controller may be down on purpose, but not all of them, and not Mininet."""
    if state.boot_id != boot_id() or not any(c.is_alive for c in state.controllers.values()):
        return False
    return state.keeper is None or (state.keeper.is_alive and _is_emulated(files))


def _clear_away(files: LabFiles) -> bool:
    """End exactly what the state lists, whether the lab is running or was killed."""
    state = LabState.load(files.state)
    if state and state.boot_id == boot_id():
        processes.stop([*state.controllers.values(), *state.validators.values()])
        hosts = (Emulation.load(files.emulation) or Emulation()).hosts.values()
        guests = processes.sharing_a_network_with(hosts)
        processes.stop([*guests, *filter(None, [state.keeper])], force=True)
        emulation = Emulation.load(files.emulation) or Emulation()
        processes.stop([*emulation.shells, *emulation.daemons], force=True)
        interfaces.remove(state.interfaces)
    files.emulation.unlink(missing_ok=True)
    files.state.unlink(missing_ok=True)
    return state is not None
