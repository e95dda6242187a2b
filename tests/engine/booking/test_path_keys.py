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
