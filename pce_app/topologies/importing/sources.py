"""Reads a source in whichever format its content shows."""

import json
import re
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

from pce_app.model.files.text import read_bytes, read_text
from pce_app.topologies.graph import Graph
from pce_app.topologies.importing.readers.gml import read_gml
from pce_app.topologies.importing.readers.gnpy import read_gnpy, topology_in
from pce_app.topologies.importing.readers.graphml import read_graphml
from pce_app.topologies.importing.readers.node_link import read_node_link, read_topohub
from pce_app.topologies.importing.readers.sndlib import read_sndlib_native, read_sndlib_xml
from pce_app.topologies.importing.readers.xml_tree import Element, parse_xml
from pce_app.topologies.importing.scripts.reading import read_script
from pce_app.topologies.importing.scripts.running import script_in

TOPOHUB_PREFIX = "topohub:"

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]{1,80}encoding=["'](?!utf)([\w-]+)""", re.I)
_SNDLIB = re.compile(r"^(\?SNDlib|[ \t]*NODES[ \t]*\()", re.MULTILINE)
_GML = re.compile(r"\bgraph\s*\[", re.IGNORECASE)
_NETWORK_FILE = re.compile(r"^domains:", re.MULTILINE)
_MININET_IMPORT = re.compile(r"^(from|import) mininet\b", re.MULTILINE)
_ALREADY_OURS = "this is a network file already; give it to `pce check` or `pce path` as it is"
_TABLE_ADVICE = (
    "a table cannot be imported, even as CSV; write its links as JSON such as "
    '{"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": "a", "target": "b"}]}'
)


def file_of(source: str) -> Path:
    script = script_in(source)
    return Path(script.path if script else source)


def read_source(source: str, domain_attribute: str | None = None) -> Graph:
    script = script_in(source)
    graph = Graph(script.path if script else source, domain_attribute=domain_attribute)
    if source.startswith(TOPOHUB_PREFIX):
        read_topohub(source.removeprefix(TOPOHUB_PREFIX), graph)
    elif script:
        read_script(script, graph)
    else:
        _read_text(text_of(Path(source), _TABLE_ADVICE), graph)
    if not graph.sites:
        raise graph.error(None, "there are no nodes")
    if domain_attribute is not None and not any(site.domain for site in graph.sites.values()):
        raise graph.error(None, "--domain-attribute: nodes have no attributes in this format")
    return graph


def text_of(path: Path, workbook_advice: str) -> str:
    """XML may name its code page. That is believed unless an editor saved it again as UTF-8."""
    data = read_bytes(path) if path.is_file() else b""  # a pipe can be read only once
    if declared := _DECLARED_ENCODING.match(data):
        for encoding in ("utf-8", declared[1].decode()):
            with suppress(UnicodeError, LookupError):
                return data.decode(encoding)
    return read_text(path, workbook_advice)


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
    elif _NETWORK_FILE.search(text):
        raise graph.error(None, _ALREADY_OURS)
    elif _MININET_IMPORT.search(text):
        raise graph.error(None, "a Mininet script must end in .py, and be given as script.py:NAME")
    else:
        cause = "not GML, GraphML, SNDlib, GNPy JSON or node-link JSON"
        is_table = re.search("[,;\t]", text.lstrip().partition("\n")[0]) and start != "["
        raise graph.error(None, f"{cause}; {_TABLE_ADVICE}" if is_table else cause)


def xml_root(text: str, graph: Graph) -> Element:
    if re.match(r"(?i)\s*<(!doctype html|html)", text):
        raise graph.error(None, "this is a web page; download the raw file")
    return parse_xml(text, graph.origin)


def _read_xml(text: str, graph: Graph) -> None:
    root = xml_root(text, graph)
    if root.tag == "graphml":
        read_graphml(root, graph)
    elif root.tag == "network":
        read_sndlib_xml(root, graph)
    else:
        raise graph.error(root.line, f"expected <graphml> or SNDlib's <network>, not <{root.tag}>")


def _read_json(text: str, graph: Graph) -> None:
    repeated: dict[str, None] = {}

    def as_dict(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(items := dict(pairs)) < len(pairs):
            counts = Counter(key for key, _ in pairs)
            repeated.update({key: None for key, count in counts.items() if count > 1})
        return items

    try:
        document = json.loads(text, object_pairs_hook=as_dict)
    except json.JSONDecodeError as error:
        raise graph.error(error.lineno, f"not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise graph.error(None, "the JSON is nested too deeply, or a number is too long") from None
    graph.assume_each("keys that an object repeats keep their last value", repeated)
    if topology_in(document) is not None:
        read_gnpy(document, text, graph)
    elif "nodes" in document:
        read_node_link(document, graph)
    elif "domains" in document:
        raise graph.error(None, _ALREADY_OURS)
    else:
        raise graph.error(None, "this JSON has neither GNPy's `elements` nor a list of `nodes`")
