"""Strategies derived from the layouts, so that a newly registered kind is tested at once."""

import struct
from functools import cache

from hypothesis import reject
from hypothesis import strategies as st

import pce_app.engine.pce  # noqa: F401 (registers the kinds that procedures define)
from pce_app.pcep.layout import DecodeError, single
from pce_app.pcep.messages import Message
from pce_app.pcep.objects import OBJECTS, PcepObject, UnknownObject, code
from pce_app.pcep.subobjects import HOP_TAIL, SUBOBJECTS, Subobject, UnknownSubobject
from pce_app.pcep.tlvs import NAMED_TLVS, TLV_TAIL, TLVS, UnknownTlv

KINDS = [kind for registry in (OBJECTS, TLVS, SUBOBJECTS) for kind in registry.kinds.values()]
KINDS += NAMED_TLVS.values()
WORDS = st.lists(st.integers(0, 2**32 - 1), max_size=4).map(
    lambda words: struct.pack(f"!{len(words)}I", *words)
)
_OBJECT_FLAGS = {"mandatory": st.booleans(), "ignored": st.booleans()}


def _field(kind):
    if kind == "ipv4":
        return st.ip_addresses(v=4).map(str)
    if kind == "f64":
        return st.floats(allow_nan=False)
    if kind == "f32":
        return st.floats(width=32, allow_nan=False).map(single)
    return st.integers(0, 2 ** int(kind.removeprefix("max")) - 1)


def _tail(tail, aligned):
    if tail is TLV_TAIL:
        return st.lists(TLV, max_size=3).map(tuple)
    if tail is HOP_TAIL:
        return st.lists(HOP, max_size=3).map(tuple)

    def value_of(data):
        for candidate in (data, b""):
            try:
                value = tail.unpack(candidate)
            except DecodeError:
                continue
            if "nan" not in repr(value) and not (aligned and len(tail.pack(value)) % 4):
                return value
        return reject()

    return (WORDS | st.binary(max_size=12)).map(value_of)


@cache
def elements(kind):
    layout = kind.LAYOUT
    fields = {name: _field(field_kind) for name, field_kind in layout.field_kinds.items()}
    if layout.tail:
        fields[layout.tail.name] = _tail(layout.tail, issubclass(kind, PcepObject | Subobject))
    if issubclass(kind, PcepObject):
        fields |= _OBJECT_FLAGS
    if issubclass(kind, Subobject):
        fields["loose"] = st.booleans()
    return st.fixed_dictionaries(fields).map(lambda values: kind(**values))


def _known(registry):
    return st.sampled_from(list(registry.kinds.values())).flatmap(elements)


def _free_codes(registry, count):
    return st.integers(0, count - 1).filter(lambda number: number not in registry.kinds)


_NAMED = st.sampled_from(list(NAMED_TLVS.values())).flatmap(elements)
TLV = _known(TLVS) | _NAMED | st.builds(UnknownTlv, _free_codes(TLVS, 2**16), st.binary(max_size=9))
HOP = _known(SUBOBJECTS) | st.builds(
    UnknownSubobject,
    _free_codes(SUBOBJECTS, 128),
    WORDS.map(lambda words: b"ab" + words),
    loose=st.booleans(),
)
OBJECT = _known(OBJECTS) | st.builds(
    UnknownObject, st.integers(0, 255), st.integers(0, 15), WORDS, **_OBJECT_FLAGS
).filter(lambda item: code(item.object_class, item.object_type) not in OBJECTS.kinds)
MESSAGE = st.builds(
    Message, st.integers(1, 12) | st.integers(0, 255), st.lists(OBJECT, max_size=4).map(tuple)
)
