"""The gap in a 1 ms UDP stream across `three-domain` when a link of its LSP is cut."""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import median
from typing import IO

from benchmarks import stream
from benchmarks.labs import lab_running
from benchmarks.measuring import Options
from benchmarks.report import Table, spread, verdict
from benchmarks.workloads import Pair
from mininet_topos import interfaces
from mininet_topos.lab import Lab
from pce_app.rest_client import lsp_path

_SOURCE, _DESTINATION = "h1", "h3"
_CHEAPEST_COST = 14  # of the route that has both links below
_CUTS = {"Interior, b4 - b6": ("b4", "b6"), "Border, b6 - c2": ("b6", "c2")}
_WATCH_S = 0.6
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
    with _streaming(lab, _DESTINATION, "receive") as (to_receiver, reports):
        _next_line(reports)
        with _streaming(lab, _SOURCE, "send"):
            _next_line(reports)
            # Not `Lab.set_link`, whose polling would hold up the controllers.
            interfaces.set_state([end for each in links for end in lab.names.ends(each)], up=False)
            time.sleep(_WATCH_S)
            print(file=to_receiver, flush=True)
            gap_ms = float(_next_line(reports))
    head_end.call("DELETE", lsp_path(lsp["id"]))
    if cut:
        lab.set_link(*cut, up=True)
        time.sleep(_WATCH_S)  # for the other domains to hear of it
    return gap_ms


def _next_line(reports: IO[str]) -> str:
    if not (line := reports.readline()):
        raise RuntimeError("the stream did not arrive, or did not come back after the cut")
    return line


@contextmanager
def _streaming(lab: Lab, host: str, role: str) -> Iterator[tuple[IO[str], IO[str]]]:
    command = [sys.executable, "-I", stream.__file__, role, lab.network.hosts[_DESTINATION].ip]
    pipe = subprocess.PIPE
    with subprocess.Popen(lab.on_host(host, command), stdin=pipe, stdout=pipe, text=True) as child:
        assert child.stdin and child.stdout
        try:
            yield child.stdin, child.stdout
        finally:
            child.kill()
