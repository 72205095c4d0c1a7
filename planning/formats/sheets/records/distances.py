"""The square table of km, with codes along both edges."""

import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from planning.formats.sheets.columns import values
from planning.formats.sheets.columns.tables import SheetTable
from planning.formats.sheets.findings import CellSpot, Findings, UnreadableError, column_letter
from planning.formats.sheets.records.contents import Contents, Distances
from planning.formats.sheets.records.directory import Directory
from planning.formats.sheets.text import Cell, code_key, is_blank, text_of
from planning.formats.text import fold

# Written before a code that an assistant and a school share.
PREFIXES = {"assistant": "TA:", "school": "school:"}

_METRES = {"m", "meter", "meters", "metre", "metres"}
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_MAX_KM = 2_000
_MOST_CELL_ERRORS = 500
_ROWS_SEARCHED = 30
_EMPTY, _UNREADABLE = math.nan, -1.0

_Place = tuple[str, str]


def read_distances(table: SheetTable, contents: Contents, findings: Findings) -> Distances | None:
    grid = table.grid
    body = [index for index in range(table.header + 1, len(grid.rows)) if not all(map(is_blank, grid.rows[index]))]
    if not body:
        findings.note("no_rows", CellSpot(grid.label))
        return None
    header = [text_of(cell) for cell in grid.rows[table.header]]
    edge = _label_column(header, [grid.rows[at] for at in body[:_ROWS_SEARCHED]])
    across = {
        at: CellSpot(grid.label, table.header + 1, column_letter(at), label)
        for at, label in enumerate(header)
        if label and at != edge
    }
    down = {at: CellSpot(grid.label, at + 1, column_letter(edge), _text_at(grid.rows[at], edge)) for at in body}
    crossings = _crossings(down, across, contents, findings)
    if len(crossings) < 2:
        # The export of a table that has one place left holds no distance, and is no mistake.
        if not crossings or len(down) > 1:
            findings.error("no_known_places", CellSpot(grid.label, table.header + 1))
        return None
    rows, columns = zip(*crossings.values(), strict=True)
    km = _read_km(table, rows, {at: across[at] for at in columns}, fold(_text_at(header, edge)) in _METRES, findings)
    return Distances(tuple(crossings), np.nan_to_num(np.rint(km.clip(0, _MAX_KM) * 1000), nan=-1).astype(np.int32))


def _label_column(header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> int:
    """The column in which most of the header's labels come back: nearly always the first."""
    labels = {code_key(label) for label in header if label}
    columns = [{code_key(_text_at(row, at)) for row in rows} - {""} for at in range(max(map(len, rows)))]
    return max(range(len(columns)), key=lambda at: (len(columns[at] & labels), bool(columns[at])))


def _crossings(
    down: dict[int, CellSpot], across: dict[int, CellSpot], contents: Contents, findings: Findings
) -> dict[_Place, tuple[int, int]]:
    """The row and the column of each place."""
    columns, rows = _places(across, contents, findings), _places(down, contents, findings)
    for found, others, spots in ((columns, rows, across), (rows, columns, down)):
        for spot in (spots[at] for place, at in found.items() if place not in others):
            findings.error("one_edge_only", spot._replace(header=""), value=spot.header)
    return {place: (rows[place], column) for place, column in columns.items() if place in rows}


def _read_km(
    table: SheetTable, rows: Sequence[int], columns: dict[int, CellSpot], is_in_metres: bool, findings: Findings
) -> NDArray[np.float64]:
    cells, order, width = table.grid.rows, list(columns), len(table.grid.rows[table.header])

    def spot(row: int, column: int) -> CellSpot:
        return columns[order[column]]._replace(row=rows[row] + 1)

    for at in rows:
        if not all(map(is_blank, cells[at][width:])):
            findings.error("row_too_long", CellSpot(table.grid.label, at + 1, column_letter(width)))
    km = np.array([_numbers(cells[at], order) for at in rows]) / (1000 if is_in_metres else 1)
    if is_in_metres and not (km >= 1).any():
        # No table has only distances below 1 km, so "21.400" has a mark between its thousands.
        km = np.array([_numbers(list(map(_ungrouped, cells[at])), order) for at in rows]) / 1000
    np.fill_diagonal(km, 0)
    for row, column in np.argwhere((km < 0) | (km > _MAX_KM))[:_MOST_CELL_ERRORS]:
        findings.error("not_km", spot(row, column), value=_text_at(cells[rows[row]], order[column]), most=_MAX_KM)
    km = _completed(km, CellSpot(table.grid.label), findings)
    if len(gaps := np.argwhere(np.isnan(km))):
        findings.note("empty_distances", spot(*gaps[0]), count=len(gaps))
    return km


def _text_at(cells: Sequence[Cell], at: int) -> str:
    return text_of(cells[at]) if at < len(cells) else ""


def _places(labels: dict[int, CellSpot], contents: Contents, findings: Findings) -> dict[_Place, int]:
    directories = {
        "assistant": Directory("assistant", contents.assistants.values()),
        "school": Directory("school", contents.schools.values()),
    }
    found: dict[_Place, int] = {}
    for at, labelled in labels.items():
        spot, label = labelled._replace(header=""), labelled.header
        places = _meanings(label, directories)
        if not places:
            findings.note("unknown_place", spot, value=label)
        elif len(places) > 1:
            findings.error("shared_code", spot, value=label)
        elif found.setdefault(places[0], at) != at:
            findings.error("place_twice", spot, value=label)
    return found


def _meanings(label: str, directories: dict[str, Directory]) -> list[_Place]:
    for kind, prefix in PREFIXES.items():
        if label.casefold().startswith(prefix.casefold()):
            return [(kind, code) for code in directories[kind].candidates(label[len(prefix) :].strip())]
    return [(kind, code) for kind, directory in directories.items() for code in directory.candidates(label)]


def _ungrouped(cell: Cell) -> Cell:
    return re.sub("[.,]", "", cell) if isinstance(cell, str) and _THOUSANDS.fullmatch(cell.strip()) else cell


def _numbers(cells: Sequence[Cell], columns: Sequence[int]) -> NDArray[np.float64]:
    return np.array([_number(cells[at]) if at < len(cells) else _EMPTY for at in columns], dtype=np.float64)


def _number(cell: Cell) -> float:
    if isinstance(cell, float):
        return cell
    # Nearly every cell of a large CSV table is of this shape.
    if cell.isascii() and (plain := cell.replace(",", ".")).replace(".", "", 1).isdigit():
        return float(plain)
    text = text_of(cell)
    if fold(text) in ("", "x"):
        return _EMPTY
    try:
        return values.number(text.removesuffix("km").strip())
    except UnreadableError:
        return _UNREADABLE


def _completed(km: NDArray[np.float64], spot: CellSpot, findings: Findings) -> NDArray[np.float64]:
    """A table may leave out one whole half."""
    above = np.triu_indices(len(km), 1)
    if len(km) > 1 and (np.isnan(km[above]).all() or np.isnan(km.T[above]).all()):
        findings.note("half_table", spot)
        return np.where(np.isnan(km), km.T, km)
    return km
