"""`pce path --csv` writes a row for each request."""

import csv
from pathlib import Path

import pytest

from mininet_topos.bundled import BUNDLED
from tests.commands import lines, quick

TABLE = """\
id,src,dst,destinations,bandwidth,domains,match,wavelength,notes
=1+1,h1,h3,,100,"A,B,C",tcp:80,,video
big,h1,h3,,5000,,,,
tree,h1,,"h2,h3",,,,,
light,h1,h2,,,,,TRUE,
"""
ASKED = ("path", "three-domain", "--requests", "in.csv")


@pytest.fixture(autouse=True)
def in_a_folder_with_the_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in.csv").write_text(TABLE)


def written():
    return list(csv.DictReader(Path("out.csv").read_text().splitlines()))


def test_each_row_has_its_cells_and_its_result_and_the_output_stays():
    results = lines(*ASKED, "--csv", "out.csv")
    assert results == lines(*ASKED)
    routed, refused, tree, light = written()
    cells = {"id": "'=1+1", "bandwidth_mbps": "100", "match": "tcp:80", "row_notes": "video"}
    assert routed.items() >= (cells | {"row_domains": "A,B,C", "status": "ok"}).items()
    assert routed["nodes"].split(",") == results[0]["nodes"]
    assert int(routed["hops"]) == len(results[0]["nodes"]) - 1
    assert (refused["cause"], refused["cost"], refused["domains"]) == ("bandwidth", "", "")
    assert [link.split(":") for link in tree["links"].split(",")] == results[2]["links"]
    assert (tree["destinations"], light["wavelength"]) == ("h2,h3", "true")
    assert light["channels"].split(",") == [str(each["channel"]) for each in results[3]["segments"]]


def test_one_request_has_the_same_columns_whether_refused_or_not():
    columns = []
    for mbps, status in (("1", 0), ("5000", 1)):
        quick(*ASKED[:2], "h1", "h3", "--bandwidth", mbps, "--csv", "out.csv", status=status)
        (row,) = written()
        assert list(row.values())[:3] == ["h1", "h3", mbps]
        columns.append(list(row))
    assert columns[0] == columns[1]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--csv", "in.csv"), "is an input"),
        (("--csv", "link.csv"), "is an input"),
        (("--csv", "net.yaml"), "is an input"),
        (("--pcap", "in.csv"), "is an input"),
        (("--csv", "out", "--pcap", "new/../out"), "--csv and --pcap both name"),
        (("--csv", "in.csv/out.csv"), "cannot write"),
    ],
)
def test_an_output_that_cannot_be_is_refused_before_any_result(flags, cause):
    Path("net.yaml").write_bytes(BUNDLED["three-domain"].read_bytes())
    Path("link.csv").symlink_to("in.csv")
    done = quick("path", "net.yaml", *ASKED[2:], *flags, status=2)
    assert cause in done.stderr
    assert not done.stdout
    assert Path("in.csv").read_text() == TABLE
