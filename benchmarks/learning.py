"""Learning 10,000 links from each source, beside loading them from a file; then one change."""

from collections.abc import Callable, Iterator
from pathlib import Path
from random import Random
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.measuring import Options, timed
from benchmarks.report import Table, spread, verdict
from pce_app.controller.process import Process
from pce_app.controller.storage import Database
from pce_app.engine.pce import Pce
from pce_app.engine.topology.following import Follower
from pce_app.linkstate.bgp_ls.session import Session
from pce_app.linkstate.frr import FrrReader
from pce_app.linkstate.reports import Report
from pce_app.model.network_file import build_network, read_network, to_yaml
from tests.linkstate import frr_text
from tests.linkstate.bgp_ls import speaker as bgp

_Links = list[tuple[int, int, int]]  # two routers and a TE metric
_READ_BYTES = 2**17
_MOST_TIMES_THE_FILE = 5
_MOST_SHARE_FOR_ONE = 0.2


def run(options: Options) -> Table:
    routers, links = _drawn(options.size(10_000, 100))
    changed = [(*links[0][:2], 777), *links[1:]]
    sources = {"BGP-LS": _bgp_ls, "FRR": _frr}
    file_s: list[float] = []
    times_s: dict[str, list[tuple[float, ...]]] = {name: [] for name in sources}
    with TemporaryDirectory() as folder:
        (path := Path(folder, "network.yaml")).write_text(to_yaml(_content(routers, links)))
        for number in range(options.size(5, 1)):
            took_s, loaded = timed(lambda: Pce(read_network(path).view("A"), Process()))
            file_s.append(took_s)
            for name, source in sources.items():
                pce, follower = _learner(Path(folder, f"{name}{number}.db"))
                tell = source(routers, links, changed, changed[:-1])
                took = [timed(_take, follower, tell[0])[0]]
                assert _summary(pce) == _summary(loaded), "it learned another network"
                took += [timed(_take, follower, each)[0] for each in tell[1:]]
                assert (len(pce.ted.links), max(_summary(pce))[0]) == (len(links) - 1, 777)
                times_s[name].append(tuple(took))
    headings = ("Source", "All", "Times the file", "A link changes", "A link goes", "Met")
    table = Table(f"Learning {len(links):,} links of {routers:,} routers", headings)
    table.rows.append(("A YAML file", spread(file_s, " s"), "1", "-", "-", "-"))
    for name, rounds in times_s.items():
        all_s, *ones_s = zip(*rounds, strict=True)
        ratios = [ours / its for ours, its in zip(all_s, file_s, strict=True)]
        is_met = median(ratios) < _MOST_TIMES_THE_FILE
        is_met &= max(map(median, ones_s)) < _MOST_SHARE_FOR_ONE * median(file_s)
        ones = [spread([1000 * each for each in one_s], " ms") for one_s in ones_s]
        table.rows.append((name, spread(all_s, " s"), spread(ratios), *ones, verdict(is_met)))
    table.notes = [
        "From the bytes that arrive to a PCE that can route, with the topology stored in SQLite.",
        f"Targets: under {_MOST_TIMES_THE_FILE} times the file for all, and "
        f"{_MOST_SHARE_FOR_ONE} of it for one link.",
    ]
    return table


def _drawn(count: int) -> tuple[int, _Links]:
    random, routers = Random(1), count * 3 // 10
    ends = [(n, random.randrange(1, n)) for n in range(2, routers + 1)]
    ends += [tuple(random.sample(range(1, routers + 1), 2)) for _ in range(count - len(ends))]
    return routers, [(a, b, random.randint(1, 100)) for a, b in ends]


def _content(routers: int, links: _Links) -> dict[str, Any]:
    """As `pce import` would write it."""
    told = {"igp_metric": 10, "bandwidth_mbps": 8000, "max_bandwidth_mbps": 10000, "delay_ms": 1.5}
    numbers = range(1, routers + 1)
    nodes = {f"r{n}": {"router_id": frr_text.router_id(n), "sid": 16000 + n} for n in numbers}
    entries = [{"a": f"r{a}", "b": f"r{b}", "metric": metric} | told for a, b, metric in links]
    return {"domains": {"A": {"nodes": nodes}}, "links": entries}


def _learner(database: Path) -> tuple[Pce, Follower]:
    view, driver = build_network({"domains": {"A": {}}}).view("A").own_copy(), Process()
    driver.store = Database(database, view)
    pce = Pce(view, driver)
    follower = Follower(pce.topology, driver, "benchmark")
    follower.connected()
    return pce, follower


def _take(follower: Follower, reports: Callable[[], Iterator[Report | None]]) -> None:
    for report in filter(None, reports()):
        follower.heard(report)
    follower.completed()  # in place of the pause in which it gathers


def _summary(pce: Pce) -> list[tuple[Any, ...]]:
    sids = {name: node.sid or 0 for name, node in pce.view.nodes.items()}
    return sorted(
        (arc.metric, arc.delay_us, arc.capacity_bps, *sorted((sids[arc.tail], sids[arc.head])))
        for arc in pce.ted.links
    )


def _frr(routers: int, *states: _Links) -> list[Callable[[], Iterator[Report | None]]]:
    reader, numbers = FrrReader(), range(1, routers + 1)
    vertices = [frr_text.vertex(n, f"r{n}") for n in numbers]
    subnets = [frr_text.node_sid(n) for n in numbers]

    def telling(links: _Links) -> Callable[[], Iterator[Report | None]]:
        edges = [
            edge
            for number, (a, b, metric) in enumerate(links)
            for edge in frr_text.both_ways(a, b, number, te_metric=metric, delay=1500)
        ]
        data = frr_text.printed(vertices, edges, subnets).encode()
        return lambda: iter([reader.read_text(data.decode())])

    return list(map(telling, states))


def _bgp_ls(routers: int, *states: _Links) -> list[Callable[[], Iterator[Report | None]]]:
    session = Session(65001, "192.0.2.1", 0)
    session.receive(bgp.open_message() + bgp.message(bgp.KEEPALIVE), 0)
    told = {"max_mbps": 10000, "reservable_mbps": 8000, "delay_us": 1500}

    def updates(number: int, a: int, b: int, metric: int) -> list[bytes]:
        at = {end: f"11.{number >> 8}.{number & 255}.{n}" for n, end in enumerate((a, b), 1)}
        return [
            bgp.link_update(bgp.isis(x), bgp.isis(y), at[x], at[y], te_metric=metric, **told)
            for x, y in ((a, b), (b, a))
        ]

    def telling(messages: list[bytes]) -> Callable[[], Iterator[Report | None]]:
        data = b"".join(messages)

        def reports() -> Iterator[Report | None]:
            for start in range(0, len(data), _READ_BYTES):
                session.receive(data[start : start + _READ_BYTES], 0)
                yield session.take_report()

        return reports

    links, changed, _ = states
    everything = [update for number, link in enumerate(links) for update in updates(number, *link)]
    for n in range(1, routers + 1):
        node, address = bgp.isis(n), frr_text.router_id(n)
        everything.append(bgp.node_update(node, f"r{n}", address, srgb=[(16000, 8000)]))
        everything.append(bgp.prefix_update(node, f"{address}/32", index=n))
    withdrawal = bgp.withdrawal_of(*updates(len(links) - 1, *links[-1]))
    return [telling(everything), telling(updates(0, *changed[0])), telling([withdrawal])]
