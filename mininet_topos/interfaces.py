"""Changes to the machine's network interfaces, by name."""

import socket
import subprocess
from collections.abc import Iterable

from mininet_topos.names import Names
from pce_app.model.errors import SetupError
from pce_app.model.network import Network


def existing(names: Iterable[str]) -> list[str]:
    present = {name for _, name in socket.if_nameindex()}
    return [name for name in names if name in present]


def remove(names: Iterable[str]) -> None:
    # Deleting one end of a pair deletes the other, so some of these are bound to fail.
    if commands := [f"link del dev {name}" for name in existing(names)]:
        _batch("ip", commands)


def set_state(names: Iterable[str], up: bool) -> None:
    done = _batch("ip", [f"link set dev {name} {'up' if up else 'down'}" for name in names])
    if done.returncode:
        raise SetupError(f"the link could not be changed: {done.stderr.strip()}")


def apply_delays(network: Network) -> None:
    """Does nothing where the kernel has no netem: delay is then only a routing attribute."""
    names = Names(network)
    commands = [
        f"qdisc replace dev {end} root netem delay {link.attributes.delay_us}us limit 100000"
        for link in network.links
        if link.attributes.delay_us
        for end in names.ends(link)
    ]
    if commands and _batch("tc", commands[:1]).returncode == 0:
        _batch("tc", commands[1:])


def _batch(tool: str, commands: list[str]) -> subprocess.CompletedProcess[str]:
    script = "".join(f"{command}\n" for command in commands)
    return subprocess.run(
        [tool, "-force", "-batch", "-"], input=script, text=True, capture_output=True
    )
