"""Rules as OpenFlow 1.3 messages."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from pce_app.controller.framework import ofproto, parser
from pce_app.model.forwarding import Classifier, Meter, Output, Rule
from pce_app.model.request_values import IP_PROTOCOLS

IPV4, ARP, MPLS = 0x0800, 0x0806, 0x8847
_PRIORITY = 1000
_BURST_S = 0.1
_LEAST_BURST_KBIT = 64


def changes(datapath: Any, add: Sequence[Rule], remove: Sequence[Rule]) -> Iterator[Any]:
    """See `Switches.program`. A switch may reorder messages, except across a barrier."""
    needed = [message for rule in add for message in prerequisites(datapath, rule)]
    if needed:
        yield from needed
        yield parser.OFPBarrierRequest(datapath)
    yield from (flow(datapath, rule) for rule in add)
    replaced = {rule.slot for rule in add}
    for rule in remove:
        if rule.slot not in replaced:
            yield delete_flow(datapath, flow(datapath, rule))
    unused = [delete_meter(datapath, rule.meter.id) for rule in remove if rule.meter]
    unused += [delete_group(datapath, rule.group_id) for rule in remove if rule.group_id]
    if unused:
        yield parser.OFPBarrierRequest(datapath)
        yield from unused


def prerequisites(datapath: Any, rule: Rule) -> Iterator[Any]:
    if rule.meter:
        yield add_meter(datapath, rule.meter)
    if rule.group_id:
        yield add_group(datapath, rule)


def flow(datapath: Any, rule: Rule) -> Any:
    if rule.group_id:
        actions = [parser.OFPActionGroup(rule.group_id)]
    else:
        actions = [action for output in rule.outputs for action in _actions(rule, output)]
    instructions = [parser.OFPInstructionMeter(rule.meter.id)] if rule.meter else []
    if actions:
        instructions.append(parser.OFPInstructionActions(ofproto.OFPIT_APPLY_ACTIONS, actions))
    priority, fields = _match(rule.match)
    match = parser.OFPMatch(in_port=rule.in_port, **fields)
    return parser.OFPFlowMod(
        datapath, cookie=rule.cookie, priority=priority, match=match, instructions=instructions
    )


def arp_flow(datapath: Any, port: int, cookie: int) -> Any:
    punt = parser.OFPActionOutput(ofproto.OFPP_CONTROLLER, ofproto.OFPCML_NO_BUFFER)
    return parser.OFPFlowMod(
        datapath,
        cookie=cookie,
        priority=_PRIORITY,
        match=parser.OFPMatch(in_port=port, eth_type=ARP),
        instructions=[parser.OFPInstructionActions(ofproto.OFPIT_APPLY_ACTIONS, [punt])],
    )


def delete_flow(datapath: Any, entry: Any) -> Any:
    """`entry` is a flow that we would add, or one that a switch reported."""
    return parser.OFPFlowMod(
        datapath,
        command=ofproto.OFPFC_DELETE_STRICT,
        priority=entry.priority,
        match=parser.OFPMatch(**dict(entry.match.items())),
        out_port=ofproto.OFPP_ANY,
        out_group=ofproto.OFPG_ANY,
    )


def add_meter(datapath: Any, meter: Meter) -> Any:
    rate_kbps = min(math.ceil(meter.rate_bps / 1000), 2**32 - 1)
    burst_kbit = max(round(rate_kbps * _BURST_S), _LEAST_BURST_KBIT)
    band = parser.OFPMeterBandDrop(rate=rate_kbps, burst_size=burst_kbit)
    flags = ofproto.OFPMF_KBPS | ofproto.OFPMF_BURST
    return parser.OFPMeterMod(datapath, ofproto.OFPMC_ADD, flags, meter.id, [band])


def delete_meter(datapath: Any, meter_id: int) -> Any:
    return parser.OFPMeterMod(datapath, ofproto.OFPMC_DELETE, 0, meter_id)


def add_group(datapath: Any, rule: Rule) -> Any:
    buckets = [parser.OFPBucket(actions=_actions(rule, output)) for output in rule.outputs]
    return parser.OFPGroupMod(
        datapath, ofproto.OFPGC_ADD, ofproto.OFPGT_ALL, rule.group_id, buckets
    )


def delete_group(datapath: Any, group_id: int) -> Any:
    return parser.OFPGroupMod(datapath, ofproto.OFPGC_DELETE, ofproto.OFPGT_ALL, group_id)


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


def _actions(rule: Rule, output: Output) -> list[Any]:
    is_labelled = isinstance(rule.match, int)
    actions = []
    if output.label is None:
        if is_labelled:
            actions.append(parser.OFPActionPopMpls(IPV4))
    else:
        if not is_labelled:
            actions.append(parser.OFPActionPushMpls(MPLS))
        actions.append(parser.OFPActionSetField(mpls_label=output.label))
    port = ofproto.OFPP_IN_PORT if output.port == rule.in_port else output.port
    return [*actions, parser.OFPActionOutput(port, 0)]
