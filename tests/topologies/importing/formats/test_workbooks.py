import datetime
import io
import zipfile

import openpyxl
import pytest
import xlwt

from pce_app.model.errors import InputError
from pce_app.topologies.importing.readers.tools.sheets import MAX_UNPACKED_BYTES

NODES = [
    ["A title"],
    ["City", "Region", "Latitude", "Longitude", "Type"],
    ["Aå", "north", 50, 4.5, "ROADM"],
    ["amp", "north", None, None, "ILA"],
    [],
    ["splice", "north", None, None, "FUSED"],
    [7, "south", "48,5", 2, None],
    ["C", "south", 47, 1, "roadm"],
]
FIBRE = ["Distance (km)", "lineic att", "Con_in", "PMD"]
LINKS = [
    [None, None, "east cable (from a to z)", None, None, None, "west (from z to a"],
    ["Node A", "Node Z", *FIBRE, *FIBRE, "Cable id"],
    ["Aå", "amp", 60, 0.25],
    ["splice", "amp", 20, 0.25],
    [],
    ["splice ", "7", 20, 0.25],
    [7, "C", 100, None, 1, 2, None, 0.3, None, None, "F1"],
    ["C", 7],
]


def xlsx(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def xls(sheets):
    book, as_date = xlwt.Workbook(), xlwt.easyxf(num_format_str="D-MMM")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for number, row in enumerate(rows):
            for column, value in enumerate(row):
                sheet.write(number, column, value, *[as_date] * isinstance(value, datetime.date))
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("write", [xls, xlsx])
def test_lines_are_made_of_the_rows(imported, write):
    data = write({"Nodes": NODES, "Links": LINKS, "Service": [["x"]]})
    network, notes = imported(data, domain_attribute="region")
    nodes = [(node.name, node.domain, node.lat) for node in network.nodes.values()]
    assert nodes == [("Aå", "north", 50), ("7", "south", 48.5), ("C", "south", 47)]
    by_loss = sorted((link.attributes for link in network.links), key=lambda e: e.loss_db_per_km)
    bare, spliced, uneven = by_loss
    assert (bare.length_km, bare.loss_db_per_km) == (80, 0.2)
    assert (spliced.length_km, spliced.span_km, spliced.loss_db_per_km) == (100, 50, 0.26)
    assert (uneven.loss_db_per_km, uneven.pmd_ps_per_sqrt_km) == (0.31, 0.2)
    for text in ("GNPy's 80 km (1): C - 7", "not read (1): Cable id", "not read (1): Service"):
        assert text in notes


def test_the_equipment_sheet_can_turn_an_amplifier_into_a_splice(imported):
    equipment = [
        ["Node A", "Node Z", "amp type", "amp type"],
        ["amp", "Aå", "fused", "fused"],
        ["Aå", "amp", "booster", "preamp"],
    ]
    network, _ = imported(xlsx({"Nodes": NODES, "Links": LINKS, "Eqpt": equipment}))
    assert (network.links[0].a, network.links[0].attributes.span_km) == ("Aå", 100)


@pytest.mark.parametrize(
    ("write", "changes", "cause"),
    [
        (xlsx, {"Links": [*LINKS, ["C", "D"]]}, "sheet Links, row 9: unknown city 'D'"),
        (xlsx, {"Links": [*LINKS, ["C", "7", "1,250"]]}, r"row 9: Distance \(km\) must be a n"),
        (xls, {"Links": [*LINKS, ["C", "7", datetime.date(2024, 5, 1)]]}, "not '2024-05-01"),
        (xls, {"Links": [*LINKS, ["C", "7", -5]]}, "cannot be -5"),
        (xls, {"Links": [*LINKS, ["C", "splice"]]}, "joins two links, but splice has 3"),
        (xls, {"Links": [["Node A", "Node Z", "Distance (mi)"]]}, r"'Distance \(km\)'"),
        (xls, {"Nodes": [*NODES, ["C"]]}, "row 9: 'C' is already in sheet Nodes, row 8"),
        (xls, {"Eqpt": [["Node A", "Node Z"], ["C", "amp"]]}, "no link joins C and amp"),
    ],
)
def test_faults_are_placed_in_their_row(imported, write, changes, cause):
    with pytest.raises(InputError, match=cause):
        imported(write({"Nodes": NODES, "Links": LINKS} | changes))


@pytest.mark.parametrize("write", [xls, xlsx])
def test_other_and_cut_off_workbooks_are_refused(imported, write):
    with pytest.raises(InputError, match="the sheets Nodes and Links, not Costs"):
        imported(write({"Costs": [[1]]}))
    with pytest.raises(InputError, match="cut off"):
        imported(write({"Nodes": NODES, "Links": LINKS})[:-700])


def test_a_workbook_that_unpacks_to_a_huge_size_is_refused(imported):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(MAX_UNPACKED_BYTES + 1))
    with pytest.raises(InputError, match="unpacks to more than the limit of 16 MiB"):
        imported(file.getvalue())
