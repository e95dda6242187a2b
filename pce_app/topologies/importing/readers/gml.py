"""GML, read leniently: the Topology Zoo repeats labels and edges without saying so."""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from pce_app.topologies.graph import Graph
from pce_app.topologies.importing.readers.attributes import fill
from pce_app.topologies.importing.readers.records import Record

_MAX_DEPTH = 32
_TOKEN = re.compile(r'\s+|#.*|"[^"]*"?|[\[\]]|[^\s\[\]"]+')
_KEY = re.compile(r"[^\W\d][\w.-]*")
_ENTITY = re.compile(r"&#?\w{1,16};")  # only with its semicolon: "R&reg" is a name


@dataclass
class _Block:
    key: str
    line: int
    pairs: list[tuple[str, str]] = field(default_factory=list)
    blocks: list["_Block"] = field(default_factory=list)

    def all(self, key: str) -> list["_Block"]:
        return [block for block in self.blocks if block.key == key]

    def record(self, *parts_read: str) -> Record:
        nested = (block.key for block in self.blocks if block.key not in parts_read)
        return Record(self.pairs, self.line, nested)


def read_gml(text: str, graph: Graph) -> None:
    document = _parse(text, graph)
    found = document.all("graph")
    if len(found) != 1:
        line = found[1].line if found else None
        raise graph.error(line, f"expected one graph, found {len(found)}")
    nodes, edges = ([each.record() for each in found[0].all(key)] for key in ("node", "edge"))
    fill(graph, found[0].record("node", "edge"), nodes, edges)
    strays = (f"{each.key} at line {each.line}" for each in document.blocks if each.key != "graph")
    graph.assume("blocks outside the graph are not read", strays)


def _tokens(text: str, graph: Graph) -> Iterator[tuple[str, int]]:
    line = 1
    for found in _TOKEN.finditer(text):
        token = found[0]
        if token[0] == '"' and token.count('"') == 1:
            raise graph.error(line, "this quote is never closed")
        if token[0] != "#" and not token.isspace():
            yield token, line
        line += token.count("\n")


def _parse(text: str, graph: Graph) -> _Block:
    open_blocks = [_Block("", 1)]
    tokens = _tokens(text, graph)
    for key, line in tokens:
        if key == "]" and len(open_blocks) > 1:
            open_blocks.pop()
            continue
        if not _KEY.fullmatch(key):
            raise graph.error(line, f"expected a GML key, not {key!r:.60}")
        value, _ = next(tokens, ("]", line))
        if value == "]":
            raise graph.error(line, f"{key:.60} has no value")
        if value != "[":
            plain = _ENTITY.sub(lambda entity: html.unescape(entity[0]), value.strip('"'))
            open_blocks[-1].pairs.append((key, plain))
            continue
        if len(open_blocks) > _MAX_DEPTH:
            raise graph.error(line, f"nested deeper than {_MAX_DEPTH} levels")
        block = _Block(key.lower(), line)
        open_blocks[-1].blocks.append(block)
        open_blocks.append(block)
    if len(open_blocks) > 1:
        raise graph.error(open_blocks[-1].line, f"the [ of {open_blocks[-1].key} is never closed")
    return open_blocks[0]
