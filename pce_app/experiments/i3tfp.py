"""What I3TFP costs in bytes, and what the RI-CUBE saves, on `nine-domain`."""

from collections.abc import Iterator
from random import Random

from mininet_topos.bundled import load_network
from pce_app.experiments.bench import Bench
from pce_app.experiments.figures import Panel, Row
from pce_app.model.network import Network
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
    intervals = _under_load(
        bench,
        "interval_s",
        [
            (s, network.with_settings([f"i3tfp.interval_s={s}"]))
            for s in bench.size((2, 10, *_INTERVALS_S), (30, 120))
        ],
    )
    order = Random(bench.seed).sample(network.own_domains, len(network.own_domains))
    shares = _under_load(
        bench,
        "share",
        [
            (
                round(1 - n / len(order), 2),
                network.with_settings(
                    ["i3tfp.interval_s=10", f"i3tfp.silent={','.join(order[:n])}"]
                ),
            )
            for n in bench.size((9, 6, 3, 1, 0), (9, 0))
        ],
    )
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


def _under_load(bench: Bench, column: str, variants: list[tuple[float, Network]]) -> list[Row]:
    """Every request crosses a border and takes a quarter of a link."""

    def traffic(selection: Selection) -> Row:
        request = {"bandwidth_mbps": 250, "selection": selection}
        size = {"requests": bench.size(800, 20), "batches": 4}
        return {"procedure": "peer-select", "load": 25, "intra": 0, "request": request} | size

    # The other two selections never look at the cube, so one run of each serves every variant.
    network = variants[0][1]
    silent = network.with_settings([f"i3tfp.silent={','.join(network.own_domains)}"])
    blind = bench.simulate(
        ({"selection": each.value}, silent, traffic(each))
        for each in (Selection.ROUND_ROBIN, Selection.HISTORY)
    )
    rows = bench.simulate(
        ({column: value, "selection": "ri-cube"}, each, traffic(Selection.RI_CUBE))
        for value, each in variants
    )
    rows += [{column: value} | row for row in blind for value, _ in variants]
    return [row | {"cooperations": row["messages_per_inter_domain_request"] / 2} for row in rows]
