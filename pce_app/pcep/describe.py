"""Messages as JSON values, for people and scripts."""

import math
from dataclasses import fields
from typing import Any

from pce_app.pcep.layout import Element
from pce_app.pcep.messages import Message
from pce_app.pcep.objects import PcepObject, class_and_type

_HEADER_FIELDS = frozenset({"object_class", "object_type", "type"})


def describe(message: Message) -> dict[str, Any]:
    return {"type": message.type, "name": message.name, "objects": _plain(message.objects)}


def _plain(value: Any) -> Any:
    if isinstance(value, Element):
        return _element(value)
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return value


def _element(element: Any) -> dict[str, Any]:
    header: dict[str, Any]
    if isinstance(element, PcepObject):
        header = dict(zip(("class", "type"), class_and_type(element), strict=True))
    else:
        header = {"type": element.type if hasattr(element, "type") else element.CODE}
    body = {
        field.name: _plain(getattr(element, field.name))
        for field in fields(element)
        if field.name not in _HEADER_FIELDS
    }
    return header | {"kind": type(element).__name__} | body
