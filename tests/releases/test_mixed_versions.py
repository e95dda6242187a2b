"""Old and new controllers side by side over PCEP, as in the middle of an upgrade."""

from contextlib import contextmanager

import pytest
import yaml

from pce_app.rest_client import RestError
from tests.labs import eventually
from tests.plugin.files import EXAMPLES
from tests.releases.controllers import in_use, is_empty, lsps, serving
from tests.releases.versions import NEW

# From h1 to h3. The procedures that cost more take the nearest exit, or the first reply.
PATH_COSTS = {
    **dict.fromkeys(("guided", "brpc", "pcf", "h-pce"), (14,)),
    **dict.fromkeys(("lopcf", "pruned-flood", "peer-select"), (14, 38)),
    "per-domain": (38,),
}
TREE_PROCEDURES = ("mbrp-subset", "mbrp", "mbrp-simple", "core-tree", "mdmph", "ebb", "per-domain")
H1_H3 = {"source": "h1", "destination": "h3"}
TREE = {"source": "h1", "destinations": ["h2", "h3"], "bandwidth_mbps": 5}
LSPS = {
    "packet": H1_H3 | {"bandwidth_mbps": 20},
    "packet from C": {"source": "h3", "destination": "h1", "bandwidth_mbps": 20},
    "lightpath": H1_H3 | {"rate": "100G"},
    "pruned-flood": H1_H3 | {"bandwidth_mbps": 20, "procedure": "pruned-flood"},
    "pruned-flood lightpath": H1_H3 | {"wavelength": True, "procedure": "pruned-flood"},
    "tree": TREE,
    "tree from B": TREE | {"source": "h2", "destinations": ["h1", "h3"]},
}
HEAD_OF = {"h1": "A", "h2": "B", "h3": "C"}
MIXES = ("old new old", "new old new", "new new old")


def serving_mix(mix, old, file, home, **options):
    versions = [{"old": old, "new": NEW}[word] for word in mix.split()]
    plugins = (f"--plugin={each}" for each in EXAMPLES.values())
    return serving(file, home, *plugins, **options, **dict(zip("ABC", versions, strict=True)))


@contextmanager
def set_up_everywhere(clients, request):
    """Every domain holds the LSP inside the block, and nothing after it."""
    head = clients[HEAD_OF[request["source"]]]
    lsp = head.call("POST", "/v1/lsps", request)
    try:
        for client in clients.values():
            assert lsps(client)[lsp["id"]]["state"] == "up"
            assert in_use(client)
        yield lsp
    finally:
        head.call("DELETE", f"/v1/lsps/{lsp['id']}")
    eventually(lambda: is_empty(clients))


class TestThreeDomain:
    @pytest.fixture(scope="class", params=MIXES)
    @staticmethod
    def clients(request, old, tmp_path_factory):
        home = tmp_path_factory.mktemp("mixed")
        with serving_mix(request.param, old, old.bundled("three-domain"), home) as clients:
            yield clients

    @pytest.mark.parametrize("procedure", PATH_COSTS)
    def test_a_path_is_found(self, clients, procedure):
        route = clients["A"].call("POST", "/v1/paths", H1_H3 | {"procedure": procedure})
        assert route["domains"] == ["A", "B", "C"]
        assert route["cost"] in PATH_COSTS[procedure]

    def test_i3tfp_is_agreed_and_each_domain_learns_of_the_others(self, clients):
        def targets(client):
            cells = client.get("/v1/ri-cube")["cells"]
            return {cell["target"] for cell in cells if cell["reachable"]}

        for domain, client in clients.items():
            agreed = client.get("/v1/ri-cube")["agreed"]
            assert {len(parameters) for parameters in agreed.values()} == {10}
            eventually(lambda c=client, d=domain: targets(c) >= set("ABC") - {d})

    @pytest.mark.parametrize("procedure", TREE_PROCEDURES)
    def test_a_tree_is_set_up_and_removed(self, clients, procedure):
        with set_up_everywhere(clients, TREE | {"procedure": procedure}) as tree:
            assert tree["cost"] == 14 or procedure == "per-domain"

    @pytest.mark.parametrize("kind", LSPS)
    def test_an_lsp_is_set_up_moved_and_removed(self, clients, kind):
        with set_up_everywhere(clients, LSPS[kind]) as lsp:
            assert lsp["cost"] in PATH_COSTS.get(lsp["procedure"], (14,))
            moved = clients[lsp["head"]].call("POST", f"/v1/lsps/{lsp['id']}/reoptimize")
            assert moved["state"] == "up"

    @pytest.mark.parametrize(
        "asked",
        [
            H1_H3 | {"procedure": "load-aware"},
            H1_H3 | {"wavelength": True, "rwa": "most-used"},
            TREE | {"procedure": "quickest"},
        ],
    )
    def test_an_old_controller_never_passes_over_a_plugin(self, clients, asked):
        with pytest.raises(RestError, match=r"load-aware|most-used|quickest|PCErr 3/2") as refused:
            clients["A"].call("POST", "/v1/lsps", asked)
        assert refused.value.status < 500
        eventually(lambda: is_empty(clients))

    @pytest.mark.parametrize("procedure", ["mbrp-subset", "ebb", "mdmph"])
    @pytest.mark.parametrize(
        "fields",
        [
            {"objective": "hops"},
            {"objective": "delay"},
            {"max_hops": 99},
            {"max_delay_ms": 999},
            {"exclude_any": [3]},
            {"exclude_srlgs": [3]},
        ],
    )
    def test_an_old_controller_never_drops_a_constraint_of_a_tree(self, clients, procedure, fields):
        with pytest.raises(RestError) as refused:
            clients["A"].call("POST", "/v1/lsps", TREE | fields | {"procedure": procedure})
        assert refused.value.status < 500
        eventually(lambda: is_empty(clients))

    @pytest.mark.parametrize("procedure", ["guided", "brpc", "per-domain", "h-pce"])
    @pytest.mark.parametrize(
        "fields",
        [
            *({"objective": "delay"}, {"objective": "hops"}, {"max_hops": 20}),
            *({"exclude_any": [1]}, {"exclude_srlgs": [1]}),
        ],
    )
    def test_an_old_controller_never_passes_over_a_constraint(self, clients, fields, procedure):
        with pytest.raises(RestError, match=r"unknown key|PCErr (3/2|4/4)") as refused:
            clients["A"].call("POST", "/v1/lsps", H1_H3 | fields | {"procedure": procedure})
        assert refused.value.status < 500
        eventually(lambda: is_empty(clients))

    @pytest.mark.parametrize("fields", [{}, {"pairing": "shortest-first"}])
    def test_an_old_controller_never_gives_one_route_for_a_pair(self, clients, fields):
        with pytest.raises(RestError, match=r"unknown key|PCErr (3/2|4/4)") as refused:
            clients["A"].call("POST", "/v1/lsps", H1_H3 | fields | {"protect": "link"})
        assert refused.value.status < 500
        eventually(lambda: is_empty(clients))

    def test_a_refusal_further_on_keeps_its_cause(self, clients):
        request = H1_H3 | {"procedure": "brpc", "exclude": ["c1", "c2"]}
        with pytest.raises(RestError, match="domain C") as refused:
            clients["A"].call("POST", "/v1/lsps", request)
        assert (refused.value.status, refused.value.problem["cause"]) == (409, "policy")
        eventually(lambda: is_empty(clients))


class TestMetricsBeyondSinglePrecision:
    """The first release sends costs as 32-bit floats, so only the set-up is checked."""

    @pytest.fixture(scope="class", params=MIXES)
    @staticmethod
    def clients(request, old, tmp_path_factory):
        home = tmp_path_factory.mktemp("mixed")
        content = yaml.safe_load(old.bundled("three-domain").read_text())
        for link in content["links"]:
            link["metric"] = link["metric"] * 2**24 + 1
        (file := home / "network.yaml").write_text(yaml.safe_dump(content))
        with serving_mix(request.param, old, file, home) as clients:
            yield clients

    @pytest.mark.parametrize("procedure", PATH_COSTS)
    def test_every_procedure_sets_up_an_lsp(self, clients, procedure):
        with set_up_everywhere(clients, LSPS["packet"] | {"procedure": procedure}) as lsp:
            assert lsp["cost"] > 2**24

    @pytest.mark.parametrize("kind", LSPS)
    def test_every_kind_of_lsp_is_set_up(self, clients, kind):
        with set_up_everywhere(clients, LSPS[kind]) as lsp:
            assert lsp["cost"] > 2**24


class TestSlotsInTheNewDomains:
    """An old domain has wavelengths, and would take a request with `gbps` for one of them."""

    @pytest.fixture(scope="class", params=MIXES)
    @staticmethod
    def clients(request, old, tmp_path_factory):
        home, file = tmp_path_factory.mktemp("mixed"), old.bundled("three-domain")
        content = yaml.safe_load(file.read_text())
        for link in content["links"]:
            if link["a"][0] == link["b"][0]:
                link |= {"slots": 16, "wavelengths": 0}
        (with_slots := home / "network.yaml").write_text(yaml.safe_dump(content))
        with serving_mix(request.param, old, file, home, file_if_new=with_slots) as clients:
            yield clients

    @pytest.mark.parametrize("procedure", PATH_COSTS)
    def test_an_old_controller_never_passes_over_gbps(self, clients, procedure):
        # These two floods send no refusal back, so the source only knows that nothing came.
        further_on = "no reply of the flood" if "pcf" in procedure else "PCErr (3/2|4/4)"
        with pytest.raises(RestError, match=f"unknown key.*gbps|{further_on}") as refused:
            clients["A"].call("POST", "/v1/lsps", H1_H3 | {"gbps": 100, "procedure": procedure})
        assert refused.value.status < 500
        eventually(lambda: is_empty(clients))

    def test_a_packet_lsp_still_crosses_them_all(self, clients):
        with set_up_everywhere(clients, LSPS["packet"]) as lsp:
            assert lsp["cost"] == 14


def test_an_old_domain_still_carries_trees_and_lightpaths_that_pass_it_twice(old, tmp_path):
    links = [("a", "b1", 1), ("b1", "c", 1), ("c", "b2", 1), ("b1", "b2", 50), ("a", "c", 50)]
    content = {
        "defaults": {"wavelengths": 8, "length_km": 80},
        "domains": {"A": {"nodes": ["a"]}, "B": {"nodes": ["b1", "b2"]}, "C": {"nodes": ["c"]}},
        "links": [{"a": a, "b": b, "metric": metric} for a, b, metric in links],
    }
    (file := tmp_path / "network.yaml").write_text(yaml.safe_dump(content))
    with serving_mix("new old new", old, file, tmp_path) as clients:

        def cost(**fields):
            return clients["A"].call("POST", "/v1/paths", {"source": "a"} | fields).get("cost")

        eventually(lambda: cost(destination="b2") == 3)  # once the bounds have come
        assert cost(destination="b2", rate="10G") == 3
        assert cost(destinations=["b1", "c"]) == 51  # the fewest domains, as the release takes
