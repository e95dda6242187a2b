"""Offers, remarks and refusals as PCEP objects."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Final

from pce_app.model.errors import Cause, Refusal, UnknownEndPoint
from pce_app.model.network import Directory
from pce_app.model.route import KeyedHop, Offer, Onward
from pce_app.pcep.codes import ErrorCode, MetricType, NoPathFlag
from pce_app.pcep.layout import element, every, first, size_of
from pce_app.pcep.messages import ProtocolError, grouped
from pce_app.pcep.objects import (
    OBJECTS,
    Ero,
    Metric,
    NoPath,
    Objects,
    PcepObject,
    Shorthand,
    code,
)
from pce_app.pcep.precision import exactly, fit, restored
from pce_app.pcep.subobjects import (
    Ipv4Hop,
    PathKeyHop,
    Subobject,
    node_hop,
)
from pce_app.pcep.tlvs import TLV_TAIL, NoPathVector, Reason, Tlv
from pce_app.procedures.wire.elements import end_point_at, quantity, require

MAX_REASON_CHARACTERS = 2000
_QUEUEING_METRIC: Final = 200  # user-defined: how long messages wait in PCEs' queues
_PRICE_BYTES: Final = 2 * Metric.known_size
_KEYED_HOP_BYTES: Final = Ipv4Hop.known_size + PathKeyHop.known_size


@OBJECTS.define(code(248), "", TLV_TAIL)
@element
class Remark(PcepObject):
    """Something for the user to know about a result, in a `Reason`."""

    tlvs: tuple[Tlv, ...]


def remark_objects(notes: Sequence[str]) -> Objects:
    return tuple([Remark((Reason(0, note),)) for note in dict.fromkeys(notes)]) if notes else ()


def read_remarks(objects: Objects) -> list[str]:
    if not (remarks := every(objects, Remark)):
        return []
    unreadable = Refusal(Cause.INTERNAL, "another PCE made a remark with no text")
    return [read_reason(remark.tlvs, unreadable).reason for remark in remarks]


def onward_hops(onward: Onward, directory: Directory) -> tuple[Subobject, ...]:
    hops: tuple[Subobject, ...] = ()
    for hop in onward:
        hops += _keyed_hop(hop, directory)
    return hops


@lru_cache(maxsize=4096)  # the same few hops make up every route
def _keyed_hop(hop: KeyedHop, directory: Directory) -> tuple[Subobject, ...]:
    node = directory.end_points[hop.entry]
    return node_hop(node.address), PathKeyHop(hop.key, directory.domains[node.domain].address)


def read_onward(hops: Sequence[Subobject], directory: Directory) -> Onward:
    """Pairs of a border node and its path key."""
    onward = []
    for node, key in zip(hops[::2], hops[1::2], strict=False):
        if isinstance(node, Ipv4Hop) and isinstance(key, PathKeyHop):
            onward.append(KeyedHop(end_point_at(node.address, directory).name, key.key))
    if not onward or 2 * len(onward) != len(hops):
        raise ProtocolError(ErrorCode.MALFORMED_OBJECT)
    return tuple(onward)


@lru_cache(maxsize=1024)
def price_objects(cost: float, delay_us: int) -> Objects:
    metrics = Metric(MetricType.TE, cost), Metric(MetricType.DELAY_US, delay_us)
    return metrics if fit([cost, delay_us]) else exactly(metrics[0]) + exactly(metrics[1])


def read_price(objects: Objects) -> tuple[float, int]:
    values = {}
    for item in restored(objects):
        if type(item) is Metric:
            values[item.metric_type] = item.value
    cost = values.get(MetricType.TE, values.get(MetricType.IGP, math.nan))
    return quantity(cost), int(quantity(values.get(MetricType.DELAY_US, 0)))


def queueing_objects(queueing_us: int) -> Objects:
    return exactly(Metric(_QUEUEING_METRIC, queueing_us))


def read_queueing_us(objects: Objects) -> int | None:
    for item in every(restored(objects), Metric):
        if item.metric_type == _QUEUEING_METRIC:
            return int(quantity(item.value))
    return None


def offer_objects(offers: Iterable[Offer], directory: Directory) -> Objects:
    objects: list[PcepObject] = []
    for onward, cost, delay_us in offers:
        objects.append(Ero(onward_hops(onward, directory)))
        objects += price_objects(cost, delay_us)
    return tuple(objects)


@element
class _Offers(Shorthand):
    offers: tuple[Offer, ...]
    directory: Directory

    def in_full(self) -> Objects:
        return offer_objects(self.offers, self.directory)


def offers_in_short(offers: Sequence[Offer], directory: Directory) -> Objects:
    """As `offer_objects`, for a message that holds no others and that only `read_offers` reads."""
    size, as_read = 0, []
    for offer in offers:
        onward, cost, delay_us = offer
        size += Ero.HEADER_BYTES + _KEYED_HOP_BYTES * len(onward)
        if fit([cost, delay_us]):
            size += _PRICE_BYTES
        else:
            size += size_of(price := price_objects(cost, delay_us))
            offer = Offer(onward, *read_price(price))
        as_read.append(offer)
    short = _Offers(tuple(as_read), directory)
    short.known_size = size
    return (short,) if offers else ()


def read_offers(objects: Objects, directory: Directory) -> list[Offer]:
    if short := first(objects, _Offers):
        return list(short.offers)
    return [
        Offer(read_onward(require(path, Ero).hops, directory), *read_price(path))
        for path in grouped(objects, Ero)
    ]


_NO_PATH_FLAGS = {
    Cause.PEER_UNAVAILABLE: NoPathFlag.PCE_UNAVAILABLE | NoPathFlag.BRPC_CHAIN_UNAVAILABLE,
    Cause.UNKNOWN_END_POINT: NoPathFlag.UNKNOWN_DESTINATION,
    Cause.PATH_KEY: NoPathFlag.KEY_NOT_EXPANDABLE,
    Cause.WAVELENGTH: NoPathFlag.RWA_UNMET,
}
_NATURES = {Cause.PEER_UNAVAILABLE: 1}


def reason_tlv(refusal: Refusal) -> Reason:
    return Reason(refusal.cause.value, refusal.reason[:MAX_REASON_CHARACTERS])


def read_reason(tlvs: Iterable[Tlv], otherwise: Refusal) -> Refusal:
    if (reason := first(tlvs, Reason)) is None:
        return otherwise
    cause = next((each for each in Cause if each.value == reason.cause), otherwise.cause)
    printable = "".join(c if c.isprintable() else " " for c in reason.text[:MAX_REASON_CHARACTERS])
    return Refusal(cause, printable)


def no_path_object(refusal: Refusal) -> NoPath:
    flags = _NO_PATH_FLAGS.get(refusal.cause, 0)
    if isinstance(refusal, UnknownEndPoint) and refusal.is_source:
        flags = NoPathFlag.UNKNOWN_SOURCE
    vector = (NoPathVector(flags),) if flags else ()
    return NoPath(_NATURES.get(refusal.cause, 0), tlvs=(*vector, reason_tlv(refusal)))


def read_refusal(reply: Objects, sender: str) -> Refusal | None:
    if (no_path := first(reply, NoPath)) is None:
        return None
    cause = Cause.PEER_UNAVAILABLE if no_path.nature == 1 else Cause.UNREACHABLE
    return read_reason(no_path.tlvs, Refusal(cause, f"domain {sender} found no path"))


def raise_if_refused(reply: Objects, sender: str) -> None:
    if refusal := read_refusal(reply, sender):
        raise refusal
