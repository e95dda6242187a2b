"""Reads a table of requests, as typed by hand or exported from a spreadsheet."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from pce_app.model.errors import InputError, shortened, unknown
from pce_app.model.files.text import read_text
from pce_app.model.request import Request, parse_request

Row = tuple[int, list[str]]

_DELIMITERS = ",;\t|"
_COLUMN_ALIASES = {"src": "source", "dst": "destination", "bandwidth": "bandwidth_mbps"}
_REMARK_COLUMNS = frozenset(
    {"id", "name", "note", "notes", "comment", "comments", "remark", "remarks", "description"}
)
# Not a row number such as #12, and not a spreadsheet's #N/A or #REF!, which must not vanish.
_COMMENT = re.compile(r"#(?!(\d+|N/A|[A-Z/0]+[!?])$)")
_END = "\0"  # read_text lets no file hold it
_NUMBER_COLUMNS = frozenset(
    name for name, field in Request.model_fields.items() if "float" in str(field.annotation)
)
_GROUPED = r"[1-9]\d{{0,2}}(?:[{separator}]\d{{3}})+"


class RequestRow(NamedTuple):
    line: int
    request: Request
    cells: dict[str, Any]  # those not empty, as JSON: remarks as typed, and fields as understood


def read_requests(path: Path, defaults: dict[str, Any]) -> list[tuple[int, Request]]:
    """Each request with its line."""
    return [(row.line, row.request) for row in read_request_rows(path, defaults)]


def read_request_rows(path: Path, defaults: dict[str, Any]) -> Iterator[RequestRow]:
    """One row at a time, so that a fault ends the reading. `defaults` fills the empty fields."""
    text = read_text(path, workbook_advice="save the sheet as CSV, in UTF-8")
    delimiter, (header_line, header), rows = _find_table(text, str(path))
    remark_keys = _remark_keys(header)
    columns = [_column_name(cell) for cell in header]
    with faults_at(path, header_line):
        _check_columns(columns)
    for line, cells in rows:
        if any(cells) and not _is_header(cells) and not _COMMENT.match(cells[0]):
            with faults_at(path, line):
                fields = _fields(columns, cells, decimal_comma=delimiter == ";")
                request = parse_request(defaults | fields)
            remarks = {
                remark_keys[n]: cell for n, cell in enumerate(cells) if cell and n in remark_keys
            }
            understood = request.model_dump(mode="json", include=set(fields))
            yield RequestRow(line, request, remarks | understood)


@contextmanager
def faults_at(path: Path, line: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError.at(str(path), line, str(error)) from None


def _find_table(text: str, file: str) -> tuple[str, Row, Iterator[Row]]:
    """The header is the first row that, with some delimiter, names both end points."""
    fault = None
    for delimiter in _DELIMITERS:
        rows = _rows(text, delimiter, file)
        try:
            header = next((row for row in rows if _is_header(row[1])), None)
        except InputError as error:  # perhaps only because the delimiter is the wrong one
            fault = fault or error
            continue
        if header:
            return delimiter, header, rows
    raise fault or InputError.at(file, 1, "no header row with the columns source and destination")


def _rows(text: str, delimiter: str, file: str) -> Iterator[Row]:
    """Each row with the line that it starts on."""
    # A quote that is never closed swallows the rest of the file, and our end mark with it.
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                raise InputError.at(file, line, "a quote opens here and is never closed")
            yield line, [cell.strip() for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError.at(file, line, f"not valid CSV: {error}") from None


def _is_header(cells: list[str]) -> bool:
    return {"source", "destination"} <= {_column_name(cell) for cell in cells}


def _column_name(cell: str) -> str:
    if cell == "#":
        return "id"
    name = re.sub(r"[\W_]+", "_", cell.casefold()).strip("_")
    return _COLUMN_ALIASES.get(name, name)


def _remark_keys(header: list[str]) -> dict[int, str]:
    """The key of each remark column, by its position.

    A repeated column is numbered, and `#` leaves the key `id` to that column.
    """
    keys = {}
    uses: Counter[str] = Counter()
    for position, cell in sorted(enumerate(header), key=lambda each: each[1] == "#"):
        if (name := _column_name(cell)) in _REMARK_COLUMNS:
            uses[name] += 1
            keys[position] = name if uses[name] == 1 else f"{name}_{uses[name]}"
    return keys


def _check_columns(columns: list[str]) -> None:
    for column in filter(None, columns):
        if column in _REMARK_COLUMNS:
            continue
        if column not in Request.model_fields:
            raise InputError(unknown("column", column, [*Request.model_fields, "notes"]))
        if columns.count(column) > 1:
            raise InputError(f"the column {column} appears twice")


def _fields(columns: list[str], cells: list[str], decimal_comma: bool) -> dict[str, str]:
    fields = {}
    for position, cell in enumerate(cells):
        column = columns[position] if position < len(columns) else ""
        if cell and not column:
            raise InputError(
                f"{shortened(cell)!r} is in a column with no header; "
                "quote a cell that holds the delimiter"
            )
        if cell and column not in _REMARK_COLUMNS:
            is_number = column in _NUMBER_COLUMNS
            fields[column] = _plain_number(column, cell, decimal_comma) if is_number else cell
    return fields


def _plain_number(column: str, cell: str, decimal_comma: bool) -> str:
    """Undo a locale's way of writing a number. Semicolons between cells imply decimal commas."""
    doubtful, decimal_mark = (".", ",") if decimal_comma else (",", ".")
    if re.fullmatch(rf"[1-9]\d{{0,2}}[{doubtful}]\d{{3}}", cell):
        whole, fraction = cell.split(doubtful)
        raise InputError(
            f"{column}: {cell!r} could be {whole}{fraction} or a decimal; "
            f"write {whole}{fraction} or {whole}{decimal_mark}{fraction}"
        )
    for separator, point in ((",", "."), (".", ","), (" \u00a0\u202f'", ".,")):
        grouped = re.fullmatch(f"({_GROUPED.format(separator=separator)})([{point}]\\d+)?", cell)
        # A lone comma or point is a decimal mark here, since the doubtful case is gone.
        if grouped and not re.fullmatch(r"\d+[.,]\d+", cell):
            cell = re.sub(r"\D", "", grouped[1]) + (grouped[2] or "")
            break
    return cell.replace(",", ".") if cell.count(",") == 1 else cell
