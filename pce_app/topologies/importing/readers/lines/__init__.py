"""Readers of the formats that have a record on each line.

May import the modules of `topologies` itself.
"""

from collections.abc import Callable
from functools import partial

from pce_app.topologies.graph import Graph
from pce_app.topologies.importing.readers.lines import brite, caida, repetita, rocketfuel
from pce_app.topologies.importing.readers.lines.rows import opening_of

Reader = Callable[[str, Graph], None]

_FORMATS = (
    (brite.OPENING, brite.read_brite),
    (repetita.OPENING, repetita.read_repetita),
    (repetita.DEMANDS_OPENING, repetita.refuse_demands),
    (caida.OPENING, caida.read_caida),
    (rocketfuel.OPENING, rocketfuel.read_rocketfuel),
)


def reader_for(text: str) -> Reader | None:
    opening = opening_of(text)
    return next((partial(_read, read) for form, read in _FORMATS if form.match(opening)), None)


def _read(read: Reader, text: str, graph: Graph) -> None:
    if graph.domain_attribute is not None:
        cause = "nodes have no attributes in this format; any ASes become domains without the flag"
        raise graph.error(None, f"--domain-attribute: {cause}")
    read(text, graph)
    graph.record_notes()
