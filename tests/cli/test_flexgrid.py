"""`gbps` in the commands that need no lab."""

import csv
from pathlib import Path

import pytest

from mininet_topos.bundled import BUNDLED
from tests.commands import lines, quick, result

PATH = ("path", "three-domain-flex", "h1", "h3", "--gbps")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def mixed():
    """With 130 slots, and wavelengths on one border link."""
    text = BUNDLED["three-domain-flex"].read_text().replace("slots: 32", "slots: 130")
    Path("net.yaml").write_text(text.replace("b: c1,", "b: c1, slots: 0, wavelengths: 4,"))
    return "net.yaml"


def test_an_explanation_has_the_sum_behind_each_width():
    said = quick(*PATH, "110", "--explain", "--rwa", "ksp-ff", "--trace").stdout
    assert said.startswith("h1 to h3: 110 Gb/s, cost 2800")
    assert "light    slots 0 to 5 on b1 b3 b5, QPSK" in said
    assert said.split("\n\n")[3].splitlines() == [
        "b1 b3 b5",
        "  length          1400 km",
        "  modulation      QPSK, 2 bits, reaches 2500 km",
        "  width           ceil(110 / (12.5 x 2)) + 1 guard = 6 slots, 75 GHz",
        "  block           slots 0 to 5",
        f"  *****-{'.' * 26}  b1 - b3",
        f"  *****-{'.' * 26}  b3 - b5",
    ]
    assert "110" in said.partition("PCReq")[2]


def test_both_grids_are_explained_and_a_long_spectrum_takes_several_lines(mixed):
    flags = ("--explain", "--rwa", "ksp-ff", "--set", "flexgrid.guard_slots=0")
    said = quick("path", mixed, *PATH[2:], "25", *flags).stdout
    assert "slot 0 on a1 a2, 16QAM" in said
    assert f"  *{'.' * 99}  a1 - a2\n  {'.' * 30}\n" in said
    assert "channel 0 on b5 c1, 16QAM" in said
    assert "one channel of the fixed grid, number 0\n  *...  b5 - c1" in said


def test_a_refusal_is_explained_by_its_reason():
    flags = ("--explain", "--set", "flexgrid.modulations=QPSK:2:500")
    assert "reach" in quick(*PATH, "100", *flags, status=1).stdout


def table_of(network, text):
    Path("in.csv").write_text(text)
    lines("path", network, "--requests", "in.csv", "--csv", "out.csv")
    return list(csv.DictReader(Path("out.csv").read_text().splitlines()))


def test_a_table_has_the_columns_of_blocks_only_with_gbps(mixed):
    text = "src,dst,gbps,protect\nh1,h3,100,link\nh1,h3,1e5,\nh1,h3,,\n"
    pair, refused, packets = table_of(mixed, text)
    assert (pair["gbps"], pair["slots"]) == ("100", "3,3,5,,4")
    assert pair["modulations"] == "16QAM,16QAM,QPSK,16QAM,8QAM"
    assert (len(pair["channels"].split(",")), pair["backup_slots"]) == (5, "3,3,5,3,3")
    assert (refused["status"], refused["slots"], packets["slots"]) == ("no-path", "", "")
    (fixed,) = table_of("three-domain", "src,dst,wavelength\nh1,h3,true\n")
    assert not {"gbps", "slots", "modulations"} & fixed.keys()


@pytest.mark.parametrize(
    ("label", "words"),
    [
        # n is signed, and this one lies below our slot 0.
        ("6a00fff8 00040000", "n=-8 m=4: 50 GHz around 193.05 THz\n"),
        ("6a000013 00050000", "n=19 m=5: 62.5 GHz around 193.21875 THz, slots 7 to 11\n"),
    ],
)
def test_a_flexible_label_is_decoded_in_words(label, words):
    message = f"200c0014 07100010 030c0002 {label}"
    assert words in quick("pcep", "decode", "-", stdin=message).stdout


def test_a_fixed_label_is_decoded_with_nothing_added():
    Path("in").write_text("200c0010 0710000c 03080002 22000005")
    (hop,) = result("pcep", "decode", "in")["objects"][0]["hops"]
    assert not {"more", "flexgrid"} & hop.keys()
