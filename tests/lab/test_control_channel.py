"""Whatever happens between controllers and switches, traffic goes on."""

import re
import signal
import sys
from contextlib import contextmanager
from subprocess import PIPE, Popen, run

import pytest

from mininet_topos import traffic
from mininet_topos.lab import Lab
from tests.commands import lines, pce, quick, result
from tests.labs import eventually, installed, lab_running, ovs, traffic_returns

pytestmark = pytest.mark.lab
# From h1 to h2 by b1, b2 and b3. The way round b2 is by b4.
NETWORK = """
domains: {A: {nodes: [a]}, B: {nodes: [b1, b2, b3, b4]}}
links:
  - {a: a, b: b1}
  - {a: b1, b: b2}
  - {a: b2, b: b3}
  - {a: b1, b: b4, metric: 5}
  - {a: b4, b: b3, metric: 5}
hosts: {h1: a, h2: {node: b3, mac: "00:00:00:00:00:22"}, h3: b3}
"""
SEND = """
import socket, sys
sender = socket.socket(type=socket.SOCK_DGRAM)
for port, size in zip(sys.argv[1::2], sys.argv[2::2]):
    sender.sendto(bytes(int(size)), ("10.0.0.2", int(port)))
"""
RECEIVE = """
import select, socket, sys
sockets = [socket.socket(type=socket.SOCK_DGRAM) for _ in sys.argv[1:]]
for each, port in zip(sockets, sys.argv[1:]):
    each.bind(("", int(port)))
print(flush=True)
sys.stdin.readline()
while ready := select.select(sockets, [], [], 0.5)[0]:
    print(ready[0].getsockname()[1], len(ready[0].recv(9000)))
"""


@pytest.fixture(scope="module", params=["os-ken", "ryu"])
def running(request, tmp_path_factory):
    file = tmp_path_factory.mktemp("network") / "detour.yaml"
    file.write_text(NETWORK)
    with lab_running(file, "--framework", request.param) as lab:
        yield lab


@pytest.fixture
def lab(running):
    yield Lab.find()
    for node in ("a", "b2"):  # here, so that one failure does not fail the tests after it
        dial(running, node, 6653)
    ovs(running, "ovs-vsctl", "clear", "bridge", running.names.switches["b2"], "flow_tables")
    Lab.find().controllers.wait_until_ready()
    for lsp in lines("lsp", "list"):
        quick("lsp", "rm", lsp["id"])
    eventually(lambda: not installed(running))
    assert "arp_tpa" not in ofctl(running, "dump-flows", "a") + ofctl(running, "dump-flows", "b3")


def ofctl(lab, command, node, *arguments):
    return ovs(lab, "ovs-ofctl", "-O", "OpenFlow13", command, lab.names.switches[node], *arguments)


def dial(lab, node, port):
    address = lab.network.directory.domain(lab.network.domain_of(node)).address
    ovs(lab, "ovs-vsctl", "set-controller", lab.names.switches[node], f"tcp:{address}:{port}")


def logged(lab, text):
    return lab.controllers.log("B").read_text().count(text)


def labels(lab):
    return [lsp["legs"] for domain in "AB" for lsp in lab.client(domain).get("/v1/lsps")["lsps"]]


@contextmanager
def no_ping_is_lost(lab):
    command = lab.on_host("h1", ["ping", "-n", "-i", "0.01", "-w", "200", "10.0.0.2"])
    with Popen(["stdbuf", "-oL", *command], stdout=PIPE, text=True, pipesize=2**20) as ping:
        try:
            heard = [ping.stdout.readline() for _ in range(3)]
            yield
            assert traffic.ping(lab, "h1", "h2", count=1)["ok"]
        finally:
            ping.send_signal(signal.SIGINT)
        heard += ping.stdout.readlines()
    numbers = sorted(int(e.split("icmp_seq=")[1].split()[0]) for e in heard if "bytes from" in e)
    sent = next(int(line.split()[0]) for line in heard if "transmitted" in line)
    assert numbers == list(range(1, len(numbers) + 1))
    assert len(numbers) >= sent - 2  # the last may still be on their way


def test_switches_that_reconnect_and_a_paused_controller_lose_nothing(lab):
    result("lsp", "add", "h1", "h2", "--bandwidth", "20")
    before, controller = labels(lab), lab.state.controllers["B"]
    with no_ping_is_lost(lab):
        for node in ("b2", "b3"):
            ready = logged(lab, f"{node} is ready")
            ovs(lab, "ovs-appctl", "bridge/reconnect", lab.names.switches[node])
            eventually(lambda n=node, r=ready: logged(lab, f"{n} is ready") > r)
        ready = logged(lab, "is ready")
        controller.signal(signal.SIGSTOP)
        try:  # until the switches give up on it
            ask = ("ovs-vsctl", "--columns=is_connected", "list", "controller")
            eventually(lambda: ovs(lab, *ask).count("false") == 4, 60)
        finally:
            controller.signal(signal.SIGCONT)
        eventually(lambda: logged(lab, "is ready") >= ready + 4)
    assert labels(lab) == before


def test_a_switch_that_is_away_keeps_its_lsps_while_it_forwards_and_no_longer(lab):
    kept = result("lsp", "add", "h1", "h2")

    def probes_returned():
        flow = ofctl(lab, "dump-flows", "b2", "dl_dst=02:50:43:45:00:01")
        return int(flow.split("n_packets=")[1].split(",")[0])

    with no_ping_is_lost(lab):
        dial(lab, "b2", 9)
        enough = probes_returned() + 2 * 8  # over two links, for more rounds than a verdict takes
        eventually(lambda: probes_returned() > enough)
        assert "b4" in result("lsp", "add", "h1", "h3")["nodes"]
    assert "b2" in result("lsp", "show", kept["id"])["nodes"]
    ofctl(lab, "del-flows", "b2")
    eventually(lambda: "b4" in result("lsp", "show", kept["id"])["nodes"])
    traffic_returns(lab, "h1", "h2")


def test_a_neighbouring_domain_tells_whether_a_lone_switch_forwards(lab):
    lsp = result("lsp", "add", "h1", "h2")

    def said(words):
        sent = lab.client("B").get("/v1/messages")["messages"]
        return sum(words in each["summary"] for each in sent)

    with no_ping_is_lost(lab):
        dial(lab, "a", 9)
        eventually(lambda: said("a forwards") > 6)
    ofctl(lab, "del-flows", "a")
    eventually(lambda: result("lsp", "show", lsp["id"])["state"] == "down")
    assert said("a does not forward")
    dial(lab, "a", 6653)
    traffic_returns(lab, "h1", "h2")


def test_lsps_leave_a_switch_that_will_not_take_their_rules_back(lab):
    lsp, switch = result("lsp", "add", "h1", "h2"), lab.names.switches["b2"]
    lost = logged(lab, "has disconnected")
    limit = "--id=@t create flow_table flow_limit=3 overflow_policy=refuse -- set bridge"
    ovs(lab, "ovs-vsctl", "--", *limit.split(), switch, "flow_tables=0=@t")
    ofctl(lab, "del-flows", "b2")
    eventually(lambda: "b4" in result("lsp", "show", lsp["id"])["nodes"])
    traffic_returns(lab, "h1", "h2")
    assert logged(lab, "has disconnected") == lost


def test_hosts_find_each_other_with_no_controller(lab):
    result("lsp", "add", "h1", "h2")
    for host in ("h1", "h2"):
        run(lab.on_host(host, ["ip", "neigh", "flush", "all"]), check=True)
    for controller in lab.state.controllers.values():
        controller.signal(signal.SIGSTOP)
    try:
        assert traffic.ping(lab, "h1", "h2", count=1)["ok"]
    finally:
        for controller in lab.state.controllers.values():
            controller.signal(signal.SIGCONT)


def test_what_is_removed_behind_our_back_returns_and_other_apps_things_stay(lab):
    ofctl(lab, "add-meter", "b3", "meter=1,kbps,band=type=drop,rate=5")
    ofctl(lab, "add-group", "b3", "group_id=1,type=all,bucket=output:77")
    ofctl(lab, "add-flow", "b3", "cookie=7,in_port=77,actions=meter:1,group:1")
    theirs = [line for line in installed(lab, "b3") if "in_port" not in line]
    alarms = logged(lab, "were removed")
    result("lsp", "rm", result("lsp", "add", "h1", "h2", "--bandwidth", "1")["id"])
    result("lsp", "add", "h1", "h2", "--bandwidth", "20")
    tree = result("lsp", "add", "h1", "h2", "h3")
    pce("lab", "restart", "B")
    assert set(theirs) < set(installed(lab, "b3")) and len(theirs) == 2
    assert "meter:1,group:1" in ofctl(lab, "dump-flows", "b3")
    assert logged(lab, "were removed") == alarms
    ours = len(installed(lab, "b3")) - len(theirs)
    for command in ("del-meters", "del-groups", "del-flows"):
        ofctl(lab, command, "b3")
        eventually(lambda: sum(line not in theirs for line in installed(lab, "b3")) == ours)
        traffic_returns(lab, "h1", "h2")
    meter = re.search(r"meter=\d+", ofctl(lab, "dump-meters", "b3"))[0]
    ofctl(lab, "mod-meter", "b3", f"{meter},kbps,band=type=drop,rate=1")
    ofctl(lab, "mod-flows", "b3", "mpls,actions=drop")
    eventually(lambda: "drop\n" not in ofctl(lab, "dump-flows", "b3"))
    eventually(lambda: "rate=20000" in ofctl(lab, "dump-meters", "b3"))
    eventually(lambda: len(installed(lab, "b3")) == ours)
    eventually(lambda: result("lsp", "verify", tree["id"], status=None)["ok"])


def datagrams_that_arrive(lab, *sent):
    ports = {str(port) for port, _ in sent}
    receive = lab.on_host("h2", [sys.executable, "-c", RECEIVE, *ports])
    with Popen(receive, stdin=PIPE, stdout=PIPE, text=True) as receiver:
        receiver.stdout.readline()
        words = [str(word) for datagram in sent for word in datagram]
        run(lab.on_host("h1", [sys.executable, "-c", SEND, *words]), check=True)
        return {
            tuple(map(int, line.split())) for line in receiver.communicate("\n")[0].splitlines()
        }


def test_fragments_cross_an_lsp_for_their_port_and_no_other(lab):
    sent = [(port, size) for port in (5001, 5002, 5003) for size in (100, 2000, 8000)]
    first = result("lsp", "add", "h1", "h2", "--match", "udp:5001", "--bandwidth", "10")
    assert datagrams_that_arrive(lab, *sent) == set(sent[:3])
    result("lsp", "add", "h1", "h2", "--match", "udp:5002", "--bandwidth", "30")
    rates = re.findall(r"rate=(\d+)", ofctl(lab, "dump-meters", "a"))
    assert sorted(rates) == ["10000", "30000", "40000"]  # so fragments starve neither LSP
    assert datagrams_that_arrive(lab, *sent) == set(sent[:6])
    result("lsp", "rm", first["id"])
    assert datagrams_that_arrive(lab, *sent) == set(sent[3:6])
