"""Parses YAML or JSON into text, lists and mappings that remember their lines.

Every scalar stays the text that was typed, so `NO`, `007` and `1e3` can be names. The schema
decides what is a number.
"""

import json
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import Any

import yaml

from pce_app.model.errors import InputError
from pce_app.model.fields import Blank, Location

MAX_DEPTH = 32
MAX_ALIASED_VALUES = 1_000_000


_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_SURROGATE_PAIR = re.compile(r"\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}|\\.", re.IGNORECASE)
_JSON_STRING = re.compile(r'"(?:[^"\\\n]|\\.)*+"?(?P<colon>\s*+:)?')
_LONGEST_PLAIN_KEY = 1000  # YAML looks only 1024 characters ahead for a key's colon

# What is usually wrong with a line that YAML refuses, when it looks like this.
_USUAL_CAUSES = (
    (r"^ *\t", "indented with a tab; YAML needs spaces"),
    (r"^\s*```", "a Markdown fence; remove this line and the one that closes it"),
    (r"^\s*/[/*]", "comments start with #"),
    (r"(^ *|[:-])\u00a0", "a no-break space; type an ordinary space in its place"),
)


class Document:
    def __init__(self, text: str, file: str) -> None:
        self.file = file
        self._lines: dict[Location, int] = {}
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._value_count = 0
        self._aliased_count = 0
        text = _json_as_yaml(text)
        try:
            self.root = self._read(yaml.parse(text, _LOADER))
        except yaml.MarkedYAMLError as error:
            raise self._syntax_error(error, text) from None
        except yaml.YAMLError as error:
            raise InputError(f"{file}: {error}") from None

    def error(self, location: Iterable[str | int], cause: str) -> InputError:
        """An error at the line of `location`, or of the nearest thing around it."""
        steps = self._as_written(location)
        while steps and steps not in self._lines:
            steps = steps[:-1]
        return InputError.at(self.file, self._lines.get(steps, 1), cause)

    def _as_written(self, location: Iterable[str | int]) -> Location:
        """Where names are written as a list, the schema says the name and we need the position."""
        steps: list[str | int] = []
        value = self.root
        for step in location:
            if isinstance(value, list):
                position = step if isinstance(step, int) else _position_of(step, value)
                if position is None:
                    break
                steps.append(position)
                value = value[position]
                if isinstance(step, int):
                    continue
            steps.append(step)
            value = value.get(step) if isinstance(value, dict) else None
        return tuple(steps)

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
            # Trimmed here, so that two spellings of one name are caught as a duplicate.
            text = unicodedata.normalize("NFC", event.value).strip()
            value = Blank(text) if is_blank else text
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
        merge_key = None
        while not isinstance(event := next(events), yaml.MappingEndEvent):
            key = self._value(event, events, (*location, "?"))
            if not isinstance(key, str):
                raise self._error_at(event, "a key must be plain text")
            place = (*location, str(key))
            if key in mapping:
                raise self._error_at(event, f"{key!r} is already on line {self._lines[place]}")
            self._lines[place] = event.start_mark.line + 1
            mapping[str(key)] = self._value(next(events), events, place)
            if key == "<<" and not getattr(event, "style", None):
                merge_key = event
        if merge_key is None:
            return mapping
        merged = mapping.pop("<<")
        inherited: dict[str, Any] = {}
        for source in reversed(merged) if isinstance(merged, list) else [merged]:
            if not isinstance(source, dict):
                raise self._error_at(merge_key, "<< must refer to a mapping")
            inherited |= source
        return inherited | mapping

    def _error_at(self, event: Any, cause: str) -> InputError:
        return InputError.at(self.file, event.start_mark.line + 1, cause)

    def _syntax_error(self, error: yaml.MarkedYAMLError, text: str) -> InputError:
        line = error.problem_mark.line if error.problem_mark else 0
        cause = f"not valid YAML or JSON: {error.problem}"
        if error.context_mark and error.context_mark.line != line:
            cause += f" ({error.context} from line {error.context_mark.line + 1})"
        lines = text.rstrip("\n").split("\n")
        line = min(line, len(lines) - 1)
        # YAML often notices a fault only a line or two after it.
        for suspect in range(line, max(line - 3, -1), -1):
            for pattern, usual_cause in _USUAL_CAUSES:
                if re.search(pattern, lines[suspect]):
                    return InputError.at(self.file, suspect + 1, usual_cause)
        return InputError.at(self.file, line + 1, cause)


def _position_of(name: str, items: list[Any]) -> int | None:
    for position, item in enumerate(items):
        if item == name or (isinstance(item, dict) and name in item):
            return position
    return None


def _json_as_yaml(text: str) -> str:
    """Rewrite what JSON allows and YAML does not: tabs, surrogate pairs and far-off colons."""
    if not text.lstrip().startswith("{"):
        return text
    return _SURROGATE_PAIR.sub(
        lambda found: json.loads(f'"{found[0]}"') if len(found[0]) > 2 else found[0],
        _JSON_STRING.sub(_mark_key, text.replace("\t", " ")),
    )


def _mark_key(found: re.Match[str]) -> str:
    needs_mark = found["colon"] and (len(found[0]) > _LONGEST_PLAIN_KEY or "\n" in found[0])
    return f"? {found[0]}" if needs_mark else found[0]
