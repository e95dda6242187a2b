import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from mininet_topos.bundled import load_network
from tests.topologies.samples import GNPY, SNDLIB_NATIVE, ZOO_GML


@pytest.mark.parametrize("out", ["net.yaml", "new/net.json"])
def test_an_import_can_be_routed_over(pce, save, out):
    sources = f"DE={save(ZOO_GML, 'de.gml')} {save(SNDLIB_NATIVE, 'pl.txt')} {save(GNPY, 'se')}"
    result = json.loads(pce(f"import {sources} --hosts --json --out {out}").stdout)
    assert (result["domains"], result["nodes"], result["hosts"]) == (3, 11, 11)
    assert "DE: repeated labels are numbered (1): Bonn-2" in result["assumptions"]
    assert "NO" in load_network(out).nodes
    route = json.loads(pce(f"path {out} h3 Opole --wavelength --json").stdout)
    assert route["domains"] == ["DE", "se", "pl"]


def test_assumptions_are_printed_and_kept_in_the_file(pce, save):
    result = pce(f"import {save(ZOO_GML)} --out net.yaml")
    assert result.stdout == "net.yaml: 1 domain, 6 nodes, 5 links, 0 hosts\n"
    assert "note: sample: repeated labels" in result.stderr
    assert "# sample: repeated labels" in Path("net.yaml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("import absent.gml", "absent.gml: No such file"),
        ("import old.svg", "this is a source"),
        ("import zoo zoo --domains 2", "cuts one source"),
        ("import zoo --bandwidth nan", "bandwidth_mbps"),
        ("generate --nodes 0", "nodes per domain"),
        ("generate --hosts --hosts-per-domain 1", "either"),
        ("draw nsfnet --route n1 n99", "unknown host or node"),
        ("draw nsfnet --bandwidth 5", "need --route"),
    ],
)
def test_bad_input_leaves_the_old_file(pce, save, line, message):
    save(ZOO_GML, "zoo")
    result = pce(f"{line} --out {save('old', 'old.svg')}")
    assert (result.exit_code, Path("old.svg").read_text()) == (2, "old")
    assert message in result.stderr


def test_a_full_disk_leaves_the_old_file_and_nothing_else(pce, save, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    result = pce(f"generate --out {save('old', 'net.yaml')}")
    assert "cannot write net.yaml: No space left" in result.stderr
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("net.yaml", "old")]


def test_generate_passes_its_flags_on(pce):
    pce("generate --domains 3 --nodes 5 --hosts-per-domain 2 --wavelengths 4 --out net.yaml")
    network = load_network("net.yaml")
    assert (len(network.own_domains), len(network.nodes), len(network.hosts)) == (3, 15, 6)
    assert {link.attributes.wavelengths for link in network.links} == {4}


def test_draw_marks_the_route_that_the_options_give(pce):
    line = "draw three-domain --route h1 h3 --procedure per-domain --json --out"
    assert json.loads(pce(f"{line} a.svg").stdout)["route"]["cost"] == 38
    pce(f"{line} b.svg")
    assert 'id="route"' in Path("a.svg").read_text(encoding="utf-8")
    assert Path("a.svg").read_bytes() == Path("b.svg").read_bytes()


def test_with_no_path_draw_fails_but_shows_the_network(pce):
    result = pce("draw three-domain --route h1 h3 --bandwidth 5000 --out a.PNG")
    assert result.exit_code == 1
    assert "no path" in result.stdout
    assert Path("a.PNG").read_bytes().startswith(b"\x89PNG")
    assert "must end in .svg or .png" in pce("draw nsfnet --out a.jpg").stderr


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("pce_app.cli.main", {"matplotlib", "networkx", "numpy"}),
        ("pce_app.topologies.drawing.placing", {"matplotlib"}),
    ],
)
def test_heavy_libraries_load_only_when_needed(module, unwanted):
    command = [sys.executable, "-c", f"import sys, {module}; print(*sys.modules)"]
    loaded = subprocess.check_output(command, text=True, cwd=Path(__file__).parents[2])
    assert not unwanted.intersection(loaded.split())
