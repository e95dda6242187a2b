import pytest

from pce_app.engine.booking.path_keys import KEY_COUNT, LIFETIME_S, QUARANTINE_S, PathKeys
from pce_app.model.errors import Refusal
from pce_app.model.route import Grant, Segment


def grant(number, holder="A"):
    return Grant(Segment(f"n{number}", (), 0, 0), holder)


def test_the_same_segment_keeps_its_key_for_the_same_holder_and_is_refreshed():
    keys = PathKeys("B")
    key = keys.issue(grant(1), 0)
    assert keys.issue(grant(1), LIFETIME_S) == key != keys.issue(grant(1, "C"), LIFETIME_S)
    assert keys.look_up(key, 2 * LIFETIME_S) == grant(1)
    assert keys.look_up(key, 2 * LIFETIME_S + 1) is None


def test_when_keys_run_out_none_is_reused_before_its_quarantine_ends():
    keys = PathKeys("B")
    assert len({keys.issue(grant(n), 0) for n in range(KEY_COUNT)}) == KEY_COUNT
    with pytest.raises(Refusal, match="run out of path keys"):
        keys.issue(grant(-1), LIFETIME_S + QUARANTINE_S)
    assert keys.issue(grant(-1), LIFETIME_S + QUARANTINE_S + 1) == 1


def test_one_neighbour_cannot_take_the_keys_that_are_set_aside_for_another():
    keys, part = PathKeys("B", holders=2), KEY_COUNT // 4
    for number in range(KEY_COUNT - part):
        keys.issue(grant(number), 0)
    for holder in "AB":
        with pytest.raises(Refusal, match=f"run out of path keys for {holder}"):
            keys.issue(grant(-1, holder), 0)
    assert len({keys.issue(grant(number, "C"), 0) for number in range(part)}) == part
    assert keys.issue(grant(-1), LIFETIME_S + QUARANTINE_S + 1) == 1
