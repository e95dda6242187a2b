import pytest

from mininet_topos import traffic
from tests.commands import result
from tests.labs import Capture, eventually, lab_running, require_mininet

pytestmark = pytest.mark.lab
NETWORK = """
settings: {i3tfp: {interval_s: 0.2}}
domains: {S: {nodes: [s]}, N: {nodes: [n]}, F: {nodes: [f1, f2]}, T: {nodes: [t]},
          X: {nodes: [x]}, Y: {nodes: [y]}}
links: [{a: s, b: n}, {a: n, b: f1}, {a: f1, b: f2}, {a: f2, b: t},
        {a: s, b: x}, {a: x, b: y}, {a: y, b: t}]
hosts: {hs: s, ht: t}
"""


def unreserved_mbps(neighbour):
    cells = result("cube", "S")["cells"]
    return [
        c["unreserved_mbps"][7] for c in cells if (c["neighbour"], c["target"]) == (neighbour, "T")
    ]


def test_filling_a_link_changes_a_distant_cube_and_the_next_lsp_goes_another_way(tmp_path):
    require_mininet()
    (tmp_path / "net.yaml").write_text(NETWORK)
    asked = ("lsp", "add", "hs", "ht", "--procedure", "peer-select", "--bandwidth", "200")
    with Capture(tmp_path / "pcep.pcapng") as capture:
        with lab_running(tmp_path / "net.yaml") as lab:
            eventually(lambda: unreserved_mbps("N") == unreserved_mbps("X") == [1000])
            assert result(*asked, "--match", "udp")["domains"] == ["S", "N", "F", "T"]
            result("lsp", "add", "f1", "f2", "--bandwidth", "750")
            eventually(lambda: unreserved_mbps("N") == [50])
            assert result(*asked)["domains"] == ["S", "X", "Y", "T"]
            assert traffic.ping(lab, "hs", "ht", count=1)["ok"]
        eventually(lambda: 7 in capture.message_types())
    assert 5 in capture.message_types()
    assert capture.faults() == ""
