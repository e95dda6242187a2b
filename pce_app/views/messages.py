"""A PCEP message in one line, for sequence diagrams.

This module words what the RFCs define. Any other object or TLV has its own `in_words`.
"""

from collections.abc import Iterable, Iterator
from typing import Any

from pce_app.engine.lsps.wire import END_OF_SYNC, without_secret
from pce_app.engine.peers.relay import Relay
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
from pce_app.pcep.layout import Element, every, first
from pce_app.pcep.messages import Message, grouped
from pce_app.pcep.precision import restored
from pce_app.pcep.subobjects import As2Hop, As4Hop, InterfaceHop, Ipv4Hop, LabelHop
from pce_app.pcep.tlvs import Reason, SymbolicName, Tlv
from pce_app.procedures.wire import ProcedureName
from pce_app.procedures.wire.elements import FieldByName
from pce_app.procedures.wire.optical import GBPS_KEY, BitRate
from pce_app.procedures.wire.replies import Remark
from pce_app.views import pair_messages
from pce_app.wording import counted, first_few

_LONGEST_SUMMARY = 240
_COSTS = (MetricType.TE, MetricType.IGP, MetricType.TREE_TE)
_SIGNALLING = (MessageType.PCINITIATE, MessageType.PCRPT, MessageType.PCUPD)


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
    return "advertisement" if message.is_advertisement else "computation"


class _Words:
    """Implements `pcep.layout.Names`."""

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
                news = every(self._objects, o.Notification)[:1]
                yield from self._own_words() or map(self._news, news)
            case MessageType.PCERR:
                for error in every(self._objects, o.Error):
                    yield _reason(error.tlvs) or describe_error(error.error_type, error.value)
            case MessageType.PCINITIATE | MessageType.PCRPT | MessageType.PCUPD:
                yield self._signalling()
        if (relay := first(self._rp.tlvs, Relay)) and len(relay.asns) > 2:
            yield f"relayed along {self.domains(relay.asns)}"
        if self._rp.flags & RpFlag.MORE_FRAGMENTS:
            yield "continued in the next message"

    def _request(self) -> Iterator[str]:
        named = first(self._rp.tlvs, ProcedureName)
        procedure = named.name if named else "brpc" if self._rp.flags & RpFlag.VSPT else ""
        pair = pair_messages.pair_wanted(self._objects)
        asked = ", ".join(filter(None, [self._ends(), *self._limits(), pair]))
        yield ": ".join(filter(None, [procedure, asked]))
        yield from self._own_words()
        if pair:
            yield from pair_messages.routes_so_far(self._objects, self)
        if (iro := first(self._objects, o.Iro)) and not self._rp.flags & RpFlag.TREE:
            asns = [hop.asn for hop in iro.hops if isinstance(hop, As2Hop | As4Hop)]
            yield f"along {self.domains(asns)}" if asns else ""
        yield from self._offers()

    def _ends(self) -> str:
        if ends := first(self._objects, o.EndPoints):
            return f"{self.node(ends.source)} to {self.node(ends.destination)}"
        parts = every(self._objects, o.TreeEndPoints)
        leaves = [self.node(leaf) for part in parts for leaf in part.destinations]
        return f"{self.node(parts[0].source)} to {first_few(leaves)}" if parts else ""

    def _limits(self) -> Iterator[str]:
        if bandwidth := first(self._objects, o.Bandwidth):
            yield f"{bandwidth.bytes_per_s * 8 / 1e6:g} Mbit/s"
        if rate := first(self._objects, BitRate):
            yield f"{rate.rate_gbps:d}G"
        elif first(self._objects, o.WavelengthAssignment):
            fields = [each for parcel in every(self._objects, o.Parcel) for each in parcel.tlvs]
            has_gbps = any(each.key == GBPS_KEY for each in every(fields, FieldByName))
            yield "a lightpath" if has_gbps else "a wavelength"
        for metric in every(self._objects, o.Metric):
            if metric.metric_type == MetricType.DELAY_US and metric.flags & MetricFlag.BOUND:
                yield f"within {metric.value / 1000:g} ms"

    def _reply(self) -> Iterator[str]:
        clauses = [*self._offers(), *self._own_words()]
        for no_path in every(self._objects, o.NoPath)[:1]:
            clauses.append(": ".join(filter(None, ["no path", _reason(no_path.tlvs)])))
        clauses += (f"note: {_reason(each.tlvs)}" for each in every(self._objects, Remark)[:1])
        yield from clauses or ["nothing to offer"]

    def _offers(self) -> Iterator[str]:
        if offers := grouped(self._objects, o.Ero):
            named = [self._offer(offer) for offer in offers]
            yield f"{counted(len(offers), 'offer')}: {first_few(named)}"

    def _own_words(self) -> list[str]:
        """What the objects and TLVs of a procedure say of themselves."""
        said: list[Element] = []
        is_request = self._message.type == MessageType.PCREQ
        for item in self._objects:
            if is_request or not isinstance(item, o.Rp):  # a reply's RP only repeats the request's
                said += (item, *getattr(item, "tlvs", ()))
        said = [each for each in said if not pair_messages.is_about_pairing(each)]
        firsts = {type(each): each for each in reversed(said)}
        clauses = (firsts[kind].in_words(said, self) for kind in dict.fromkeys(map(type, said)))
        return list(filter(None, clauses))

    def _offer(self, offer: o.Objects) -> str:
        starts = [
            self.node(hop.address if isinstance(hop, Ipv4Hop) else hop.router_id)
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
            return "release all"
        if news.notification_type == NotificationType.OVERLOADED:
            return "overloaded" if news.value == 1 else "no longer overloaded"
        named = first(self._rp.tlvs, ProcedureName)
        return f"news for {named.name}" if named else f"notification {news.notification_type}"

    def _signalling(self) -> str:
        if self._message == END_OF_SYNC:
            return "end of state synchronisation"
        lsp, srp = first(self._objects, o.Lsp) or o.Lsp(0), first(self._objects, o.Srp)
        symbolic = first(lsp.tlvs, SymbolicName)
        name = without_secret(symbolic.name.decode(errors="replace")) if symbolic else ""
        name = name or f"LSP number {lsp.plsp_id}"
        if self._message.type == MessageType.PCUPD:
            return f"move {name}"
        if self._message.type == MessageType.PCINITIATE:
            if srp and srp.flags & SrpFlag.REMOVE:
                return f"remove {name}"
            hops = every((first(self._objects, o.Ero) or o.Ero()).hops, Ipv4Hop)
            entries = first_few([self.node(hop.address) for hop in hops])
            name = pair_messages.role_in(lsp) + name
            return f"set up {name}" + (f", entering at {entries}" if hops else "")
        if lsp.flags & LspFlag.REMOVE:
            return ": ".join(filter(None, [f"{name} is removed", _reason(lsp.tlvs)]))
        label = first((first(self._objects, o.Rro) or o.Rro()).hops, LabelHop)
        state = "up" if lsp.flags & LspFlag.OPERATIONAL_UP else "down"
        return f"{name} is {state}" + (f", send with label {label.label}" if label else "")

    def node(self, address: str) -> str:
        found = self._directory.end_point_by_address.get(address)
        return found.name if found else address

    def domains(self, asns: Iterable[int]) -> str:
        known = self._directory.domain_by_asn
        return " ".join(known[asn].name if asn in known else f"AS{asn}" for asn in asns)


def _reason(tlvs: Iterable[Tlv]) -> str:
    reason = first(tlvs, Reason)
    return reason.text if reason else ""
