"""Lightpaths on the flexible grid, in Open vSwitch and on the wire."""

import re
import struct
from contextlib import contextmanager
from itertools import pairwise
from urllib.request import urlopen

import pytest
from prometheus_client.parser import text_string_to_metric_families

from mininet_topos import traffic
from mininet_topos.lab import Lab
from tests.commands import lines, quick, result
from tests.lab.test_protection import answers, paused
from tests.labs import Capture, eventually, installed, lab_running, ovs
from tests.learning import agents

pytestmark = pytest.mark.lab
UPPER_ROW = ["a1", "a2", "b1", "b3", "b5", "c1", "c3"]
LOWER_ROW = ["a1", "a3", "b2", "b4", "b6", "c2", "c3"]


@pytest.fixture(scope="module")
def running():
    with lab_running("three-domain-flex", "--plugin", agents.__file__) as lab:
        yield lab


@pytest.fixture
def lab(running):
    yield Lab.find()
    for lsp in lines("lsp", "list"):
        quick("lsp", "rm", lsp["id"])
    eventually(lambda: (slots_in_use(running), installed(running)) == ({}, []))


def add(destination, *flags, gbps=100):
    return result("lsp", "add", "h1", destination, "--gbps", gbps, *flags)


def shapes(lsp):
    return [(each["modulation"], each["slots"]) for each in lsp["segments"]]


def blocks(lsp):
    """The slots of each link, both ways."""
    return {
        ends: set(range(each["first_slot"], each["first_slot"] + each["slots"]))
        for each in lsp["segments"]
        for a, b in pairwise(each["nodes"])
        for ends in ((a, b), (b, a))
    }


def slots_in_use(lab):
    """As any controller has them."""
    used = {}
    for domain in lab.network.own_domains:
        for link in lab.client(domain).get("/v1/topology")["links"]:
            for a, b in ("ab", "ba"):
                if slots := link[f"{a}_to_{b}"]["channels"]:
                    used.setdefault((link[a], link[b]), set()).update(slots)
    return used


def packets_by_label(lab):
    """Of each flow in Open vSwitch that takes a label from a link: (from, to, label)."""
    ends = [((k.a, k.a_port), (k.b, k.b_port)) for k in lab.network.links]
    far = {near: other[0] for pair in ends for near, other in (pair, pair[::-1])}
    pattern = r"n_packets=(\d+),.*in_port=(\d+),.*mpls_label=(\d+)"
    return {
        (far[node, int(port)], node, int(label)): int(packets)
        for node, switch in lab.names.switches.items()
        for packets, port, label in re.findall(
            pattern, ovs(lab, "ovs-ofctl", "-O", "OpenFlow13", "--no-names", "dump-flows", switch)
        )
    }


def labels(lsp):
    return {(*ends, 1000 + min(slots)) for ends, slots in blocks(lsp).items()}


@contextmanager
def cut(lab, a, b):
    lab.set_link(a, b, up=False)
    try:
        yield
    finally:
        lab.set_link(a, b, up=True)


def test_two_lightpaths_side_by_side_each_carry_their_own_pings(lab):
    far, near = add("h3"), add("h2", "--include", "a2", gbps=150)
    assert (far["nodes"], far["domains"]) == (UPPER_ROW, ["A", "B", "C"])
    # 300, 100, 1400, 100 and 900 km
    assert shapes(far) == [("16QAM", 3), ("16QAM", 3), ("QPSK", 5), ("16QAM", 3), ("8QAM", 4)]
    shared = blocks(far).keys() & blocks(near).keys()
    assert len(shared) == 6
    assert not any(blocks(far)[ends] & blocks(near)[ends] for ends in shared)
    assert packets_by_label(lab).keys() == labels(far) | labels(near)
    assert traffic.ping(lab, "h1", "h3", count=2)["received"] == 2
    assert traffic.ping(lab, "h1", "h2", count=3)["received"] == 3
    expected = dict.fromkeys(labels(far), 2) | dict.fromkeys(labels(near), 3)
    eventually(lambda: packets_by_label(lab) == expected)
    with urlopen(f"{lab.client('A').url}/metrics") as answer:
        families = list(text_string_to_metric_families(answer.read().decode()))
    values = {
        (each.name, each.labels.get("from"), each.labels.get("to")): each.value
        for family in families
        for each in family.samples
    }
    assert (values["pce_link_slots", "a2", "a1"], values["pce_link_slots_used", "a2", "a1"]) == (
        32,
        3 + 4,
    )
    assert values["pce_lightpaths_gbps", None, None] == 250
    quick("lsp", "rm", near["id"])
    assert slots_in_use(lab) == blocks(far)
    assert answers(lab, "h1")


def test_a_cut_moves_it_to_another_modulation_and_a_restart_keeps_it(lab):
    lsp_id = add("h3")["id"]
    with cut(lab, "c1", "c3"):
        assert answers(lab, "h1")
        eventually(lambda: "c2" in result("lsp", "show", lsp_id).get("nodes", ()))
        moved = result("lsp", "show", lsp_id)
        assert shapes(moved)[-1] == ("16QAM", 3)  # 600 km in place of 900
        eventually(lambda: slots_in_use(lab) == blocks(moved))
    lab.restart("B")
    assert result("lsp", "show", lsp_id)["segments"] == moved["segments"]
    assert slots_in_use(lab) == blocks(moved)
    assert packets_by_label(lab).keys() == labels(moved)
    assert answers(lab, "h1")


def test_a_protected_one_fails_over_with_no_controller(lab):
    lsp = add("h3", "--protect", "node")
    assert (lsp["nodes"], lsp["backup"]["nodes"]) == (UPPER_ROW, LOWER_ROW)
    assert slots_in_use(lab) == blocks(lsp) | blocks(lsp["backup"])
    with paused(lab), cut(lab, "b3", "b5"):
        assert answers(lab, "h1")
        eventually(lambda: all(map(packets_by_label(lab).get, labels(lsp["backup"]))))
    eventually(lambda: result("lsp", "show", lsp["id"])["protected"])


def test_a_link_that_outgrows_the_modulation_shows_in_every_command(lab):
    lsp_id = add("h3")["id"]
    assert "degraded" not in quick("lsp", "show", lsp_id).stdout
    assert lsp_id in quick("lab", "set", "c1", "c3", "length_km=1251").stdout
    try:
        said = quick("lab", "shell", stdin=f"lsp list\nlsp show {lsp_id}\n").stdout
        assert re.search(r"Mbit/s +Gb/s.*\n.* up, degraded +0 +100 ", said)
        assert "up, 100 Gb/s" in said
        assert re.search(r"slots \d+ to \d+ on c1 c3, 8QAM\n +degraded", said)
        assert shapes(result("lsp", "reoptimize", lsp_id))[-1] == ("QPSK", 5)
        assert not result("lsp", "list")["degraded"]
        assert answers(lab, "h1")
    finally:
        quick("lab", "set", "c1", "c3", "length_km=900")


def test_the_label_on_the_wire_is_the_block_by_the_formula_of_rfc_7699(lab, tmp_path):
    add("h2", "--include", "a2", gbps=150)  # so that the next is not at slot 0
    with Capture(tmp_path / "pcep.pcap") as capture:
        lsp = add("h3", "--rwa", "ksp-ff")
        field = ("-Y", "pcep.msg == 12", "-T", "fields", "-e", "pcep.subobj.label_control.label")
        eventually(lambda: len(capture.read(*field).split()) == 2)
    assert capture.faults() == ""
    for line, border in zip(
        capture.read(*field).split(), [("a2", "b1"), ("b5", "c1")], strict=True
    ):
        word, n, m, reserved = struct.unpack("!HhHH", bytes.fromhex(line.split(",")[0]))
        assert (word >> 13, word >> 9 & 15, reserved) == (3, 5, 0)
        centre_ghz, width_ghz, slots = 193_100 + n * 6.25, m * 12.5, blocks(lsp)[border]
        assert centre_ghz - width_ghz / 2 == 193_100 + min(slots) * 12.5
        assert centre_ghz + width_ghz / 2 == 193_100 + (max(slots) + 1) * 12.5


def test_a_ping_crosses_the_blocks_that_an_agent_chose(lab):
    lsp = add("h3", "--rwa", "highest")
    assert traffic.ping(lab, "h1", "h3", count=1)["ok"]
    assert slots_in_use(lab) == blocks(lsp)
    assert lsp["nodes"] == UPPER_ROW
    # Each domain's widest block ends at the last of 32 slots, and its border link follows suit.
    places = [(each["first_slot"], each["slots"]) for each in lsp["segments"]]
    assert places == [(29, 3), (29, 3), (27, 5), (27, 3), (28, 4)]
