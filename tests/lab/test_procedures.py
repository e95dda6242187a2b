"""Every procedure between real controllers, in one lab."""

import signal
from contextlib import suppress
from urllib.request import urlopen

import pytest

from mininet_topos import traffic
from pce_app.procedures.registry import PATH_PROCEDURES
from pce_app.rest_client import Client, RestError
from tests.commands import lines, quick, result
from tests.labs import (
    Capture,
    eventually,
    installed,
    lab_running,
    ovs,
    require_mininet,
    reserved_mbps,
)
from tests.plugin import files

pytestmark = pytest.mark.lab
FAULTY = """
    async def answer(self, call):
        mbps = call.demand.bandwidth_mbps
        while mbps == 1: pass
        if mbps == 2: time.sleep(1000)
        if mbps == 3: sys.exit()
        return Reply([Route("b1", [])])
"""


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    return files.write(FAULTY, name="faulty", folder=tmp_path_factory.mktemp("plugin"))


@pytest.fixture(scope="module")
def running(tmp_path_factory, faulty):
    require_mininet()
    flags = [f"--plugin={file}" for file in (faulty, *files.EXAMPLES.values())]
    flags += ["--set=reply_timeout_s=2", "--set=plugin_busy_s=1", "--set=faulty.hop_penalty=1"]
    with Capture(tmp_path_factory.mktemp("capture") / "pcep.pcapng") as capture:
        with lab_running("three-domain", *flags) as lab:
            yield lab
        eventually(lambda: 7 in capture.message_types())
    assert capture.faults() == ""


@pytest.fixture
def lab(running):
    yield running
    for lsp in lines("lsp", "list"):
        quick("lsp", "rm", lsp["id"])
    assert installed(running) == []


@pytest.mark.parametrize("procedure", PATH_PROCEDURES)
def test_a_ping_crosses_a_lightpath_from_each_procedure(lab, procedure):
    lsp = result("lsp", "add", "h1", "h3", "--procedure", procedure, "--wavelength")
    assert lsp["cost"] == (38 if procedure == "per-domain" else 14)
    assert traffic.ping(lab, "h1", "h3", count=1)["ok"]


def test_a_ping_crosses_a_lightpath_from_the_example_plugins(lab):
    plugins = ("--procedure", "load-aware", "--wavelength", "--rwa", "most-used")
    lsp = result("lsp", "add", "h1", "h3", *plugins)
    assert (lsp["procedure"], lsp["cost"]) == ("load-aware", 14)
    assert traffic.ping(lab, "h1", "h3", count=1)["ok"]
    with urlopen(f"{lab.controllers.url('B')}/metrics") as response:
        assert b'pce_plugin_counts{name="not_first_fit"}' in response.read()


@pytest.mark.parametrize(
    ("mbps", "words"),
    [(1, "ran for over 1 s"), (2, "ran for over 1 s"), (3, "SystemExit"), (4, "with no offer")],
)
def test_a_plugins_fault_fails_one_request_and_the_controller_lives(lab, mbps, words):
    asked = ("lsp", "add", "h1", "h3", "--bandwidth", mbps)
    reason = result(*asked, "--procedure", "faulty", status=1)["reason"]
    assert reason.startswith("faulty.py, line ")
    assert words in reason
    assert (installed(lab), reserved_mbps(lab)) == ([], 0)
    assert reason in quick("lab", "status").stdout
    assert result(*asked)["state"] == "up"


def test_the_last_fault_is_shown_while_a_switch_is_missing(lab):
    reason = result("lsp", "add", "h1", "h3", "--bandwidth", 3, "--procedure", "faulty", status=1)
    health, switch = Client(lab.controllers.url("B")), lab.names.switches["b1"]

    def is_healthy():
        with suppress(RestError):
            return health.get("/healthz")

    ovs(lab, "ovs-vsctl", "del-controller", switch)
    eventually(lambda: not is_healthy())
    shown = quick("lab", "status").stdout
    ovs(lab, "ovs-vsctl", "set-controller", switch, "tcp:127.10.0.2:6653")
    eventually(is_healthy)
    assert reason["reason"] in shown


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [("import", "(", "SyntaxError"), ("hop_penalty", "toll", "unknown key 'hop_penalty'")],
)
def test_a_controller_is_not_restarted_on_a_plugin_that_does_not_load(lab, faulty, old, new, words):
    text = faulty.read_text()
    faulty.write_text(text.replace(old, new))
    try:
        assert words in quick("lab", "restart", "B", status=2).stderr
    finally:
        faulty.write_text(text)
    assert lab.state.controllers["B"].is_alive


def test_a_silent_peer_costs_a_bounded_wait_and_a_reason(lab):
    frozen = lab.state.controllers["C"]
    frozen.signal(signal.SIGSTOP)
    try:
        refusal = result("lsp", "add", "h1", "h3", status=1)
    finally:
        frozen.signal(signal.SIGCONT)
    assert refusal["reason"] == "the PCE of C did not answer within 2 s"


@pytest.mark.parametrize("architecture", ["combined", "riv", "iv", "oriv", "oiv"])
def test_a_ping_crosses_100g_over_two_domains_until_the_path_is_too_long(lab, architecture):
    asked = ("lsp", "add", "h1", "h2", "--rate", "100G", "--architecture", architecture)
    lsp = result(*asked, "--domains", "A,B", "--exclude", "b1")
    assert traffic.ping(lab, "h1", "h2", count=1)["ok"]
    assert result("lab", "set", "b2", "b4", "length_km=4000")["degraded"] == [lsp["id"]]
    try:
        assert result("lsp", "show", lsp["id"])["degraded"]
        refusal = result(*asked, "--domains", "A,B", "--exclude", "b1", "--match", "udp", status=1)
    finally:
        quick("lab", "set", "b2", "b4", "length_km=200")
    assert "BER of" in refusal["reason"]


def test_a_dead_validator_is_named_and_revived(lab):
    lab.state.validators["A"].signal(signal.SIGKILL)
    asked = ("lsp", "add", "h1", "h2", "--rate", "10G", "--architecture", "oriv")
    eventually(lambda: not lab.client("A").get("/healthz")["validator"])
    assert "validator" in result(*asked, status=1)["reason"]
    lab.restart("A")
    assert result(*asked)["state"] == "up"
