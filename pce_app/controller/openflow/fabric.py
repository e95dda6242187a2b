"""Our domain's switches: tells the engine their state, and carries out its rules."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from pce_app import tasks
from pce_app.controller.framework import arp, ethernet, ofproto, packet, parser
from pce_app.controller.openflow import messages
from pce_app.controller.openflow.reconcile import reconcile
from pce_app.controller.openflow.switch import Switch
from pce_app.controller.reactor import Reactor
from pce_app.engine.pce import Pce
from pce_app.model.errors import Cause, Refusal
from pce_app.model.forwarding import Rule
from pce_app.model.network import Network, mac_of

logger = logging.getLogger(__name__)


class Fabric:
    """Implements `engine.driver.Switches`."""

    _pce: Pce

    def __init__(self, reactor: Reactor, view: Network) -> None:
        self._reactor = reactor
        self._view = view
        (self._domain,) = view.own_domains
        self._node_by_dpid = {node.dpid: node.name for node in view.nodes.values()}
        self._switches: dict[str, Switch] = {}
        self.waiting_for = set(view.nodes)

    def attach(self, pce: Pce) -> None:
        self._pce = pce
        for node in self._view.nodes:
            pce.set_node(node, up=False)

    def program(self, add: Sequence[Rule], remove: Sequence[Rule]) -> tasks.Future[None]:
        return tasks.start(self._program(add, remove))

    async def counters(self, cookie: int) -> list[dict[str, Any]]:
        """What each rule of an LSP has matched so far."""
        nodes = {rule.node for rule in self._pce.life_cycle.table.rules() if rule.cookie == cookie}
        counters = []
        for switch in [each for node, each in self._switches.items() if node in nodes]:
            request = parser.OFPFlowStatsRequest(
                switch.datapath, cookie=cookie, cookie_mask=2**64 - 1
            )
            counters += [
                {"node": switch.node, "in_port": entry.match["in_port"]}
                | {"label": entry.match.get("mpls_label")}
                | {"packets": entry.packet_count, "bytes": entry.byte_count}
                for entry in await switch.query(request)
            ]
        return counters

    def on_connected(self, datapath: Any) -> None:
        if (node := self._node_by_dpid.get(datapath.id)) is None:
            local = (datapath.ports or {}).get(ofproto.OFPP_LOCAL)
            name = local.name.decode(errors="replace") if local else "without a name"
            logger.error(
                "refused switch %r (dpid %d): it is not in domain %s; give each switch only the "
                "controller of its own domain",
                name,
                datapath.id,
                self._domain,
            )
            datapath.close()
            return
        replaced = self._switches.get(node)
        switch = self._switches[node] = Switch(self._reactor, datapath, node, self._domain)
        if replaced:
            replaced.on_lost()
        tasks.detach(self._bring_up(switch))

    def on_lost(self, datapath: Any) -> None:
        if switch := self._switch_of(datapath):
            logger.warning("switch %s has disconnected", switch.node)
            del self._switches[switch.node]
            self.waiting_for.add(switch.node)
            self._pce.set_node(switch.node, up=False)
            switch.on_lost()

    def on_reply(self, reply: Any) -> None:
        if switch := self._switch_of(reply.datapath):
            switch.on_reply(reply)

    def on_error(self, error: Any) -> None:
        if switch := self._switch_of(error.datapath):
            switch.on_error(error)

    def on_port_status(self, status: Any) -> None:
        if switch := self._switch_of(status.datapath):
            up = status.reason != ofproto.OFPPR_DELETE and _is_up(status.desc)
            logger.debug("port %d of %s is %s", status.desc.port_no, switch.node, up)
            self._pce.set_port(switch.node, status.desc.port_no, up)

    def on_packet_in(self, message: Any) -> None:
        """Answer ARP for any host of the network, since nothing floods."""
        request = packet.Packet(message.data).get_protocol(arp.arp)
        if not (self._switch_of(message.datapath) and request):
            return
        target = self._view.directory.end_point_by_address.get(request.dst_ip)
        asks_for_another = request.opcode == arp.ARP_REQUEST and request.src_ip != request.dst_ip
        if not (asks_for_another and target and target.is_host):
            return
        mac = mac_of(target.address)
        reply = packet.Packet()
        reply.add_protocol(ethernet.ethernet(request.src_mac, mac, messages.ARP))
        reply.add_protocol(
            arp.arp_ip(arp.ARP_REPLY, mac, target.address, request.src_mac, request.src_ip)
        )
        reply.serialize()
        actions = [parser.OFPActionOutput(message.match["in_port"])]
        message.datapath.send_packet_out(
            in_port=ofproto.OFPP_CONTROLLER, actions=actions, data=reply.data
        )

    def _switch_of(self, datapath: Any) -> Switch | None:
        switch = self._switches.get(self._node_by_dpid.get(datapath.id, ""))
        return switch if switch and switch.datapath is datapath else None

    async def _bring_up(self, switch: Switch) -> None:
        pce, node = self._pce, switch.node
        try:
            ports = await switch.query(parser.OFPPortDescStatsRequest(switch.datapath))
            up_ports = {port.port_no for port in ports if _is_up(port)}
            for arc in pce.ted.arcs_from[node]:
                pce.set_port(node, arc.port, arc.port in up_ports)
            await reconcile(switch, self._view, lambda: pce.life_cycle.table.rules_at(node))
        except Refusal:
            switch.datapath.close()  # it dials again
            return
        logger.info("switch %s is ready", node)
        self.waiting_for.discard(node)
        pce.set_node(node, up=True)

    async def _program(self, add: Sequence[Rule], remove: Sequence[Rule]) -> None:
        work: dict[str, tuple[list[Rule], list[Rule]]] = defaultdict(lambda: ([], []))
        for rule in add:
            work[rule.node][0].append(rule)
        for rule in remove:
            work[rule.node][1].append(rule)
        await tasks.gather(self._program_one(node, *rules) for node, rules in work.items())

    async def _program_one(self, node: str, add: list[Rule], remove: list[Rule]) -> None:
        if switch := self._switches.get(node):
            await switch.apply(messages.changes(switch.datapath, add, remove))
        elif add:
            raise Refusal(Cause.SWITCH, f"a switch of {self._domain} is not connected")


def _is_up(port: Any) -> bool:
    return not (port.config & ofproto.OFPPC_PORT_DOWN or port.state & ofproto.OFPPS_LINK_DOWN)
