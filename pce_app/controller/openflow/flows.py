"""The flows that each switch should hold, as plain values that are cheap to compare."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from pce_app.controller.framework import ofproto
from pce_app.engine.lsps.rule_table import RuleTable
from pce_app.model.forwarding import Classifier, Output, Rule
from pce_app.model.network import Host, Network, mac_of
from pce_app.model.request_values import IP_PROTOCOLS

IPV4, ARP, MPLS = 0x0800, 0x0806, 0x8847
PROBE = 0x88B5  # IEEE 802's EtherType for local experiments
PROBE_OUT, PROBE_BACK = "02:50:43:45:00:01", "02:50:43:45:00:02"
# Our meters and groups, far above the small numbers that other apps choose.
OUR_IDS = range(0x5000_0000, 0x5100_0000)
_PRIORITY = 1000
_ARP_REQUEST, _ARP_REPLY = 1, 2
_UDP = IP_PROTOCOLS["udp"]
_TO_CONTROLLER = (("output", ofproto.OFPP_CONTROLLER),)

Action = tuple[str, Any]  # output, group, push or pop, or else a field to set; and its value
Slot = tuple[int, frozenset[tuple[str, Any]]]  # a priority and a match


class Flow(NamedTuple):
    slot: Slot
    cookie: int
    actions: tuple[Action, ...]
    meter_id: int = 0
    reports_removal: bool = True


class Plan:
    """Each rule's flow, and those for ARP, fragments and probes."""

    def __init__(self, view: Network, table: RuleTable, real_mac: Callable[[Host], str]) -> None:
        self._view = view
        self._table = table
        self._real_mac = real_mac
        self._cookie = view.directory.domains[view.own_domains[0]].asn << 32
        self._host_at = {(host.node, host.port): host for host in view.hosts.values()}

    def rules_at(self, node: str) -> list[Rule]:
        return self._table.rules_at(node)

    def flows_at(self, node: str) -> Iterator[Flow]:
        yield from self._standing(node)
        ingresses = {}
        for rule in self.rules_at(node):
            yield self.flow(rule)
            if isinstance(rule.match, Classifier):
                ingresses[rule.match[:2], _has_udp_port(rule.match)] = rule
        yield from {flow for flow, _ in self._companions(list(ingresses.values()))}

    def changes(self, add: Sequence[Rule], remove: Sequence[Rule]) -> tuple[list[Flow], list[Flow]]:
        """The flows to add and to delete, when the table has just had these changes."""
        replaced = {rule.slot for rule in add}
        added = [self.flow(rule) for rule in add]
        deleted = [self.flow(rule) for rule in remove if rule.slot not in replaced]
        for flow, is_wanted in dict(self._companions([*add, *remove])).items():
            (added if is_wanted else deleted).append(flow)
        return added, deleted

    def wants(self, node: str, slot: Slot, cookie: int) -> bool:
        """Whether the switch should have this flow, found without listing all that it should."""
        fields = dict(slot[1])
        source_ip = fields.get("ipv4_src") or fields.get("arp_spa")
        if source_ip:
            pair = source_ip, fields.get("ipv4_dst") or fields.get("arp_tpa", "")
            ports = (fields.get(f"tcp_{e}") or fields.get(f"udp_{e}", 0) for e in ("src", "dst"))
            match: int | Classifier = Classifier(*pair, fields.get("ip_proto", 0), *ports)
            samples = [next(self._table.ingresses(*pair), None), self._fragments_carrier(*pair)]
            candidates = [flow for flow, _ in self._companions([each for each in samples if each])]
        else:
            match = fields.get("mpls_label", 0)
            candidates = [] if match else list(self._standing(node))
        if rule := self._table.active((node, fields.get("in_port", 0), match)):
            candidates.append(self.flow(rule))
        return any((each.slot, each.cookie) == (slot, cookie) for each in candidates)

    def flow(self, rule: Rule) -> Flow:
        if rule.group_id:
            actions: tuple[Action, ...] = (("group", OUR_IDS[rule.group_id]),)
        else:
            actions = tuple(each for output in rule.outputs for each in self.actions(rule, output))
        priority, fields = _match(rule.match)
        meter_id = OUR_IDS[rule.meter.id] if rule.meter else 0
        return Flow(_slot(priority, in_port=rule.in_port, **fields), rule.cookie, actions, meter_id)

    def actions(self, rule: Rule, output: Output) -> Iterator[Action]:
        is_labelled = isinstance(rule.match, int)
        if output.label is not None:
            if not is_labelled:
                yield "push", MPLS
            yield "mpls_label", output.label
        else:
            if is_labelled:
                yield "pop", IPV4
            host = self._host_at[rule.node, output.port]
            if not rule.is_multicast and (mac := self._real_mac(host)) != mac_of(host.ip):
                yield "eth_dst", mac
        yield "output", ofproto.OFPP_IN_PORT if output.port == rule.in_port else output.port

    def hosts_of(self, rule: Rule) -> list[Host]:
        """Those whose MAC the rule needs."""
        ports = () if rule.is_multicast else (rule.in_port, *(each.port for each in rule.outputs))
        return [host for port in ports if (host := self._host_at.get((rule.node, port)))]

    def _standing(self, node: str) -> Iterator[Flow]:
        for host in self._view.hosts.values():
            if host.node == node:
                slot = _slot(_PRIORITY, in_port=host.port, eth_type=ARP)
                yield Flow(slot, self._cookie, _TO_CONTROLLER)
        back = (("eth_dst", PROBE_BACK), ("output", ofproto.OFPP_IN_PORT))
        for address, actions in ((PROBE_OUT, back), (PROBE_BACK, _TO_CONTROLLER)):
            yield Flow(_slot(_PRIORITY, eth_type=PROBE, eth_dst=address), self._cookie, actions)

    def _companions(self, rules: Sequence[Rule]) -> Iterator[tuple[Flow, bool]]:
        """The flows that a pair of hosts' ingress rules share, and whether each is needed now."""
        for rule in rules:
            if isinstance(rule.match, Classifier) and not rule.is_multicast:
                pair = rule.match[:2]
                host = self._host_at[rule.node, rule.in_port]
                yield self._arp_answer(host, pair[1]), any(self._table.ingresses(*pair))
                if _has_udp_port(rule.match):
                    carrier = self._fragments_carrier(*pair)
                    yield self._later_fragments(carrier or rule, *pair), carrier is not None

    def _arp_answer(self, asker: Host, address: str) -> Flow:
        """The switch turns the request into its reply, so it needs no controller."""
        mac, answer = self._real_mac(asker), mac_of(address)
        request = {"arp_op": _ARP_REQUEST, "arp_sha": mac, "arp_spa": asker.ip, "arp_tpa": address}
        reply = {"arp_op": _ARP_REPLY, "arp_sha": answer, "arp_spa": address, "arp_tha": mac}
        frame = {"arp_tpa": asker.ip, "eth_src": answer, "eth_dst": mac}
        actions = (*reply.items(), *frame.items(), ("output", ofproto.OFPP_IN_PORT))
        slot = _slot(_PRIORITY + 1, in_port=asker.port, eth_type=ARP, **request)
        return Flow(slot, self._cookie, actions)

    def _fragments_carrier(self, source_ip: str, destination_ip: str) -> Rule | None:
        rules = self._table.ingresses(source_ip, destination_ip)
        return next((rule for rule in rules if _has_udp_port(rule.match)), None)

    def _later_fragments(self, carrier: Rule, source_ip: str, destination_ip: str) -> Flow:
        """They have no ports, which a switch reads as 0. An LSP that names no port goes first."""
        _, fields = _match(Classifier(source_ip, destination_ip, _UDP))
        slot = _slot(_PRIORITY - 1, in_port=carrier.in_port, udp_src=0, udp_dst=0, **fields)
        return self.flow(carrier)._replace(slot=slot)


def _slot(priority: int, **match: Any) -> Slot:
    return priority, frozenset(match.items())


def _has_udp_port(match: int | Classifier) -> bool:
    return isinstance(match, Classifier) and match.protocol == _UDP and any(match[3:])


def _match(match: int | Classifier) -> tuple[int, dict[str, Any]]:
    """The OpenFlow match for a rule, and its priority.

    The narrower a classifier, the higher its priority.
    """
    if isinstance(match, int):
        return _PRIORITY, {"eth_type": MPLS, "mpls_label": match}
    fields: dict[str, Any] = {
        "eth_type": IPV4,
        "ipv4_src": match.source_ip,
        "ipv4_dst": match.destination_ip,
    }
    if not match.protocol:
        return _PRIORITY, fields
    fields["ip_proto"] = match.protocol
    transport = "tcp" if match.protocol == IP_PROTOCOLS["tcp"] else "udp"
    if match.destination_port:
        return _PRIORITY + 3, fields | {f"{transport}_dst": match.destination_port}
    if match.source_port:
        return _PRIORITY + 2, fields | {f"{transport}_src": match.source_port}
    return _PRIORITY + 1, fields
