"""Deadlines follow progress, not size."""

import json
import re
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection
from threading import Thread

import pytest

from mininet_topos import traffic
from mininet_topos.lab import Lab
from tests.commands import pce
from tests.labs import eventually, lab_running, ovs

pytestmark = pytest.mark.lab
NETWORK = (
    "{domains: {A: {nodes: [a]}, B: {nodes: [b]}}, links: [{a: a, b: b}], hosts: {h1: a, h2: b}}"
)
_CLIENTS = 8


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    file = tmp_path_factory.mktemp("network") / "pair.yaml"
    file.write_text(NETWORK)
    with lab_running(file) as lab:
        yield lab


def fill_to(lab, count):
    def add(ports):
        with closing(HTTPConnection("127.10.0.1", 8080)) as connection:
            for port in ports:
                body = {"source": "h1", "destination": "h2", "match": f"udp:{port}"}
                body |= {"unidirectional": True, "bandwidth_mbps": 0.01}
                headers = {"Content-Type": "application/json"}
                connection.request("POST", "/v1/lsps", json.dumps(body), headers)
                assert json.load(connection.getresponse())["state"] == "up"

    ports = range(len(states(lab, "A")) + 1, count + 1)
    with ThreadPoolExecutor(_CLIENTS) as pool:
        list(pool.map(add, (ports[start::_CLIENTS] for start in range(_CLIENTS))))


def states(lab, domain):
    return [lsp["state"] for lsp in lab.client(domain).get("/v1/lsps")["lsps"]]


def ages_s(lab, node):
    flows = ovs(lab, "ovs-ofctl", "-O", "OpenFlow13", "dump-flows", lab.names.switches[node])
    return [float(age) for age in re.findall(r"duration=([\d.]+)s", flows)]


@contextmanager
def slow_line(to, bytes_per_s):
    """A port whose first connection is carried to `to`, slowly."""

    def carry(source, sink):
        with suppress(OSError):
            while data := source.recv(4096):
                time.sleep(len(data) / bytes_per_s)
                sink.sendall(data)

    def serve():
        with listener.accept()[0] as near, socket.create_connection(to) as far:
            Thread(target=carry, args=(far, near), daemon=True).start()
            carry(near, far)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        Thread(target=serve, daemon=True).start()
        yield listener.getsockname()[1]


def test_a_slow_control_channel_is_given_the_time_that_it_needs(lab):
    fill_to(lab, 1200)
    switch, log, before = lab.names.switches["a"], lab.controllers.log("A"), ages_s(lab, "a")
    with slow_line(("127.10.0.1", 6653), 32_000) as port:  # 7 s for the flows and meters
        ovs(lab, "ovs-vsctl", "set-controller", switch, f"tcp:127.0.0.1:{port}")
        eventually(lambda: log.read_text().count("a is ready") == 2, 120)
        ovs(lab, "ovs-vsctl", "set-controller", switch, "tcp:127.10.0.1:6653")
    eventually(lambda: log.read_text().count("a is ready") == 3, 120)
    assert states(lab, "A") == ["up"] * 1200
    assert len(ages_s(lab, "a")) == len(before)


def test_a_restart_with_ten_thousand_lsps_touches_no_rule(lab):
    fill_to(lab, 10_000)
    started_s, before = time.monotonic(), [len(ages_s(lab, node)) for node in "ab"]
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda domain: pce("lab", "restart", domain), "AB"))
    lab = Lab.find()
    lab.controllers.wait_until_ready()
    for domain, node, count in zip("AB", "ab", before, strict=True):
        assert states(lab, domain) == ["up"] * 10_000
        passed_s, ages = time.monotonic() - started_s, ages_s(lab, node)
        assert len(ages) == count and min(ages) > passed_s - 0.1
    assert traffic.datagrams(lab, "h1", "10.0.0.2", ["h2"], port=9999, count=3)["h2"]["ok"]
