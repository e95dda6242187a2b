"""What our Open says to each kind of peer, and what we accept in theirs."""

from collections.abc import Sequence

from pce_app.model.network import Network
from pce_app.pcep.codes import StatefulFlag
from pce_app.pcep.objects import Open
from pce_app.pcep.segment_routing import pce_capabilities
from pce_app.pcep.session import DEAD_TIMER_KEEPALIVES, Review, at_least_keepalive
from pce_app.pcep.tlvs import Cooperation, StatefulCapability, Tlv, TreeCapability


def open_for(
    view: Network, address: str, session_id: int, of_procedures: Sequence[Tlv]
) -> tuple[Open, Review]:
    """Our Open for a new session, and the review of the one that comes back."""
    settings = view.settings
    tlvs: list[Tlv] = [StatefulCapability(StatefulFlag.UPDATE | StatefulFlag.INITIATE)]
    if address not in view.directory.domain_by_address:
        tlvs += pce_capabilities()
    tlvs += (TreeCapability(), Cooperation(), *of_procedures)
    dead_timer_s = DEAD_TIMER_KEEPALIVES * settings.keepalive_s
    local = Open(settings.keepalive_s, dead_timer_s, session_id, tuple(tlvs))
    return local, at_least_keepalive(settings.min_peer_keepalive_s)
