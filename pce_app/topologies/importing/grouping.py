"""Makes domains of the nodes that share the value of an attribute."""

import re

from pce_app.topologies.connectivity import pieces_of
from pce_app.topologies.geography import from_the_nearest
from pce_app.topologies.graph import Graph
from pce_app.topologies.names import domain_name, made_unique

_WHOLE_NUMBER = re.compile(r"(-?\d++)\.0*+")  # a table with gaps makes 7.0 of 7
_AS_NUMBER = re.compile(r"[1-9][0-9]{0,9}")


def group(graph: Graph, key: str) -> dict[str, list[str]]:
    """The nodes of each domain, in their original order."""
    neighbours = graph.neighbours()
    values = _values(graph, neighbours, key)
    distinct = list(dict.fromkeys(values[node] for node in graph.sites))
    names = dict(zip(distinct, made_unique(list(map(domain_name, distinct))), strict=True))
    graph.assume(
        "domains are renamed, so that requests can list them",
        (f"{value!r} as {name}" for value, name in names.items() if name != value),
    )
    members: dict[str, list[str]] = {name: [] for name in names.values()}
    for node in graph.sites:
        members[names[values[node]]].append(node)
    inside = {n: [each for each in neighbours[n] if values[each] == values[n]] for n in values}
    pieces = {name: pieces_of({n: inside[n] for n in nodes}) for name, nodes in members.items()}
    graph.assume(
        "domains that are not connected inside are kept, though routes may fail; --join adds links",
        (
            f"{name} has {len(parts)} pieces, as at {parts[0][0]} and {parts[1][0]}"
            for name, parts in pieces.items()
            if len(parts) > 1
        ),
    )
    return members


def as_number(domain: str, key: str) -> dict[str, int]:
    """A domain that is named by the attribute `asn` has that number too."""
    is_number = key.lower() == "asn" and _AS_NUMBER.fullmatch(domain) and int(domain) < 2**32
    return {"asn": int(domain)} if is_number else {}


def _values(graph: Graph, neighbours: dict[str, list[str]], key: str) -> dict[str, str]:
    """A node without a value takes that of the nearest node with one."""
    values = {
        node: whole[1] if (whole := _WHOLE_NUMBER.fullmatch(site.domain)) else site.domain
        for node, site in graph.sites.items()
        if site.domain
    }
    values = from_the_nearest(values, neighbours)
    if stranded := next((node for node in graph.sites if node not in values), None):
        cause = f"{stranded} has no {key}, and no link leads to a node that has"
        raise graph.error(None, f"{cause}; give it one, or add --connect")
    graph.assume(
        f"nodes with no {key} join the nearest domain",
        (f"{node} in {values[node]}" for node, site in graph.sites.items() if not site.domain),
    )
    return values
