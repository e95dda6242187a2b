"""The traffic that is asked for, and what was measured of it."""

from collections.abc import Callable, Sequence
from threading import Event
from typing import Literal, NamedTuple

from mininet_topos.streams.timeline import Timeline, rate_mbps

LEAST_DURATION_S, MOST_DURATION_S = 0.1, 3600
LEAST_UDP_MBPS, MOST_UDP_MBPS = 0.01, 1000


class Flow(NamedTuple):
    kind: Literal["udp", "tcp", "ping"]
    source: str  # a host
    address: str  # the destination host's, or for UDP a multicast group
    receivers: Sequence[str]  # hosts; several only for a group
    port: int  # unique among the flows to one receiver; ping has none
    duration_s: float
    udp_mbps: float = 0  # of UDP payload


class Measured(NamedTuple):
    """What one receiver got.

    The gap is the longest time in which nothing arrived, between the start of sending and its end.
    So a path that dies shows a gap up to the end. Two waits are not the path's failure, and are
    taken off: the path's least delay, before the first packet; and the time for which the sender
    was held up just before the packet that ends the gap. `throughput` shows both as they were.

    With no outage the gap is about the time between two packets. For TCP it is a whole number of
    iperf3's reports, 100 ms each, and includes TCP's own wait before it sends again.
    """

    receiver: str
    started_s: float  # time.time() when sending began
    sent: int  # packets; for TCP bytes, with those still in the sender's buffer at the end
    received: int  # distinct packets, ping's replies, or TCP's bytes
    mbps: float  # received payload, over the time that the flow ran
    longest_gap_ms: float
    gap_at_s: float  # when the gap began, after `started_s`
    rtt_ms: float | None  # the mean, for ping
    throughput: list[tuple[float, float]]  # each bin's start after `started_s`, and its Mbit/s
    error: str = ""


Measure = Callable[[Event], list[Measured]]  # runs a prepared flow, which the event ends early


def measured_from(
    timeline: Timeline, flow: Flow, started_s: float, sent: int, received: int, size_bytes: float
) -> Measured:
    mbps, gap = rate_mbps(size_bytes, timeline.duration_s), timeline.longest_gap()
    (receiver,) = flow.receivers
    return Measured(receiver, started_s, sent, received, mbps, *gap, None, timeline.throughput())
