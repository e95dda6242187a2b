"""What must hold whatever a speaker sends, and traffic to start from. Both fuzzers use it."""

import math

from pce_app.linkstate.bgp_ls import notes
from tests.linkstate.bgp_ls import speaker as wire
from tests.linkstate.bgp_ls.hearing import Hearing
from tests.linkstate.bgp_ls.speaker import attribute, tlv

R1, R2, O1 = wire.isis(1), wire.isis(2), wire.ospf("10.255.0.1")
TE = {"te_metric": 5, "max_mbps": 1e4, "reservable_mbps": 1e33, "delay_us": 9, "srlgs": [1, 2]}
HELD = (
    wire.node_update(R1, "r1", "10.255.0.1", [(16000, 100), (30000, 50)], overloaded=True),
    wire.node_update(O1, srgb=[(16000, 100)]),
    wire.prefix_update(R1, "10.255.0.1/32", index=101),
    wire.link_update(R1, R2, "10.0.0.1", "10.0.0.2", local_id="10.255.0.1", **TE),
)
TRAFFIC = (
    *HELD,
    wire.prefix_update(O1, "10.255.0.1/32", label=900),
    wire.link_update(R1, wire.isis(2, 1), topology=0, admin_groups=[3], more=tlv(1173, bytes(8))),
    wire.link_update(O1, wire.ospf("10.255.0.2", "10.0.0.2"), ids=(1, 2), remote_id="10.0.0.2"),
    wire.update(
        wire.ORIGIN,
        attribute(0x40, 2, bytes.fromhex("0201 0000fde7")),
        attribute(0xC0, 7, bytes(8)),
        wire.reach(wire.node_nlri(R2)),
        routes=b"\x08\x0a",
    ),
    wire.withdrawal_of(*HELD),
    wire.END_OF_RIB,
    wire.open_message(),
    wire.notification(6, 2, b"\x03bye"),
)
_NOTES = {note for note in vars(notes).values() if isinstance(note, str)}


def try_one(data):
    """Its first byte is a message's type, and the rest its body. Returns the notes that it drew."""
    framed = wire.message(data[0] if data else 0, data[1:4078])
    _check(Hearing(framed, opening=b""))
    _check(Hearing(data))
    hearing = Hearing(*HELD, max_routes=6)
    hearing.hear(framed[: len(framed) // 2])
    hearing.hear(framed[len(framed) // 2 :])
    _check(hearing)
    return hearing.notes


def _check(hearing):
    assert set(hearing.notes) <= _NOTES
    for router in hearing.routers.values():
        assert all(label is None or 16 <= label < 2**20 for label in router[2:4])
        assert router.name is None or router.name.isprintable()
    for adjacency in hearing.adjacencies.values():
        assert all(number is None or 0 <= number < math.inf for number in adjacency[4:9])
        assert all(group < 32 for group in adjacency.admin_groups or ())
    hearing.session.tick(40)
    for kind, body in wire.messages_in(hearing.session.take_output()):
        assert kind != wire.UPDATE and len(body) <= 4096 - 19
    assert (hearing.session.why_closed or "").isprintable()
