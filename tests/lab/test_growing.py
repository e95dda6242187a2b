"""A switch and two links that the controller's file lacks, and that it is told of over REST."""

import pytest

from mininet_topos import Controllers, running
from pce_app import load_network
from pce_app.rest_client import Client, RestError
from tests.labs import eventually, require_mininet

pytestmark = pytest.mark.lab
DIRECT = {"a": "s1", "b": "s2", "a_port": 1, "b_port": 1}
DETOUR = [
    {"a": "s1", "b": "s3", "a_port": 7, "b_port": 1},
    {"a": "s3", "b": "s2", "a_port": 2, "b_port": 7},
]


def network(nodes, links):
    hosts = {"h1": "s1", "h2": "s2"}
    return load_network({"domains": {"A": {"nodes": nodes}}, "links": links, "hosts": hosts})


def test_traffic_moves_onto_a_switch_that_was_added(tmp_path):
    require_mininet()
    known, real = network(["s1", "s2"], [DIRECT]), network(["s1", "s2", "s3"], [DIRECT, *DETOUR])
    with Controllers(known, tmp_path) as controllers, running(real) as net:
        controllers.wait_until_ready()
        api = Client(controllers.url("A"))
        api.call("POST", "/v1/lsps", {"source": "h1", "destination": "h2"})
        with pytest.raises(RestError, match="needs its a_port and b_port"):
            api.call("PATCH", "/v1/topology", {"add_links": [{"a": "s1", "b": "s2"}]})
        unplugged = DIRECT | {"a_port": 20, "b_port": 20}
        nodes = {"s3": {"router_id": "192.0.2.3", "dpid": 3}}
        api.call("PATCH", "/v1/topology", {"nodes": nodes, "add_links": [*DETOUR, unplugged]})
        states = [True, True, True, False]
        eventually(lambda: [each["up"] for each in api.get("/v1/topology")["links"]] == states)
        api.call("PATCH", "/v1/topology", {"remove_links": [{"a": "s1", "b": "s2", "a_port": 1}]})
        eventually(lambda: api.get("/v1/lsps/A-1")["cost"] == 2)
        eventually(lambda: " 1 received" in net["h1"].cmd("ping -c1 -W1", net["h2"].IP()))
        counters = api.get("/v1/lsps/A-1/counters")["counters"]
        assert "s3" in {each["node"] for each in counters}
