"""The square table of km, with codes along both edges."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from django.utils.translation import gettext as _
from numpy.typing import NDArray

from planning.formats.grammar import UnreadableError
from planning.formats.sheets import values
from planning.formats.sheets.text import Cell, code_key, column_letter, is_blank, text_of
from planning.formats.text import fold
from planning.imports.findings import Findings, Spot
from planning.imports.lists import Directory
from planning.imports.rows import Row, lone_cell
from planning.imports.store import Entry, Store
from planning.imports.tables import SheetTable
from planning.models import Assistant, School

# Written before a code that an assistant and a school share.
PREFIXES: dict[type, str] = {Assistant: "TA:", School: "school:"}

_METRES = {"m", "meter", "meters", "metre", "metres"}
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_MAX_KM = 2_000
_MOST_CELL_ERRORS = 500
_ROWS_SEARCHED = 30


class Distances(NamedTuple):
    """`metres[i, j]` leads from place i to place j, and is -1 where the table has a gap."""

    places: list[Entry]
    metres: NDArray[np.int32]


def read_distances(table: SheetTable, store: Store, findings: Findings) -> Distances | None:
    sheet, top = table.sheet, table.header
    if not (body := [at for at in range(top + 1, len(sheet.rows)) if not all(map(is_blank, sheet.rows[at]))]):
        findings.note(_("This sheet has no rows."), Spot(sheet.label))
        return None
    header = [text_of(cell) for cell in sheet.rows[top]]
    edge = _label_column(header, [sheet.rows[at] for at in body[:_ROWS_SEARCHED]])
    across = {
        at: lone_cell(sheet.label, top, at, label, "place", findings)
        for at, label in enumerate(header)
        if label and at != edge
    }
    down = {at: lone_cell(sheet.label, at, edge, _text_at(sheet.rows[at], edge), "place", findings) for at in body}
    columns, rows = _places(across, store), _places(down, store)
    for found, others, labels in ((columns, rows, across), (rows, columns, down)):
        for label in (labels[at] for place, at in found.items() if place not in others):
            message = _("“%(value)s” stands along only one edge of the table.") % {"value": label.text("name")}
            label.refuse("name", message, is_own=False)
    if len(places := [place for place in columns if place in rows]) < 2:
        # The export of a table that has one place left holds no distance, and is no mistake.
        if not places or len(down) > 1:
            message = _("Expected a table of km with the codes of assistants and schools along both edges.")
            findings.error(
                message + " " + _("Load the assistants and schools first, or together with this table."),
                Spot(sheet.label, top + 1),
            )
        return None
    km = _read_km(
        table,
        [rows[place] for place in places],
        [columns[place] for place in places],
        fold(_text_at(header, edge)) in _METRES,
        findings,
    )
    return Distances(
        [store[model][code] for model, code in places], np.nan_to_num(np.rint(km * 1000), nan=-1).astype(np.int32)
    )


def _label_column(header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> int:
    """The column in which most of the header's labels come back: nearly always the first."""
    labels = {code_key(label) for label in header if label}
    columns = [{code_key(_text_at(row, at)) for row in rows} - {""} for at in range(max(map(len, rows)))]
    return max(range(len(columns)), key=lambda at: (len(columns[at] & labels), bool(columns[at])))


def _places(labels: dict[int, Row], store: Store) -> dict[tuple[type, str], int]:
    """The row or column of each assistant and school."""
    directories = {model: Directory(model, store[model].values()) for model in PREFIXES}
    found: dict[tuple[type, str], int] = {}
    for at, cell in labels.items():
        label = cell.text("name")
        named = {
            model: label[len(prefix) :].strip()
            for model, prefix in PREFIXES.items()
            if label.casefold().startswith(prefix.casefold())
        }
        places = [
            (model, code)
            for model, text in (named or dict.fromkeys(PREFIXES, label)).items()
            for code in directories[model].exactly(text)
        ]
        if not places:
            cell.note(
                _("“%(value)s” is no assistant or school, so its distances are left out.") % {"value": label}, "name"
            )
        elif places[1:]:
            message = _("“%(value)s” can mean more than one assistant or school.") % {"value": label}
            cell.refuse("name", message, [PREFIXES[model] + code for model, code in places], is_own=False)
        elif found.setdefault(places[0], at) != at:
            cell.refuse("name", _("“%(value)s” stands twice along this edge of the table.") % {"value": label})
    return found


def _read_km(
    table: SheetTable, rows: Sequence[int], columns: Sequence[int], is_in_metres: bool, findings: Findings
) -> NDArray[np.float64]:
    cells, label, unit = table.sheet.rows, table.sheet.label, 1000 if is_in_metres else 1

    def distance(text: str) -> float:
        if not 0 <= (value := _number(text) / unit) <= _MAX_KM:
            message = _("“%(value)s” is not a distance from 0 to %(most)s km.") % {"value": text, "most": _MAX_KM}
            raise UnreadableError(
                message + " " + _("Give km. If the whole table is in metres, write m in its top left corner.")
            )
        return value

    for at in (at for at in rows if not all(map(is_blank, cells[at][len(cells[table.header]) :]))):
        findings.error(_("This row has more cells than the header."), Spot(label, at + 1))
    km = np.array([_numbers(cells[at], columns) for at in rows]) / unit
    if is_in_metres and not (km >= 1).any():
        # No table has only distances below 1 km, so "21.400" has a mark between its thousands.
        km = np.array([_numbers(list(map(_ungrouped, cells[at])), columns) for at in rows]) / unit
    np.fill_diagonal(km, 0)
    for number, (row, column) in enumerate(np.argwhere((km < 0) | (km > _MAX_KM))[: _MOST_CELL_ERRORS + 1]):
        cell = lone_cell(label, rows[row], columns[column], _text_at(cells[rows[row]], columns[column]), "km", findings)
        km[row, column] = cell.read("name", distance, math.nan)
        if number == _MOST_CELL_ERRORS:
            findings.error(_("Give km. If the whole table is in metres, write m in its top left corner."), Spot(label))
    above = np.triu_indices(len(km), 1)
    if np.isnan(km[above]).all() or np.isnan(km.T[above]).all():
        findings.note(_("Half of the table is empty, so each distance counts in both directions."), Spot(label))
        km = np.where(np.isnan(km), km.T, km)
    if len(gaps := np.argwhere(np.isnan(km))):
        message = _("Empty cells (%(count)s, from this one on) get their km from the roads or an estimate.")
        findings.note(
            message % {"count": len(gaps)}, Spot(label, rows[gaps[0][0]] + 1, column_letter(columns[gaps[0][1]]))
        )
    return km.clip(0, _MAX_KM)


def _text_at(cells: Sequence[Cell], at: int) -> str:
    return text_of(cells[at]) if at < len(cells) else ""


def _ungrouped(cell: Cell) -> Cell:
    return re.sub("[.,]", "", cell) if isinstance(cell, str) and _THOUSANDS.fullmatch(cell.strip()) else cell


def _numbers(cells: Sequence[Cell], columns: Sequence[int]) -> NDArray[np.float64]:
    return np.array([_number(cells[at]) if at < len(cells) else math.nan for at in columns], dtype=np.float64)


def _number(cell: Cell) -> float:
    """Not a number for an empty cell, and -1 for one that cannot be read."""
    if isinstance(cell, float):
        return cell
    # Nearly every cell of a large CSV table is of this shape.
    if cell.isascii() and (plain := cell.replace(",", ".")).replace(".", "", 1).isdigit():
        return float(plain)
    try:
        return math.nan if fold(cell) in ("", "x") else values.number(text_of(cell).removesuffix("km").strip())
    except UnreadableError:
        return -1
