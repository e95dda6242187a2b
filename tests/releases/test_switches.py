"""Today's controllers take over the switches that a release has filled."""

import re

import pytest

from mininet_topos import traffic
from mininet_topos.lab import Lab
from tests.commands import quick, result
from tests.labs import installed, private_home, require_mininet

NETWORK = """
domains: {A: {nodes: [a]}, B: {nodes: [b]}}
links: [{a: a, b: b}]
hosts: {h1: a, h2: b, h3: b}
"""


@pytest.mark.lab
def test_lsps_carry_on_and_their_meters_and_groups_are_numbered_anew(old, tmp_path):
    require_mininet()
    (tmp_path / "net.yaml").write_text(NETWORK)
    with private_home():
        old.run(old.root / "pce_app/__main__.py", "lab", "up", "net.yaml", folder=tmp_path)
        lab = Lab.find()
        path = result("lsp", "add", "h1", "h2", "--bandwidth", "5")
        tree = result("lsp", "add", "h1", "h2", "h3")

        def ids():
            return {int(n) for n in re.findall(r"(?:meter|group_id)=(\d+)", str(installed(lab)))}

        assert ids() == {1}
        for domain in "AB":
            quick("lab", "restart", domain)
            assert traffic.ping(lab, "h1", "h2", count=1)["ok"]
        assert ids() == {0x5000_0001}
        arrived = traffic.datagrams(lab, "h1", tree["group"], ["h2", "h3"], count=3)
        assert all(each["ok"] for each in arrived.values())
        for lsp in (path, tree):
            result("lsp", "rm", lsp["id"])
        assert not installed(lab)
