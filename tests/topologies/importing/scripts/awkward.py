"""Topos whose numbers are easy to get wrong."""

import random
from functools import partial

from mininet.node import OVSSwitch
from mininet.topo import LinearTopo, Topo
from mininet.topolib import TorusTopo, TreeTopo


class Awkward(Topo):
    def build(self):
        self.addSwitch("s10")  # decimal in a name
        self.addSwitch("edge", dpid="10")  # hex as an option
        self.addSwitch("r3x7")
        self.addSwitch("s007", dpid="")
        self.addSwitch("s2", dpid="ff:00:00:00:00:00:00:A1")
        self.addSwitch("s4", cls=partial(OVSSwitch, dpid="beef", datapath="user"))
        for name in ("h10", "h9", "alone", "Z", "peer1", "peer2", "multi"):
            self.addHost(name)
        self.addHost("h2", ip="10.1.2.3/16", mac="0:0:0:0:A:2")
        self.addHost("h3", ip="192.168.1.1", mac="02000000ff03")
        self.addHost("h4", ip=None)
        self.addHost("h5")
        self.addLink("s10", "h10")
        self.addLink("peer1", "peer2")
        self.addLink("multi", "s2", port1=3)
        self.addLink("multi", "s10", port1=1)
        self.addLink("s10", "edge", port1=40)
        self.addLink("edge", "s10")
        self.addLink("r3x7", "edge", 9, 8)
        self.addLink("r3x7", "s007")
        self.addLink("s2", "s4", params1={"ip": "172.16.0.1/24"})
        self.addLink("s2", "s4")
        self.addLink("s2", "s007")
        for name in ("h9", "Z", "h2", "h3"):
            self.addLink(name, "edge")
        self.addLink("h4", "s4", params1={"ip": "10.4.4.4/8"})
        self.addLink("s4", "h5", params2={"ip": "10.5.5.5/8"}, addr2="02:00:00:00:05:05")


def shuffled(seed, switches=4):
    draw, topo = random.Random(seed), Topo()
    names = [
        topo.addSwitch(f"{draw.choice('abS')}{n}") for n in draw.sample(range(1, 99), switches)
    ]
    links = [draw.sample(names, 2) for _ in range(2 * switches)]
    for n in draw.sample(range(120), switches):
        links.append([topo.addHost(f"{draw.choice(['h', 'H', 'pc'])}{n}"), draw.choice(names)])
    for ends in draw.sample(links, len(links)):
        topo.addLink(*draw.sample(ends, 2))
    return topo


topos = {
    "awkward": Awkward,
    "shuffled": shuffled,
    "linear": LinearTopo,
    "torus": TorusTopo,
    "tree": TreeTopo,
}
