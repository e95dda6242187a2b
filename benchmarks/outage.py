"""The gap in a 1 ms UDP stream across `three-domain` when a link of its LSP is cut."""

import time
from statistics import median

from benchmarks.labs import lab_running
from benchmarks.measuring import Options
from benchmarks.report import Table, spread, verdict
from benchmarks.workloads import Pair
from mininet_topos import interfaces, traffic
from mininet_topos.lab import Lab
from mininet_topos.streams.stream import Flow, Stream
from pce_app.rest_client import lsp_path

_SOURCE, _DESTINATION = "h1", "h3"
_CHEAPEST_COST = 14  # of the route that has both links below
_CUTS = {"Interior, b4 - b6": ("b4", "b6"), "Border, b6 - c2": ("b6", "c2")}
_PORT = 5203
_MBPS = 4  # a packet every millisecond
_SETTLE_S, _WATCH_S, _SPREAD_S = 0.1, 1, 0.6
_LAST_BINS = 5
_TARGET_MS = 100


def run(options: Options) -> Table:
    gaps_ms: dict[str, list[float]] = {name: [] for name in _CUTS}
    with lab_running("three-domain") as lab:
        undisturbed_ms = _longest_gap_ms(lab, None)
        for _ in range(options.size(7, 2)):
            for name, cut in _CUTS.items():
                gaps_ms[name].append(_longest_gap_ms(lab, cut))
    return Table(
        "Outage after a cut on `three-domain`",
        ("Cut", "Longest gap", "Target", "Met"),
        [
            (name, spread(gaps, " ms"), f"under {_TARGET_MS} ms", verdict(is_met))
            for name, gaps in gaps_ms.items()
            for is_met in [median(gaps) < _TARGET_MS]
        ],
        [
            f"With no cut, the longest gap is {undisturbed_ms:.1f} ms.",
            "No domain here has a way round inside itself, so the head end mends both cuts.",
        ],
    )


def _longest_gap_ms(lab: Lab, cut: Pair | None) -> float:
    head_end = lab.client(lab.network.domain_of(_SOURCE))
    lsp = head_end.call("POST", "/v1/lsps", {"source": _SOURCE, "destination": _DESTINATION})
    if lsp["cost"] != _CHEAPEST_COST:
        raise RuntimeError(f"the LSP costs {lsp['cost']}, so it may avoid the link to be cut")
    links = [link for link in lab.network.links if {link.a, link.b} == set(cut or ())]
    traffic.ping(lab, _SOURCE, _DESTINATION, count=1)  # so that no packet waits for ARP
    address, duration_s = lab.network.hosts[_DESTINATION].ip, _SETTLE_S + _WATCH_S
    stream = Stream(lab, Flow("udp", _SOURCE, address, [_DESTINATION], _PORT, duration_s, _MBPS))
    try:
        stream.prepare()
        stream.begin()
        time.sleep(_SETTLE_S)
        # Not `Lab.set_link`, whose polling would hold up the controllers.
        interfaces.set_state([end for each in links for end in lab.names.ends(each)], up=False)
        (measured,) = stream.wait()
    finally:
        stream.stop()
    if not any(mbps for _, mbps in measured.throughput[-_LAST_BINS:]):
        raise RuntimeError("the stream did not arrive, or did not come back after the cut")
    head_end.call("DELETE", lsp_path(lsp["id"]))
    if cut:
        lab.set_link(*cut, up=True)
        time.sleep(_SPREAD_S)  # for the other domains to hear of it
    return measured.longest_gap_ms
