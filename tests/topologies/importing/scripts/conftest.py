import textwrap

import pytest

from pce_app.model.network_file import build_network
from pce_app.topologies.importing import import_network

TWO_SWITCHES = """\
from mininet.topo import Topo
class T(Topo):
    def build(self):
        self.addSwitch("s1"), self.addSwitch("s2")
"""


@pytest.fixture
def from_topo(save):
    """Imports a Topo that has s1, s2 and what the given lines add."""

    def from_topo(*lines, **options):
        body = textwrap.indent("\n".join(lines), " " * 8)
        script = save(TWO_SWITCHES + body, "my.py")
        content, assumptions = import_network([f"{script}:T"], **options)
        return build_network(content), "\n".join(assumptions)

    return from_topo
