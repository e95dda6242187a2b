"""Each outcome that RFC 9552, section 8.2.2, and RFC 7606 give to a malformed UPDATE."""

import pytest

from pce_app.linkstate.bgp_ls import notes
from pce_app.linkstate.reports import Router
from tests.linkstate.bgp_ls import speaker as wire
from tests.linkstate.bgp_ls.hearing import Hearing, last_words
from tests.linkstate.bgp_ls.speaker import AS_PATH, ORIGIN, attribute, reach, tlv, unreach, update

R1, R2 = wire.isis(1), wire.isis(2)
ROUTE = wire.node_nlri(R1)
REACH = reach(ROUTE)
OLD = wire.node_update(R1, "old")
NEW = attribute(0x80, 29, tlv(1026, b"new"))
AS_NUMBER, IGP_ID = R2.descriptors[:8], R2.descriptors[8:]
TO_R2 = tlv(257, R2.descriptors)
ADDRESS = bytes([10, 0, 0, 1])


def cases(**named):
    return [pytest.param(value, id=name) for name, value in named.items()]


def node_with(descriptors):
    return wire.node_nlri(wire.Node(2, descriptors))


@pytest.mark.parametrize(
    "bad",
    cases(
        too_short=tlv(1, b"\2\0"),
        descriptor_overruns=tlv(1, wire.node_nlri(R2)[4:-1]),
        stray_byte=wire.nlri(1, R2, b"\0"),
        sub_tlv_overruns=node_with(R2.descriptors[:-1]),
        sub_tlvs_out_of_order=node_with(IGP_ID + AS_NUMBER),
        sub_tlv_twice=node_with(AS_NUMBER + R2.descriptors),
        short_as_number=node_with(tlv(512, b"\0\1") + IGP_ID),
        short_system_id=node_with(tlv(515, bytes(5))),
        out_of_order=wire.nlri(2, R1, TO_R2 + tlv(260, ADDRESS) + tlv(259, ADDRESS)),
        values_out_of_order=wire.nlri(2, R1, TO_R2 + tlv(259, ADDRESS) + tlv(259, bytes(4))),
        short_address=wire.nlri(2, R1, TO_R2 + tlv(259, ADDRESS[:3])),
        short_prefix=wire.nlri(3, R1, tlv(265, b"\x20" + ADDRESS[:3])),
        long_prefix=wire.nlri(3, R1, tlv(265, b"\x21" + ADDRESS)),
    ),
)
def test_a_malformed_nlri_is_discarded_alone(bad):
    hearing = Hearing(update(reach(bad + ROUTE), ORIGIN, AS_PATH, NEW))
    assert (hearing.router.name, hearing.adjacencies) == ("new", {})
    assert hearing.notes == [notes.BAD_NLRI]
    assert hearing.hear(wire.withdrawal(bad, ROUTE)).notes == [notes.BAD_NLRI]
    assert not hearing.routers


@pytest.mark.parametrize(
    "bad",
    cases(
        overrun=tlv(1027, b"area")[:-1],
        stray_bytes=b"\0\0\0",
        short_router_id=tlv(1028, ADDRESS[:3]),
        long_flags=tlv(1024, b"\0\0"),
        long_name=tlv(1026, b"x" * 256),
        no_range=tlv(1034, b"\0\0"),
        label_overruns=tlv(1034, b"\0\0\0\0\1" + tlv(1161, bytes(4))[:-1]),
        long_label=tlv(1034, b"\0\0\0\0\1" + tlv(1161, bytes(5))),
    ),
)
def test_a_malformed_bgp_ls_attribute_is_discarded_whole_and_the_node_stays(bad):
    old = wire.node_update(R1, "old", "10.0.0.1", more=tlv(1024, b"\x80"))
    hearing = Hearing(old, wire.node_update(R1, "new", "10.0.0.2", more=bad))
    assert hearing.router == Router("10.0.0.1", is_overloaded=True)
    assert hearing.notes == [notes.BAD_LINK_STATE]


@pytest.mark.parametrize(
    ("kind", "length"),
    [(258, 4), (1030, 16), (1088, 3), (1089, 8), (1092, 2), (1095, 4), (1096, 6), (1114, 3)],
)
def test_so_does_a_link(kind, length):
    hearing = Hearing(wire.link_update(R1, R2, "10.0.0.1", more=tlv(kind, bytes(length))))
    assert hearing.adjacency[2:] == ("10.0.0.1", *[None] * 8)
    assert hearing.notes == [notes.BAD_LINK_STATE]


def test_a_prefix_loses_its_sid_with_its_attribute():
    hearing = Hearing(OLD, wire.prefix_update(R1, "10.0.0.1/32", label=99))
    assert hearing.router.sid == 99
    hearing.hear(wire.prefix_update(R1, "10.0.0.1/32", label=99, more=tlv(1158, bytes(6))))
    assert (hearing.router.sid, hearing.notes) == (None, [notes.BAD_LINK_STATE])


@pytest.mark.parametrize(
    ("attributes", "note"),
    [
        ((AS_PATH,), notes.MISSING_ATTRIBUTE),
        ((ORIGIN,), notes.MISSING_ATTRIBUTE),
        ((attribute(0xC0, 1, b"\0"), AS_PATH), notes.BAD_FLAGS),
        ((ORIGIN, AS_PATH, attribute(0xC0, 29, tlv(1026, b"new"))), notes.BAD_FLAGS),
        ((attribute(0x40, 1, b"\3"), AS_PATH), notes.BAD_PATH_ATTRIBUTE),
        ((attribute(0x40, 1, b""), AS_PATH), notes.BAD_PATH_ATTRIBUTE),
        *(
            ((ORIGIN, attribute(0x40, 2, bytes.fromhex(path))), notes.BAD_PATH_ATTRIBUTE)
            for path in ("0501 00000001", "0200", "0202 00000001", "0201 00000001 02", "0201 0001")
        ),
        *(
            ((ORIGIN, AS_PATH, last), notes.BAD_PATH_ATTRIBUTE)
            for last in (
                attribute(0x40, 3, bytes(5)),
                attribute(0x80, 4, bytes(3)),
                attribute(0x40, 5, bytes(2)),
                attribute(0xC0, 8, b""),
                attribute(0x80, 9, bytes(8)),
                attribute(0x80, 10, bytes(6)),
                attribute(0xC0, 16, bytes(12)),
                attribute(0xC0, 25, bytes(8)),
                NEW[:-1],
                b"\x80\x1d",
                b"\x90\x1d\x00",
            )
        ),
    ],
)
def test_treat_as_withdraw(attributes, note):
    hearing = Hearing(OLD, wire.node_update(R2))
    faulty = update(unreach(wire.node_nlri(R2)), REACH, *attributes)
    hearing.hear(faulty)
    assert (hearing.routers, hearing.notes, hearing.session.why_closed) == ({}, [note], None)
    assert hearing.session.take_malformed() == [faulty[19:]]


@pytest.mark.parametrize(
    ("extra", "noted"),
    [
        (attribute(0x40, 6, b"\0"), [notes.BAD_AGGREGATION]),
        (attribute(0xC0, 7, bytes(6)), [notes.BAD_AGGREGATION]),
        (attribute(0xC0, 17, bytes(6)), [notes.BAD_AGGREGATION]),
        (attribute(0xC0, 18, bytes(6)), [notes.BAD_AGGREGATION]),
        (attribute(0x40, 1, b"bad"), [notes.REPEATED_ATTRIBUTE]),
        (attribute(0x80, 29, tlv(1026, b"newer")), [notes.REPEATED_ATTRIBUTE]),
        (attribute(0xC0, 7, bytes(8)), []),
        (attribute(0xE0, 200, bytes(300)), []),
    ],
    ids=lambda value: value[:3].hex() if isinstance(value, bytes) else "",
)
def test_an_attribute_that_can_be_done_without_is_discarded(extra, noted):
    hearing = Hearing(OLD, update(ORIGIN, AS_PATH, NEW, extra, REACH))
    assert (hearing.router.name, hearing.notes) == ("new", noted)


def test_another_as_may_have_short_as_numbers_and_its_internal_attributes_are_not_read():
    opening = wire.open_message(64999, four_octet_as=False) + wire.message(wire.KEEPALIVE)
    path = attribute(0x40, 2, bytes.fromhex("0201 fde7"))
    internal = attribute(0x40, 5, b""), attribute(0x80, 9, b""), attribute(0x80, 10, b"")
    hearing = Hearing(update(REACH, ORIGIN, path, *internal, NEW), opening=opening)
    assert (hearing.router.name, hearing.notes) == ("new", [])


def test_the_strongest_outcome_wins():
    discarded, withdrawing = attribute(0x40, 6, b"\0"), attribute(0x80, 4, b"")
    hearing = Hearing(OLD, update(REACH, ORIGIN, AS_PATH, withdrawing, discarded))
    assert not hearing.routers and not hearing.session.why_closed
    hearing.hear(update(REACH, ORIGIN, AS_PATH, withdrawing, REACH))
    assert last_words(hearing.session) == (3, 1, b"")


@pytest.mark.parametrize(
    ("sent", "subcode"),
    [
        (wire.message(wire.UPDATE, b"\0\1\0\0"), 1),
        (wire.message(wire.UPDATE, b"\0\0\0\1"), 1),
        (update(REACH, ORIGIN, AS_PATH, REACH), 1),
        (update(unreach(ROUTE), unreach(ROUTE)), 1),
        (update(unreach(ROUTE), attribute(0x40, 1, b"\3")), 1),
        (update(ORIGIN, AS_PATH, b"\x80\x1d\xff", REACH), 1),  # it swallows the routes
        (update(REACH, ORIGIN, AS_PATH, attribute(0x40, 200, b"")), 2),
        (update(ORIGIN, AS_PATH, REACH[:-1]), 9),
        (update(reach(ROUTE[:-1]), ORIGIN, AS_PATH), 9),
        (update(reach(ROUTE + b"\0"), ORIGIN, AS_PATH), 9),
        (update(reach(ROUTE, next_hop=bytes(5)), ORIGIN, AS_PATH), 9),
        (update(attribute(0x80, 14, wire.FAMILY + b"\x10\0\0"), ORIGIN, AS_PATH), 9),
        (update(attribute(0x80, 14, wire.FAMILY), ORIGIN, AS_PATH), 9),
        (update(b"\xd0" + REACH[1:], ORIGIN, AS_PATH), 9),
        (update(unreach(ROUTE[:-1])), 9),
        (update(attribute(0x80, 15, b"\x40\x04")), 9),
        (update(withdrawn=b"\x21" + bytes(5)), 10),
        (update(ORIGIN, AS_PATH, routes=b"\x18\x0a"), 10),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_session_reset(sent, subcode):
    hearing = Hearing(OLD, sent, wire.node_update(R2))
    assert last_words(hearing.session)[:2] == (3, subcode)
    assert (hearing.router.name, hearing.notes) == ("old", [notes.RESET])


def test_the_notification_quotes_the_attribute():
    routes = reach(ROUTE[:-1])
    assert last_words(Hearing(update(routes, ORIGIN, AS_PATH)).session) == (3, 9, routes)


@pytest.mark.parametrize("next_hop_bytes", [4, 16, 32])
def test_any_next_hop_will_do(next_hop_bytes):
    hearing = Hearing(update(reach(ROUTE, bytes(next_hop_bytes)), ORIGIN, AS_PATH, NEW))
    assert hearing.router == Router(name="new")


def test_what_is_unknown_or_out_of_place_is_not_malformed():
    node = wire.Node(2, R1.descriptors + tlv(999, b"?"))
    tlvs = tlv(60000, b"?") + tlv(1089, b"for links") + tlv(1026, b"new")
    hearing = Hearing(wire.announcement(wire.nlri(1, node, tlv(998, b"")), tlvs))
    assert (hearing.router.name, hearing.notes) == ("new", [])
