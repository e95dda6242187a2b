import unicodedata

import pytest
import yaml
from hypothesis import example, given, settings
from hypothesis import strategies as st

from mininet_topos.bundled import BUNDLED, load_network
from pce_app.model.errors import InputError
from pce_app.model.network_file import build_network, read_network, split_network
from tests.model.samples import NETWORK, facts


@pytest.fixture(scope="module", params=["sample", *BUNDLED])
def split(request, save, tmp_path_factory):
    network = load_network(save(NETWORK) if request.param == "sample" else request.param)
    return network, split_network(network, tmp_path_factory.mktemp("split"))


def test_each_file_reads_back_to_the_view_of_its_domain(split):
    network, paths = split
    assert tuple(paths) == network.own_domains
    for domain, path in paths.items():
        assert facts(read_network(path)) == facts(network.view(domain))


def test_no_file_holds_the_inside_of_another_domain(split):
    network, paths = split
    for domain, path in paths.items():
        content = yaml.safe_load(path.read_text(encoding="utf-8"))
        own_nodes = {name for name, node in network.nodes.items() if node.domain == domain}
        assert list(content["domains"]) == [domain]
        assert [(link["a"], link["b"]) for link in content["links"]] == [
            (link.a, link.b) for link in network.links if {link.a, link.b} & own_nodes
        ]
        assert {host["node"] for host in content["hosts"].values()} <= own_nodes
        for other in content["others"].values():
            for name, known in (other["nodes"] | other["hosts"]).items():
                assert known == network.directory.end_points[name].address


NAMES = (
    st.text(st.characters(exclude_categories=["Cc", "Cs", "Zl", "Zp"]), max_size=6)
    .map(lambda name: unicodedata.normalize("NFC", name).strip())
    .filter(bool)
)


@settings(max_examples=40, deadline=None)
@given(st.lists(NAMES, min_size=2, max_size=2, unique=True))
@example(["<<", "null"])
@example(["NO", "no"])
@example(["../up", "1e3"])
@example(["n" * 2000, "n" * 2001])
def test_any_names_survive_a_split(tmp_path_factory, names):
    network = build_network(
        {
            "domains": {name: {"nodes": [name]} for name in names},
            "links": [dict(zip("ab", names, strict=True))],
        }
    )
    directory = tmp_path_factory.mktemp("names")
    paths = split_network(network, directory)
    assert len({path.name.casefold() for path in directory.iterdir()}) == 2
    for domain, path in paths.items():
        assert facts(read_network(path)) == facts(network.view(domain))


def test_a_split_file_does_not_pass_for_the_whole_network(tmp_path):
    part = read_network(split_network(load_network("three-domain"), tmp_path)["B"])
    with pytest.raises(InputError, match="holds only the inside of B"):
        part.require_whole()


def test_a_link_inside_another_domain_is_refused(save, tmp_path):
    text = split_network(load_network("three-domain"), tmp_path)["A"].read_text()
    with pytest.raises(InputError, match="neither end is in a domain that this file holds"):
        read_network(save(text.replace("links:\n", "links:\n- {a: b1, b: b3}\n")))


def test_a_folder_that_cannot_be_written_is_an_input_error(save):
    with pytest.raises(InputError, match=r"cannot write .*taken"):
        split_network(load_network("three-domain"), save("", "taken"))
