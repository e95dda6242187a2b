"""What every procedure sends and reads, as PCEP objects.

May import `pcep` and `model`, and nothing else of `procedures`.
"""

from pce_app.procedures.wire.constraints import bandwidth_in
from pce_app.procedures.wire.demands import (
    LEAVES_PER_OBJECT,
    demand_objects,
    read_demand,
    read_peer_demand,
    rp_flags,
    rp_tlvs,
)
from pce_app.procedures.wire.elements import (
    ProcedureName,
    RequestTag,
    domain_hops,
    domains_numbered,
    end_point_at,
    quantity,
    require,
)
from pce_app.procedures.wire.replies import (
    before_offers,
    no_path_object,
    offer_objects,
    offers_in_short,
    onward_hops,
    price_objects,
    queueing_objects,
    raise_if_refused,
    read_offers,
    read_onward,
    read_price,
    read_queueing_us,
    read_reason,
    read_refusal,
    read_remarks,
    reason_tlv,
    remark_objects,
)

__all__ = [
    "LEAVES_PER_OBJECT",
    "ProcedureName",
    "RequestTag",
    "bandwidth_in",
    "before_offers",
    "demand_objects",
    "domain_hops",
    "domains_numbered",
    "end_point_at",
    "no_path_object",
    "offer_objects",
    "offers_in_short",
    "onward_hops",
    "price_objects",
    "quantity",
    "queueing_objects",
    "raise_if_refused",
    "read_demand",
    "read_offers",
    "read_onward",
    "read_peer_demand",
    "read_price",
    "read_queueing_us",
    "read_reason",
    "read_refusal",
    "read_remarks",
    "reason_tlv",
    "remark_objects",
    "require",
    "rp_flags",
    "rp_tlvs",
]
