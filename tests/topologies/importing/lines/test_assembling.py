import json

import pytest

from pce_app.model.errors import InputError
from pce_app.topologies.content import Equipment
from pce_app.topologies.graph import Edge, Graph, Site
from pce_app.topologies.importing import assembling
from pce_app.topologies.importing.assembling import import_network
from pce_app.topologies.importing.readers.lines import caida
from tests.topologies.importing.lines.samples import BRITE_JAVA, CAIDA, REPETITA


def igp_keys(content):
    keys = ("metric", "igp_metric", "igp_metric_back")
    return [tuple(link.get(key) for key in keys) for link in content["links"]]


def merged(save, forward, backward):
    links = [{"source": "a", "target": "b"} | forward, {"source": "b", "target": "a"} | backward]
    document = {"directed": True, "nodes": [{"id": "a"}, {"id": "b"}], "links": links}
    [link] = import_network([save(json.dumps(document))]).content["links"]
    return {key: value for key, value in link.items() if key not in ("a", "b")}


@pytest.fixture
def pairs(monkeypatch):
    """Imports sources that are two linked sites each, as a reader could give them."""

    def pairs(*sources, **options):
        graphs = {
            name: Graph(name, {"1": one, "2": other}, [Edge("1", "2", {"metric": 10})])
            for name, (one, other) in zip("AB", sources, strict=False)
        }
        monkeypatch.setattr(assembling, "read_source", lambda origin, _: graphs[origin])
        content, said = import_network(list(graphs), **options)
        return content, "\n".join(said)

    return pairs


def test_each_direction_keeps_its_igp_weight(save):
    content, _ = import_network([save(REPETITA)])
    assert igp_keys(content) == [(10, None, None), (7, 5, 7), (30, None, 20)]


def test_a_direction_that_omits_a_key_has_its_default(save):
    better = {"protection": "1+1", "bandwidth_mbps": 20, "max_bandwidth_mbps": 40}
    worse = {"protection": "unprotected", "bandwidth_mbps": 10, "max_bandwidth_mbps": 10}
    assert merged(save, better, {"bandwidth_mbps": 10}) == worse
    assert merged(save, {"bandwidth_mbps": 10}, better) == worse


def test_too_many_ases_are_refused_as_they_are_read(save, monkeypatch):
    monkeypatch.setattr(caida, "MOST_ASES", 3)
    with pytest.raises(InputError, match="line 6: more than the limit of 3 ASes"):
        import_network([save(CAIDA)])


def test_another_metric_leaves_the_igp_weights(save):
    content, said = import_network([save(REPETITA)], equipment=Equipment(metric="hops"))
    assert content["defaults"] == {"metric": 1}
    assert igp_keys(content) == [(None, 10, None), (None, 5, 7), (None, 30, 20)]
    assert "--metric leaves the IGP's weights as they are, in igp_metric" in said
    content, _ = import_network([save(REPETITA)], equipment=Equipment(metric="length"))
    assert igp_keys(content)[0] == (round(content["links"][0]["length_km"]), 10, None)


def test_the_metric_between_routers_was_their_igp_weight(pairs):
    content, _ = pairs((Site("a", sid=16001), Site("b")), equipment=Equipment(metric="hops"))
    assert igp_keys(content) == [(None, 10, None)]


@pytest.mark.parametrize(
    ("forward", "backward", "expected"),
    [
        ({"metric": 4}, {"metric": 2}, {"metric": 4, "igp_metric_back": 2}),
        ({"metric": 4}, {}, {"metric": 4}),
        (
            {"metric": 4},
            {"metric": 4, "igp_metric": 9},
            {"metric": 4, "igp_metric_back": 9},
        ),
        (
            {"metric": 4, "igp_metric": 3},
            {"metric": 8, "igp_metric": 3},
            {"metric": 8, "igp_metric": 3},
        ),
    ],
)
def test_opposite_weights_are_merged(save, forward, backward, expected):
    assert merged(save, forward, backward) == expected


@pytest.mark.parametrize(
    ("backward", "expected"),
    [
        ({"admin_groups": "2,5", "srlgs": "3"}, {"admin_groups": [2], "srlgs": [3, 7]}),
        ({}, {"srlgs": [7]}),
    ],
)
def test_a_link_has_the_groups_of_both_directions_and_the_risks_of_either(save, backward, expected):
    assert merged(save, {"admin_groups": "0,2", "srlgs": "7"}, backward) == expected


def test_sources_keep_their_own_domains_apart(imported):
    network, said = imported(BRITE_JAVA, BRITE_JAVA.replace("\t1\tRT_", "\t8\tRT_"), REPETITA)
    assert list(network.own_domains) == ["A.AS0", "AS1", "B.AS0", "AS8", "C"]
    assert "with their source in front (2): A.AS0; B.AS0" in said


def test_an_as_number_goes_to_the_first_domain_that_has_it(save):
    content, said = import_network([save(CAIDA, "A"), save(CAIDA, "B")])
    assert content["domains"]["A.AS64496"]["asn"] == 64496
    assert "asn" not in content["domains"]["B.AS64496"]
    assert "B.AS64496, as A.AS64496 has 64496" in "\n".join(said)


def test_a_cut_replaces_the_sources_domains(save):
    content, said = import_network([save(CAIDA)], domains=2)
    assert {name: each.get("asn") for name, each in content["domains"].items()} == {
        "D1": None,
        "D2": None,
    }
    assert "--domains replaces the source's own domains and AS numbers" in said


def test_router_ids_and_sids_go_to_the_first_node_that_has_them(pairs):
    content, said = pairs(
        (Site("a", router_id="192.0.2.1", sid=16001), Site("b", sid=16002)),
        (Site("c", router_id="192.0.2.1", sid=16003), Site("d", router_id="192.0.2.4", sid=16002)),
    )
    assert content["domains"]["B"]["nodes"] == {
        "c": {"sid": 16003},
        "d": {"router_id": "192.0.2.4"},
    }
    assert "c, as a has 192.0.2.1" in said
    assert "d, as b has 16002" in said


def test_too_many_domains_are_refused_but_the_best_connected_can_be_kept(imported, monkeypatch):
    monkeypatch.setattr(assembling, "MOST_DOMAINS", 3)
    with pytest.raises(InputError, match=r"4 domains, with 4 links, .* --best-connected"):
        imported(CAIDA)
    network, said = imported(CAIDA, best_connected=2)
    assert [(link.a, link.b) for link in network.links] == [("as64496", "as64498")]
    assert "2 best-connected of 4 nodes are kept, with 1 of 4 links" in said


def test_a_network_that_is_slow_to_start_is_noted(imported):
    star = "".join(f"1|{customer}|-1\n" for customer in range(2, 801))
    assert "800 domains and 799 border links" in imported(star)[1]
    assert "minutes to start" not in imported(star, best_connected=50)[1]
