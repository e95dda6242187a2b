"""Joins what each domain shows of an LSP. Only the owner of every domain may ask them all."""

from collections.abc import Callable

from pce_app.model.fields import Json
from pce_app.model.network import Network

PartIn = Callable[[str], Json]  # the LSP as the PCE of that domain shows it


def with_whole_route(view: Json, network: Network, part_in: PartIn) -> Json:
    """The head end's view, with a path's `nodes` or all of a tree's `links`.

    It is left as it is if the LSP is down, or has moved since.
    """
    if not view["legs"]:
        return view
    if "links" in view:
        return view | _whole_tree(view, network, part_in)
    parts = {domain: part_in(domain) for domain in dict.fromkeys(view["domains"])}
    keys = [None, *(hop["path_key"] for hop in view["ero"] if "path_key" in hop)]
    legs = []
    for domain, key in zip(view["domains"], keys, strict=True):
        if not (leg := next((e for e in parts[domain]["legs"] if e["path_key"] == key), None)):
            return view
        legs.append(leg)
    view = view | {"nodes": [legs[0]["start"], *(hop["to"] for e in legs for hop in e["hops"])]}
    if "segments" in view:
        view["segments"] = [each for part in parts.values() for each in part["segments"]]
    if "degraded" in view:
        view["degraded"] = any(part["degraded"] for part in parts.values())
    return view


def _whole_tree(view: Json, network: Network, part_in: PartIn) -> Json:
    domains, links = view["domains"][:1], []
    for domain in domains:
        for leg in part_in(domain)["legs"]:
            links += [[hop["from"], hop["to"]] for hop in leg["hops"]]
        reached = dict.fromkeys(network.domain_of(head) for _, head in links)
        domains += [name for name in reached if name not in domains]
    return {"domains": domains, "links": links}
