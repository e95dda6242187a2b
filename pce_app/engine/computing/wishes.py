"""What a request gives up when it cannot have it all. Whatever goes is flagged as ignored."""

from pce_app.model.errors import Refusal, Unsupported
from pce_app.pcep.codes import LACKS_SUPPORT, MetricFlag, MetricType
from pce_app.pcep.layout import first
from pce_app.pcep.objects import Iro, Lspa, Metric, Objects, PcepObject, Xro


def fewer(objects: Objects, refusal: Refusal | None) -> tuple[Objects, Objects]:
    """The objects for another attempt, and what is given up for it. Nothing: there is none."""
    is_lacking = refusal and refusal.error and refusal.error[0] in LACKS_SUPPORT
    if is_lacking or isinstance(refusal, Unsupported):
        kept = tuple([item for item in objects if not _is_dispensable(item)])
        return kept, tuple([item for item in objects if _is_dispensable(item)])
    # In an XRO the L bit is the X bit: avoid this if possible (RFC 5521 section 2.1.2).
    xro = first(objects, Xro)
    if xro is None or not (wishes := tuple([hop for hop in xro.hops if hop.loose])):
        return objects, ()
    musts = tuple([hop for hop in xro.hops if not hop.loose])
    firmer = Xro(musts, xro.flags, mandatory=xro.mandatory)
    return tuple([firmer if item is xro else item for item in objects]), (Xro(wishes),)


def _is_dispensable(item: PcepObject) -> bool:
    """Whether it is optional, and is one that another domain's PCE may not know."""
    if isinstance(item, Metric) and not item.flags & MetricFlag.BOUND:
        return not item.mandatory and item.metric_type not in (MetricType.IGP, MetricType.TE)
    return not item.mandatory and isinstance(item, Metric | Lspa | Xro | Iro)
