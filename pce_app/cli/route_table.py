"""`pce path --csv`: a row for each request, with its own cells and then its result."""

from collections.abc import Sequence
from pathlib import Path

from pce_app.experiments.output.tables import Row, flat, joined, write_table
from pce_app.model.fields import Json
from pce_app.model.request import Request

_END_POINTS = ("source", "destination")
_RESULT_COLUMNS = (
    *("status", "cause", "reason", "cost", "delay_ms", "hops", "nodes", "domains"),
    *("procedure", "messages", "bytes", "advertisement_messages", "branches"),
    *("channels", "segment_ends", "osnr_db", "ber"),
    *("links", "unreachable", "proven", "optimum_of", "domain_tree", "notes"),
)
_OF_A_BACKUP = (
    *("cost", "delay_ms", "hops", "nodes", "domains"),
    *("channels", "segment_ends", "osnr_db", "ber"),
)


def write_routes(path: Path, answered: Sequence[tuple[Json, Json]], with_backups: bool) -> None:
    """Takes each request's cells with its result. A refusal has the same columns as a route."""
    filled = dict.fromkeys(key for cells, _ in answered for key in cells)
    remarks = [key for key in filled if key not in Request.model_fields]
    fields = [key for key in Request.model_fields if key in filled or key in _END_POINTS]
    rows = [_own_cells(cells) | _result_cells(result) for cells, result in answered]
    columns = [*map(_own_column, (*remarks, *fields)), *_RESULT_COLUMNS]
    if with_backups:
        rows = [row | _pair_cells(result) for row, (_, result) in zip(rows, answered, strict=True)]
        columns += _pair_cells({})
    write_table(path, rows, columns)


def _own_column(key: str) -> str:
    return f"row_{key}" if key in _RESULT_COLUMNS else key


def _own_cells(cells: Json) -> Row:
    return {_own_column(key): _cell(value) for key, value in cells.items()}


def _result_cells(result: Json) -> Row:
    values = result | _shape(result) | _light(result.get("segments", ()))
    values["notes"] = "; ".join(result.get("notes", ()))
    row = {key: _cell(values.get(key)) for key in (*_END_POINTS, *_RESULT_COLUMNS)}
    return row | flat({"counters": result.get("counters", {})})


def _pair_cells(result: Json) -> Row:
    backup = result.get("backup", {})
    values = backup | _shape(backup) | _light(backup.get("segments", ()))
    cells = {f"backup_{key}": _cell(values.get(key)) for key in _OF_A_BACKUP}
    return {"method": result.get("method")} | cells


def _shape(result: Json) -> Json:
    if "links" in result:
        nodes = dict.fromkeys(end for link in result["links"] for end in link)
        return {"hops": len(result["links"]), "nodes": list(nodes)}
    return {"hops": len(result["nodes"]) - 1} if "nodes" in result else {}


def _light(segments: Sequence[Json]) -> Json:
    """A lightpath has a channel for each segment, and the signal of its worst."""
    signals = [each for each in segments if "ber" in each]
    return {
        "channels": [each["channel"] for each in segments],
        "segment_ends": [each["nodes"][-1] for each in segments],
        "osnr_db": min((each["osnr_db"] for each in signals), default=None),
        "ber": max((each["ber"] for each in signals), default=None),
    }


def _cell(value: object) -> object:
    """As a request table writes it: true, and not True; 100, and not 100.0."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return joined(value)
