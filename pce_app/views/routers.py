"""A router's LSP as JSON values, with the keys that every other LSP has."""

from collections.abc import Iterator

from pce_app.engine.lsps.leg import LspState
from pce_app.engine.routers.state import RouterLsp
from pce_app.model.fields import Json
from pce_app.model.network import Directory
from pce_app.pcep.codes import Operational
from pce_app.views.numbers import number


def router_lsp_view(lsp: RouterLsp, directory: Directory) -> Json:
    node, route = lsp.router.node, lsp.footprint.route if lsp.footprint else None
    destination = directory.end_point_by_address.get(lsp.end_point or "")
    state, reason = _state(lsp)
    view: Json = {
        "id": lsp.id,
        "state": state,
        "role": "head",
        "source": node.name,
        "destination": destination.name if destination else lsp.end_point,
        "head": node.domain,
        "bandwidth_mbps": number(lsp.bandwidth_bps / 1e6),
        "unidirectional": True,
        "wavelength": False,
        "procedure": None,
        "cost": number(route.cost) if route else None,
        "delay_ms": number(route.delay_us / 1000) if route else None,
        "domains": [node.domain] if route else [],
        "ero": [{"node": name} for name in route.nodes] if route else [],
        "legs": [],
        "router": node.router_id,
        "name": lsp.title,
        "colour": lsp.colour,
        "initiated": lsp.is_initiated,
        "delegated": lsp.is_delegated,
        "sids": [sid._asdict() for sid in lsp.sids] if lsp.is_segment_routed else [],
        "reserved_mbps": number(lsp.bandwidth_bps / 1e6) if lsp.held else 0,
    }
    if lsp.demand and (bound_us := lsp.demand.max_delay_us) is not None:
        view["max_delay_ms"] = number(bound_us / 1000)
    if reason:
        view["reason"] = reason
    if notes := [note for note in _notes(lsp) if note != reason]:
        view["notes"] = notes
    return view


def _state(lsp: RouterLsp) -> tuple[LspState, str | None]:
    if lsp.is_removing:
        return LspState.REMOVING, None
    if not lsp.sids:
        if lsp.offered:
            return LspState.SETTING_UP, None
        return LspState.DOWN, lsp.trouble or "it has no path"
    if lsp.footprint is None and all(sid.node for sid in lsp.sids):
        return LspState.DOWN, "one of its segments cannot be reached over links that are up"
    if lsp.operational in (Operational.UP, Operational.ACTIVE):
        return LspState.UP, None
    if lsp.operational == Operational.GOING_UP:
        return LspState.SETTING_UP, None
    return LspState.DOWN, "the router has the path, and reports that it is not in use"


def _notes(lsp: RouterLsp) -> Iterator[str]:
    if lsp.trouble:
        yield lsp.trouble
    if lsp.is_stale:
        yield f"the session with {lsp.router} was lost; this is what it last reported"
    if not all(sid.node for sid in lsp.sids):
        yield "its route is unknown and nothing is reserved: not every hop is a node SID of ours"
    if lsp.footprint and lsp.footprint.splits:
        yield "its traffic splits over equal-cost paths: one is shown, and each counts in full"
    if lsp.footprint and lsp.lacks_bandwidth:
        yield f"its {lsp.bandwidth_bps / 1e6:.10g} Mbit/s did not fit, so nothing is reserved"
