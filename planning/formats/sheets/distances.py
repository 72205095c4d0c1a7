"""The square table of km, with codes along both edges."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from planning.formats.sheets import values
from planning.formats.sheets.directory import Directory
from planning.formats.sheets.findings import Findings, Spot, UnreadableError, column_letter
from planning.formats.sheets.records import Contents, Distances
from planning.formats.sheets.tables import Table
from planning.formats.sheets.text import Cell, fold, is_blank, text_of

# Written before a code that an assistant and a school share.
PREFIXES = {"assistant": "TA:", "school": "school:"}

_METRES = {"m", "meter", "meters", "metre", "metres"}
_MAX_KM = 2_000
_MOST_CELL_ERRORS = 500
_EMPTY, _UNREADABLE = math.nan, -1.0

_Place = tuple[str, str]


def read_distances(table: Table, contents: Contents, findings: Findings) -> Distances | None:
    grid = table.grid
    body = [index for index in range(table.header + 1, len(grid.rows)) if not all(map(is_blank, grid.rows[index]))]
    if not body:
        findings.note("no_rows", Spot(grid.label))
        return None
    edge = min(next(at for at, cell in enumerate(grid.rows[index]) if not is_blank(cell)) for index in body)
    header = [text_of(cell) for cell in grid.rows[table.header]]
    across = {at: Spot(grid.label, table.header + 1, column_letter(at), header[at]) for at in range(len(header))}
    down = {at: Spot(grid.label, at + 1, column_letter(edge), text_of(grid.rows[at][edge])) for at in body}
    columns = _places({at: spot for at, spot in across.items() if at > edge and spot.header}, contents, findings)
    rows = _places(down, contents, findings)
    for found, others, spots in ((columns, rows, across), (rows, columns, down)):
        for spot in (spots[at] for place, at in found.items() if place not in others):
            findings.error("one_edge_only", spot._replace(header=""), value=spot.header)
    places = [place for place in columns if place in rows]
    if not places:
        findings.error("no_known_places", Spot(grid.label, table.header + 1))
        return None
    row_at, column_at = [rows[place] for place in places], [columns[place] for place in places]
    km = np.array([_numbers(grid.rows[at], column_at) for at in row_at])
    np.fill_diagonal(km, 0)
    if edge < len(header) and fold(header[edge]) in _METRES:
        km /= 1000
    for row, column in np.argwhere((km < 0) | (km > _MAX_KM))[:_MOST_CELL_ERRORS]:
        spot = across[column_at[column]]._replace(row=row_at[row] + 1)
        findings.error("not_km", spot, value=text_of(grid.rows[row_at[row]][column_at[column]]), most=_MAX_KM)
    km = _completed(km, Spot(grid.label), findings)
    if len(gaps := np.argwhere(np.isnan(km))):
        row, column = gaps[0]
        findings.note("empty_distances", across[column_at[column]]._replace(row=row_at[row] + 1), count=len(gaps))
    for at in row_at:
        if not all(map(is_blank, grid.rows[at][len(header) :])):
            findings.error("row_too_long", Spot(grid.label, at + 1, column_letter(len(header))))
    return Distances(tuple(places), np.nan_to_num(np.rint(km.clip(0, _MAX_KM) * 1000), nan=-1).astype(np.int32))


def _places(labels: dict[int, Spot], contents: Contents, findings: Findings) -> dict[_Place, int]:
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


def _completed(km: NDArray[np.float64], spot: Spot, findings: Findings) -> NDArray[np.float64]:
    """A table may leave out one whole half."""
    above = np.triu_indices(len(km), 1)
    if len(km) > 1 and (np.isnan(km[above]).all() or np.isnan(km.T[above]).all()):
        findings.note("half_table", spot)
        return np.where(np.isnan(km), km.T, km)
    return km
