"""Finds timetables in a sheet: days along one edge and times along the other, one or several, in any position."""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

from planning.formats import grammar
from planning.formats.sheets.text import DITTO, Cell, lines_of, text_of
from planning.formats.sheets.words import folded
from planning.formats.text import fold

_Rows = Sequence[Sequence[Cell]]
# A sheet with more is a list or a table of distances.
_MOST_CELLS = 200_000
_PERIOD_TITLE = re.compile(r"les|period|lu$|uur$|heure|hour")
_DAY_OFF = folded(
    "vrij, vrije dag, werkt niet, thuis, free, off, day off, not working, libre, congé, jour de congé, repos"
)


class GridCell(NamedTuple):
    row: int  # in the sheet, from 0
    column: int
    text: str


class GridLine(NamedTuple):
    """One time of the day. `when` is None for a line that has a label and no time, such as lunch."""

    label: GridCell
    when: grammar.TimePhrase | None
    cells: dict[int, GridCell]  # by day


class WeekGridBlock(NamedTuple):
    titles: list[GridCell]  # what stands in its corner and above it, the nearest first
    beside_days: list[str]  # what else stands in the row of its days
    lines: list[GridLine]


def is_day_off(text: str) -> bool:
    return fold(text) in _DAY_OFF


def find_grids(rows: _Rows) -> list[WeekGridBlock]:
    if sum(map(len, rows)) > _MOST_CELLS:
        return []
    return [*_grids(rows, is_turned=False)] or [*_grids([*zip_longest(*rows, fillvalue="")], is_turned=True)]


def _grids(rows: _Rows, is_turned: bool) -> Iterator[WeekGridBlock]:
    """Those with days along a row of `rows`. If turned, those rows are the columns of the sheet."""

    def cell(row: int, column: int) -> GridCell:
        cells, left = rows[row] if row < len(rows) else (), column
        # Text that is merged across counts for every cell that it covers.
        if is_turned and 0 <= column < len(cells) and row and rows[row][column] == DITTO:
            return cell(row - 1, column)._replace(column=row)
        while not is_turned and 0 < left < len(cells) and cells[left] == DITTO:
            left -= 1
        text = lines_of(cells[left]) if 0 <= left < len(cells) else ""
        return GridCell(column, row, text) if is_turned else GridCell(row, column, text)

    headers = [(at, days) for at, cells in enumerate(rows) for days in _runs_of_days(cells)]
    for top, days in headers:
        first, last = min(days.values()), max(days.values())
        ends = (
            at for at, other in headers if at > top and min(other.values()) <= last and first <= max(other.values())
        )
        bottom = min(next(ends, len(rows)), top + 200)
        # The times stand in the nearest columns to the left. Where blocks share them, that is further away.
        edge = next(
            (at for at in range(first - 1, -1, -1) if _has_times([cell(row, at).text for row in range(top, bottom)])),
            None,
        )
        if edge is None:
            continue
        lines = []
        for row in range(top + 1, bottom):
            when = _when(cell(row, edge).text, cell(top, edge).text)
            if (earlier := _when(cell(row, edge - 1).text)) and when and when.rule == earlier.rule == "at":
                when = grammar.TimePhrase(None, "between", (*earlier.values, *when.values))
            cells = {day: cell(row, at) for day, at in days.items()}
            if lines and cell(row, edge).text in ("", lines[-1].label.text) and _when(cell(row + 1, edge).text):
                # A second row for one time, such as the school below the name.
                own = lines[-1].cells
                own |= {
                    day: own[day]._replace(text=f"{own[day].text}; {one.text}".strip("; "))
                    for day, one in cells.items()
                    if one.text not in ("", own[day].text)
                }
            else:
                lines.append(GridLine(cell(row, edge), when, cells))
        timed = [at for at, line in enumerate(lines) if line.when]
        if is_turned:
            above = [
                (row, at) for at in range(first - 1, max(first - 5, -1), -1) for row in range(max(top - 1, 0), bottom)
            ]
        else:
            left = edge if edge == first - 1 else first
            above = [
                (row, at)
                for row in range(top, max(top - 4, -1), -1)
                for at in range(max(left - 1, 0) if left == edge else left, last + 1)
                if row < top or at < first
            ]
        titles = {one.text: one for row, at in above if (one := cell(row, at)).text and not _when(one.text)}
        beside = [text_of(one) for at, one in enumerate(rows[top]) if at not in days.values()]
        yield WeekGridBlock([*titles.values()], beside, lines[timed[0] : timed[-1] + 1])


def _runs_of_days(cells: Sequence[Cell]) -> Iterator[dict[int, int]]:
    """Each run of two or more weekdays in order, as the place of each day in the row."""
    words = {
        at: re.sub(r"[\d/.-]+$", "", text_of(cell))
        for at, cell in enumerate(cells)
        if isinstance(cell, str) and 1 < len(cell) < 24
    }
    is_french = grammar.is_french(words.values())
    run: dict[int, int] = {}
    for at, word in words.items():
        day = {"ma": int(is_french), "vrij": 4 if 3 in run else None}.get(
            fold(word), grammar.DAY_NUMBERS.get(fold(word))
        )
        if run and (day is None or day <= max(run) or at > max(run.values()) + 3):
            yield from [run] * (len(run) > 1)
            run = {}
        if day is not None:
            run[day] = at
    yield from [run] * (len(run) > 1)


def _has_times(texts: Sequence[str]) -> bool:
    """Whether most of what stands below the first of these texts is a time."""
    filled = [text for text in texts[1:] if text]
    count = sum(bool(_when(text, texts[0])) for text in filled)
    return count >= max(min(2, len(filled)), len(filled) / 3, 1)


def _when(text: str, title: str = "") -> grammar.TimePhrase | None:
    """A bare number is a period only below a title that says so."""
    if text.isdigit():
        return (
            grammar.TimePhrase(None, "periods", (int(text),))
            if _PERIOD_TITLE.search(fold(title)) and len(text) == 1
            else None
        )
    # In "1. 8:30-9:20" and "1e lesuur (8u30)", the clock says more than the number.
    found = grammar.phrases(re.sub(r"^\d[.):]?\s+(?=\d\d?[:.uh])", "", text[:60]))
    found = tuple(one for one in found if one.rule != "periods") or found
    is_one_time = len(found) == 1 and found[0].day is None and found[0].rule in ("at", "between", "periods")
    return found[0] if is_one_time else None
