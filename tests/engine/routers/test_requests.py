"""Capabilities, and PCReq."""

import pytest

from pce_app.model.errors import InputError
from pce_app.model.network_file import build_network, read_network, split_network
from pce_app.pcep.codes import MessageType, MetricFlag, MetricType
from pce_app.pcep.layout import first, single
from pce_app.pcep.objects import EndPoints, Ero, Lsp, Metric, NoPath, Rp, Xro
from pce_app.pcep.segment_routing import SR_SETUP, SetupTypeCapability, SrCapability
from pce_app.pcep.subobjects import Ipv4Hop
from pce_app.pcep.tlvs import Cooperation, Reason
from tests.engine.routers.bench import STATEFUL, Bench, error_code, labels, mbps, sr

AVOID_R2 = Xro((Ipv4Hop("127.13.1.2"),), mandatory=True)


def test_our_open_has_the_capability_in_both_places_but_not_for_other_pces(bench):
    tlvs = bench.pce.open_for("127.13.1.1", 1)[0].tlvs
    listed = first(tlvs, SetupTypeCapability)
    assert listed.setup_types == (0, 1)
    assert listed.sub_tlvs == (first(tlvs, SrCapability),) == (SrCapability(0, flags=1),)
    assert not first(bench.pce.open_for("127.13.0.2", 1)[0].tlvs, SetupTypeCapability)


@pytest.mark.parametrize(
    ("tlvs", "fits"),
    [
        ([sr(1)], False),
        ([sr(2)], True),
        ([SrCapability(1)], False),
        ([SrCapability(2)], True),
        ([SrCapability(0, flags=1)], True),
        ([SrCapability(9), sr(1)], False),
        ([SrCapability(2), SetupTypeCapability.of((1,))], True),
    ],
)
def test_the_depth_limit_is_read_from_either_place(tlvs, fits):
    reply = Bench().connect(*tlvs).ask("r4", AVOID_R2)
    assert labels(reply) == [16003, 16004] if fits else first(reply.objects, NoPath)


@pytest.mark.parametrize(
    ("tlv", "code"), [(sr(0), (10, 21)), (SetupTypeCapability.of((1,)), (10, 12))]
)
def test_a_faulty_capability_gets_its_error(tlv, code):
    assert error_code(Bench().connect(tlv).only()) == code


@pytest.mark.parametrize("tlv", [STATEFUL, SetupTypeCapability.of((0,))])
def test_no_segments_go_to_a_peer_that_did_not_advertise_them(tlv):
    assert error_code(Bench().connect(tlv).ask("r4")) == (21, 1)


def test_a_request_repeated_after_a_reconnect_reserves_nothing(bench):
    for _ in range(3):
        reply = bench.ask("r5", mbps(90))
        assert (reply.objects[0].tlvs, labels(reply)) == ((SR_SETUP,), [16005])
        bench.disconnect()
        bench.connect()
    assert (bench.reserved(), bench.lsps()) == ({}, {})


def test_a_request_for_a_known_lsp_may_use_what_that_holds(bench):
    bench.report(1, "a", "r4", [16004], mbps(90))
    assert labels(bench.ask("r4", mbps(90))) == [16003, 16004]
    assert labels(bench.ask("r4", Lsp(1), mbps(90))) == [16004]


def test_a_foreign_speaker_gets_a_large_cost_as_a_standard_metric_alone():
    bench = Bench().connect(STATEFUL)
    for arc in list(bench.pce.ted.arcs_from["r1"]):
        bench.change_link("r1", arc.head, metric=2**28 + 1)
    ends = EndPoints("127.13.1.1", "127.13.1.2", mandatory=True)
    bench.tell(MessageType.PCREQ, Rp(0, 7, mandatory=True), ends)
    objects = bench.only().objects
    assert {type(item) for item in objects} == {Rp, Ero, Metric}
    assert first(objects, Metric) == Metric(MetricType.TE, single(2**28))


@pytest.mark.parametrize("cost", [2**30, 2**24 + 1, 1234.56781])
def test_a_cost_meets_the_32_bit_bound_that_it_rounds_to(bench, cost):
    for arc in list(bench.pce.ted.arcs_from["r1"]):
        bench.change_link("r1", arc.head, metric=cost)
    for bound, is_met in ((cost, True), (cost * (1 - 1e-6), False)):
        reply = bench.ask("r2", Metric(MetricType.TE, bound, MetricFlag.BOUND))
        assert bool(first(reply.objects, Ero)) == is_met


def test_metrics_are_bounds_or_are_returned_on_request(bench):
    def bound(kind, value):
        return Metric(kind, value, MetricFlag.BOUND, mandatory=True)

    reply = bench.ask("r5", Metric(MetricType.TE, 0, MetricFlag.COMPUTED))
    assert reply.objects[2:] == (Metric(MetricType.TE, 30),)
    assert labels(bench.ask("r5", bound(MetricType.TE, 30))) == [16005]
    assert first(bench.ask("r5", bound(MetricType.TE, 29)).objects, NoPath)
    assert first(bench.ask("r4", AVOID_R2, bound(MetricType.SID_DEPTH, 1)).objects, NoPath)
    standard = Bench().connect(STATEFUL, sr(4, (0, 1)))
    assert error_code(standard.ask("r4", bound(MetricType.SID_DEPTH, 5))) == (10, 9)


def test_a_path_may_not_leave_the_domain_and_only_our_own_kind_is_told_why(bench):
    assert bench.ask("x1").objects[1] == NoPath()
    reply = Bench().connect(sr(), Cooperation()).ask("x1")
    assert "cannot leave domain A" in first(reply.objects[1].tlvs, Reason).text


@pytest.mark.parametrize("destination", ["r1", "127.13.9.9"])
def test_a_senseless_destination_has_no_path(bench, destination):
    reply = bench.ask(destination)
    assert (reply.type, type(reply.objects[1])) == (MessageType.PCREP, NoPath)


def network_of(**nodes):
    return build_network({"domains": {"A": {"nodes": nodes}}, "links": []})


def test_derived_sids_avoid_given_ones_and_survive_a_split(tmp_path):
    network = network_of(a={}, b={"sid": 16001}, c={})
    part = read_network(split_network(network, tmp_path)["A"])
    assert [node.sid for node in part.nodes.values()] == [16002, 16001, 16003]
    assert (tmp_path / "A.yaml").read_text().count("sid: 1600") == 3


@pytest.mark.parametrize("sid", [15, 100, 2**20])
def test_a_sid_is_a_label_that_no_other_node_has(sid):
    with pytest.raises(InputError, match="sid"):
        network_of(a={"sid": 100}, b={"sid": sid})
