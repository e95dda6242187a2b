"""Networks on the flexible grid, imported, generated, checked and drawn."""

import json
from pathlib import Path

import pytest

from mininet_topos.bundled import load_network
from tests.topologies.samples import GNPY


def line_of(*links):
    """Node-link JSON of the nodes 0, 1..., in a row."""
    nodes = [{"id": n} for n in range(len(links) + 1)]
    edges = [{"source": n, "target": n + 1} | link for n, link in enumerate(links)]
    return json.dumps({"nodes": nodes, "links": edges})


def grids(path="net.yaml"):
    return [(k.attributes.slots, k.attributes.wavelengths) for k in load_network(path).links]


def test_a_generated_network_carries_a_rate(pce):
    said = pce("generate --domains 2 --nodes 3 --slots 64 --out net.yaml").stdout
    assert said.endswith("0 hosts; 64 slots on every link\n")
    assert set(grids()) == {(64, 0)}
    route = json.loads(pce("path net.yaml d1n1 d2n1 --gbps 100 --json").stdout)
    assert route["segments"][0]["first_slot"] >= 0


@pytest.mark.parametrize(("flag", "grid"), [("--slots 320", (320, 0)), ("--slots 0", (0, 40))])
def test_gnpy_gets_wavelengths_only_without_slots(pce, save, flag, grid):
    result = pce(f"import {save(GNPY)} {flag} --out net.yaml")
    assert set(grids()) == {grid}
    assert ("40 wavelengths" in result.stderr) == bool(grid[1])


def test_a_flag_replaces_the_grid_of_the_source_with_a_note(pce, save):
    links = [{"slots": 8}, {"slots": 16}, {"wavelengths": 4}]
    source = save(line_of(*(link | {"length_km": 5} for link in links)))
    assert "; 8 to 16 slots on 2 links" in pce(f"import {source} --out net.yaml").stdout
    assert grids() == [(8, 0), (16, 0), (0, 4)]
    assert json.loads(pce("check net.yaml --json").stdout)["links_with_slots"] == 2
    result = pce(f"import {source} --slots 9 --out net.yaml")
    assert "slots in place of their wavelengths (1)" in result.stderr
    assert set(grids()) == {(9, 0)}
    result = pce(f"import {source} --wavelengths 9 --out net.yaml")
    assert "wavelengths in place of their slots (2)" in result.stderr
    assert set(grids()) == {(0, 9)}


def test_slots_that_a_link_cannot_have_are_left_out_with_a_note(pce, save):
    source = save(line_of({"slots": 8}, {"slots": 8, "wavelengths": 4, "length_km": 5}))
    notes = pce(f"import {source} --out net.yaml").stderr
    assert "links with no length (1): n0 - n1" in notes
    assert "links with wavelengths (1): n1 - n2" in notes
    assert grids() == [(0, 0), (0, 4)]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("generate --slots 8 --wavelengths 8", "either --slots or --wavelengths"),
        ("import sample --slots 8 --wavelengths 8", "either --slots or --wavelengths"),
        ("import sample --slots 8", "1 of 2 have none, such as n1 - n2"),
        ("generate --slots 1001", "--slots"),
    ],
)
def test_bad_input_names_its_cause(pce, save, line, message):
    save(line_of({"length_km": 5}, {}))
    result = pce(f"{line} --out net.yaml")
    assert (result.exit_code, Path("net.yaml").exists()) == (2, False)
    assert message in result.stderr
