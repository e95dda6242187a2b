"""Lightpaths and spectra as JSON values."""

from dataclasses import asdict

from pce_app.model.fields import Json
from pce_app.model.physical import Fibre, Rate
from pce_app.model.ted import Arc, Ted, channels_in
from pce_app.routing.channels import Light
from pce_app.routing.signal import quality

NO_CHANNEL = -1  # of a route that was refused


def light_view(ted: Ted, light: Light, rate: Rate | None) -> Json:
    """The BER is the one guaranteed, with the links' attributes as they are now."""
    nodes = [light.arcs[0].tail, *(arc.head for arc in light.arcs)]
    view = {"nodes": nodes, "channel": None if light.channel == NO_CHANNEL else light.channel}
    if not rate:
        return view
    signal = quality(ted, light.arcs, rate, light.guard)
    verdict = {"osnr_db": round(signal.osnr_db, 3), "ber": float(f"{signal.ber:.4g}")}
    return view | verdict | {"guard_band": light.guard, "acceptable": signal.acceptable}


def spectrum_view(arc: Arc) -> Json:
    return {
        "channels": channels_in(arc.channels & ~arc.free_channels),
        "ook_channels": channels_in(arc.ook_channels),
        "guard_channels": channels_in(arc.shielded_channels & arc.free_channels),
    }


def explanation(ted: Ted, light: Light, rate: Rate | None) -> Json:
    view = light_view(ted, light, rate)
    view["links"] = [
        {"from": arc.tail, "to": arc.head, "length_km": arc.link.attributes.length_km}
        | {"wavelengths": arc.channels.bit_count()}
        | spectrum_view(arc)
        for arc in light.arcs
    ]
    if rate:
        given = [arc.link.attributes.model_fields_set for arc in light.arcs]
        view["terms"] = asdict(quality(ted, light.arcs, rate, light.guard)) | {"rate": rate.label}
        view["worst_case_ber"] = quality(ted, light.arcs, rate, 0).ber
        view["defaults_assumed"] = {
            key: field.default
            for key, field in Fibre.model_fields.items()
            if any(key not in keys for keys in given)
        }
    return view
