"""A network as a Mininet topology."""

from types import SimpleNamespace
from typing import Any

from mininet.node import Host, OVSSwitch
from mininet.topo import Topo

from mininet_topos.names import HOST_INTERFACE, Names
from pce_app.model.network import Domain, Network, mac_of

_MTU_WITH_LABEL = 1600
_ARP_LIFE_MS = 86_400_000


class DomainSwitch(OVSSwitch):
    """Dials its own domain's controller, whichever controllers Mininet has."""

    def __init__(self, name: str, domain: Domain, **options: Any) -> None:
        ours = {"datapath": "user", "protocols": "OpenFlow13", "failMode": "secure", "batch": True}
        super().__init__(name, **(options | ours))
        self._controller = SimpleNamespace(
            name="pce", protocol="tcp", IP=lambda: domain.address, port=domain.openflow_port
        )

    def start(self, controllers: Any) -> None:
        links = [f"ip link set {name} mtu {_MTU_WITH_LABEL};" for name in self.intfNames()[1:]]
        self.cmd(*links, "true")
        super().start([self._controller])


class EdgeHost(Host):
    """Sends everything to its switch, whatever the destination's subnet."""

    def config(self, **options: Any) -> Any:
        result = super().config(**options)
        # The userspace datapath does not fill in checksums that a host leaves to its card.
        self.cmd(f"ethtool -K {HOST_INTERFACE} tx off; ip route add default dev {HOST_INTERFACE}")
        # So that traffic outlasts a controller, which is what answers ARP.
        self.cmd(
            f"ip ntable change name arp_cache dev {HOST_INTERFACE} base_reachable {_ARP_LIFE_MS}"
        )
        return result


class DomainTopo(Topo):
    """`Mininet(DomainTopo(network), controller=None)`. `names` maps nodes to switches."""

    def build(self, network: Network) -> None:
        network.require_whole()
        self.names = names = Names(network)
        for node in network.nodes.values():
            domain = network.directory.domains[node.domain]
            dpid = f"{node.dpid:016x}"
            self.addSwitch(names.switches[node.name], cls=DomainSwitch, dpid=dpid, domain=domain)
        for link in network.links:
            a_end, b_end = names.ends(link)
            a, b = names.switches[link.a], names.switches[link.b]
            self.addLink(a, b, link.a_port, link.b_port, intfName1=a_end, intfName2=b_end)
        for host in network.hosts.values():
            name = names.hosts[host.name]
            self.addHost(name, cls=EdgeHost, ip=f"{host.ip}/32", mac=host.mac or mac_of(host.ip))
            self.addLink(
                *(name, names.switches[host.node], 0, host.port),
                intfName1=HOST_INTERFACE,
                intfName2=names.port(host.node, host.port),
            )
