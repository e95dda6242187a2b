"""A release's controllers store LSPs and are killed, and new ones start in their place.

tests/controller/test_storage.py checks that switches are refilled from such records.
"""

import json
from urllib.request import ProxyHandler, Request, build_opener

from tests.labs import eventually
from tests.releases.comparing import lost
from tests.releases.controllers import in_use, is_empty, links, lsps, serving
from tests.releases.versions import NEW

H1_H3 = {"source": "h1", "destination": "h3"}
REPEATED = H1_H3 | {"bandwidth_mbps": 20}
JUMBO = {"source": "a1", "destination": "a2", "mtu": 9000, "bandwidth_mbps": 3}
CONSTRAINED = {"bandwidth_mbps": 7, "setup_priority": 3, "holding_priority": 2}
REQUESTS = [
    {"source": "h1", "destination": "h2", "rate": "100G"},
    {"source": "h3", "destination": "h2", "wavelength": True, "procedure": "brpc"},
    {"source": "h1", "destinations": ["h2", "h3"], "bandwidth_mbps": 5},
    # Each of these has one constraint that keeps it off the cheapest route.
    H1_H3 | CONSTRAINED | {"match": "tcp:1", "include": ["a2"], "strict": True},
    H1_H3 | CONSTRAINED | {"match": "udp:2", "exclude": ["b2"], "unidirectional": True},
    H1_H3 | CONSTRAINED | {"match": "icmp", "max_delay_ms": 10, "procedure": "pruned-flood"},
]


def set_up_once(client):
    headers = {"Content-Type": "application/json", "Idempotency-Key": "order-17"}
    request = Request(f"{client.url}/v1/lsps", json.dumps(REPEATED).encode(), headers)
    with build_opener(ProxyHandler({})).open(request, timeout=60) as response:
        return json.load(response)["id"]


def change_link(client, a, b, **changes):
    client.call("PATCH", "/v1/links", {"a": a, "b": b} | changes)


def strand_an_lsp(client):
    """It stays down until a link carries jumbo frames again."""
    change_link(client, "a1", "a2", mtu=9000)
    lsp_id = client.call("POST", "/v1/lsps", JUMBO)["id"]
    change_link(client, "a1", "a2", mtu=1500, up=False)
    eventually(lambda: lsps(client)[lsp_id]["state"] == "down")
    change_link(client, "a1", "a2", up=True)
    return lsp_id


def state_of(clients):
    return {name: {"lsps": lsps(each), "links": links(each)} for name, each in clients.items()}


def test_new_controllers_carry_on_from_a_releases_databases(old, tmp_path):
    file = old.bundled("three-domain")
    with serving(file, tmp_path, A=old, B=old, C=old) as clients:
        stranded = strand_an_lsp(clients["A"])
        change_link(clients["B"], "b3", "b4", metric=33, delay_ms=2.5)
        change_link(clients["C"], "c3", "c4", length_km=321)
        repeated = set_up_once(clients["A"])
        for request in REQUESTS:
            clients["C" if request["source"] == "h3" else "A"].call("POST", "/v1/lsps", request)
        stored = state_of(clients)
        assert all(map(in_use, clients.values()))
    heads = {
        lsp_id: view
        for domain in stored.values()
        for lsp_id, view in domain["lsps"].items()
        if view["role"] == "head"
    }
    assert [view["state"] for view in heads.values()] == ["down"] + ["up"] * (1 + len(REQUESTS))

    with serving(file, tmp_path, A=NEW, B=NEW, C=NEW) as clients:
        opened = state_of(clients)
        assert lost(stored, opened) == []
        assert all(opened[name]["lsps"].keys() == stored[name]["lsps"].keys() for name in stored)
        assert set_up_once(clients["A"]) == repeated
        assert clients["A"].call("POST", "/v1/lsps", H1_H3 | {"match": "udp"})["id"] not in heads

        protected = H1_H3 | {"match": "tcp", "protect": "node"}
        assert clients["A"].call("POST", "/v1/lsps", protected)["protected"]

        change_link(clients["A"], "a1", "a2", mtu=9000)
        eventually(lambda: lsps(clients["A"])[stranded]["state"] == "up")
        # The same cost shows that the stored constraints still bind.
        for lsp_id, view in heads.items():
            moved = clients[view["head"]].call("POST", f"/v1/lsps/{lsp_id}/reoptimize")
            assert (moved["state"], moved["cost"]) == ("up", view["cost"] or 1), lsp_id

        for client in clients.values():
            for lsp_id in [key for key, view in lsps(client).items() if view["role"] == "head"]:
                client.call("DELETE", f"/v1/lsps/{lsp_id}")
        eventually(lambda: is_empty(clients))
