"""Reads a source in whichever format its content shows."""

import json
import re
from contextlib import suppress
from pathlib import Path

from pce_app.model.text import read_bytes, read_text
from pce_app.topologies.graph import Graph
from pce_app.topologies.readers.gml import read_gml
from pce_app.topologies.readers.gnpy import read_gnpy, topology_in
from pce_app.topologies.readers.graphml import read_graphml
from pce_app.topologies.readers.node_link import read_node_link, read_topohub
from pce_app.topologies.readers.sndlib import read_sndlib_native, read_sndlib_xml
from pce_app.topologies.readers.xml_tree import parse_xml

TOPOHUB_PREFIX = "topohub:"

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]{1,80}encoding=["'](?!utf)([\w-]+)""", re.I)
_SNDLIB = re.compile(r"^(\?SNDlib|[ \t]*NODES[ \t]*\()", re.MULTILINE)
_GML = re.compile(r"\bgraph\s*\[", re.IGNORECASE)


def read_source(source: str) -> Graph:
    graph = Graph(source)
    if source.startswith(TOPOHUB_PREFIX):
        read_topohub(source.removeprefix(TOPOHUB_PREFIX), graph)
    else:
        _read_text(_text_of(Path(source)), graph)
    if not graph.sites:
        raise graph.error(None, "there are no nodes")
    return graph


def _text_of(path: Path) -> str:
    """XML may name its code page. That is believed unless an editor saved it again as UTF-8."""
    data = read_bytes(path) if path.is_file() else b""  # a pipe can be read only once
    if declared := _DECLARED_ENCODING.match(data):
        for encoding in ("utf-8", declared[1].decode()):
            with suppress(UnicodeError, LookupError):
                return data.decode(encoding)
    return read_text(path)


def _read_text(text: str, graph: Graph) -> None:
    start = text.lstrip()[:1]
    if not start:
        raise graph.error(None, "the file is empty")
    if start == "<":
        _read_xml(text, graph)
    elif start == "{":
        _read_json(text, graph)
    elif _SNDLIB.search(text):
        read_sndlib_native(text, graph)
    elif _GML.search(text):
        read_gml(text, graph)
    else:
        raise graph.error(None, "not GML, GraphML, SNDlib, GNPy JSON or node-link JSON")


def _read_xml(text: str, graph: Graph) -> None:
    if re.match(r"(?i)\s*<(!doctype html|html)", text):
        raise graph.error(None, "this is a web page; download the raw file")
    root = parse_xml(text, graph.origin)
    if root.tag == "graphml":
        read_graphml(root, graph)
    elif root.tag == "network":
        read_sndlib_xml(root, graph)
    else:
        raise graph.error(root.line, f"expected <graphml> or SNDlib's <network>, not <{root.tag}>")


def _read_json(text: str, graph: Graph) -> None:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise graph.error(error.lineno, f"not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise graph.error(None, "the JSON is nested too deeply, or a number is too long") from None
    if (topology := topology_in(document)) is not None:
        read_gnpy(topology, text, graph)
    elif "nodes" in document:
        read_node_link(document, graph)
    else:
        raise graph.error(None, "this JSON has neither GNPy's `elements` nor a list of `nodes`")
