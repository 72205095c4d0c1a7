"""Finds timetables in a sheet: days along one edge and times along the other, one or several, in any position."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise, zip_longest
from typing import NamedTuple

from planning.formats import grammar
from planning.formats.sheets.values import DITTO, Cell, folded, lines_of
from planning.formats.text import fold

_Rows = Sequence[Sequence[Cell]]
# A sheet with more is a list or a table of distances.
_MOST_CELLS = 200_000
_MOST_LINES = 200
_PERIOD_TITLE = re.compile(r"les|period|lu$|uur$|heure|hour")
_AS_ABOVE = ('"', "”", "“", "''", "〃", "idem", "id.", "ditto")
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
    lines: list[GridLine]


def is_day_off(text: str) -> bool:
    return fold(text) in _DAY_OFF


def line_times(lines: Sequence[GridLine], school: grammar.DayParts, day: int) -> list[tuple[int, int]]:
    """The start and end of lines that have a time. A start alone lasts as long as the shortest step between starts."""
    whens = [line.when for line in lines if line.when]
    steps = [later - earlier for earlier, later in pairwise(sorted({one.values[0] for one in whens}))]
    step = shortest if (shortest := min(steps, default=0)) in range(10, 61) else school.period
    # A period past the school's last one follows it.
    lessons = school._replace(end=school.end + 9 * school.period).lessons(day)
    periods = [
        (lessons[one.values[0] - 1][0], lessons[one.values[-1] - 1][1]) if one.rule == "periods" else one.values
        for one in whens
    ]
    return [(one[0], one[1] if one[1:] else one[0] + step) for one in periods]


def find_grids(rows: _Rows) -> list[WeekGridBlock]:
    if sum(map(len, rows)) > _MOST_CELLS:
        return []
    return [*_grids(rows, is_turned=False)] or [*_grids([*zip_longest(*rows, fillvalue="")], is_turned=True)]


def _grids(rows: _Rows, is_turned: bool) -> Iterator[WeekGridBlock]:
    """The grids with days along a row of `rows`. If turned, those rows are the columns of the sheet."""

    def cell(row: int, column: int) -> GridCell:
        place = (column, row) if is_turned else (row, column)
        # Text that is merged across counts for every cell that it covers.
        while (found := rows[row][column] if 0 <= row < len(rows) and 0 <= column < len(rows[row]) else "") == DITTO:
            row, column = row - is_turned, column - (not is_turned)
        return GridCell(*place, lines_of(found))

    headers = [
        (at, days, min(days.values()), max(days.values())) for at, row in enumerate(rows) for days in _runs_of_days(row)
    ]
    for top, days, first, last in headers:
        below = (at for at, _days, left, right in headers if at > top and left <= last and first <= right)
        height = range(top, min(next(below, len(rows)), top + _MOST_LINES))
        # The times stand in the nearest column to the left. Where blocks share them, that is further away.
        edges = (at for at in reversed(range(first)) if _has_times([cell(row, at).text for row in height]))
        if (edge := next(edges, None)) is None:
            continue
        if is_turned:
            above = [cell(row, first - up) for up in range(1, 5) for row in range(top - 1, height.stop)]
        else:
            left = edge - 1 if edge >= first - 2 else first
            reach = next((up for up in range(1, 4) if _when(cell(top - up, edge).text)), 4)
            above = [cell(top - up, at) for up in range(reach) for at in range(left, last + 1 if up else first)]
        lines: list[GridLine] = []
        starts: list[tuple[int, list[GridCell]]] = []
        for row in height[1:]:
            label, cells = cell(row, edge), {day: cell(row, at) for day, at in days.items()}
            when, earlier = _when(label.text, cell(top, edge).text), _when(cell(row, edge - 1).text)
            if when and earlier and when.rule == earlier.rule == "at":
                when = grammar.TimePhrase(None, "between", (*earlier.values, *when.values))
            previous = next((line.when for line in reversed(lines) if line.when), None)
            if when and (not previous or (when.rule == previous.rule and when.values < previous.values)):
                # Where the times start over below one row of days, so does a block, with its name beside or above it.
                heading = () if row == top + 1 or _when(cell(row - 1, edge).text) else (edge - 1, edge, first)
                starts.append((len(lines), [cell(row, edge - 1), *(cell(row - 1, at) for at in heading)]))
            for day in (day for day in cells if lines and cells[day].text.lower() in _AS_ABOVE):
                cells[day] = cells[day]._replace(text=lines[-1].cells[day].text)
            if lines and label.text in ("", lines[-1].label.text) and _when(cell(row + 1, edge).text):
                # A second row for one time, such as the school below the name.
                for day, upper in lines[-1].cells.items():
                    both = dict.fromkeys(filter(None, (upper.text, cells[day].text)))
                    lines[-1].cells[day] = upper._replace(text="; ".join(both))
            elif when or lines:
                lines.append(GridLine(label, when, cells))
        for (start, own), (end, _next) in pairwise([*starts, (len(lines), [])]):
            while not lines[end - 1].when:
                end -= 1
            titles = [*own, *above] if starts[1:] else above
            yield WeekGridBlock([one for one in titles if one.text and not _when(one.text)], lines[start:end])


def _runs_of_days(cells: Sequence[Cell]) -> list[dict[int, int]]:
    """Each run of two or more weekdays in order, as the place of each day in the row. A date may follow a day."""
    short = ((at, cell) for at, cell in enumerate(cells) if isinstance(cell, str) and 1 < len(cell) < 32)
    words = {at: fold(re.sub(r"\d.*", "", cell)) for at, cell in short}
    numbers = grammar.DAY_NUMBERS | {"ma": int(grammar.is_french(words.values()))}
    runs: list[dict[int, int]] = [{}]
    for at, word in words.items():
        day, run = 4 if word == "vrij" and 3 in runs[-1] else numbers.get(word), runs[-1]
        if run and (day is None or day <= max(run) or at > max(run.values()) + 3):
            runs.append({})
        if day is not None:
            runs[-1][day] = at
    return [run for run in runs if len(run) > 1]


def _has_times(texts: Sequence[str]) -> bool:
    """Whether most of what stands below the first of these texts is a time."""
    filled = [text for text in texts[1:] if text]
    count = sum(bool(_when(text, texts[0])) for text in filled)
    return count >= max(min(2, len(filled)), len(filled) / 3, 1)


def _when(text: str, title: str = "") -> grammar.TimePhrase | None:
    """A bare number is a period only below a title that says so."""
    if text.isdigit():
        text = f"period {text}" if _PERIOD_TITLE.search(fold(title)) else ""
    # In "1. 8:30-9:20" and "1e lesuur (8u30)", the clock says more than the number.
    found = grammar.phrases(re.sub(r"^\d[.):]?\s+(?=\d\d?[:.uh])", "", text[:60]))
    found = tuple(one for one in found if one.rule != "periods") or found
    is_one_time = len(found) == 1 and found[0].day is None and found[0].rule in ("at", "between", "periods")
    return found[0] if is_one_time else None
