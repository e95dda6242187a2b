"""A PCEP message in one line, for sequence diagrams."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from pce_app.engine.lsps.wire import END_OF_SYNC
from pce_app.engine.peers.relay import Relay
from pce_app.engine.validation.wire import ChangedLink
from pce_app.model.network import Directory
from pce_app.pcep import objects as o
from pce_app.pcep.codes import (
    LspFlag,
    MessageType,
    MetricFlag,
    MetricType,
    NotificationType,
    RpFlag,
    SrpFlag,
    describe_error,
)
from pce_app.pcep.layout import every, first
from pce_app.pcep.messages import Message, grouped
from pce_app.pcep.precision import restored
from pce_app.pcep.subobjects import As2Hop, As4Hop, InterfaceHop, Ipv4Hop, LabelHop
from pce_app.pcep.tlvs import Reason, SymbolicName, Tlv
from pce_app.procedures.crossings import CrossingKeys, Crossings
from pce_app.procedures.flood_memory import Trail
from pce_app.procedures.paths.guided.bounds import Published
from pce_app.procedures.paths.guided.procedure import Chain
from pce_app.procedures.paths.pruned_flood import Arrival, Kept
from pce_app.procedures.paths.revisits import Passes
from pce_app.procedures.trees import outline_wire
from pce_app.procedures.trees.outline_wire import Choosing, PartCosts, SketchLinks, SketchNodes
from pce_app.procedures.wire import ProcedureName
from pce_app.procedures.wire.optical import BitRate
from pce_app.procedures.wire.replies import Remark

_MOST_LISTED = 4
_LONGEST_SUMMARY = 240
_COSTS = (MetricType.TE, MetricType.IGP, MetricType.TREE_TE)
_QUESTIONS = {
    outline_wire.SKETCH: "a sketch wanted",
    outline_wire.EXACT_SKETCH: "an exact sketch wanted",
    outline_wire.COSTS: "costs of its parts wanted",
    outline_wire.KEYS: "keys for its part wanted",
}
_SIGNALLING = (MessageType.PCINITIATE, MessageType.PCRPT, MessageType.PCUPD)
_ADVERTISED = (NotificationType.OURS, NotificationType.TE_UPDATE)


def message_view(message: Message, directory: Directory) -> dict[str, Any]:
    words = _Words(message, directory)
    summary = "; ".join(filter(None, words.clauses()))
    if len(summary) > _LONGEST_SUMMARY:
        summary = f"{summary[: _LONGEST_SUMMARY - 3]}..."
    # Parts of it came from a peer, and it may go to a terminal.
    summary = "".join(each if each.isprintable() else " " for each in summary)
    view = {"message": message.name, "phase": _phase(message), "bytes": message.size}
    return view | {"summary": summary}


def _phase(message: Message) -> str:
    if message.type in _SIGNALLING or first(message.objects, o.Srp):
        return "signalling"
    news = first(message.objects, o.Notification)
    return "advertisement" if news and news.notification_type in _ADVERTISED else "computation"


def _listed(items: Sequence[str]) -> str:
    more = len(items) - _MOST_LISTED
    return ", ".join(items[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


class _Words:
    def __init__(self, message: Message, directory: Directory) -> None:
        self._message = message
        self._objects = restored(message.objects)
        self._directory = directory
        self._rp = first(message.objects, o.Rp) or o.Rp(0, 0)

    def clauses(self) -> Iterator[str]:
        match self._message.type:
            case MessageType.PCREQ:
                yield from self._request()
            case MessageType.PCREP:
                yield from self._reply()
            case MessageType.PCNTF:
                yield from map(self._news, every(self._objects, o.Notification)[:1])
            case MessageType.PCERR:
                for error in every(self._objects, o.Error):
                    yield _reason(error.tlvs) or describe_error(error.error_type, error.value)
            case MessageType.PCINITIATE | MessageType.PCRPT | MessageType.PCUPD:
                yield self._signalling()
        if (relay := first(self._rp.tlvs, Relay)) and len(relay.asns) > 2:
            yield f"relayed along {self._domains(relay.asns)}"
        if self._rp.flags & RpFlag.MORE_FRAGMENTS:
            yield "continued in the next message"

    def _request(self) -> Iterator[str]:
        tlvs, named = self._rp.tlvs, first(self._rp.tlvs, ProcedureName)
        procedure = named.name if named else "brpc" if self._rp.flags & RpFlag.VSPT else ""
        asked = ", ".join(filter(None, [self._ends(), *self._limits()]))
        yield ": ".join(filter(None, [procedure, asked]))
        if chain := first(tlvs, Chain):
            yield f"real costs wanted of {self._domains(chain.asns[: chain.to_ask])}"
        if choosing := first(self._objects, Choosing):
            yield _QUESTIONS.get(choosing.question, "")
        if passes := first(self._objects, Passes):
            yield f"{len(passes.passes)} passes to be lit together"
        if trail := first(tlvs, Trail):
            yield f"has passed {self._domains(trail.asns)}"
        if arrivals := every(tlvs, Arrival):
            yield "enters at " + _listed([f"{self._node(a.entry)} ({a.cost:g})" for a in arrivals])
        if (iro := first(self._objects, o.Iro)) and not self._rp.flags & RpFlag.TREE:
            asns = [hop.asn for hop in iro.hops if isinstance(hop, As2Hop | As4Hop)]
            yield f"along {self._domains(asns)}" if asns else ""
        yield from self._offers()

    def _ends(self) -> str:
        if ends := first(self._objects, o.EndPoints):
            return f"{self._node(ends.source)} to {self._node(ends.destination)}"
        parts = every(self._objects, o.TreeEndPoints)
        leaves = [self._node(leaf) for part in parts for leaf in part.destinations]
        return f"{self._node(parts[0].source)} to {_listed(leaves)}" if parts else ""

    def _limits(self) -> Iterator[str]:
        if bandwidth := first(self._objects, o.Bandwidth):
            yield f"{bandwidth.bytes_per_s * 8 / 1e6:g} Mbit/s"
        if rate := first(self._objects, BitRate):
            yield f"{rate.rate_gbps:d}G"
        elif first(self._objects, o.WavelengthAssignment):
            yield "a wavelength"
        for metric in every(self._objects, o.Metric):
            if metric.metric_type == MetricType.DELAY_US and metric.flags & MetricFlag.BOUND:
                yield f"within {metric.value / 1000:g} ms"

    def _reply(self) -> Iterator[str]:
        clauses = list(self._offers())
        for no_path in every(self._objects, o.NoPath)[:1]:
            clauses.append(": ".join(filter(None, ["no path", _reason(no_path.tlvs)])))
        if first(self._objects, SketchNodes):
            costs = sum(len(each.links) for each in every(self._objects, SketchLinks))
            clauses.append(f"a sketch with {_counted(costs, 'cost')}")
        if costed := first(self._objects, PartCosts):
            clauses.append(f"the cost of {_counted(len(costed.costs), 'part')}")
        clauses += (f"note: {_reason(each.tlvs)}" for each in every(self._objects, Remark)[:1])
        yield from clauses or ["nothing to offer"]

    def _offers(self) -> Iterator[str]:
        if offers := grouped(self._objects, o.Ero):
            named = [self._offer(offer) for offer in offers]
            yield f"{_counted(len(offers), 'offer')}: {_listed(named)}"
        if rows := every(self._objects, Crossings):
            yield _counted(sum(len(row.edges) for row in rows), "crossing cost")
        if rings := every(self._objects, CrossingKeys):
            yield _counted(sum(len(ring.keys) for ring in rings), "path key")

    def _offer(self, offer: o.Objects) -> str:
        starts = [
            self._node(hop.address if isinstance(hop, Ipv4Hop) else hop.router_id)
            for route in offer
            if isinstance(route, o.Ero | o.Sero)
            for hop in route.hops[:1]
            if isinstance(hop, Ipv4Hop | InterfaceHop)
        ]
        costs = [each.value for each in every(offer, o.Metric) if each.metric_type in _COSTS]
        text = "+".join(dict.fromkeys(starts)) or "a route"
        return f"{text} at cost {costs[0]:.14g}" if costs else text

    def _news(self, news: o.Notification) -> str:
        if news.notification_type == NotificationType.CANCELLED:
            kept = first(news.tlvs, Kept)
            but = (
                f" but {_counted(len(kept.positions), 'offer')}" if kept and kept.positions else ""
            )
            return f"release all{but}"
        if news.notification_type == NotificationType.OVERLOADED:
            return "overloaded" if news.value == 1 else "no longer overloaded"
        if published := every(self._objects, Published):
            return f"bounds on crossing {self._domains(each.asn for each in published)}"
        if link := first(news.tlvs, ChangedLink):
            return f"a link of {self._node(link.router_id)} has changed"
        if news.notification_type == NotificationType.TE_UPDATE:
            return "I3TFP update"
        named = first(self._rp.tlvs, ProcedureName)
        return f"news for {named.name}" if named else f"notification {news.notification_type}"

    def _signalling(self) -> str:
        if self._message == END_OF_SYNC:
            return "end of state synchronisation"
        lsp, srp = first(self._objects, o.Lsp) or o.Lsp(0), first(self._objects, o.Srp)
        symbolic = first(lsp.tlvs, SymbolicName)
        # After the id comes a secret that only the domains on the route may know.
        name = symbolic.name.decode(errors="replace").rsplit("/", 2)[0] if symbolic else ""
        name = name or f"LSP number {lsp.plsp_id}"
        if self._message.type == MessageType.PCUPD:
            return f"move {name}"
        if self._message.type == MessageType.PCINITIATE:
            if srp and srp.flags & SrpFlag.REMOVE:
                return f"remove {name}"
            hops = every((first(self._objects, o.Ero) or o.Ero()).hops, Ipv4Hop)
            entries = _listed([self._node(hop.address) for hop in hops])
            return f"set up {name}" + (f", entering at {entries}" if hops else "")
        if lsp.flags & LspFlag.REMOVE:
            return ": ".join(filter(None, [f"{name} is removed", _reason(lsp.tlvs)]))
        label = first((first(self._objects, o.Rro) or o.Rro()).hops, LabelHop)
        state = "up" if lsp.flags & LspFlag.OPERATIONAL_UP else "down"
        return f"{name} is {state}" + (f", send with label {label.label}" if label else "")

    def _node(self, address: str) -> str:
        found = self._directory.end_point_by_address.get(address)
        return found.name if found else address

    def _domains(self, asns: Iterable[int]) -> str:
        known = self._directory.domain_by_asn
        return " ".join(known[asn].name if asn in known else f"AS{asn}" for asn in asns)


def _reason(tlvs: Iterable[Tlv]) -> str:
    reason = first(tlvs, Reason)
    return reason.text if reason else ""
