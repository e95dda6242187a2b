"""Prints a TE database as FRR lays it out."""

import json


def vertex(n, name=None, srgb=16000, **more):
    block = {"segment-routing": {"srgb-size": 8000, "srgb-lower": srgb, "msd": 8}} if srgb else {}
    named = {"name": name} if name else {}
    identity = {"vertex-id": n, "status": "Sync", "origin": "ISIS_L2"}
    return identity | named | {"router-id": router_id(n)} | block | more


def router_id(n):
    return f"10.255.{n >> 8}.{n & 255}"


def node_sid(n, index=None, prefix=None, flags="0x40"):
    identity = {"subnet-id": prefix or f"{router_id(n)}/32", "status": "Sync", "vertex-id": n}
    sid = {"pref-sid": n if index is None else index, "algo": 0, "flags": flags}
    return identity | {"metric": 10, "segment-routing": sid}


def edge(a, b, subnet, metric=10, **attributes):
    """From a to b. Attributes are written with underscores."""
    near, far = (f"11.{subnet >> 8}.{subnet & 255}.{1 + (x > y)}" for x, y in ((a, b), (b, a)))
    told = {"local-address": near, "remote-address": far}
    told |= {"max-link-bandwidth": 1.25e9, "max-resv-link-bandwidth": 1e9}
    told["unreserved-bandwidth"] = [{f"class-type-{n}": 176258176.0} for n in range(8)]
    return {
        "edge-id": 2 * subnet + (a > b),
        "status": "Sync",
        "origin": "ISIS_L2",
        "advertised-router": f"0000.0000.{a:04x}",
        "local-vertex-id": a,
        "remote-vertex-id": b,
        "metric": metric,
        "edge-attributes": told | {key.replace("_", "-"): v for key, v in attributes.items()},
        "segment-routing": [{"adj-sid": 15000, "flags": "0x30", "weight": 0}],
    }


def both_ways(a, b, subnet, **attributes):
    return [edge(a, b, subnet, **attributes), edge(b, a, subnet, **attributes)]


def printed(vertices, edges, subnets=()):
    ted = {"name": "ISIS", "key": 1, "vertices": vertices, "edges": edges, "subnets": [*subnets]}
    return json.dumps({"ted": ted}, indent=2, separators=(",", ":")) + "\n"
