"""Policies that the PCE creates and removes."""

import pytest

from pce_app.model.errors import Cause, InputError
from pce_app.pcep.codes import ErrorCode, LspFlag, MessageType, SrpFlag
from pce_app.pcep.objects import EndPoints, Ero, Error, Lsp, Srp
from pce_app.pcep.tlvs import StatefulCapability
from tests.engine.routers.bench import DELEGATED, STATEFUL, Bench, labels, mbps, sr


def test_a_policy_holds_its_bandwidth_and_is_answered_once_reported(bench):
    task = bench.creating("r4", bandwidth_mbps=60, exclude="r2", name="gold")
    order = bench.only()
    assert [type(each) for each in order.objects[:4]] == [Srp, Lsp, EndPoints, Ero]
    assert (labels(order), order.objects[4:]) == ([16003, 16004], (mbps(60),))
    assert (task.done, bench.lsps()["A-1"]["state"]) == (False, "setting-up")
    assert bench.reserved() == {"r1r3": 60, "r3r4": 60}
    bench.obey(order)
    view = bench.lsps()[task.result().id]
    assert (view["state"], view["name"], view["initiated"]) == ("up", "gold", True)
    assert (bench.reserved(), bench.sent()) == ({"r1r3": 60, "r3r4": 60}, [])


def test_a_removal_is_srp_and_lsp_only_and_lasts_until_it_is_reported(bench):
    task = bench.removing(bench.create("r4", bandwidth_mbps=10))
    order = bench.only()
    srp, lsp = order.objects
    assert (order.type, srp.flags, lsp.plsp_id) == (MessageType.PCINITIATE, SrpFlag.REMOVE, 9)
    bench.report(9, "pce-1", "r4", [16004], srp_id=srp.srp_id)
    assert (task.done, bench.lsps()["A-1"]["state"], bench.sent()) == (False, "removing", [])
    bench.obey(order)
    assert (task.result(), bench.lsps(), bench.reserved()) == (None, {}, {})


def test_a_removal_that_a_lost_session_cut_short_goes_on_after_it(bench):
    task = bench.removing(bench.create("r4"))
    bench.only()
    bench.disconnect()
    assert (task.error.cause, bench.lsps()["A-1"]["state"]) == (Cause.PEER_UNAVAILABLE, "removing")
    bench.connect(synchronize=False)
    bench.report(3, "pce-1", "r4", [16004], flags=DELEGATED | LspFlag.SYNC)
    bench.end_sync()
    bench.obey(bench.only())
    assert bench.lsps() == {}


@pytest.mark.parametrize("names_the_request", [True, False])
def test_a_pcerr_reaches_the_caller_decoded(bench, names_the_request):
    task = bench.creating("r4", bandwidth_mbps=10)
    about = bench.only().objects[:names_the_request]
    bench.tell(MessageType.PCERR, *about, Error.of(ErrorCode.INITIATED_LSP_LIMIT_REACHED))
    assert str(task.error) == (
        "router r1 (127.13.1.1) answered PCErr 19/6 (initiated lsp limit reached)"
    )
    assert (bench.lsps(), bench.reserved()) == ({}, {})


def test_a_refused_removal_leaves_the_policy_up(bench):
    task = bench.removing(bench.create("r4"))
    bench.tell(MessageType.PCERR, bench.only().objects[0], Error.of(ErrorCode.LSP_NOT_DELEGATED))
    assert "19/1 (lsp not delegated)" in str(task.error)
    assert bench.lsps()["A-1"]["state"] == "up"


def test_a_policy_that_is_reported_too_late_is_still_ours(bench):
    task = bench.creating("r4", bandwidth_mbps=10, name="slow-one")
    order = bench.only()
    bench.advance(6)
    assert ("did not answer" in str(task.error), bench.reserved()) == (True, {})
    bench.obey(order)
    assert (bench.lsps()["A-1"]["initiated"], bench.lsps()["A-1"]["reserved_mbps"]) == (True, 10)


def test_a_policy_keeps_its_id_and_constraints_if_it_is_reported_only_after_sync(bench):
    bench.create("r4", exclude="r2")
    bench.disconnect()
    bench.connect()
    assert bench.lsps() == {}
    bench.report(5, "pce-1", "r4", [16004])
    assert (list(bench.lsps()), labels(bench.only())) == (["A-1"], [16003, 16004])


@pytest.mark.parametrize(
    ("name", "is_removable"), [("pce-7", True), ("gold", True), ("video-main", False)]
)
def test_only_what_a_pce_made_can_be_removed(bench, name, is_removable):
    bench.report(1, name, "r4", [16004], flags=DELEGATED | LspFlag.CREATED)
    task = bench.removing("A-1")
    assert len(bench.sent()) == is_removable
    assert is_removable or "remove it there" in str(task.error)


@pytest.mark.parametrize(
    ("tlvs", "fields", "reason"),
    [
        (None, {}, "no PCEP session with router r1"),
        ([StatefulCapability(1), sr()], {}, "does not offer PCE-initiated"),
        ([sr()], {}, "does not offer PCE-initiated"),
        ([STATEFUL], {"setup_type": "sr"}, "does not offer segment routing"),
        ([STATEFUL], {"colour": 5}, "does not offer segment routing"),
        ([], {"setup_type": "rsvp-te"}, "does not offer RSVP-TE"),
        ([STATEFUL, sr(1)], {"exclude": "r2"}, "depth limit of 1; the best one needs 2"),
        ([], {"destination": "x1"}, "cannot leave domain A"),
        ([], {"bandwidth_mbps": 101}, "with 101 Mbit/s free"),
    ],
)
def test_a_refusal_says_why_and_sends_nothing(tlvs, fields, reason):
    bench = Bench() if tlvs is None else Bench().connect(*tlvs)
    assert reason in str(bench.creating(**{"destination": "r4"} | fields).error)
    assert (bench.sent(), bench.lsps()) == ([], {})


def test_a_link_that_no_shortest_path_uses_cannot_be_expressed(bench):
    bench.change_link("r1", "r3", metric=100)
    assert "node SIDs cannot express" in str(bench.creating("r3", exclude="r2").error)


def test_a_name_or_a_colour_is_not_used_twice(bench):
    bench.create("r4", name="gold", colour=7)
    assert bench.creating("r5", name="gold").error.cause is Cause.CONFLICT
    assert bench.creating("r4", colour=7).error.cause is Cause.CONFLICT
    assert bench.create("r4", plsp_id=10, colour=8) == "A-2"


@pytest.mark.parametrize(
    "fields",
    [
        {"wavelength": True},
        {"colour": 0},
        {"name": "é"},
        {"name": "n" * 64},
        {"setup_type": "ldp"},
        {"colour": 1, "setup_type": "rsvp-te"},
    ],
)
def test_bad_fields_are_named(bench, fields):
    with pytest.raises(InputError, match=next(iter(fields))):
        bench.creating("r4", **fields)
