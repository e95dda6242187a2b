"""What is kept of a Topo, and what is said of the rest."""

import re

import pytest

from pce_app.model.errors import InputError
from pce_app.topologies.content import Equipment

DELAYS_US = {
    "5ms": 5000,
    "5MS": 5000,
    "1.5msec": 1500,
    "250us": 250,
    "2usecs": 2,
    ".5s": 500_000,
    "1sec": 1_000_000,
    "1e3": 1000,
    "40": 40,
    40: 40,
    "0ms": 0,
    "5ms 1ms": 5000,
}


def test_delays_are_read_as_tc_reads_them(from_topo):
    network, said = from_topo(*(f"self.addLink('s1', 's2', delay={each!r})" for each in DELAYS_US))
    assert [link.attributes.delay_us for link in network.links] == list(DELAYS_US.values())
    assert "delays with no unit are microseconds" in said
    assert "such as jitter, is left out" in said


def test_a_link_has_the_worse_of_its_ends_unless_it_says_itself(from_topo):
    ends = "params1={'bw': 5, 'delay': '1ms'}, params2={'bw': 7, 'delay': '2ms'}"
    network, said = from_topo(
        f"self.addLink('s1', 's2', {ends})",
        f"self.addLink('s1', 's2', bw=2500.5, {ends})",
        "self.lopts = {'bw': 0.5}; self.addLink('s1', 's2')",
    )
    values = [(link.attributes.bandwidth_mbps, link.attributes.delay_ms) for link in network.links]
    assert values == [(5, 2), (2500.5, 2), (0.5, None)]
    assert "the worse values are kept" in said
    assert "Mininet ignores them" in said


def test_default_addresses_count_every_host_in_natural_order(from_topo):
    network, _ = from_topo(
        "self.addLink(self.addHost('h10'), 's2')",
        "self.addLink(self.addHost('h2', ip='10.9.9.9/8', mac='00:00:00:00:00:0A'), 's2')",
        "self.addHost('h1')",
    )
    hosts = [(host.name, host.ip, host.port, host.mac) for host in network.hosts.values()]
    assert hosts == [("h2", "10.9.9.9", 2, "00:00:00:00:00:0a"), ("h10", "10.0.0.3", 1, None)]


def test_whatever_is_not_kept_is_noted(from_topo):
    network, said = from_topo(
        "from mininet.examples.linuxrouter import LinuxRouter",
        "from mininet.node import OVSBridge",
        "from mininet.nodelib import NAT",
        "self.addSwitch('s3', cls=OVSBridge, stp=True, domain='A')",
        "self.addSwitch('s4', protocols='OpenFlow10')",
        "self.addLink('s1', 's2', loss=1, jitter='1ms', max_queue_size=9)",
        "self.addLink('s1', 's1', 8, 9)",
        "self.addLink('s3', 's4', params2={'ip': '10.7.0.1/8'})",
        "self.addHost('alone')",
        "self.addLink(self.addHost('p1'), self.addHost('p2'))",
        "self.addLink(self.addNode('r0', cls=LinuxRouter), 's2'), self.addLink('r0', 's3')",
        "self.addLink(self.addNode('nat0', cls=NAT), 's2')",
        "self.addLink(self.addHost('slow', cpu=0.5), 's2', bw=1)",
        "self.addLink(self.addHost('far', ip='192.0.2.1/24', mac='11:11:11:11:11:11'), 's2')",
        "self.addLink(self.addHost('dhcp', ip='0.0.0.0'), 's2')",
        "ipBase = '192.168.0.0/16'",
    )
    assert list(network.hosts) == ["dhcp", "far", "nat0", "r0", "slow"]
    assert len(network.links) == 1
    expected = [
        "bridges .*: s3",
        "OpenFlow13 .*: s4",
        "node attributes not read .*: domain; stp. --domain-attribute domain",
        "link attributes not read .*: jitter; loss; max_queue_size",
        "to itself .*: s1 - s1",
        "switch's end has an ip.*: s3 - s4",
        "no link are left out .*: alone",
        "between two hosts .*: p1 - p2",
        "first link is not to a switch.*: p1; p2",
        "classes are not run.*: r0 is a LinuxRouter",
        "several links .*: r0 at s2",
        "NATs .*: nat0",
        "hosts' links .*: slow",
        "host attributes not read .*: cpu",
        "MACs .*: far",
        "need a route .*far is in 192.0.2.0/24",
        "no address .*: dhcp",
        "only the Topo is read.*: ipBase",
    ]
    assert [each for each in expected if not re.search(each, said)] == []


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("self.addSwitch('a1')", "dpid 0x1 to both a1 and s1"),
        ("self.addSwitch('core')", "core: Mininet finds no number"),
        ("self.addSwitch('s0')", "s0: Open vSwitch does not take the dpid 0"),
        ("self.addSwitch('s3', dpid=3)", "s3: .* hex digits, not 3"),
        ("self.addLink('s1', 's2', 2), self.addLink('s1', 's2')", "s1: .* port 2 to two links"),
        ("self.addLink('s1', 's2', 0)", "s1: ports are 1 to 65279, not 0"),
        ("self.addLink('s1', 's2', delay='5 ms')", "s1 - s2: tc does not read the delay '5 ms'"),
        ("self.addLink('s1', 's2', delay='1' * 400_000 + 'x')", "tc does not read"),
        ("self.addLink('s1', 's2', bw='10M')", "bw must be a number, not '10M'"),
        ("self.addLink('s1', 's9')", "line 5: a link ends at 's9'"),
        ("self.addLink(self.addHost('h', ip='10.0.0.300'), 's1')", "h: .* not an IPv4 address"),
        (
            "for h in self.addHost('a'), self.addHost('b', ip='10.0.0.1'): self.addLink(h, 's1')",
            "10.0.0.1 to both a and b",
        ),
    ],
)
def test_what_mininet_could_not_run_with_us_is_refused(from_topo, line, message):
    with pytest.raises(InputError, match=f"^my.py.*{message}"):
        from_topo(line)


def test_an_option_of_a_switch_gives_its_domain_and_changes_no_number(from_topo):
    network, said = from_topo(
        "self.addSwitch('s1', area=2), self.addSwitch('s2', area=1), self.addSwitch('s3', area=2)",
        "self.addLink('s1', 's3'), self.addLink('s1', 's2')",
        domain_attribute="area",
    )
    nodes = {name: (node.domain, node.dpid) for name, node in network.nodes.items()}
    assert nodes == {"s1": ("2", 1), "s2": ("1", 2), "s3": ("2", 3)}
    assert {link.b: link.a_port for link in network.links} == {"s3": 1, "s2": 2}
    assert "not read" not in said


def test_added_hosts_take_nothing_from_the_topos_own(from_topo):
    network, _ = from_topo(
        "self.addLink(self.addHost('h2'), 's2')", equipment=Equipment(hosts_per_domain=None)
    )
    hosts = [(host.name, host.node, host.port, host.ip) for host in network.hosts.values()]
    assert hosts[0] == ("h2", "s2", 1, "10.0.0.1")
    assert len(hosts) == 3
