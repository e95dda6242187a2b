"""Our TLVs that every procedure uses, and the reading of single values."""

import math
from collections.abc import Iterable, Sequence
from typing import Self

from pce_app.model.errors import Cause, Refusal, UnknownEndPoint
from pce_app.model.network import Directory, EndPoint
from pce_app.pcep.codes import ErrorCode
from pce_app.pcep.layout import E, Element, Names, element, every, text
from pce_app.pcep.messages import ProtocolError
from pce_app.pcep.subobjects import (
    As2Hop,
    As4Hop,
    Subobject,
    as_hop,
)
from pce_app.pcep.tlvs import TLVS, NamedTlv, Tlv, define_named


@TLVS.define(65532, "", text("name"))
@element
class ProcedureName(Tlv):
    """In an RP or a NOTIFICATION: the procedure that the message belongs to."""

    name: str


@TLVS.define(65511, "origin_asn:32 number:32")
@element
class RequestTag(Tlv):
    """In an RP: names a request across the whole network, which a request id does not."""

    origin_asn: int
    number: int


@define_named("field", "", text("assignment"))
@element
class FieldByName(NamedTlv):
    """In a `Parcel`: a request field that PCEP has no object for, as `key=value`."""

    assignment: str

    @classmethod
    def of(cls, key: str, value: str) -> Self:
        return cls(f"{key}={value}")

    @property
    def key(self) -> str:
        return self.assignment.partition("=")[0]

    @property
    def value(self) -> str:
        return self.assignment.partition("=")[2]

    def in_words(self, said: Sequence[Element], names: Names) -> str:
        return ", ".join(each.assignment for each in every(said, FieldByName))


def require(elements: Iterable[object], kind: type[E]) -> E:
    for each in elements:
        if type(each) is kind:
            return each
    raise ProtocolError(ErrorCode.MALFORMED_OBJECT)


def end_point_at(address: str, directory: Directory, is_source: bool = False) -> EndPoint:
    if address not in directory.end_point_by_address:
        raise UnknownEndPoint(address, is_source)
    return directory.end_point_by_address[address]


def quantity(value: float) -> float:
    if not 0 <= value < math.inf:
        raise ProtocolError(ErrorCode.MALFORMED_OBJECT)
    return value


def domain_hops(domains: Iterable[str], directory: Directory) -> tuple[Subobject, ...]:
    return tuple(as_hop(directory.domains[name].asn) for name in domains)


def read_domains(hops: Iterable[Subobject], directory: Directory) -> tuple[str, ...]:
    return domains_numbered([h.asn for h in hops if isinstance(h, As2Hop | As4Hop)], directory)


def domains_numbered(asns: Iterable[int], directory: Directory) -> tuple[str, ...]:
    try:
        return tuple([directory.domain_by_asn[asn].name for asn in asns])
    except KeyError as error:
        raise Refusal(Cause.UNKNOWN_END_POINT, f"no domain has the AS number {error}") from None
