"""The demands of an SNDlib network or dynamic matrix, in the native format and in XML."""

import re
from typing import NamedTuple

from pce_app.model.errors import unknown
from pce_app.topologies.graph import Graph
from pce_app.topologies.importing.readers.sndlib import NATIVE_NODE, native_entries
from pce_app.topologies.importing.readers.xml_tree import Element

# Nothing may follow the bracket, since a table's title could be "DEMANDS (Mbit/s)".
_NATIVE = re.compile(r"^[ \t]*(\?SNDlib|(NODES|DEMANDS)[ \t]*\([ \t]*(#|$))", re.MULTILINE)
_DEMAND = re.compile(
    r"[^ ()]+ ?\( ?([^ ()]+) ([^ ()]+) ?\) ?([^ ()]+) ([^ ()]+) ([^ ()]+)(?: ?\( ?\))?"
)
_DEMAND_FORM = "ID ( SOURCE TARGET ) ROUTING_UNIT VALUE MAX_PATH_LENGTH"
_TAGS = ("source", "target", "routingUnit", "demandValue", "maxPathLength", "admissiblePaths")
_MAX_PATH_LENGTH, _ADMISSIBLE_PATHS = "max path lengths", "admissible paths"


class Demand(NamedTuple):
    line: int
    source: str
    target: str
    volume: float  # its value times its routing unit


class Demands(NamedTuple):
    nodes: list[str]  # those that the file lists, in its order
    demands: list[Demand]
    limits: dict[str, int]  # each kind of limit on routes, with the first line that sets one


def is_native(text: str) -> bool:
    return bool(_NATIVE.search(text))


def native_demands(text: str, graph: Graph) -> Demands:
    found = Demands([], [], {})
    for section, entry, line in native_entries(text, graph):
        if section == "NODES" and (node := NATIVE_NODE.fullmatch(entry)):
            found.nodes.append(node[1])
        elif section == "DEMANDS":
            if not (demand := _DEMAND.fullmatch(entry)):
                raise graph.error(line, f"expected a demand: {_DEMAND_FORM}")
            source, target, unit, value, max_length = demand.groups()
            found.demands.append(Demand(line, source, target, _volume(unit, value, graph, line)))
            _note_max_length(found, max_length, graph, line)
        elif section == "ADMISSIBLE_PATHS":
            found.limits.setdefault(_ADMISSIBLE_PATHS, line)
    return found


def xml_demands(root: Element, graph: Graph) -> Demands:
    if root.tag != "network":
        raise graph.error(root.line, f"expected SNDlib's <network>, not <{root.tag}>")
    found = Demands([node.attributes.get("id", "").strip() for node in root.below("node")], [], {})
    for demand in root.below("demand"):
        _check_tags(demand, graph)
        line, text_of = demand.line, demand.text_of
        volume = _volume(text_of("routingUnit") or "1", text_of("demandValue"), graph, line)
        found.demands.append(Demand(line, text_of("source"), text_of("target"), volume))
        _note_max_length(found, text_of("maxPathLength"), graph, line)
        if any(paths.children for paths in demand.all("admissiblePaths")):
            found.limits.setdefault(_ADMISSIBLE_PATHS, line)
    return found


def _check_tags(demand: Element, graph: Graph) -> None:
    for child in demand.children:
        if child.tag not in _TAGS:
            raise graph.error(child.line, unknown("part of a demand", child.tag, _TAGS))
        if len(twins := demand.all(child.tag)) > 1:
            raise graph.error(twins[1].line, f"a demand has <{child.tag}> twice")
    for tag in ("source", "target", "demandValue"):
        if not demand.text_of(tag):
            raise graph.error(demand.line, f"a demand needs a <{tag}>")


def _volume(routing_unit: str, value: str, graph: Graph, line: int) -> float:
    if (unit := graph.number(routing_unit, "the routing unit", line)) <= 0:
        raise graph.error(line, f"the routing unit must be above 0, not {unit:g}")
    if (units := graph.number(value, "the demand value", line)) < 0:
        raise graph.error(line, f"the demand value cannot be negative, as {units:g} is")
    return unit * units


def _note_max_length(found: Demands, max_length: str, graph: Graph, line: int) -> None:
    if max_length.upper() in ("", "UNLIMITED"):
        return
    if graph.number(max_length, "the max path length, unless UNLIMITED,", line):  # 0 is no limit
        found.limits.setdefault(_MAX_PATH_LENGTH, line)
