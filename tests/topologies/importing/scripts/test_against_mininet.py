"""An imported Topo has the numbers and addresses that Mininet and Open vSwitch really give it."""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from pce_app.model.network_file import build_network
from pce_app.topologies.importing import import_network
from tests.labs import require_mininet

HERE = Path(__file__).parent
SCRIPT = HERE / "awkward.py"
UNSHARE = ("unshare", "--net", "--pid", "--mount-proc", "--kill-child")


@pytest.mark.lab
@pytest.mark.parametrize(
    ("wanted", "with_macs"),
    [("awkward", {"h2", "h3", "h5"}), ("linear,2,n=6", set()), ("shuffled,1", set())],
)
def test_dpids_ports_and_addresses_are_mininets(wanted, with_macs):
    require_mininet()
    with TemporaryDirectory() as directory:  # short, since Unix sockets live in it
        command = [*UNSHARE, sys.executable, HERE / "oracle.py", SCRIPT, wanted]
        real = json.loads(subprocess.check_output(command, cwd=directory, timeout=120))
    network = build_network(import_network([f"{SCRIPT}:{wanted}"]).content)
    assert {name: f"{node.dpid:016x}" for name, node in network.nodes.items()} == real["dpids"]
    links = [[[link.a, link.a_port], [link.b, link.b_port]] for link in network.links]
    assert links == real["links"]
    assert {name: [h.node, h.port, h.ip, h.mac] for name, h in network.hosts.items()} == {
        name: [*rest, mac if name in with_macs else None]  # Mininet draws the other MACs at random
        for name, (*rest, mac) in real["hosts"].items()
    }
