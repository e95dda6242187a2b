"""Offers in shorthand must be, to every reader, the objects that they stand for."""

from hypothesis import given
from hypothesis import strategies as st

from mininet_topos import load_network
from pce_app.model.route import KeyedHop, Offer
from pce_app.pcep import fragments
from pce_app.pcep.codes import MessageType
from pce_app.pcep.messages import MAX_MESSAGE_BYTES, Message, decode
from pce_app.pcep.objects import Rp
from pce_app.procedures import wire

DIRECTORY = load_network("three-domain").directory
HOPS = st.builds(KeyedHop, st.sampled_from(["a1", "b1", "c1"]), st.integers(1, 0xFFFF), st.just(""))
COSTS = st.integers(0, 2**30).map(float) | st.floats(0, 1e9)
OFFERS = st.builds(
    Offer,
    st.lists(HOPS, min_size=1, max_size=3, unique_by=lambda hop: hop.entry).map(tuple),
    COSTS,
    st.integers(0, 2**40),
    st.integers(0, 3),
)


def reply(write, offers):
    return Message(MessageType.PCREP, (Rp(0, 1), *write(offers, DIRECTORY)))


@given(st.lists(OFFERS, max_size=5))
def test_their_size_bytes_and_reading_are_the_same(offers):
    short, data = reply(wire.offers_in_short, offers), reply(wire.offer_objects, offers).encode()
    assert (short.size, short.encode(), short.in_full().encode()) == (len(data), data, data)
    (received,) = decode(data)
    assert wire.read_offers(short.objects, DIRECTORY) == wire.read_offers(
        received.objects, DIRECTORY
    )


def test_too_many_for_one_message_go_in_fragments():
    offers = [Offer((KeyedHop("b1", key),), key, 0) for key in range(1, 3000)]
    short, reassembly = reply(wire.offers_in_short, offers), fragments.Reassembly()
    assert short.size > MAX_MESSAGE_BYTES
    *_, whole = map(reassembly.add, decode(b"".join(p.encode() for p in fragments.split(short))))
    assert wire.read_offers(whole.objects, DIRECTORY) == offers
