"""A plain Mininet script, with one controller for each domain. It imports nothing of the PCE.

pce import two_domains.py:TwoDomains --domain-attribute domain --out two-domains.yaml
ryu-manager --config-file A.conf pce_app.app keep_lsp.py &
pce serve two-domains.yaml --domain B &
sudo python3 two_domains.py
"""

from mininet.cli import CLI
from mininet.link import TCLink
from mininet.log import setLogLevel
from mininet.net import Mininet
from mininet.node import OVSSwitch, RemoteController
from mininet.topo import Topo

ADDRESSES = {"A": "127.10.0.1", "B": "127.10.0.2"}  # those of a network file's first two domains


class TwoDomains(Topo):
    """h1 - s1 - s3 - s4 - h3, with a way round by s2."""

    def build(self):
        for switch, domain in {"s1": "A", "s2": "A", "s3": "B", "s4": "B"}.items():
            self.addSwitch(switch, domain=domain)
        for host, switch in {"h1": "s1", "h2": "s2", "h3": "s4"}.items():
            self.addLink(self.addHost(host), switch)
        for a, b in ("s1", "s2"), ("s1", "s3"), ("s2", "s3"), ("s3", "s4"):
            self.addLink(a, b, cls=TCLink, bw=100)


class DomainSwitch(OVSSwitch):
    """Mininet would connect every switch to every controller."""

    def __init__(self, name, **options):
        super().__init__(name, datapath="user", **options)  # which needs no kernel module

    def start(self, controllers):
        super().start([each for each in controllers if each.name == self.params["domain"]])


def main():
    net = Mininet(TwoDomains(), switch=DomainSwitch, controller=None)
    for domain, address in ADDRESSES.items():
        net.addController(RemoteController(domain, ip=address, port=6653))
    for switch in net.switches:
        for port in switch.intfList()[1:]:
            port.ifconfig("mtu", 1504)  # room for a label
    for host in net.hosts:
        host.cmd("ethtool -K", host.intf(), "tx off")  # the user datapath fills in no checksums
    try:
        net.start()
        CLI(net)
    finally:
        net.stop()


if __name__ == "__main__":
    setLogLevel("info")
    main()
