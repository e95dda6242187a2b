"""One lab on a ring whose names would trip Mininet, Linux or a shell."""

import pytest

from mininet_topos import traffic
from tests.commands import lines, pce, quick, result
from tests.labs import eventually, installed, lab_running, ovs

pytestmark = pytest.mark.lab
NETWORK = """
domains:
  NO: {nodes: [d1s1, d1s2, Frankfurt-am-Main-core-1]}
  "x/y; z": {nodes: [on, "$(reboot) 東京"]}
defaults: {wavelengths: 2}
links:
  - {a: d1s1, b: d1s2}
  - {a: d1s2, b: on}
  - {a: on, b: "$(reboot) 東京"}
  - {a: "$(reboot) 東京", b: Frankfurt-am-Main-core-1, metric: 5}
  - {a: Frankfurt-am-Main-core-1, b: d1s1, metric: 5}
hosts:
  h1: d1s1
  beside: d1s1
  far away: {node: on, ip: 192.168.7.7}
"""


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    file = tmp_path_factory.mktemp("awkward") / "ring.yaml"
    file.write_text(NETWORK)
    with lab_running(file) as lab:
        yield lab


@pytest.fixture
def lab(running):
    yield running
    for lsp in lines("lsp", "list"):
        quick("lsp", "rm", lsp["id"])
    assert installed(running) == []


@pytest.mark.parametrize(
    "arguments",
    [
        ("far away", "h1"),
        ("h1", "beside"),
        ("h1", "far away", "--wavelength"),
        ("h1", "far away", "--unidirectional"),
        ("h1", "far away", "--match", "udp:7000"),
        ("h1", "far away", "--include", "Frankfurt-am-Main-core-1", "--match", "icmp"),
    ],
)
def test_every_kind_of_lsp_carries_its_traffic(lab, arguments):
    assert result("lsp", "verify", result("lsp", "add", *arguments)["id"])["ok"]


def test_a_match_lets_nothing_else_through(lab):
    lsp = result("lsp", "add", "h1", "far away", "--match", "tcp:6000")
    assert result("lsp", "verify", lsp["id"])["iperf"]["ok"]
    assert not traffic.ping(lab, "h1", "far away", count=1)["ok"]
    refusal = result("lsp", "add", "h1", "far away", "--match", "tcp:6000", status=1)
    assert refusal["cause"] == "conflict"


def test_a_link_that_goes_down_is_shown_and_no_longer_fed(lab):
    lsp = result("lsp", "add", "h1", "far away")
    quick("lab", "link", "d1s1", "d1s2", "down")
    links = lab.client("NO").get("/v1/topology")["links"]
    assert [(each["a"], each["b"]) for each in links if not each["up"]] == [("d1s1", "d1s2")]
    eventually(lambda: result("lsp", "show", lsp["id"])["cost"] == 11)
    assert traffic.ping(lab, "h1", "far away")["ok"]
    assert installed(lab, "d1s2") == []
    quick("lab", "link", "d1s1", "d1s2", "up")


def test_a_switch_of_another_domain_is_refused_by_name(lab):
    switch = lab.names.switches["on"]
    ovs(lab, "ovs-vsctl", "set-controller", switch, "tcp:127.10.0.2:6653", "tcp:127.10.0.1:6653")
    eventually(lambda: f"refused switch '{switch}'" in lab.controllers.log("NO").read_text())
    ovs(lab, "ovs-vsctl", "set-controller", switch, "tcp:127.10.0.2:6653")
    lab.controllers.wait_until_ready()


def test_exec_passes_on_output_and_exit_status(lab):
    done = pce("lab", "exec", "far away", "--", "sh", "-c", "ip -4 address; exit 7", status=7)
    assert "192.168.7.7" in done.stdout


def test_the_shell_runs_lsp_and_host_commands(lab):
    done = pce("lab", "shell", stdin="lsp add h1 beside\nh1 ping -c1 beside\nflows d1s1\nnodse\n")
    assert "1 received" in done.stdout
    assert "nw_dst=10.0.0.2" in done.stdout
    assert "did you mean 'nodes'" in done.stderr
