"""Parses XML into elements that remember their lines. Nothing is expanded or fetched."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from pce_app.model.errors import InputError

_MAX_DEPTH = 64


@dataclass
class Element:
    tag: str  # without a namespace prefix
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    chunks: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.chunks).strip()

    def all(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag == tag]

    def below(self, tag: str) -> Iterator["Element"]:
        """Descendants at any depth, in file order."""
        for child in self.children:
            if child.tag == tag:
                yield child
            yield from child.below(tag)

    def text_of(self, tag: str) -> str:
        return next((each.text for each in self.below(tag)), "")


def parse_xml(text: str, file: str) -> Element:
    body = text.lstrip()  # XML allows nothing before its declaration, but editors add it
    lines_skipped = text.count("\n", 0, len(text) - len(body))
    parser = expat.ParserCreate()
    open_elements = [Element("", {}, 1)]

    def error(cause: str) -> InputError:
        return InputError.at(file, parser.CurrentLineNumber + lines_skipped, cause)

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(open_elements) > _MAX_DEPTH:
            raise error(f"nested deeper than {_MAX_DEPTH} levels")
        line = parser.CurrentLineNumber + lines_skipped
        element = Element(tag.rpartition(":")[2], attributes, line)
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def doctype(_name: str, _system: str | None, _public: str | None, has_body: bool) -> None:
        if has_body:
            advice = "remove it, and write each value out where it is used"
            raise error(f"a DOCTYPE that declares entities or defaults is not read; {advice}")

    def skipped_entity(name: str, _is_parameter: bool) -> None:
        raise error(f"unknown entity &{name};")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: open_elements.pop()
    parser.CharacterDataHandler = lambda chunk: open_elements[-1].chunks.append(chunk)
    parser.StartDoctypeDeclHandler = doctype
    parser.SkippedEntityHandler = skipped_entity
    try:
        parser.Parse(body, True)
    except expat.ExpatError as fault:
        raise error(f"not valid XML: {expat.ErrorString(fault.code)}") from None
    return open_elements[0].children[0]
