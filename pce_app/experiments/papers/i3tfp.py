"""What I3TFP costs in bytes, and what the RI-CUBE saves, on `nine-domain`."""

from collections.abc import Iterator

from mininet_topos.bundled import load_network
from pce_app.experiments.output.figures import Panel
from pce_app.experiments.output.tables import Row
from pce_app.experiments.papers.bench import Bench
from pce_app.model.te import Parameter, Selection
from pce_app.model.ted import Ted
from pce_app.pcep.codes import MessageType
from pce_app.pcep.messages import Message
from pce_app.procedures.paths.i3tfp import values, wire

_FIGURES = (
    ("cooperations", "PCE cooperations", "Per request"),
    ("inter_domain_delivery_ms", "Delivery time", "ms"),
    ("blocking", "Blocking", "Share of requests"),
)
_INTERVALS_S = (30, 60, 120)


def run(bench: Bench) -> None:
    network = load_network("nine-domain")
    sample = values.of_link(Ted(network.view(network.own_domains[0])).links[0])
    granularity, hourly = list(_granularity(sample)), list(_hourly(sample))
    bench.table("fig14-granularity", granularity)
    bench.table("fig15-bytes-per-hour", hourly)
    blind, _ = bench.run("i3tfp-blind", 20)
    rows, _ = bench.run("i3tfp-interval", 20, settings={"i3tfp.interval_s": [30, 120]})
    intervals = _beside(blind, "interval_s", {row["i3tfp.interval_s"]: row for row in rows})
    none_or_all = {"0 of 9": {"settings": {"i3tfp.silent": network.own_domains}}, "9 of 9": {}}
    rows, _ = bench.run("i3tfp-share", 20, variants=none_or_all)
    speaking = (int(row["variant"].split()[0]) / len(network.own_domains) for row in rows)
    shares = _beside(blind, "share", {round(n, 2): e for n, e in zip(speaking, rows, strict=True)})
    bench.table("against-interval", intervals)
    bench.table("against-share", shares)
    live = [row for row in intervals if row["selection"] == Selection.RI_CUBE]
    bench.plot(
        "fig14-15-bytes",
        Panel(
            "Announcing changes", granularity, "changes", "bytes", "Changes", "Bytes", "grouping"
        ),
        Panel(
            "One parameter to one peer", hourly, "minutes", "bytes", "Minutes", "Bytes", "interval"
        ),
        Panel(
            "The whole network under load",
            live,
            "interval_s",
            "advertisement_bytes_per_hour",
            "Update interval (s)",
            "Bytes per hour",
            "selection",
            log=True,
        ),
    )
    bench.plot(
        "selection",
        *(
            Panel(t, intervals, "interval_s", y, "Update interval (s)", unit, "selection")
            for y, t, unit in _FIGURES
        ),
        *(
            Panel(t, shares, "share", y, "Share of domains that speak I3TFP", unit, "selection")
            for y, t, unit in _FIGURES
        ),
    )


def _size(*updates: wire.Update) -> int:
    return Message(MessageType.PCNTF, (wire.notification(*updates),)).size


def _granularity(sample: values.Values) -> Iterator[Row]:
    """All ten parameters change, for one target after another. Everything goes in one PCNtf."""
    for targets in range(1, 11):
        each = [wire.advertisement(t, p, sample) for t in range(targets) for p in Parameter]
        whole = [wire.advertisement(target, None, sample) for target in range(targets)]
        for grouping, size in (
            ("one UPD per advertisement", _size(*(wire.update(1, [one]) for one in each))),
            ("one UPD for all", _size(wire.update(1, each))),
            ("sub-type ALL", _size(wire.update(1, whole))),
        ):
            yield {"grouping": grouping, "changes": len(each), "bytes": size}


def _hourly(sample: values.Values) -> Iterator[Row]:
    size = _size(wire.update(1, [wire.advertisement(2, Parameter.MAX_BANDWIDTH, sample)]))
    for interval_s in _INTERVALS_S:
        for minutes in range(0, 61, 10):
            sent = 60 * minutes // interval_s
            yield {"interval": f"every {interval_s} s", "minutes": minutes, "bytes": sent * size}


def _beside(blind: list[Row], column: str, with_cube: dict[float, Row]) -> list[Row]:
    """The blind selections never look at the cube, so one run of each serves for every value."""
    rows: list[Row] = [
        {column: value, "selection": "ri-cube"} | row for value, row in with_cube.items()
    ]
    rows += [{column: value} | row for row in blind for value in with_cube]
    messages = "messages_per_inter_domain_request"
    return [
        row | {f"cooperations{end}": row[messages + end] / 2 for end in ("", "_ci95")}
        for row in rows
    ]
