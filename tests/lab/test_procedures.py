"""Every procedure between real controllers, in one lab."""

import signal

import pytest

from mininet_topos import traffic
from pce_app.procedures.registry import PATH_PROCEDURES
from tests.commands import lines, quick, result
from tests.labs import Capture, eventually, installed, lab_running, require_mininet

pytestmark = pytest.mark.lab


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    require_mininet()
    with Capture(tmp_path_factory.mktemp("capture") / "pcep.pcapng") as capture:
        with lab_running("three-domain", "--set", "reply_timeout_s=2") as lab:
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
