"""Brings a switch that has just connected to what it should hold, leaving alone what is right."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from pce_app.controller.framework import parser
from pce_app.controller.openflow import messages
from pce_app.controller.openflow.switch import Switch
from pce_app.model.forwarding import Rule
from pce_app.model.network import Network


async def reconcile(switch: Switch, view: Network, rules_now: Callable[[], list[Rule]]) -> None:
    datapath = switch.datapath
    queries = [
        switch.query(request(datapath))
        for request in (
            parser.OFPFlowStatsRequest,
            parser.OFPMeterConfigStatsRequest,
            parser.OFPGroupDescStatsRequest,
        )
    ]
    flows, meters, groups = [await query for query in queries]
    rules = rules_now()
    own_cookie = view.directory.domains[view.own_domains[0]].asn << 32
    wanted = [messages.flow(datapath, rule) for rule in rules]
    wanted += [
        messages.arp_flow(datapath, host.port, own_cookie)
        for host in view.hosts.values()
        if host.node == switch.node
    ]
    # Other Ryu apps may have flows here too. Ours have an AS number in the cookie's upper half.
    ours = [entry for entry in flows if entry.cookie >> 32 in view.directory.domain_by_asn]
    await switch.apply(_differences(datapath, rules, wanted, ours, meters, groups))


def _differences(
    datapath: Any,
    rules: list[Rule],
    wanted: list[Any],
    flows: list[Any],
    meters: list[Any],
    groups: list[Any],
) -> Iterator[Any]:
    meter_ids, group_ids = {each.meter_id for each in meters}, {each.group_id for each in groups}
    for rule in rules:
        if rule.meter and rule.meter.id not in meter_ids:
            yield messages.add_meter(datapath, rule.meter)
        if rule.group_id and rule.group_id not in group_ids:
            yield messages.add_group(datapath, rule)
    yield parser.OFPBarrierRequest(datapath)
    present = {_slot(entry): _effect(entry) for entry in flows}
    yield from (entry for entry in wanted if present.get(_slot(entry)) != _effect(entry))
    slots = {_slot(entry) for entry in wanted}
    yield from (messages.delete_flow(datapath, each) for each in flows if _slot(each) not in slots)
    yield parser.OFPBarrierRequest(datapath)
    for meter_id in meter_ids - {rule.meter.id for rule in rules if rule.meter}:
        yield messages.delete_meter(datapath, meter_id)
    for group_id in group_ids - {rule.group_id for rule in rules}:
        yield messages.delete_group(datapath, group_id)


def _slot(entry: Any) -> object:
    return entry.priority, frozenset(entry.match.items())


def _effect(entry: Any) -> object:
    return entry.cookie, _serialized(entry.instructions)


def _serialized(instructions: Iterable[Any]) -> bytes:
    data = bytearray()
    for instruction in instructions:
        instruction.serialize(data, len(data))
    return bytes(data)
