import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pce_app.pcep.codes import CloseReason, MessageType
from pce_app.pcep.messages import Message, decode
from pce_app.pcep.objects import Close, Error, Notification, Open, Rp
from pce_app.pcep.session import Session, State, at_least_keepalive
from pce_app.pcep.tlvs import Cooperation, StatefulCapability, UnknownTlv

KEEPALIVE = Message(MessageType.KEEPALIVE)
REQUEST = Message(MessageType.PCREQ, (Rp(0, 1),))
NOTIFICATION = Message(MessageType.PCNTF, (Notification(2, 1),))
UNKNOWN = Message(200)


def opening(keepalive_s=30, dead_timer_s=120, **more):
    return Message(MessageType.OPEN, (Open(keepalive_s, dead_timer_s, 1, **more),))


def error(error_type, value, *more):
    return Message(MessageType.PCERR, (Error(error_type, value), *more))


def closing(reason):
    return Message(MessageType.CLOSE, (Close(reason),))


def proposal(keepalive_s, dead_timer_s):
    return error(1, 4, Open(keepalive_s, dead_timer_s, 1))


def new_session(keepalive_s=30, least_s=1):
    local = Open(keepalive_s, 4 * keepalive_s, 1, (StatefulCapability(5),))
    return Session(local, at_least_keepalive(least_s), 0)


def said(session):
    return list(decode(session.take_output()))


def tell(session, *messages, at=0):
    return session.receive(b"".join(message.encode() for message in messages), at)


def after(*messages, **options):
    """A session that has heard `messages`, with its output so far dropped."""
    session = new_session(**options)
    tell(session, *messages)
    session.take_output()
    return session


def up():
    return after(opening(), KEEPALIVE)


def exchange(one, other, now_s=0, size=2**16):
    """Carry bytes both ways, `size` at a time, until neither has more to say."""
    while any(outputs := (one.take_output(), other.take_output())):
        for output, receiver in zip(outputs, (other, one), strict=True):
            for start in range(0, len(output), size):
                receiver.receive(output[start : start + size], now_s)


def idle(one, other, until_s):
    while (now_s := min(one.deadline_s, other.deadline_s)) <= until_s:
        one.tick(now_s)
        other.tick(now_s)
        exchange(one, other, now_s)


@pytest.mark.parametrize("size", [1, 3, 2**16])
def test_two_sessions_come_up_however_the_bytes_are_cut(size):
    one, other = new_session(30), new_session(10)
    exchange(one, other, size=size)
    assert one.state is other.state is State.UP
    assert (one.remote, other.remote) == (other.local, one.local)
    assert one.sent == other.received == {"Open": 1, "Keepalive": 1}


def test_ten_messages_in_the_read_that_ends_set_up_are_all_delivered():
    assert tell(new_session(), opening(), KEEPALIVE, *[REQUEST] * 10) == [REQUEST] * 10


def test_both_refuse_the_first_open_and_one_session_results():
    one, other = new_session(1, least_s=10), new_session(2, least_s=20)
    exchange(one, other)
    assert one.state is other.state is State.UP
    assert (one.local.keepalive_s, other.local.keepalive_s) == (20, 10)
    assert other.remote == Open(20, 80, 1, (StatefulCapability(5),))
    assert one.sent == other.sent == {"Open": 2, "PCErr": 1, "Keepalive": 1}


WHOLE = Open(30, 120, 1, (StatefulCapability(5), Cooperation()))
LESSER = Open(30, 120, 1, (Cooperation(),))


def with_a_neighbour(dialled):
    return Session(WHOLE, at_least_keepalive(1), 0, LESSER, dialled)


@pytest.mark.parametrize(("tlvs", "answer"), [((), LESSER), ((Cooperation(),), WHOLE)])
def test_the_end_that_was_dialled_chooses_its_open_by_the_peers(tlvs, answer):
    session = with_a_neighbour(dialled=False)
    assert said(session) == []
    tell(session, opening(tlvs=tlvs), KEEPALIVE)
    assert said(session) == [Message(MessageType.OPEN, (answer,)), KEEPALIVE]
    assert session.state is State.UP


@pytest.mark.parametrize("dialled", [False, True])
@pytest.mark.parametrize("is_ours", [False, True])
def test_one_of_ours_that_got_the_lesser_open_is_never_acknowledged(dialled, is_ours):
    session = with_a_neighbour(dialled)
    session.tick(1)
    assert (said(session), session.deadline_s) == ([Message(MessageType.OPEN, (LESSER,))], 60)
    tell(session, opening(tlvs=(Cooperation(),) * is_ours), KEEPALIVE, at=2)
    assert said(session) == [closing(1) if is_ours else KEEPALIVE]
    assert session.state is (State.CLOSED if is_ours else State.UP)
    assert session.must_start_again == is_ours


@pytest.mark.parametrize(("data", "value"), [(KEEPALIVE.encode(), 1), (b"GET /", 8)])
def test_an_open_that_was_held_back_still_comes_before_an_error(data, value):
    session = with_a_neighbour(dialled=False)
    session.receive(data, 0)
    assert said(session) == [Message(MessageType.OPEN, (LESSER,)), error(1, value)]


def test_the_largest_open_still_gets_a_counter_offer():
    session = after(least_s=10)
    tell(session, opening(1, 4, tlvs=(UnknownTlv(999, bytes(65516)),)))
    assert said(session) == [proposal(10, 40)]


@pytest.mark.parametrize(
    ("heard", "value"),
    [
        ([REQUEST], 1),
        ([KEEPALIVE], 1),
        ([Message(MessageType.OPEN)], 1),
        ([opening(), REQUEST], 1),
        ([opening(), opening()], 1),
        ([opening(1, 4), opening(2, 8)], 5),
        ([opening(), proposal(40, 160), proposal(50, 200)], 6),
        ([opening(), proposal(40, 10)], 6),
        ([opening(version=2)], 8),
    ],
)
def test_a_wrong_set_up_ends_with_the_error_for_it(heard, value):
    session = new_session(least_s=10)
    assert tell(session, *heard) == []
    assert said(session)[-1] == error(1, value)
    assert session.state is State.CLOSED


def test_another_protocol_is_told_that_its_version_is_wrong():
    session = after()
    session.receive(b"GET / HTTP/1.1\r\n", 0)
    assert (said(session), session.state) == ([error(1, 8)], State.CLOSED)


def test_a_refusal_by_the_peer_is_kept_in_words():
    session = after(error(9, 1))
    assert session.state is State.CLOSED
    assert "PCErr 9/1 (second session)" in session.last_error


@pytest.mark.parametrize(
    ("heard", "deadline_s", "value"),
    [([], 60, 2), ([opening()], 70, 7), ([opening(1, 4), KEEPALIVE], 70, 2)],
)
def test_set_up_waits_a_minute_for_each_step(heard, deadline_s, value):
    session = new_session(least_s=10)
    tell(session, *heard, at=10)
    session.take_output()
    session.tick(deadline_s - 0.1)
    assert (said(session), session.deadline_s) == ([], deadline_s)
    session.tick(deadline_s)
    assert (said(session), session.state) == ([error(1, value)], State.CLOSED)


def test_keepalives_cannot_prolong_set_up():
    session = after(opening(1, 4), KEEPALIVE, least_s=10)
    tell(session, KEEPALIVE, at=50)
    assert session.deadline_s == 60


def test_any_message_counts_as_a_keepalive():
    session = up()
    session.send(REQUEST, 20)
    assert session.deadline_s == 50
    session.tick(50)
    assert said(session) == [REQUEST, KEEPALIVE]


def test_the_peer_is_timed_out_by_the_value_in_its_own_open():
    session = after(opening(2, 8), KEEPALIVE)
    tell(session, REQUEST, at=5)
    assert session.deadline_s == 13
    session.tick(13)
    assert (said(session), session.state) == ([closing(2)], State.CLOSED)


@pytest.mark.parametrize("dead_timer_s", [0, 4])
def test_a_peer_with_keepalive_zero_is_never_timed_out(dead_timer_s):
    session = after(opening(0, dead_timer_s), KEEPALIVE)
    session.tick(1e6)
    assert (said(session), session.state) == ([KEEPALIVE], State.UP)


def test_without_keepalives_on_either_side_there_is_no_timer():
    assert after(opening(0, 0), KEEPALIVE, keepalive_s=0).deadline_s == math.inf


def test_five_unknown_messages_in_a_minute_close_the_session():
    session = up()
    assert tell(session, *[UNKNOWN] * 6) == []
    assert said(session) == [error(2, 0)] * 5 + [closing(5)]


def test_unknown_messages_at_a_lower_rate_are_only_answered():
    session = up()
    for now_s in range(0, 300, 15):
        tell(session, UNKNOWN, at=now_s)
    assert (said(session), session.state) == ([error(2, 0)] * 20, State.UP)


@pytest.mark.parametrize("code", [(6, 11), (10, 12), (10, 21), (20, 1), (21, 1), (21, 2)])
def test_some_errors_end_the_session_when_sent_and_not_when_heard(code):
    session = up()
    tell(session, error(*code))
    session.send(error(6, 3), 0)
    assert (said(session), session.state) == ([error(6, 3)], State.UP)
    session.send(error(*code), 0)
    assert (said(session), session.state) == ([error(*code), closing(1)], State.CLOSED)
    assert session.last_error.startswith(f"we sent PCErr {code[0]}/{code[1]}")


@pytest.mark.parametrize(("pause_s", "answered", "more"), [(14, 5, [closing(4)]), (15, 20, [])])
def test_five_unknown_requests_in_a_minute_close_the_session(pause_s, answered, more):
    session = up()
    for number in range(20):
        session.send(error(8, 0), number * pause_s)
    assert said(session) == [error(8, 0)] * answered + more


def test_many_notifications_are_not_unknown_messages():
    session = up()
    assert tell(session, *[NOTIFICATION] * 500) == [NOTIFICATION] * 500
    assert (said(session), session.state) == ([], State.UP)


def test_an_error_is_delivered_and_kept_in_words():
    session = up()
    assert tell(session, error(6, 3)) == [error(6, 3)]
    assert (session.last_error, session.state) == ("PCErr 6/3 (end points missing)", State.UP)


def test_a_second_open_is_refused_and_the_session_stays():
    session = up()
    tell(session, opening())
    assert (said(session), session.state) == ([error(9, 1)], State.UP)


def test_an_object_of_length_zero_closes_the_session_after_what_came_before():
    session = up()
    assert session.receive(REQUEST.encode() + bytes.fromhex("20030008 02100000"), 0) == [REQUEST]
    assert said(session) == [closing(3)]
    assert "impossible length 0" in session.last_error


def test_a_closed_session_neither_delivers_nor_sends():
    one, other = up(), up()
    one.close(CloseReason.NO_EXPLANATION, "shutting down", 0)
    assert other.receive(one.take_output() + REQUEST.encode(), 0) == []
    other.send(REQUEST, 0)
    assert (tell(other, REQUEST), said(other), other.deadline_s) == ([], [], math.inf)
    assert (one.last_error, other.last_error) == (
        "shutting down",
        "the peer closed the session, reason 1",
    )


@settings(max_examples=100, deadline=None)
@given(
    st.tuples(st.integers(0, 63), st.integers(1, 63)),
    st.tuples(st.integers(0, 63), st.integers(1, 63)),
    st.lists(st.tuples(st.integers(0, 1), st.integers(1, 24)), max_size=20),
)
def test_any_two_settings_come_up_in_any_order_of_delivery_and_stay_up(first, second, deliveries):
    sessions = new_session(*first), new_session(*second)
    in_flight = [b"", b""]
    for side, size in [*deliveries, (0, 999), (1, 999)]:
        data = in_flight[side] + sessions[side].take_output()
        sessions[1 - side].receive(data[:size], 0)
        in_flight[side] = data[size:]
    exchange(*sessions)
    idle(*sessions, until_s=300)
    assert [session.state for session in sessions] == [State.UP, State.UP]
    assert sessions[0].remote == sessions[1].local


TIMERS = st.integers(0, 255)
HEARD = st.one_of(
    st.sampled_from([KEEPALIVE, REQUEST, NOTIFICATION, UNKNOWN, error(6, 3), closing(1)]),
    st.builds(opening, TIMERS, TIMERS),
    st.builds(proposal, TIMERS, TIMERS),
).map(Message.encode)
SCRIPTS = st.builds(
    list.__add__,
    st.sampled_from([[], [opening().encode()], [opening().encode(), KEEPALIVE.encode()]]),
    st.lists(HEARD | st.binary(max_size=6), max_size=8),
)


@settings(max_examples=150, deadline=None)
@given(SCRIPTS, st.integers(0, 70))
def test_whatever_the_peer_says_a_byte_at_a_time_gives_the_same_result(script, pause_s):
    whole, bytewise = new_session(least_s=10), new_session(least_s=10)
    for step, data in enumerate(script):
        now_s = step * pause_s
        delivered = whole.receive(data, now_s)
        assert delivered == [m for byte in data for m in bytewise.receive(bytes([byte]), now_s)]
        assert not delivered or whole.remote
        whole.tick(now_s)
        bytewise.tick(now_s)
        assert whole.deadline_s > now_s
        assert (whole.state, said(whole)) == (bytewise.state, said(bytewise))
    assert whole.state is not State.CLOSED or whole.last_error
