"""Turns the totals of independent batches into figures."""

import math
import statistics
from collections import Counter
from collections.abc import Sequence
from typing import Any

from pce_app.model.fields import Json
from pce_app.procedures.registry import DEFAULT_PATH_PROCEDURE
from pce_app.simulation.batch import Totals
from pce_app.simulation.scenario import Scenario
from pce_app.views import number

_MOST_FAULTS = 5


def report(scenario: Scenario, batches: Sequence[Totals]) -> dict[str, Any]:
    total: Any = Counter()
    for batch in batches:
        total.update(batch)
    requests, inter = _requests(total), total["inter_requests"]
    blocked = total["intra_blocked"] + total["inter_blocked"]
    blocking = [
        (b.get("intra_blocked", 0) + b.get("inter_blocked", 0)) / _requests(b) for b in batches
    ]
    high_requests, high_blocked = total["high_requests"], total["high_blocked"]
    delivery_s = total["intra_delivery_s"] + total["inter_delivery_s"]
    return {
        "procedure": (scenario.procedure or DEFAULT_PATH_PROCEDURE).lower(),
        "load": scenario.load,
        "requests": int(requests),
        "seed": scenario.seed,
        "blocking": _ratio(blocked, requests),
        "blocking_ci95": _ratio(_half_width(blocking), 1),
        "blocking_by_cause": {c: _ratio(n, requests) for c, n in _named(total, "cause").items()},
        "blocking_intra_domain": _ratio(total["intra_blocked"], total["intra_requests"]),
        "blocking_inter_domain": _ratio(total["inter_blocked"], inter),
        "blocking_high_priority": _ratio(high_blocked, high_requests),
        "blocking_low_priority": _ratio(blocked - high_blocked, requests - high_requests),
        "messages_per_inter_domain_request": _ratio(total["inter_messages"], inter),
        "bytes_per_inter_domain_request": _ratio(total["inter_bytes"], inter),
        "messages_per_request": _ratio(total["inter_messages"] + total["intra_messages"], requests),
        "signalling_messages_per_request": _ratio(total["signalling_messages"], requests),
        "advertisement_messages": _ratio(total["advertisement_messages"], len(batches)),
        "advertisement_bytes": _ratio(total["advertisement_bytes"], len(batches)),
        "advertisement_bytes_per_hour": _ratio(3600 * total["update_bytes"], total["duration_s"]),
        "advertisements_per_request": _ratio(total["updates"], requests),
        "branches": _ratio(total["branches"], total["trees"]),
        "branches_histogram": {
            int(size): int(count)
            for size, count in sorted(_named(total, "branches").items(), key=lambda e: int(e[0]))
        },
        "delivery_ms": _ratio(1000 * delivery_s, requests),
        "inter_domain_delivery_ms": _ratio(1000 * total["inter_delivery_s"], inter),
        "path_cost": _ratio(total["cost"], requests - blocked),
        "reply_success": _ratio(total["routes_found"], total["computations"]),
        "deployment_success": _ratio(requests - blocked, total["routes_found"]),
        "deployment_preempted": _ratio(total["routes_preempted"], total["routes_found"]),
        "pre_reserved_links_per_inter_domain_request": _ratio(total["links_held"], inter),
        "pre_reserved_links": _ratio(total["link_seconds_held"], total["duration_s"]),
        "request_state_per_pce": _ratio(total["state"], total["state_samples"]),
        "path_keys_per_pce": _ratio(total["path_keys"], total["state_samples"]),
    } | _of_plugins(scenario, total)


def _of_plugins(scenario: Scenario, total: Totals) -> Json:
    """Only the parts that there is something to say in."""
    faults = Counter(_named(total, "fault")).most_common(_MOST_FAULTS)
    parts = {
        "rwa": str(scenario.request.get("rwa") or "").strip().lower(),
        "counters": {name: number(amount) for name, amount in _named(total, "counter").items()},
        "plugin_faults": {text: int(count) for text, count in faults},
    }
    return {key: part for key, part in parts.items() if part}


def _requests(totals: Totals) -> float:
    return totals.get("intra_requests", 0) + totals.get("inter_requests", 0)


def _named(totals: Totals, kind: str) -> Totals:
    prefix = f"{kind} "
    return {k.removeprefix(prefix): v for k, v in sorted(totals.items()) if k.startswith(prefix)}


def _ratio(part: float, whole: float) -> float:
    """Zero where there was nothing to count."""
    return float(f"{part / whole:.6g}") if whole else 0.0


def _half_width(values: Sequence[float]) -> float:
    from scipy.special import stdtrit  # Student's t

    spread = statistics.stdev(values) / math.sqrt(len(values))
    return float(stdtrit(len(values) - 1, 0.975)) * spread
