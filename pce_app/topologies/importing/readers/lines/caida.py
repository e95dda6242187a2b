"""CAIDA's AS relationships: serial-1, and serial-2, which adds how each link was found."""

import re

from pce_app.topologies.graph import Edge, Graph, Site
from pce_app.topologies.importing.readers.lines.rows import note_if_unended, rows_of

MOST_ASES = 250_000  # several times the Internet's

_LINK = r"([0-9]{1,10})\s*\|\s*([0-9]{1,10})\s*\|\s*"
_FOUND_BY = r"(?:\s*\|\s*[A-Za-z][^|\n]*)?"
_OTHER_ROW, _PROVIDER_ROW = (rf"{_LINK}{kind}{_FOUND_BY}\n" for kind in ("[012]", "-1"))
# Every file has providers. A table of links with small costs has no -1.
_SOUND_START = rf"(?:{_OTHER_ROW})*+(?:{_PROVIDER_ROW}|(?<=[a-z]\n)\Z)"
# Two good rows below a bad one show the format too, so that the refusal can name the bad one.
_LATER_ROWS = rf"(?:.*\n)+?(?:{_OTHER_ROW}{_PROVIDER_ROW}|{_PROVIDER_ROW}{_LINK})"
OPENING = re.compile(rf"\A(?:{_SOUND_START}|{_LATER_ROWS})")

_ROW = re.compile(rf"{_LINK}(?:-1|0|1|2){_FOUND_BY}")  # older files have 1 and 2, for siblings


def read_caida(text: str, graph: Graph) -> None:
    pairs: set[tuple[str, str]] = set()
    first_bars = None
    for line, row in rows_of(text, graph):
        first_bars = first_bars or row.count("|")
        if not (link := _ROW.fullmatch(row)) or row.count("|") != first_bars:
            form = "AS|AS|relationship" + "|source" * (first_bars > 2)
            cause = f"expected `{form}` with a relationship from -1 to 2, not {row!r:.100}"
            raise graph.error(line, cause)
        a, b = (end.lstrip("0") for end in link.groups())
        for end in (a, b):
            if end not in graph.sites:
                _add_as(end, graph, line)
        if (pair := (a, b) if a < b else (b, a)) in pairs:
            graph.note("pairs of ASes that are listed again keep one link", f"AS{a} - AS{b}")
        else:
            pairs.add(pair)
            graph.edges.append(Edge(a, b))  # nothing is left for `add_edge` to check
    graph.assumptions += [
        "each AS is a domain of one node, with its AS number",
        "who is provider, customer or peer is left out, so a route may cross any AS",
    ]
    note_if_unended(text, graph)


def _add_as(number: str, graph: Graph, line: int) -> None:
    if not 0 < (asn := int(number or 0)) < 2**32:
        raise graph.error(line, f"an AS number is from 1 to {2**32 - 1}, not {asn}")
    if len(graph.sites) == MOST_ASES:
        raise graph.error(line, f"more than the limit of {MOST_ASES:,} ASes")
    graph.sites[number] = Site(f"as{asn}", domain=f"AS{asn}", asn=asn)
