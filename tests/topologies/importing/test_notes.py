"""Nothing is guessed or dropped in silence, and advice works."""

import json
import re

import pytest

from pce_app.model.errors import InputError
from tests.topologies.samples import (
    GNPY,
    SNDLIB_NATIVE,
    SNDLIB_XML,
    ZOO_GML,
    ZOO_GRAPHML,
    fibre,
    gnpy,
    one_link,
)

FREE_FORM = pytest.mark.parametrize("kind", ["gml", "graphml", "json"])
WORKBOOK = b"PK\x03\x04[Content_Types].xml"


def both_ways(there=(), back=(), **more):
    links = [{"src": 0, "dst": 1, **dict(there)}, {"src": 1, "dst": 0, **dict(back)}]
    return json.dumps({"nodes": [{"id": 0}, {"id": 1}], "links": links} | more)


@FREE_FORM
def test_unread_attributes_are_named(imported, kind):
    _, said = imported(one_link(kind, {"ducts": 320}, {"domain": "X", "asn": 1, "lon": 5}))
    assert "node attributes not read (3): asn; domain; lon" in said
    assert "link attributes not read (1): ducts" in said


@FREE_FORM
def test_a_source_that_is_read_whole_has_no_such_note(imported, kind):
    assert "not read" not in imported(one_link(kind, {"metric": 2}, {"lon": 5, "lat": 6}))[1]


@FREE_FORM
@pytest.mark.parametrize(
    ("attributes", "km"),
    [({"length": "2500 m"}, 2.5), ({"dist": 10, "dist_unit": "miles"}, 16.09344)],
)
def test_a_length_is_in_its_unit(imported, kind, attributes, km):
    network, said = imported(one_link(kind, attributes))
    assert network.links[0].attributes.length_km == km
    assert "taken as km" not in said


@FREE_FORM
def test_link_keys_that_are_not_numbers_are_read(imported, kind):
    network, _ = imported(one_link(kind, {"protection": "1+1", "switching": "lsc", "gmpls": False}))
    link = network.links[0].attributes
    assert (link.protection, link.switching, link.gmpls) == ("1+1", "lsc", False)


def test_two_directions_keep_the_worse_of_each_value(imported):
    there, back = {"mtu": 9000, "protection": "shared"}, {"mtu": 1400, "protection": "1+1"}
    network, said = imported(both_ways(there, back))
    (link,) = network.links
    assert (link.attributes.mtu, link.attributes.protection) == (1400, "shared")
    assert "taken as one-way" in said


@pytest.mark.parametrize(("directed", "links"), [(False, 2), (True, 1), (1, 1), ("true", 1)])
def test_a_stated_direction_is_believed(imported, directed, links):
    network, said = imported(both_ways(directed=directed))
    assert len(network.links) == links
    assert "taken as one-way" not in said


def test_nan_is_a_town(imported):
    assert "Nan" in imported(one_link("json", node={"name": "Nan"}))[0].nodes


NOTES = [
    (ZOO_GML.replace('"NO"', '"NO" label "N" graphics [ x 1 ]'), "a second label; graphics"),
    (ZOO_GML + "node [ id 9 ]", "outside the graph are not read (1): node at line 17"),
    (ZOO_GRAPHML.replace('target="2"', 'target="2" sourceport="p"'), "read (1): sourceport"),
    (ZOO_GRAPHML.replace('target="2"', 'target="2" directed="true"'), "two-way (1): Bonn - Bonn-2"),
    (both_ways(graph={"demands": {"0": 1}}), "graph attributes not read (1): demands"),
    (both_ways(edges=[{"src": 0, "dst": 1}]), "graph attributes not read (1): links"),
    (both_ways({"dist": 1, "length": 2, "te": {"mtu": 1}}), "not read (2): length; te"),
    (one_link("json", node={"pos": [0.1, 0.2]}), "pos is taken as longitude and latitude"),
    (one_link("json", node={"pos": [1, 2, 3]}), "node attributes not read (1): pos"),
    (one_link("json").replace('"id": "b"', '"id": "c", "id": "b"'), "last value (1): id"),
    (SNDLIB_NATIVE, "parts not read (2): origin; admissible_paths"),
    (SNDLIB_NATIVE, "coordinates are taken as longitude and latitude"),
    (SNDLIB_XML, "no further module (1): Gdynia - Plock"),
    (SNDLIB_XML.replace("</links>", "<lnk id='L4'/></links>"), "parts not read (1): lnk"),
    (GNPY.replace('"metadata": [', '"services": ['), "parts not read (1): services"),
    (GNPY.replace('"length_units": "km",', ""), "no unit are taken as km (2)"),
    (GNPY.replace('"longitude": 13,', ""), "lone longitude or latitude"),
    (gnpy([fibre("f", gamma=0.001)]), "fibre parameters not read (1): gamma"),
    (gnpy([fibre("f", dispersion=4e-6), fibre("g")]), "dispersion is left out"),
    (gnpy([fibre("f", dispersion=-4e-6)]), "taken as its magnitude (1): f"),
    (gnpy([fibre("f"), {"uid": "s", "type": "Fused"}]), "no loss get 1 dB (1): s"),
    (gnpy([fibre("f", 2), {"uid": "a", "type": "Edfa"}]), "spans are taken as 10 km"),
]


@pytest.mark.parametrize(("text", "note"), NOTES, ids=[each[1] for each in NOTES])
def test_a_guess_or_a_loss_is_named(imported, text, note):
    assert note in imported(text)[1]


def test_pmd_adds_in_quadrature_and_a_dispersion_may_be_0(imported):
    line = [fibre("f", pmd_coef=0, dispersion=0), fibre("g", pmd_coef=1e-14, dispersion=0)]
    link = imported(gnpy(line))[0].links[0].attributes
    assert (link.pmd_ps_per_sqrt_km, link.dispersion_ps_per_nm_km) == (0.2236, 0)


def test_a_transceiver_does_not_join_two_roadms(imported):
    document = json.loads(GNPY)
    document["connections"].append({"from_node": "trx 1", "to_node": "roadm_Lund"})
    network, said = imported(json.dumps(document))
    assert [link.attributes.length_km for link in network.links] == [336.5]
    assert "do not join them (1): trx 1" in said


def test_a_gnpy_source_leaves_anothers_wavelengths(imported):
    network, _ = imported(one_link("json", {"wavelengths": 8}), GNPY, border_links=0)
    assert [link.attributes.wavelengths for link in network.links] == [8, 40]


def test_routing_by_length_is_advised_only_where_there_are_lengths(imported):
    assert "--metric length" in imported(one_link("json", {"dist": 5}))[1]
    assert "--metric length" not in imported(one_link("json"))[1]


@pytest.mark.parametrize("table", [WORKBOOK, "source,target\na,b\n"])
def test_the_advice_for_a_table_works(imported, table):
    with pytest.raises(InputError, match="even as CSV") as caught:
        imported(table)
    network, _ = imported(re.search(r"\{.*\}", str(caught.value))[0])
    assert len(network.links) == 1
