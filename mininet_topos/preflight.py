"""Finds what would stop a lab, before anything is built."""

import os
import shutil
import socket
from importlib.util import find_spec
from pathlib import Path

from mininet_topos import interfaces
from mininet_topos.names import Names
from pce_app.model.errors import SetupError
from pce_app.model.network import Network

_PACKAGE_OF = {
    "mnexec": "mininet",
    "ovs-vsctl": "openvswitch-switch",
    "ovs-vswitchd": "openvswitch-switch",
    "ovsdb-server": "openvswitch-switch",
    "ovsdb-tool": "openvswitch-switch",
    "ethtool": "ethtool",
    "ifconfig": "net-tools",
    "ip": "iproute2",
    "tc": "iproute2",
    "ping": "iputils-ping",
    "iperf3": "iperf3",
}


def require_root(action: str) -> None:
    if os.geteuid() != 0:
        raise SetupError(f"{action} needs root: run it with sudo")


def require_tools(*tools: str) -> None:
    if missing := [tool for tool in tools if not shutil.which(tool)]:
        packages = " ".join(dict.fromkeys(_PACKAGE_OF[tool] for tool in missing))
        raise SetupError(f"not found: {', '.join(missing)}; run `sudo apt-get install {packages}`")


def check_switches(network: Network) -> None:
    if os.geteuid() != 0:
        raise SetupError("Mininet needs root: run this with sudo, or add --no-switches")
    require_tools(*(tool for tool in _PACKAGE_OF if tool not in ("ping", "iperf3")))
    if not Path("/dev/net/tun").exists():
        raise SetupError("Open vSwitch needs /dev/net/tun; in a container, add --privileged")
    if taken := interfaces.existing(Names(network).interfaces()):
        raise SetupError(
            f"the interface {taken[0]} exists already; stop the other lab, which may be under "
            "another PCE_HOME, or the other userspace Open vSwitch"
        )


def check_controllers(network: Network, framework: str, switches: bool) -> None:
    if framework == "ryu" and not find_spec("ryu"):
        raise SetupError("Ryu is not installed; run scripts/install.sh --ryu")
    for domain in network.directory.domains.values():
        for port in (domain.pcep_port, domain.rest_port, domain.openflow_port)[: 2 + switches]:
            with socket.socket() as probe:
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                try:
                    probe.bind((domain.address, port))
                except OSError as error:
                    raise SetupError(
                        f"domain {domain.name} cannot listen on {domain.address}:{port}: "
                        f"{error.strerror}; stop what uses it (`ss -ltnp` shows it), or change "
                        "the domain's pce section in the network file"
                    ) from None
