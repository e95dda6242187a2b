import json
import struct
from importlib import import_module

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pce_app.pcep.describe import describe
from pce_app.pcep.layout import DecodeError, Element, EncodeError, Registry, single
from pce_app.pcep.messages import Framer, Message, decode, grouped
from pce_app.pcep.objects import (
    OBJECTS,
    Bandwidth,
    Close,
    EndPoints,
    Ero,
    Error,
    Lsp,
    Metric,
    NoPath,
    Open,
    Rp,
    Srp,
    Svec,
    UnknownObject,
    Xro,
)
from pce_app.pcep.subobjects import (
    SUBOBJECTS,
    As2Hop,
    As4Hop,
    InterfaceHop,
    Ipv4Hop,
    PathKeyHop,
    Subobject,
    UnknownSubobject,
    channel_label,
)
from pce_app.pcep.tlvs import (
    NAMED_TLVS,
    TLVS,
    NoPathVector,
    StatefulCapability,
    SymbolicName,
    Tlv,
    UnknownTlv,
)
from tests.pcep.strategies import KINDS, MESSAGE, WORDS, elements

# Written from the figures in RFC 5440, 3209, 3477, 5520, 5521, 6205, 7897, 8231 and 8281.
ON_THE_WIRE = {
    "keepalive": ("20020004", Message(2)),
    "open": (
        "20010014 01100010 201e7807 00100004 00000005",
        Message(1, (Open(30, 120, 7, (StatefulCapability(5),)),)),
    ),
    "request": (
        "20030030 0212000c 00000040 00000009 0412000c c0000201 c0000202"
        " 05100008 4b3ebc20 0610000c 00000202 00000000",
        Message(
            3,
            (
                Rp(0x40, 9, mandatory=True),
                EndPoints("192.0.2.1", "192.0.2.2", mandatory=True),
                Bandwidth(12_500_000),
                Metric(2, 0, flags=2),
            ),
        ),
    ),
    "route": (
        "2004003c 0212000c 00000000 00000009 0710002c 0108c000 02012000"
        " 040c0000 c0000202 00000003 03080002 22000005 40081234 c0000209 a004fde9",
        Message(
            4,
            (
                Rp(0, 9, mandatory=True),
                Ero(
                    (
                        Ipv4Hop("192.0.2.1"),
                        InterfaceHop("192.0.2.2", 3),
                        channel_label(5, 100),
                        PathKeyHop(0x1234, "192.0.2.9"),
                        As2Hop(65001, loose=True),
                    )
                ),
            ),
        ),
    ),
    "no path": (
        "20040014 03100010 01800000 00010004 00000008",
        Message(4, (NoPath(1, 0x8000, (NoPathVector(8),)),)),
    ),
    "exclusion": (
        "20030014 11100010 00000001 05080000 fa56ea00",
        Message(3, (Xro((As4Hop(4_200_000_000),), flags=1),)),
    ),
    "error": ("2006000c 0d100008 00000603", Message(6, (Error(6, 3),))),
    "close": ("2007000c 0f100008 00000002", Message(7, (Close(2),))),
    "removal with a padded name": (
        "200c0024 2110000c 00000001 00000004 20100014 00005009 00110005 68656c6c 6f000000",
        Message(12, (Srp(4, flags=1), Lsp(5, 9, (SymbolicName(b"hello"),)))),
    ),
    "unknown object, subobject and TLV": (
        "20030028 f8f30008 01020304 07100008 7e04abcd 02100014 00000000 00000001 30390001 ff000000",
        Message(
            3,
            (
                UnknownObject(248, 15, b"\1\2\3\4", mandatory=True, ignored=True),
                Ero((UnknownSubobject(126, b"\xab\xcd"),)),
                Rp(0, 1, (UnknownTlv(12345, b"\xff"),)),
            ),
        ),
    ),
}


@pytest.mark.parametrize("case", ON_THE_WIRE)
def test_bytes_follow_the_rfc_layouts(case):
    digits, message = ON_THE_WIRE[case]
    assert message.encode() == bytes.fromhex(digits)
    assert list(decode(bytes.fromhex(digits))) == [message]


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)
@settings(max_examples=20, deadline=None)
@given(data=st.data())
def test_every_registered_kind_survives_the_wire(kind, data):
    item = data.draw(elements(kind))
    if isinstance(item, Tlv):
        item = Rp(0, 1, (item,))
    elif isinstance(item, Subobject):
        item = Ero((item,))
    message = Message(3, (item,))
    assert list(decode(message.encode())) == [message]


@settings(max_examples=60, deadline=None)
@given(st.lists(MESSAGE, max_size=4), st.integers(1, 50))
def test_a_stream_gives_the_same_messages_however_it_is_cut(messages, size):
    stream = b"".join(message.encode() for message in messages)
    framer = Framer()
    chunks = [stream[start : start + size] for start in range(0, len(stream), size)]
    assert [message for chunk in chunks for message in framer.feed(chunk)] == messages
    assert framer.waiting_bytes == 0


def assert_decoded_or_refused(data):
    try:
        messages = list(decode(data))
    except DecodeError as error:
        assert str(error)
        return
    for message in messages:
        description = json.dumps(describe(message), allow_nan=False)
        (again,) = decode(message.encode())
        assert describe(again) == json.loads(description)


def framed(object_code, body):
    """Correct lengths around any body, since random bytes seldom get past the headers."""
    object_class, object_type = divmod(object_code, 16)
    size = len(body)
    return (
        struct.pack("!BBHBBH", 0x20, 3, size + 8, object_class, object_type << 4, size + 4) + body
    )


@settings(max_examples=300, deadline=None)
@given(st.binary() | st.builds(framed, st.sampled_from(list(OBJECTS.kinds)), WORDS))
def test_arbitrary_bytes_give_only_decode_errors(data):
    assert_decoded_or_refused(data)


@pytest.mark.parametrize("case", ON_THE_WIRE)
def test_a_damaged_byte_anywhere_gives_only_decode_errors(case):
    data = bytes.fromhex(ON_THE_WIRE[case][0])
    for position in range(len(data)):
        for byte in (0, 1, 2, 3, 4, 8, 0x7F, 0xFF):
            assert_decoded_or_refused(data[:position] + bytes([byte]) + data[position + 1 :])


@pytest.mark.parametrize(
    ("digits", "cause"),
    [
        ("40020004", "version 2"),
        ("20020000", "impossible length 0"),
        ("20030008 02100000", "object 2 has the impossible length 0"),
        ("2003000c 02100006 00000000", "impossible length 6"),
        ("20030006 0210", "inside an object header"),
        ("2003000c 02100008 00000000", "4 bytes where 8 are expected"),
        ("2004000c 07100008 01000000", "a subobject has the impossible length 0"),
        ("20010010 0110000c 201e7801 00100004", "TLV 16 claims 4 bytes and has 0"),
        ("20030010 0210", "cut off after 6 bytes"),
    ],
)
def test_malformed_bytes_are_refused_with_the_cause(digits, cause):
    with pytest.raises(DecodeError, match=cause):
        list(decode(bytes.fromhex(digits)))


def test_a_known_tlv_of_another_size_is_kept_as_bytes():
    message = Message(1, (Open(30, 120, 1, (UnknownTlv(16, b"\1\2"),)),))
    assert list(decode(message.encode())) == [message]


@pytest.mark.parametrize(
    "item",
    [
        Open(256, 0, 0),
        Rp(0, -1),
        Bandwidth(1e39),
        EndPoints("192.0.2", "192.0.2.1"),
        Svec(0, (2**32,)),
        UnknownObject(248, 1, b"odd"),
        Ero((UnknownSubobject(99, bytes(254)),)),
        Ero((Ipv4Hop("192.0.2.1"),) * 8191),
    ],
    ids=lambda item: type(item).__name__,
)
def test_a_value_that_does_not_fit_is_an_encode_error(item):
    with pytest.raises(EncodeError):
        Message(3, (item,)).encode()


@given(st.floats(-3e38, 3e38))
def test_single_predicts_what_the_peer_reads(value):
    (message,) = decode(Message(3, (Bandwidth(value),)).encode())
    assert message.objects == (Bandwidth(single(value)),)


def test_short_decimals_arrive_as_they_were_sent():
    assert [single(value) for value in (0.1, 12.345, 1.25e10)] == [0.1, 12.345, 1.25e10]


def test_a_code_point_cannot_be_defined_twice():
    registry = Registry()
    registry.define(1, "")(type("First", (Element,), {}))
    with pytest.raises(ValueError, match="belongs to First"):
        registry.define(1, "")(type("Second", (Element,), {}))


def test_objects_are_grouped_by_request():
    objects = (Svec(0, (1, 2)), Rp(0, 1), Bandwidth(1), Rp(0, 2))
    assert grouped(objects, Rp) == [objects[1:3], objects[3:]]


def test_a_description_gives_numbers_names_and_fields():
    description = describe(ON_THE_WIRE["unknown object, subobject and TLV"][1])
    unknown, _, rp = description["objects"]
    assert (description["type"], description["name"]) == (3, "PCReq")
    assert (unknown["class"], unknown["type"], unknown["body"]) == (248, 15, "01020304")
    assert (rp["class"], rp["type"], rp["request_id"]) == (2, 1, 1)
    assert rp["tlvs"] == [{"type": 12345, "kind": "UnknownTlv", "value": "ff"}]


def test_the_tlv_in_which_frr_sends_a_binding_sid_is_not_taken_for_ours():
    assert 65505 not in TLVS.kinds


def test_no_element_extends_another_since_they_are_found_by_their_exact_kind():
    import_module("pce_app.engine.pce")  # and with it the procedures' own
    registered = (OBJECTS.kinds, TLVS.kinds, NAMED_TLVS, SUBOBJECTS.kinds)
    kinds = {kind for each in registered for kind in each.values()}
    assert len(kinds) > 50
    assert not [kind for kind in kinds if kinds.intersection(kind.__mro__[1:])]
