"""What streams make of arrivals and of their tools' output. `test_faults` runs them in a lab."""

import pytest

from mininet_topos.streams import probe, udp
from mininet_topos.streams.ping import Replies
from mininet_topos.streams.stream import Flow, Stream, require_tools_for
from mininet_topos.streams.tcp import Reports, client_outcome
from mininet_topos.streams.timeline import Timeline
from pce_app.model.errors import InputError, SetupError

FLOW = Flow("udp", "h1", "10.0.0.3", ["h3"], 6000, duration_s=6, udp_mbps=5)


def timeline_of(arrivals_ms, duration_s=0.1, delay_s=0):
    timeline = Timeline(duration_s, 0.02)
    for at_ms in arrivals_ms:
        timeline.add_packet(at_ms / 1000, 1000, delay_s)
    return timeline


def test_an_outage_is_a_gap_and_an_empty_bin():
    timeline = timeline_of([5, 15, 25, 65, 75, 85, 95, 105])
    assert timeline.longest_gap() == (40, 0.025)
    assert timeline.throughput() == [(0, 0.8), (0.02, 0.4), (0.04, 0), (0.06, 0.8), (0.08, 0.8)]


@pytest.mark.parametrize(
    ("arrivals_ms", "gap"),
    [([], (100, 0)), ([5, 15], (85, 0.015)), ([75, 85, 95], (75, 0)), ([5, 300], (95, 0.005))],
    ids=["dead", "dies", "comes late", "comes back after the end"],
)
def test_a_gap_reaches_to_the_start_and_the_end(arrivals_ms, gap):
    assert timeline_of(arrivals_ms).longest_gap() == gap


def test_neither_a_long_path_nor_a_paused_sender_is_an_outage():
    assert timeline_of([70, 80, 92], delay_s=0.07).longest_gap() == (12, 0.08)
    timeline = timeline_of([5])
    timeline.add_packet(0.055, 1000, delay_s=0, paused_s=0.04)
    assert timeline.longest_gap(paused_s=0.04) == (10, 0.005)


@pytest.mark.parametrize("duration_s", [0.1, 0.125, 40.02, 1234.567, 3600])
def test_equal_bins_cover_any_duration(duration_s):
    starts_s = [start_s for start_s, _ in timeline_of([], duration_s).throughput()]
    assert 5 <= len(starts_s) <= 2000
    width_s = duration_s / len(starts_s)
    assert starts_s == pytest.approx([n * width_s for n in range(len(starts_s))], abs=1e-6)


def test_an_hour_cut_short_keeps_fine_bins():
    timeline = timeline_of([5, 25, 45], duration_s=3600)
    assert timeline.throughput()[:2] == [(0, 0.01333), (1.8, 0)]
    timeline.end_at(0.056)
    assert timeline.throughput() == [(0, 0.4), (0.02, 0.4), (0.04, 0.5)]
    assert timeline.longest_gap() == (20, 0.005)


@pytest.mark.parametrize(
    ("udp_mbps", "payload_bytes", "packets"),
    [(0.01, 25, 300), (1, 500, 1500), (4, 500, 6000), (5, 625, 6000), (1000, 1472, 509_511)],
)
def test_packets_suit_the_rate(udp_mbps, payload_bytes, packets):
    plan = udp.plan_for(FLOW._replace(udp_mbps=udp_mbps))
    assert (plan.payload_bytes, plan.packets) == (payload_bytes, packets)
    assert plan.payload_bytes >= probe.HEADER.size


def test_each_number_counts_once_in_any_order():
    tally = probe.Tally(udp.plan_for(FLOW))
    for number in (0, 2, 1, 2, 65536, 0):
        tally.add(probe.HEADER.pack(number, 100, 0, 0).ljust(625), 100.001)
    tally.add(b"another program's", 100.001)
    assert (tally.packets, tally.duplicates) == (4, 2)
    assert tally.timeline.throughput()[:2] == [(0, 1), (0.02, 0)]


@pytest.mark.parametrize(
    ("sent", "overflowed", "error"),
    [
        (5990, 0, ""),
        (3000, 0, "the sender could not keep up, and sent only 2.5 Mbit/s"),
        (6000, 7, "the receiver could not keep up, and dropped 7 packets"),
    ],
)
def test_a_slow_host_is_not_blamed_on_the_path(sent, overflowed, error):
    got = probe.Received(1200, 0, overflowed, 1, 0, [])
    measured = udp.measured(udp.plan_for(FLOW), probe.Sent(sent, 0, 6, 0), "h", got)
    assert (measured.mbps, measured.error) == (1, error)


def test_iperf3s_reports():
    reports, timeline = Reports(), Timeline(0.5, 0.1)
    for read_at_s, line in [
        (100.00, "[  5] local 10.0.0.3 port 6000 connected to 10.0.0.1 port 50032"),
        (100.15, "[  5]   0.00-0.10   sec   125 KBytes  10.2 Mbits/sec"),
        (100.20, "[  5]   0.10-0.20   sec  0.00 Bytes  0.00 bits/sec"),
        (100.31, "[  5]   0.20-0.30   sec  0.00 Bytes  0.00 bits/sec"),
        (100.61, "[  5]   0.30-0.60   sec  1.50 MBytes  41.9 Mbits/sec"),
        (100.62, "[  5]   0.30-0.60   sec  1.50 MBytes  41.9 Mbits/sec"),
        (100.62, "[  5]   0.00-0.62   sec  1.62 MBytes  21.9 Mbits/sec          receiver"),
    ]:
        reports.add(line, read_at_s)
    assert reports.started_s == pytest.approx(100, abs=1e-6)
    assert round(reports.fill(timeline)) == 125 * 1024 + 1024 * 1024
    assert timeline.longest_gap() == (200, 0.1)
    assert [mbps for _, mbps in timeline.throughput()] == [10.24, 0, 0, 41.94304, 41.94304]


@pytest.mark.parametrize(
    ("lines", "outcome"),
    [
        (['{"end": {"sum_sent": {"bytes": 9}},', '"error": "interrupt - ended"}', "bye"], (9, "")),
        (['{"end": {}, "error": "unable to connect"}'], (0, "unable to connect")),
        (["sh: iperf3: not found"], (0, "sh: iperf3: not found")),
        ([], (0, "")),
    ],
)
def test_iperf3s_client(lines, outcome):
    assert client_outcome(lines) == outcome


@pytest.mark.parametrize(
    ("connected_s", "gap_ms", "intervals"), [(100, 1000, 10), (99, 0, 20)], ids=["SYN", "reader"]
)
def test_a_lost_syn_is_a_gap_and_a_late_reader_is_not(connected_s, gap_ms, intervals):
    reports, timeline = Reports(cued_s=99), Timeline(2, 0.1)
    for tenths in range(1, 21):
        line = f"[  5]   {(tenths - 1) / 10}-{tenths / 10}   sec   125 KBytes  10.2 Mbits/sec"
        reports.add(line, max(100.1, connected_s + tenths / 10))
    assert reports.fill(timeline) == pytest.approx(intervals * 125 * 1024)
    assert (reports.started_s, *timeline.longest_gap()) == pytest.approx((99, gap_ms, 0))


def reply(at_s, number, rtt_ms):
    return f"[{at_s}] 64 bytes from 10.0.0.3: icmp_seq={number} ttl=64 time={rtt_ms} ms"


def test_pings_lines():
    replies = Replies(0.11)
    for line in [
        "PING 10.0.0.3 (10.0.0.3) 56(84) bytes of data.",
        reply(100.004, 1, 4),
        reply(100.022, 2, 2),
        reply(100.023, 2, 3) + " (DUP!)",
        "[100.060] no answer yet for icmp_seq=3",
        "[100.070] From 10.0.0.1 icmp_seq=3 Destination Host Unreachable",
        "[100.080] no answer yet for icmp_seq=4",
        reply(100.086, 5, 6),
        "[100.120] no answer yet for icmp_seq=6",
    ]:
        replies.add(line)
    replies.add(reply(100.121, 6, 20))
    assert not replies.is_complete
    replies.add(reply(100.124, 7, 4))
    assert (replies.sent, replies.received, replies.rtt_ms, replies.is_complete) == (6, 4, 8, True)
    assert replies.started_s == pytest.approx(100, abs=1e-6)
    assert replies.timeline.longest_gap() == (64, 0.022)


def test_the_last_ping_in_time_counts_though_it_is_lost():
    replies = Replies(0.03)
    replies.add(reply(100.001, 1, 1))
    replies.add("[100.040] no answer yet for icmp_seq=2")
    replies.add("[100.060] no answer yet for icmp_seq=3")
    assert (replies.sent, replies.received) == (2, 1)


def test_pings_numbers_wrap_round():
    replies = Replies(3600)
    for number in (1, 30_000, 60_000, 70_000):
        replies.add(reply(100 + number / 50, number % 65536, 1))
    assert (replies.sent, replies.received) == (70_000, 4)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"kind": "sctp"}, "sctp"),
        ({"address": "h3"}, "not an IPv4 address"),
        ({"kind": "tcp", "address": "239.0.0.1"}, "only udp"),
        ({"receivers": ["h2", "h3"]}, "one receiver"),
        ({"duration_s": float("nan")}, "duration_s must be from 0.1 to 3600"),
        ({"port": 0}, "port must be"),
        ({"udp_mbps": 0}, "udp_mbps must be"),
    ],
)
def test_a_bad_flow_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        Stream(None, FLOW._replace(**changes))


def test_a_stream_that_was_stopped_never_begins():
    stream = Stream(None, FLOW)
    stream.stop()
    stream.prepare()
    stream.begin()
    assert stream.wait() == []


def test_only_the_tools_in_use_are_required(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    require_tools_for({"udp"})
    with pytest.raises(SetupError, match="not found: iperf3;"):
        require_tools_for({"udp", "tcp"})
