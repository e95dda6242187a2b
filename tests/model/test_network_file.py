import json
import re

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from pce_app.model.errors import InputError
from pce_app.model.network_file import build_network, read_network
from tests.model.samples import NETWORK, SAVED_AS, facts


def with_nodes(*names):
    return {"domains": {"A": {"nodes": {name: {} for name in names}}}, "links": []}


@pytest.fixture(scope="module")
def network(save):
    return read_network(save(NETWORK))


@pytest.mark.parametrize("way", SAVED_AS)
def test_the_way_a_file_is_saved_makes_no_difference(save, network, way):
    assert facts(read_network(save(SAVED_AS[way](NETWORK)))) == facts(network)


@pytest.mark.parametrize(
    "style",
    [
        {},
        {"indent": "\t"},
        {"separators": (",", ":")},
        {"separators": (",", "\n:")},
        {"indent": 2, "ensure_ascii": False},
    ],
)
def test_json_gives_the_same_network(save, network, style):
    text = json.dumps(yaml.safe_load(NETWORK), **style)
    assert facts(read_network(save(text, "net.json"))) == facts(network)


@pytest.mark.parametrize("name", ["🌍", "a/b", 'say "x": y', "\\ud83c\\udf0d", "<<", "n" * 2000])
def test_json_can_hold_any_name(save, name):
    assert list(read_network(save(json.dumps(with_nodes(name)))).nodes) == [name]


@pytest.mark.parametrize("typed", ["1e3", "1E+3", "1000.0", "1_000", "'1000'", "0x3e8", "01000"])
def test_numbers_may_be_spelt_in_any_usual_way(save, typed):
    text = NETWORK.replace("400, wavelengths: 40", f"{typed}, wavelengths: {typed}")
    attributes = read_network(save(text)).links[1].attributes
    assert (attributes.length_km, attributes.wavelengths) == (1000, 1000)


@pytest.mark.parametrize("name", ["NO", "on", "007", "1e3", "1.10", "null", "~", "2024-01-02"])
def test_names_stay_the_text_that_was_typed(save, name):
    text = (
        f"domains:\n  {name}:\n    nodes: [{name}, x]\n"
        f"links:\n  - {{a: {name}, b: x}}\nhosts:\n  h: {name}\n"
    )
    network = read_network(save(text))
    assert network.own_domains == (name,)
    assert list(network.nodes) == [name, "x"]
    assert network.links[0].a == network.hosts["h"].node == name


def test_datapath_ids_do_not_depend_on_names():
    network = build_network(with_nodes("d1s1", "d1s2", "Paris", "Frankfurt-am-Main-core-1"))
    assert [node.dpid for node in network.nodes.values()] == [1, 2, 3, 4]


def test_derived_values_avoid_given_ones(network):
    assert [node.dpid for node in network.nodes.values()] == [2, 3, 4, 1]
    assert [host.ip for host in network.hosts.values()] == ["10.0.0.2", "10.0.0.1"]
    domains = network.directory.domains.values()
    assert [(each.asn, each.address) for each in domains] == [
        (65002, "127.10.0.2"),
        (65003, "127.10.0.1"),
    ]
    assert network.hosts["h2"].port == 2


def test_router_ids_stay_distinct_in_a_large_domain():
    content = with_nodes(*(f"n{number}" for number in range(600)))
    content["domains"]["B"] = {"nodes": ["b"]}
    router_ids = [node.router_id for node in build_network(content).nodes.values()]
    assert (router_ids[0], router_ids[-1]) == ("100.64.1.1", "100.64.4.1")
    assert len(set(router_ids)) == 601


def test_border_ports_are_numbered_first(network):
    assert [(link.a_port, link.b_port) for link in network.links] == [(1, 2), (1, 1), (2, 1)]


def test_links_take_defaults_and_a_delay_from_their_length(network):
    attributes = [link.attributes for link in network.links]
    assert [(each.metric, each.delay_us) for each in attributes] == [(10, 2500), (3, 2000), (3, 0)]


def test_own_keys_win_over_merged_ones_and_earlier_merges_over_later(save):
    text = """\
domains: {A: {nodes: [x, y]}}
links:
  - &one {a: x, b: y, metric: 5, delay_ms: 1}
  - &two {a: x, b: y, metric: 6, wavelengths: 4}
  - {delay_ms: 9, <<: [*one, *two]}
"""
    merged = read_network(save(text)).links[2].attributes
    assert (merged.metric, merged.delay_ms, merged.wavelengths) == (5, 9, 4)


@pytest.mark.parametrize(
    ("right", "wrong", "line", "cause"),
    [
        ("metric: 10", "metirc: 10", 14, "unknown key 'metirc'; did you mean 'metric'?"),
        ("hosts:", "host:", 17, "did you mean 'hosts'?"),
        ("metric: 10", "metric: 10, metric: 2", 14, "'metric' is already on line 14"),
        ("  B:", "  A:", 8, "'A' is already on line 5"),
        ("  B:", "  'A ':", 8, "'A' is already on line 5"),
        ("[Zürich, a2]", "[Zürich, a2, 'a2 ']", 7, "'a2' is listed twice"),
        ("[Zürich, a2]", "\n    - Zürich\n    - a2:\n        lat: 91", 10, "lat must be less"),
        ("[Zürich, a2]", "\n    - Zürich\n    - a2\n    - ''", 10, "a name cannot be empty"),
        ("[Zürich, a2]", "[]", 18, "unknown node 'Zürich'"),
        ("      b2:", "      a2:", 11, "a2 is used by both a node of A and a node of B"),
        ("h1:", "b1:", 18, "b1 is used by both a node of B and a host"),
        ("b: b1,", "b: B1,", 15, "unknown node 'B1'; did you mean 'b1'?"),
        ("b: b1,", "b: a2,", 15, "joins a2 to itself"),
        ("b: b1,", "", 15, "b is required"),
        ("metric: 10", "metric: 0", 14, "metric must be greater than 0"),
        ("metric: 10", "metric: ten", 14, "'ten' is not a number"),
        ("metric: 10", "metric: nan", 14, "finite"),
        ("metric: 10", "metric: [1]", 14, "metric must be a number"),
        ("metric: 10", "metric:10", 14, "space after the colon"),
        ("2.5", "2,5", 14, "write decimals with a point"),
        ("wavelengths: 40", "wavelengths: 4.5", 15, "must be a whole number"),
        ("wavelengths: 40", "wavelengths: 1e20", 15, "must be less than or equal to 1000"),
        pytest.param("dpid: 1", "dpid: 0x" + "f" * 5000, 11, "too large", id="huge number"),
        ("lat: 48.86", "dpid: 1", 11, "dpid 1 is used by both b1 and b2"),
        ("10.0.0.1", "192.0.2.1", 19, "192.0.2.1 is used by both b1 and h2"),
        ("10.0.0.1", "10.0.0", 19, "not an IPv4 address"),
        ("10.0.0.1", "127.0.0.1", 19, "loopback"),
        ("ip: 10.0.0.1", "port: 1", 16, "port 1 is used by both"),
        ("8081", "4189", 12, "ports of a PCE must differ"),
        ("true", "maybe", 11, "converter must be true or false"),
        ("version: 1", "version: 2", 1, "reads format 1, not 2"),
        ("    asn", "\tasn", 6, "indented with a tab"),
        ("version: 1", "```yaml\nversion: 1", 1, "Markdown fence"),
        ("version: 1", "version:\u00a01", 1, "no-break space"),
        ("version: 1", "// mine\nversion: 1", 1, "comments start with #"),
        ("delay_ms: 2.5}", "delay_ms: 2.5", 15, "from line 14"),
        ("hosts:", "---\nhosts:", 17, "a second document"),
        ("h1: Zürich", "h1: *there", 18, "*there refers to no finished anchor"),
        ("h1: Zürich", "<<: text", 18, "<< must refer to a mapping"),
    ],
)
def test_a_fault_is_reported_with_file_line_and_cause(save, right, wrong, line, cause):
    path = save(NETWORK.replace(right, wrong))
    with pytest.raises(InputError) as caught:
        read_network(path)
    assert str(caught.value).startswith(f"{path}, line {line}: ")
    assert cause in str(caught.value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "the file is empty"),
        ("# only this\n", "the file is empty"),
        ("[1, 2]", "the top level must be a mapping"),
        ('{"name": "\\ud8zz\\udczz"}', "not valid YAML or JSON"),
        ("name: &loop [*loop]", "no finished anchor"),
        pytest.param("name: " + "[" * 40 + "]" * 40, "nested deeper than 32", id="deep"),
        pytest.param("[" * 100_000, "nest", id="very deep"),
    ],
)
def test_what_is_no_network_at_all_is_refused(save, text, cause):
    with pytest.raises(InputError, match=f"line 1: .*{cause}"):
        read_network(save(text))


def test_aliases_cannot_blow_a_small_file_up(save):
    lines = ["k0: &k0 x"] + [f"k{n + 1}: &k{n + 1} [{f'*k{n}, ' * 10}]" for n in range(12)]
    with pytest.raises(InputError, match="line 7: aliases expand to over 1000000 values"):
        read_network(save("\n".join(lines)))


def test_content_built_in_memory_gets_the_same_checks():
    with pytest.raises(InputError, match="unknown node 'y'"):
        build_network(with_nodes("x") | {"links": [{"a": "x", "b": "y"}]})
    with pytest.raises(InputError, match="unknown key"):
        build_network(with_nodes("x") | {"\ud800": 1})


def assert_read_or_refused_at_a_line(path):
    try:
        network = read_network(path)
    except InputError as error:
        assert re.fullmatch(rf"{re.escape(str(path))}(, line \d+: .+|: this is an? .+)", str(error))
    else:
        assert len({node.dpid for node in network.nodes.values()}) == len(network.nodes) > 0


TOKENS = re.findall(r"[\w.]+|\s+|.", NETWORK)
WORDS = st.sampled_from(sorted({*re.findall(r"[\w.]+", NETWORK), "others", "neighbours", "<<"}))
PIECES = WORDS | st.sampled_from([*"{}[]:,-?#'\"\\\n\t|~", "&x ", "*x", "!t ", "-1", "1e999", ""])
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | WORDS | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=6,
)


@settings(max_examples=200, deadline=None)
@given(st.binary() | st.text() | st.lists(PIECES).map(" ".join))
def test_arbitrary_content_gives_only_input_errors(save, content):
    assert_read_or_refused_at_a_line(save(content))


@settings(max_examples=400, deadline=None)
@given(st.dictionaries(st.integers(0, len(TOKENS) - 1), PIECES, min_size=1, max_size=3))
def test_mistyped_text_gives_only_input_errors(save, changes):
    text = "".join(changes.get(position, token) for position, token in enumerate(TOKENS))
    assert_read_or_refused_at_a_line(save(text))


def places_in(value):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places_in(value[key])


NETWORK_JSON = json.dumps(yaml.safe_load(NETWORK))


@settings(max_examples=300, deadline=None)
@given(st.data(), VALUES)
def test_any_value_in_any_place_gives_only_input_errors(save, data, value):
    content = json.loads(NETWORK_JSON)
    places = list(places_in(content))
    holder, key = places[data.draw(st.integers(0, len(places) - 1))]
    holder[key] = value
    assert_read_or_refused_at_a_line(save(json.dumps(content, indent=1)))
