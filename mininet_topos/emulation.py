"""Runs a network in Mininet, on an Open vSwitch of its own."""

import os
import shlex
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from mininet.net import Mininet

from mininet_topos import interfaces, open_vswitch, preflight, processes
from mininet_topos.names import Names
from mininet_topos.processes import Process
from mininet_topos.topo import DomainTopo
from pce_app.model.network import Network


@contextmanager
def running(network: Network) -> Iterator[Mininet]:
    """A started Mininet whose switches dial their domains' controllers. Needs root."""
    preflight.check_switches(network)
    with ExitStack() as undo:
        directory = Path(undo.enter_context(TemporaryDirectory(prefix="pce-")))
        undo.callback(interfaces.remove, Names(network).interfaces())
        undo.callback(_restore, {key: os.getenv(key) for key in open_vswitch.variables(directory)})
        net = start(network, directory, lambda daemon: undo.callback(processes.stop, [daemon]))
        shells = [Process.of(node.pid) for node in net.values()]
        try:
            yield net
        finally:
            processes.stop([*shells, *processes.sharing_a_network_with(shells)], force=True)
            for node in net.values():
                node.cleanup()


def start(network: Network, directory: Path, on_daemon: Callable[[Process], object]) -> Mininet:
    open_vswitch.start(directory, on_daemon)
    os.environ.update(open_vswitch.variables(directory))
    topo = DomainTopo(network)
    net = Mininet(topo, controller=None)
    net.start()
    interfaces.apply_delays(network)
    hosts_file = directory / "hosts"
    lines = [f"{host.ip} {topo.names.hosts[host.name]}\n" for host in network.hosts.values()]
    hosts_file.write_text("".join(["127.0.0.1 localhost\n", *lines]))
    for host in net.hosts:
        # Each host has a mount namespace of its own.
        host.cmd(
            f"mount --make-rprivate / && mount --bind {shlex.quote(str(hosts_file))} /etc/hosts"
        )
    return net


def _restore(variables: dict[str, str | None]) -> None:
    for key, value in variables.items():
        os.environ.pop(key, None)
        if value is not None:
            os.environ[key] = value
