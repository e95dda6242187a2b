"""Files that look like another format's, or are packed."""

import bz2
import io
import json

import openpyxl
import pytest

NODES = [{"id": "a"}, {"id": "b"}]
FIBRE = {"src": "a", "dst": "b", "length": 5000, "slots": 8}


def node_link(*links, **more):
    return json.dumps({"nodes": NODES, "links": links} | more)


@pytest.mark.parametrize(
    "more", [{"network-id": "x"}, {"ted": 1}, {"application": "x", "switches": 2}]
)
def test_node_link_json_may_have_any_other_key(imported, more):
    network, _ = imported(node_link({"source": "a", "target": "b"}, **more))
    assert len(network.links) == 1


def test_a_unit_among_the_graphs_attributes_is_believed(imported):
    network, said = imported(node_link(FIBRE, graph={"length_unit": "m"}))
    assert network.links[0].attributes.length_km == 5
    assert "Flex Net Sim" not in said


def test_links_that_say_they_are_two_way_are_not_merged(imported):
    there = FIBRE | {"directed": False}
    network, _ = imported(node_link(there, there | {"src": "b", "dst": "a"}))
    assert len(network.links) == 2


@pytest.mark.parametrize(("given", "slots"), [(None, 0), ({"L": 9, "C": [[320, 7]]}, 320)])
def test_slots_may_be_missing_or_have_both_bands_and_cores(imported, given, slots):
    network, _ = imported(node_link(FIBRE | {"slots": given}))
    assert network.links[0].attributes.slots == slots


def test_packed_xml_keeps_its_code_page(imported):
    text = '<?xml version="1.0" encoding="iso-8859-2"?><graphml><graph><node id="Łódź"/></graph>'
    network, _ = imported(bz2.compress(f"{text}</graphml>".encode("iso-8859-2")))
    assert list(network.nodes) == ["Łódź"]


def test_a_workbook_may_be_packed(imported):
    book = openpyxl.Workbook()
    sheets = {
        "Nodes": [["City"], ["a"], ["b"]],
        "Links": [["Node A", "Node Z", "Distance (km)"], ["a", "b", 70]],
    }
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    network, _ = imported(bz2.compress(data.getvalue()))
    assert network.links[0].attributes.length_km == 70
