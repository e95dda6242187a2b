import itertools
import math

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from mininet_topos.bundled import BUNDLED, load_network
from pce_app.model.network_file import build_network
from pce_app.topologies.drawing.picture import Picture, domain_colours, draw_network
from pce_app.topologies.drawing.placing import positions
from pce_app.topologies.drawing.shapes import link_curves
from pce_app.topologies.generating import generate_network
from tests.topologies.samples import ZOO_GML, borders, chain, members


def least_gap(at):
    return min(itertools.starmap(math.dist, itertools.combinations(at.values(), 2)))


def centre(at, nodes):
    return [sum(at[node][axis] for node in nodes) / len(nodes) for axis in (0, 1)]


@pytest.mark.parametrize("name", BUNDLED)
@pytest.mark.parametrize("use_coordinates", [True, False])
def test_every_node_is_named_and_no_texts_overlap(name, use_coordinates):
    picture = Picture(load_network(name), (), "", use_coordinates)
    renderer = FigureCanvasAgg(picture.figure).get_renderer()
    boxes = [text.get_window_extent(renderer) for text in picture.figure.axes[0].texts]
    assert picture.unnamed == 0
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    assert all(picture.figure.bbox.contains(*point) for box in boxes for point in box.corners())


def test_a_map_has_north_up_and_may_cross_the_date_line(imported):
    at = positions(imported(chain(("Tokyo", 140, 36), ("Suva", 178, -18), ("LA", -118, 34)))[0])
    assert at["Tokyo"][0] < at["Suva"][0] < at["LA"][0]
    assert at["Suva"][1] < at["LA"][1] < at["Tokyo"][1]


@pytest.mark.parametrize(
    "text",
    [ZOO_GML, chain(*[("x", 1, 1)] * 40, ("y", 9, 9)), "graph [ node [ id 1 ] node [ id 2 ] ]"],
    ids=["quirks", "one city", "no links"],
)
def test_all_nodes_get_room(imported, text):
    network, _ = imported(text)
    at = positions(network)
    assert list(at) == list(network.nodes)
    assert least_gap(at) >= 1
    assert at == positions(network)


@pytest.mark.parametrize("name", ["three-domain", "nine-domain"])
def test_domains_stay_together_and_borders_face_their_neighbours(name):
    network = load_network(name)
    at = positions(network, use_coordinates=False)
    centres = {domain: centre(at, members(network, domain)) for domain in network.own_domains}
    for node, point in at.items():
        assert min(centres, key=lambda d: math.dist(centres[d], point)) == network.domain_of(node)
    facing = [
        math.dist(at[a], centres[network.domain_of(b)])
        < math.dist(centres[network.domain_of(a)], centres[network.domain_of(b)])
        for pair in borders(network)
        for a, b in (pair, pair[::-1])
    ]
    assert sum(facing) >= 0.85 * len(facing)


def test_a_split_file_has_positions_for_its_own_nodes():
    assert set(positions(load_network("three-domain").view("A"))) == {"a1", "a2", "a3"}


def test_links_bow_around_nodes_and_each_other():
    links = [{"a": "a", "b": "c"}, {"a": "b", "b": "d"}, {"a": "d", "b": "b"}]
    network = build_network({"domains": {"A": {"nodes": list("abcd")}}, "links": links})
    at = {"a": (0, 0), "b": (2, 0), "c": (4, 0), "d": (2, 3)}
    past, one, other = link_curves(network.links, at)
    assert min(math.dist(point, at["b"]) for point in past) >= 0.3
    assert one != other


def test_neighbours_differ_in_colour():
    network = build_network(generate_network(150, 1))
    colours = domain_colours(network)
    assert all(
        colours[network.domain_of(a)] != colours[network.domain_of(b)] for a, b in borders(network)
    )


def test_odd_names_are_drawn_as_typed(imported, tmp_path):
    network, _ = imported(chain(r"$\x$ <b>", "東京"))
    assert draw_network(network, tmp_path / "a.svg") == []
    assert r"$\x$ &lt;b&gt;" in (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert "font lacks" in draw_network(network, tmp_path / "a.png")[0]
