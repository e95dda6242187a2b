"""What is stored of routers' LSPs."""

import pytest

from pce_app.model.errors import Cause, Refusal
from pce_app.pcep.codes import LspFlag, MessageType
from pce_app.pcep.objects import EndPoints, Rp, Xro
from pce_app.pcep.segment_routing import SR_SETUP
from pce_app.pcep.subobjects import Ipv4Hop
from tests.engine.routers.bench import DELEGATED, STATEFUL, UP, Bench, labels, mbps, sr

CREATED = DELEGATED | LspFlag.CREATED


class Store:
    def __init__(self):
        self.records, self.writes, self.refuses = {}, 0, None

    def read(self, kind):
        return [(key, value) for (its, key), value in self.records.items() if its == kind]

    def write(self, kind, key, value):
        if kind == self.refuses:
            raise Refusal(Cause.STORAGE, "the disk is full")
        self.records[kind, key] = value
        self.writes += 1

    def delete(self, kind, key):
        self.records.pop((kind, key), None)


@pytest.fixture
def store():
    return Store()


@pytest.fixture
def bench(store):
    return Bench(store=store).connect()


def test_lsps_keep_their_ids_and_bandwidth_until_the_router_stays_away(bench, store):
    bench.report(1, "fixed", "r3", [16003], mbps(10), flags=UP)
    bench.create("r4", bandwidth_mbps=20, max_hops=3, colour=7)
    before, again = bench.lsps(), Bench(store=store)
    for view in again.lsps().values():
        assert "was lost" in view.pop("notes")[0]
        assert view == before[view["id"]] | {"delegated": False}
    assert again.reserved() == bench.reserved() == {"r1r3": 10, "r1r2": 20, "r2r4": 20}
    again.advance(121)
    assert (again.lsps(), again.reserved()) == ({}, {})


@pytest.mark.parametrize("restarts", [1, 2])
def test_a_policy_with_a_hyphen_is_still_ours_and_keeps_its_constraints(bench, store, restarts):
    bench.create("r4", name="gold-east", exclude="r2", exclude_srlgs=[9])
    for _ in range(restarts):  # each synchronization sets it aside
        again = Bench(store=store).connect()
    assert again.lsps() == {}
    again.report(5, "gold-east", "r4", [16004], flags=CREATED)
    order = again.only()
    assert labels(order) == [16003, 16004]
    again.obey(order)
    assert again.lsps()["A-1"]["exclude_srlgs"] == [9]
    again.removing("A-1")
    again.obey(again.only())
    assert store.read("router-lsp") == []


def test_constraints_that_a_router_stated_once_outlast_a_restart(store):
    standard, avoid_r2 = (STATEFUL, sr(4, (0, 1))), Xro((Ipv4Hop("127.13.1.2"),))
    Bench(store=store).connect(*standard).report(1, "a", "r4", [16003, 16004], avoid_r2)
    again = Bench(store=store).connect(*standard)
    again.report(1, "a", "r4", [16004])
    order = again.only()
    assert (labels(order), order.objects[-1]) == ([16003, 16004], avoid_r2)


def test_a_removal_goes_on_after_a_restart(bench, store):
    bench.removing(bench.create("r4"))
    again = Bench(store=store).connect(synchronize=False)
    again.report(3, "pce-1", "r4", [16004], flags=CREATED)
    again.end_sync()
    again.obey(again.only())
    assert (again.lsps(), store.read("router-lsp")) == ({}, [])


def test_an_orphan_is_asked_for_once(bench, store):
    bench.create("r4")
    again = Bench(store=store).connect(STATEFUL, sr(4, (0, 1)))
    for _ in range(2):
        again.report(3, "pce-1", "r4", [16004], flags=UP | LspFlag.CREATED)
    order = again.only()
    assert (order.type, len(order.objects)) == (MessageType.PCINITIATE, 2)
    assert (order.objects[0].flags, order.objects[1].plsp_id) == (0, 3)


def test_only_a_change_is_written(bench, store):
    bench.report(1, "a", "r4", [16004], mbps(10))
    writes = store.writes
    bench.report(1, "a", "r4", [16004], mbps(10))
    assert store.writes == writes


def test_a_full_store_refuses_a_policy_but_not_a_report(bench, store):
    store.refuses = "router-lsp"
    assert bench.creating("r4").error.cause is Cause.STORAGE
    assert (bench.sent(), bench.lsps()) == ([], {})
    bench.report(1, "a", "r2", [16002], mbps(10))
    assert (bench.sent(), bench.reserved()) == ([], {"r1r2": 10})


def test_the_records_of_lsps_that_never_return_are_bounded(store):
    for session in range(4):
        bench = Bench("max_lsps_per_router=2", store=store).connect()
        for plsp_id in (1, 2):
            bench.report(plsp_id, f"n{session}{plsp_id}", "r2", [16002])
    assert len(store.read("router-lsp")) == 4


@pytest.mark.parametrize(("is_up", "sids"), [(True, [16003, 16004]), (False, [16001])])
def test_frr_asking_anew_for_our_policy_is_not_led_through_what_it_excludes(
    bench, store, is_up, sids
):
    bench.create("r4", exclude="r2")
    again = Bench(store=store).connect()
    (arc,) = again.pce.ted.arcs_between("r3", "r4")
    again.pce.set_port(arc.tail, arc.port, is_up)
    request = Rp(0, 1, (SR_SETUP,), mandatory=True)
    again.tell(MessageType.PCREQ, request, EndPoints("127.13.1.1", "127.13.1.4", mandatory=True))
    assert labels(again.only()) == sids
