import os
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from mininet_topos import traffic
from mininet_topos.bundled import BUNDLED
from mininet_topos.streams.stream import Flow, Stream
from tests.commands import lines, pce, quick, result
from tests.labs import Capture, eventually, installed, lab_running, require_mininet, reserved_mbps
from tests.plugin import files

pytestmark = pytest.mark.lab
LEAVES = ["near", "h2", "h3", "twin"]
ENDLESS = """
    async def build(self, job):
        while True: pass
"""
THIN_SHORT_CUT = """
hosts: {h1: a, h2: b, h3: c}
domains: {A: {nodes: [a]}, B: {nodes: [b]}, C: {nodes: [c]}}
links:
  - {a: a, b: b, metric: 2}
  - {a: b, b: c, metric: 2}
  - {a: a, b: c, bandwidth_mbps: 20}
"""


@pytest.mark.parametrize("framework", ["os-ken", "ryu"])
def test_a_tree_in_three_domains(framework, tmp_path):
    require_mininet()
    file = tmp_path / "network.yaml"
    file.write_text(BUNDLED["three-domain"].read_text() + "  near: a2\n  twin: c4\n  other: b4\n")
    endless = files.write(ENDLESS, kind="tree", name="endless", folder=tmp_path)
    flags = [f"--plugin={files.EXAMPLES['quickest']}", f"--plugin={endless}"]
    flags += ["--set=plugin_busy_s=1", "--framework", framework, "--no-validators"]
    with Capture(tmp_path / "pcep.pcapng") as capture:
        with lab_running(file, *flags) as lab:
            check_tree(lab)
            check_plugins_trees(lab)
        eventually(lambda: 7 in capture.message_types())
    assert capture.faults() == ""


def check_unicast_after_multicast(lab):
    """On one core, since each has its own cache. TCP refuses a route that is marked multicast."""
    core, address = min(os.sched_getaffinity(0)), lab.network.hosts["h2"].ip
    script = f"ip route flush cache; ip route get 239.1.1.1; ip route get {address}"
    command = lab.on_host("h1", ["taskset", "-c", str(core), "sh", "-c", script])
    assert subprocess.check_output(command, text=True).count("multicast") == 1


def test_a_tree_goes_around_a_thin_border_and_follows_cuts(tmp_path):
    require_mininet()
    file = tmp_path / "network.yaml"
    file.write_text(THIN_SHORT_CUT)
    with lab_running(file, "--no-validators") as lab:
        check_unicast_after_multicast(lab)

        def gets_to(tree, *hosts):
            lost = [leaf for leaf in ("h2", "h3") if leaf not in hosts]

            def has_settled():
                shown = result("lsp", "show", tree["id"])
                return (shown["state"], shown["unreachable"]) == ("up", lost)

            def arrives():
                got = traffic.datagrams(lab, "h1", tree["group"], ["h2", "h3"])
                counts = {host: (e["received"], e["duplicates"]) for host, e in got.items()}
                return counts == dict.fromkeys(hosts, (20, 0)) | dict.fromkeys(lost, (0, 0))

            eventually(lambda: has_settled() and arrives())

        wide = result("lsp", "add", "h1", "h2", "h3", "--bandwidth", "40")
        narrow = result("lsp", "add", "h1", "h2", "h3", "--bandwidth", "5")
        assert (wide["cost"], narrow["cost"]) == (4, 3)
        gets_to(wide, "h2", "h3")
        quick("lab", "link", "a", "c", "down")
        gets_to(narrow, "h2", "h3")
        assert result("lsp", "show", narrow["id"])["cost"] == 4
        quick("lab", "link", "b", "c", "down")
        gets_to(wide, "h2")
        stream = Stream(lab, Flow("udp", "h1", wide["group"], ["h2", "h3"], 6000, 0.3, udp_mbps=1))
        stream.begin()
        assert {each.receiver: each.received > 0 for each in stream.wait()} == {
            "h2": True,
            "h3": False,
        }
        assert "up, 1 unreachable" in pce("lsp", "list").stdout
        quick("lab", "link", "b", "c", "up")
        gets_to(wide, "h2", "h3")


def check_only_leaves_receive(lab, tree):
    got = traffic.datagrams(lab, "h1", tree["group"], [*LEAVES, "other"])
    counts = {host: (each["received"], each["duplicates"]) for host, each in got.items()}
    assert counts == dict.fromkeys(LEAVES, (20, 0)) | {"other": (0, 0)}


def check_plugins_trees(lab):
    asked = ("lsp", "add", "h1", *LEAVES, "--procedure")
    assert "ran for over 1 s" in result(*asked, "endless", status=1)["reason"]
    tree = result(*asked, "quickest")
    assert tree["procedure"] == "quickest"
    check_only_leaves_receive(lab, tree)


def check_tree(lab):
    tree = result("lsp", "add", "h1", *LEAVES, "--bandwidth", "10", "--exact")
    assert (tree["cost"], tree["domains"]) == (15, ["A", "B", "C"])
    assert [each["domains"] for each in lines("lsp", "list")] == [["A", "B", "C"]]
    assert any("group_id" in line for line in installed(lab))
    check_only_leaves_receive(lab, tree)

    with ThreadPoolExecutor() as pool:
        stream = pool.submit(traffic.datagrams, lab, "h1", tree["group"], LEAVES, count=500)
        pce("lsp", "leaves", tree["id"], "--add", "other")
        pce("lsp", "leaves", tree["id"], "--remove", "twin")
        assert [stream.result()[leaf]["ok"] for leaf in LEAVES[:3]] == [True] * 3
    verified = result("lsp", "verify", tree["id"])
    assert (verified["ok"], set(verified["udp"])) == (True, {"near", "h2", "h3", "other"})
    assert traffic.datagrams(lab, "h1", tree["group"], ["twin"])["twin"]["received"] == 0

    result("lsp", "rm", tree["id"])
    assert (installed(lab), reserved_mbps(lab)) == ([], 0)
