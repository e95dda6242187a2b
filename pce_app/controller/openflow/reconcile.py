"""Brings a switch to what it should hold, leaving alone what is right and what is not ours."""

from collections.abc import Iterable
from operator import attrgetter
from typing import Any, NamedTuple

from pce_app.controller.framework import parser
from pce_app.controller.openflow import messages
from pce_app.controller.openflow.flows import OUR_IDS, Flow, Plan
from pce_app.controller.openflow.messages import Change
from pce_app.controller.openflow.switch import Switch
from pce_app.model.network import Directory
from pce_app.tasks import Future


class Contents(NamedTuple):
    ours: list[Flow]
    others: list[Flow]
    meter_ids: set[int]
    group_ids: set[int]


async def contents_of(switch: Switch, directory: Directory) -> Contents:
    datapath = switch.datapath
    queries = (
        _ask_for_flows(switch),
        switch.query(parser.OFPMeterConfigStatsRequest(datapath), attrgetter("meter_id")),
        switch.query(parser.OFPGroupDescStatsRequest(datapath), attrgetter("group_id")),
    )
    flows, meter_ids, group_ids = [await query for query in queries]
    contents = Contents([], [], set(meter_ids), set(group_ids))
    for flow in flows:
        is_ours = flow.cookie >> 32 in directory.domain_by_asn
        (contents.ours if is_ours else contents.others).append(flow)
    return contents


async def is_damaged(switch: Switch, plan: Plan) -> bool:
    """A switch reports neither a flow that is edited, nor one that goes with its meter."""
    if not plan.rules_at(switch.node):
        return False
    wanted = set(plan.flows_at(switch.node))
    missing = wanted.difference(await _ask_for_flows(switch))
    return bool(missing) and not missing.isdisjoint(plan.flows_at(switch.node))


def difference(node: str, plan: Plan, found: Contents) -> Change:
    """It must be sent before anything else changes the plan."""
    rules, wanted = plan.rules_at(node), {flow.slot: flow for flow in plan.flows_at(node)}
    present = set(found.ours)
    metered = {OUR_IDS[rule.meter.id]: rule for rule in rules if rule.meter}
    branching = {OUR_IDS[rule.group_id]: rule for rule in rules if rule.group_id}
    # Earlier releases numbered meters and groups from 1, and their flows do not report removal.
    earlier = [flow for flow in found.ours if not flow.reports_removal]
    our_meters = _ours(found.meter_ids) | _meter_ids(earlier) - _meter_ids(found.others)
    our_groups = _ours(found.group_ids) | _group_ids(earlier) - _group_ids(found.others)
    return Change(
        add=[flow for flow in wanted.values() if flow not in present],
        delete=[flow for flow in found.ours if flow.slot not in wanted],
        metered=[rule for number, rule in metered.items() if number not in found.meter_ids],
        branching=[rule for number, rule in branching.items() if number not in found.group_ids],
        unused_meter_ids=our_meters - metered.keys(),
        unused_group_ids=our_groups - branching.keys(),
    )


def _ask_for_flows(switch: Switch) -> Future[list[Any]]:
    return switch.query(parser.OFPFlowStatsRequest(switch.datapath), messages.read_flow)


def _ours(ids: Iterable[int]) -> set[int]:
    return {each for each in ids if each in OUR_IDS}


def _meter_ids(flows: Iterable[Flow]) -> set[int]:
    return {flow.meter_id for flow in flows if flow.meter_id}


def _group_ids(flows: Iterable[Flow]) -> set[int]:
    return {value for flow in flows for kind, value in flow.actions if kind == "group"}
