"""Every Prometheus metric of a controller."""

import time
from collections import Counter as Tally
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from pce_app import views
from pce_app.controller.pcep.speaker import Speaker
from pce_app.engine.lsps.leg import LspState
from pce_app.engine.pce import Pce
from pce_app.model.errors import Refusal
from pce_app.model.fields import Json

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_BUCKETS_S = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10)


class Metrics:
    def __init__(self, pce: Pce, speaker: Speaker, plugin_counters: Mapping[str, float]) -> None:
        self._plugin_counters = plugin_counters
        self._pce = pce
        self._speaker = speaker
        self._registry = registry = CollectorRegistry()
        labels = ("kind", "procedure")
        self._requests = Counter("pce_requests", "REST requests", labels, registry=registry)
        self._durations = Histogram(
            "pce_request_seconds", "Time to answer", labels, registry=registry, buckets=_BUCKETS_S
        )
        self._blocked = Counter(
            "pce_blocked", "Requests refused", ("procedure", "cause"), registry=registry
        )
        registry.register(self)

    @contextmanager
    def measuring(self, kind: str, procedure: str | None) -> Iterator[None]:
        started_s = time.monotonic()
        try:
            yield
        except Refusal as refusal:
            self._blocked.labels(procedure, refusal.cause.label).inc()
            raise
        finally:
            self._requests.labels(kind, procedure).inc()
            self._durations.labels(kind, procedure).observe(time.monotonic() - started_s)

    def render(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        messages = CounterMetricFamily(
            "pce_pcep_messages", "Messages on sessions that are up", labels=("direction", "type")
        )
        totals = self._speaker.totals
        for direction, counts in (("sent", totals.sent), ("received", totals.received)):
            for name, count in counts.items():
                messages.add_metric((direction, name), count)
        yield messages
        yield GaugeMetricFamily(
            "pce_pcep_sessions", "Sessions that are up", len(self._pce.sessions.by_address)
        )
        lsps = GaugeMetricFamily("pce_lsps", "LSPs, transit ones too", labels=("state",))
        listed = views.lsp_views(self._pce)
        states = Tally(view["state"] for view in listed)
        for state in LspState:
            lsps.add_metric((state,), states[state])
        yield lsps
        settled = (view for view in listed if view["state"] in (LspState.UP, LspState.DOWN))
        yield GaugeMetricFamily(
            "pce_lsps_unprotected",
            "LSPs that start here, asked for protection and lack it",
            sum(view.get("protected") is False for view in settled),
        )
        counted = GaugeMetricFamily("pce_plugin_counts", "Plugins' counters", labels=("name",))
        for name, total in self._plugin_counters.items():
            counted.add_metric((name,), total)
        yield counted
        if source := views.source_view(self._pce):
            yield GaugeMetricFamily("pce_topology_stale", "1 without its source", source["stale"])
        if self._pce.view.has_slots:
            yield from self._spectrum(listed)

    def _spectrum(self, listed: list[Json]) -> Iterator[Metric]:
        labels = ("from", "to", "port")
        slots = GaugeMetricFamily("pce_link_slots", "Slots of 12.5 GHz", labels=labels)
        used = GaugeMetricFamily(
            "pce_link_slots_used", "Those lit, kept as guards or pre-reserved", labels=labels
        )
        for link in self._pce.ted.links:
            for arc in (link, link.reverse) if link.is_flexible else ():
                values = (arc.tail, arc.head, str(arc.port))
                slots.add_metric(values, arc.channels.bit_count())
                used.add_metric(values, (arc.channels & ~arc.free_channels).bit_count())
        yield from (slots, used)
        ours = [view for view in listed if view["role"] == "head" and view["state"] == LspState.UP]
        yield GaugeMetricFamily(
            "pce_lightpaths_gbps",
            "The gbps of the lightpaths that start here and are up",
            sum(view.get("gbps", 0) for view in ours),
        )
