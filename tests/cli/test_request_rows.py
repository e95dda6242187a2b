"""`pce path --requests` gives each row back with its result."""

import pytest

from tests.commands import lines, quick

TABLE = """\
#,ID,Name,src,dst,Bandwidth (Mbps),domains,notes,note,note,procedure
1,007,Zürich,h1,h3,"1,5","A,B,C",video,x,y,BRPC
2,big,,h1,h3,5000,"A,B,C",bulk,,,
,,,h1,h2,,,,,,
"""


@pytest.fixture
def table(tmp_path):
    (tmp_path / "requests.csv").write_text(TABLE, encoding="utf-8")
    return tmp_path / "requests.csv"


def test_a_result_has_its_rows_cells_and_keeps_its_own_keys(table):
    routed, refused, bare = lines("path", "three-domain", "--requests", table)
    cells = {"id": "007", "id_2": "1", "name": "Zürich", "note": "x", "note_2": "y"}
    cells |= {"bandwidth_mbps": 1.5, "row_domains": ["A", "B", "C"], "row_notes": "video"}
    flags = ("--bandwidth=1.5", "--domains=A,B,C", "--procedure=brpc")
    (alone,) = lines("path", "three-domain", "h1", "h3", *flags)
    alone.pop("advertisement_messages", None)
    assert routed.items() >= (cells | alone).items()
    assert (refused["id"], refused["status"], refused["row_notes"]) == ("big", "no-path", "bulk")
    assert not {"domains", "notes", "name"} & refused.keys()
    assert not cells.keys() & bare.keys()


def test_a_result_in_words_starts_with_the_id(table):
    said = quick("path", "three-domain", "--requests", table).stdout
    headings = [line.partition(" to ")[0] for line in said.splitlines() if line[0] != " "]
    assert headings == ["007: h1", "big: h1", "h1"]


def test_only_a_table_is_advised_to_become_csv(table):
    table.write_bytes(b"PK\x03\x04[Content_Types].xml")
    assert "as CSV" in quick("path", "three-domain", "--requests", table, status=2).stderr
    assert "CSV" not in quick("check", table, status=2).stderr


def test_every_row_has_an_explanation_and_a_packet_rows_is_empty(tmp_path):
    (table := tmp_path / "r.csv").write_text("source,destination,wavelength\nh1,h2,\nh1,h2,true\n")
    rows = lines("path", "three-domain", "--requests", table, "--explain")
    assert [len(row["explanation"]) for row in rows] == [0, 3]
