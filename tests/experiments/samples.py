"""Tables as runs give them: a link failure under traffic, and a sweep."""

from dataclasses import replace
from itertools import pairwise

from mininet_topos import load_network
from pce_app.experiments.output.report import Findings

LOWER = ["a1", "a3", "b2", "b4", "b6", "c2", "c3", "c4"]
UPPER = ["a1", "a2", "b1", "b3", "b5", "c1", "c4"]


def findings(tables, **fields):
    network = load_network("three-domain")
    return replace(Findings("A link fails", network, tables, [], {}, {}, {}, [], "", ""), **fields)


def link_failure(name="video", point=1, **settings):
    def event(at_s, kind, subject, **ends):
        times = {"at_s": at_s, "started_s": at_s + 0.001, "ended_s": at_s + 0.03}
        return times | {"event": kind, "subject": subject, "outcome": ""} | ends

    def change(at_s, state, cost=None, route=(), reason=None):
        row = {"name": name, "at_s": at_s, "state": state, "cost": cost, "origin": "event"}
        return row | {"route": " ".join(route) or None, "reason": reason}

    stream = {"lsp": name, "stream": 1}
    request = {"name": name, "at_s": 0, "status": "ok", "cost": 14, "setup_ms": 31.4}
    traffic = {"kind": "udp", "unit": "packets", "sent": 7000, "received": 6959, "mbps": 9.94}
    traffic |= {"at_s": 1, "duration_s": 7, "longest_gap_ms": 42.3, "gap_at_s": 3.005}
    tables = {
        "events": [
            event(0, "add", name),
            event(1, "traffic", name),
            event(3, "cut", "b2-b4", a="b2", b="b4"),
            event(6, "restore", "b2-b4", a="b2", b="b4"),
        ],
        "requests": [request | {"source": "h1", "destination": "h3", "origin": "event"}],
        "lsps": [
            change(0.03, "up", 14, LOWER),
            change(3.01, "down", reason="link b2-b4 failed"),
            change(3.05, "up", 38, UPPER),
        ],
        "routes": [
            {"name": name, "at_s": at_s, "a": a, "b": b}
            for at_s, route in ((0.03, LOWER), (3.05, UPPER))
            for a, b in pairwise(route)
        ],
        "traffic": [stream | traffic | {"receiver": "h3"}],
        "throughput": [
            stream | {"at_s": n / 100, "mbps": 0 if 300 < n < 305 else 10} for n in range(100, 800)
        ],
    }
    common = {"point": point, "seed": 1} | settings
    return {table: [row | common for row in rows] for table, rows in tables.items()}
