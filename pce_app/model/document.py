"""Parses YAML or JSON into text, lists and mappings that remember their lines.

Every scalar stays the text that was typed, so `NO`, `007` and `1e3` can be names. The schema
decides what is a number.
"""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

import yaml

from pce_app.model.errors import InputError

MAX_DEPTH = 32
MAX_ALIASED_VALUES = 1_000_000

Location = tuple[str | int, ...]

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_SURROGATE_PAIR = re.compile(r"\\ud[89ab]..\\ud[c-f]..|\\.", re.IGNORECASE)


class Blank(str):
    """An unquoted `null`, `~` or nothing: no value, unless a name is expected there."""


class Document:
    def __init__(self, text: str, file: str) -> None:
        self.file = file
        self._lines: dict[Location, int] = {}
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._value_count = 0
        self._aliased_count = 0
        try:
            self.root = self._read(yaml.parse(_json_as_yaml(text), _LOADER))
        except yaml.MarkedYAMLError as error:
            raise self._syntax_error(error, text) from None
        except yaml.YAMLError as error:
            raise InputError(f"{file}: {error}") from None

    def error(self, location: Iterable[str | int], cause: str) -> InputError:
        """An error at the line of `location`, or of the nearest thing around it."""
        steps = tuple(location)
        while steps and steps not in self._lines:
            steps = steps[:-1]
        return InputError.at(self.file, self._lines.get(steps, 1), cause)

    def _read(self, events: Iterator[Any]) -> Any:
        roots = []
        for event in events:
            if isinstance(event, yaml.DocumentStartEvent):
                root = self._value(next(events), events, ())
                if not isinstance(root, Blank):
                    roots.append(root)
                if len(roots) > 1:
                    raise self._error_at(event, "a second document starts here; keep only one")
        if not roots:
            raise InputError.at(self.file, 1, "the file is empty")
        return roots[0]

    def _value(self, event: Any, events: Iterator[Any], location: Location) -> Any:
        if len(location) > MAX_DEPTH:
            raise self._error_at(event, f"nested deeper than {MAX_DEPTH} levels")
        self._lines.setdefault(location, event.start_mark.line + 1)
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        count_before = self._value_count
        self._value_count += 1
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            is_blank = not event.style and event.value in ("", "~", "null", "Null", "NULL")
            value = Blank(event.value) if is_blank else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = []
            while not isinstance(item := next(events), yaml.SequenceEndEvent):
                value.append(self._value(item, events, (*location, len(value))))
        else:
            value = self._mapping(events, location)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._value_count - count_before)
        return value

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self._anchors:
            raise self._error_at(event, f"*{event.anchor} refers to no finished anchor")
        value, size = self._anchors[event.anchor]
        self._value_count += size
        self._aliased_count += size
        if self._aliased_count > MAX_ALIASED_VALUES:
            raise self._error_at(event, f"aliases expand to over {MAX_ALIASED_VALUES} values")
        return value

    def _mapping(self, events: Iterator[Any], location: Location) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        while not isinstance(event := next(events), yaml.MappingEndEvent):
            key = self._value(event, events, (*location, "?"))
            if not isinstance(key, str):
                raise self._error_at(event, "a key must be plain text")
            place = (*location, str(key))
            if key in mapping:
                raise self._error_at(event, f"{key!r} is already on line {self._lines[place]}")
            self._lines[place] = event.start_mark.line + 1
            mapping[str(key)] = self._value(next(events), events, place)
        merged = mapping.pop("<<", [])
        for inherited in merged if isinstance(merged, list) else [merged]:
            if not isinstance(inherited, dict):
                raise self.error((*location, "<<"), "<< must refer to a mapping")
            mapping = inherited | mapping
        return mapping

    def _error_at(self, event: Any, cause: str) -> InputError:
        return InputError.at(self.file, event.start_mark.line + 1, cause)

    def _syntax_error(self, error: yaml.MarkedYAMLError, text: str) -> InputError:
        line = error.problem_mark.line if error.problem_mark else 0
        cause = f"not valid YAML or JSON: {error.problem}"
        if error.context_mark and error.context_mark.line != line:
            cause += f" ({error.context} from line {error.context_mark.line + 1})"
        if re.match(r" *\t", "".join(text.split("\n")[line : line + 1])):
            cause = "indented with a tab; YAML needs spaces"
        return InputError.at(self.file, line + 1, cause)


def _json_as_yaml(text: str) -> str:
    """Rewrite the two things that JSON allows and YAML does not: tabs and surrogate pairs."""
    if not text.lstrip().startswith("{"):
        return text
    return _SURROGATE_PAIR.sub(
        lambda found: json.loads(f'"{found[0]}"') if len(found[0]) > 2 else found[0],
        text.replace("\t", " "),
    )
