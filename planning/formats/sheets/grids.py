"""Finds timetables in a sheet: days along one edge and times along the other, one or several, in any position."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise, zip_longest
from typing import NamedTuple

from planning.formats import grammar
from planning.formats.sheets.values import DITTO, Cell, folded, lines_of
from planning.formats.text import fold

_Rows = Sequence[Sequence[Cell]]
# Is given a number that may mean two things, and returns how such labels are read.
_Ask = Callable[[str], str]
# A sheet with more is a list or a table of distances.
_MOST_CELLS = 200_000
_MOST_LINES = 200
_PERIOD_TITLE = re.compile(r"les|period|lu$|uur$|heure|hour")
_NUMBER = re.compile(r"(\d\d?)(?:[.,](\d\d?))?")
_LONGEST_LINE = 4 * 60
_AS_ABOVE = ('"', "”", "“", "''", "〃", "idem", "id.", "ditto")
_DAY_OFF = folded(
    "vrij, vrije dag, werkt niet, thuis, free, off, day off, not working, libre, congé, jour de congé, repos"
)


class GridCell(NamedTuple):
    row: int  # in the sheet, from 0
    column: int
    text: str


class GridLine(NamedTuple):
    """One time of the day. `when` is None for a line that has a label and no time, such as lunch.

    Its rule is "order" in a timetable that says only what comes after what.
    """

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


def find_grids(rows: _Rows, ask: _Ask = lambda _number: "") -> list[WeekGridBlock]:
    if sum(map(len, rows)) > _MOST_CELLS:
        return []
    return [*_grids(rows, ask, is_turned=False)] or [*_grids([*zip_longest(*rows, fillvalue="")], ask, is_turned=True)]


def _grids(rows: _Rows, ask: _Ask, is_turned: bool) -> Iterator[WeekGridBlock]:
    """The grids with days along a row of `rows`. If turned, those rows are the columns of the sheet."""

    def cell(row: int, column: int) -> GridCell:
        place = (column, row) if is_turned else (row, column)
        # Text that is merged across counts for every cell that it covers.
        while (found := rows[row][column] if 0 <= row < len(rows) and 0 <= column < len(rows[row]) else "") == DITTO:
            row, column = row - is_turned, column - (not is_turned)
        return GridCell(*place, lines_of(found))

    headers = [(at, days, min(days.values()), max(days.values())) for at, days in _headers(rows)]
    for top, days, first, last in headers:
        below = (at for at, _days, left, right in headers if at > top and left <= last and first <= right)
        height = range(top, min(next(below, len(rows)), top + _MOST_LINES))
        # The times stand in the nearest column to the left. Where blocks share them, that is further away.
        columns = [[cell(row, at).text for row in height] for at in range(last + 2)]
        if (edge := _edge(columns, first)) is None:
            continue
        read = partial(_when, style=_style(columns[edge], columns[edge - 1] if edge else [], ask))
        if is_turned:
            above = [cell(row, first - up) for up in range(1, 5) for row in range(top - 1, height.stop)]
        else:
            left = edge - 1 if edge >= first - 2 else first
            reach = next((up for up in range(1, 4) if read(cell(top - up, edge).text)), 4)
            above = [cell(top - up, at) for up in range(reach) for at in range(left, last + 1 if up else first)]
        lines: list[GridLine] = []
        starts: list[tuple[int, list[GridCell]]] = []
        for row in height[1:]:
            label, cells = cell(row, edge), {day: cell(row, at) for day, at in days.items()}
            when, earlier = read(label.text), read(cell(row, edge - 1).text)
            if when and earlier and when.rule == earlier.rule == "at":
                is_end = 0 < when.values[0] - earlier.values[0] <= _LONGEST_LINE
                when = grammar.TimePhrase(None, "between", (*earlier.values, *when.values)) if is_end else when
            if not label.text and lines and (upper_when := lines[-1].when) and upper_when.rule == "order":
                when = upper_when if any(one.text for one in cells.values()) else None
            previous = next((line.when for line in reversed(lines) if line.when), None)
            if when and (not previous or (when.rule == previous.rule and when.values < previous.values)):
                # Where the times start over below one row of days, so does a block, with its name beside or above it.
                heading = () if row == top + 1 or read(cell(row - 1, edge).text) else (edge - 1, edge, first)
                starts.append((len(lines), [cell(row, edge - 1), *(cell(row - 1, at) for at in heading)]))
            for day in (day for day in cells if lines and cells[day].text.lower() in _AS_ABOVE):
                cells[day] = cells[day]._replace(text=lines[-1].cells[day].text)
            if lines and label.text in ("", lines[-1].label.text) and read(cell(row + 1, edge).text):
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
            yield WeekGridBlock([one for one in titles if one.text and not read(one.text)], lines[start:end])


def _headers(rows: _Rows) -> list[tuple[int, dict[int, int]]]:
    """The rows with weekdays. Among longer runs, a day alone must be written in full, since Mo may be a pupil."""
    runs = [(at, days) for at, row in enumerate(rows) for days in _runs_of_days(row)]
    longer = [(at, days) for at, days in runs if len(days) > 1]

    def is_header(row: Sequence[Cell], at: int) -> bool:
        word, left = fold(lines_of(row[at])), map(lines_of, row[:at])
        is_a_day = not longer or (len(word) > 4 and word in grammar.DAY_NUMBERS)
        return is_a_day and not any(_when(text, "clock") or _when(text, "order") for text in left)

    if len(runs) - len(longer) > _MOST_LINES:
        return longer
    return [(at, days) for at, days in runs if len(days) > 1 or is_header(rows[at], *days.values())]


def _runs_of_days(cells: Sequence[Cell]) -> list[dict[int, int]]:
    """Each run of weekdays in order, as the place of each day in the row. A date may follow a day."""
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
    return [run for run in runs if run]


def _edge(columns: Sequence[Sequence[str]], first: int) -> int | None:
    """The column of times. The days are the columns from `first` on, except the last.

    Lists have numbers and single days too, so those count only where the days hold words.
    """
    filled = [text for column in columns[first:-1] for text in column[1:] if text]
    has_words = 2 * sum(bool(re.match(r"[^\W\d]{2}", text)) for text in filled) > len(filled)
    if len(columns) == first + 2 and (any(columns[-1]) or not has_words):
        return None
    styles = ("", "clock", "order") if has_words else ("",)
    return next((at for style in styles for at in reversed(range(first)) if _has_times(columns[at], style)), None)


def _has_times(texts: Sequence[str], style: str) -> bool:
    """Whether most of what stands below the first of these texts is a time."""
    filled, style = [text for text in texts[1:] if text], style or ("periods" if _is_of_periods(texts) else "")
    count = sum(bool(_when(text, style)) for text in filled)
    return count >= max(min(2, len(filled)), len(filled) / 3, 1)


def _is_of_periods(texts: Sequence[str]) -> bool:
    return bool(_PERIOD_TITLE.search(fold(texts[0]))) and any(text.isdigit() for text in texts)


def _style(texts: Sequence[str], beside: Sequence[str], ask: _Ask) -> str:
    """How a column's labels are read: as "periods", as an "order", on the "clock", or as "decimal" hours."""
    numbers, has_times = [*filter(None, map(_NUMBER.fullmatch, texts[1:]))], _has_times(texts, "")
    if not numbers:
        return "" if has_times else "order"
    if int(numbers[0][1]) < 7 and not any(one[2] for one in numbers):
        return "periods" if _is_of_periods(texts) else "" if has_times else ask(numbers[0][0]) or "order"
    # A spreadsheet makes 8.5 of 8.50. Beside 9.4, that is no half past eight.
    fractions = {one[2]: one[0] for one in map(_NUMBER.fullmatch, (*beside, *texts)) if one and one[2]}
    unclear = fractions.get("5") or fractions.get("75")
    return (ask(unclear) or "decimal") if unclear and fractions.keys() <= {"25", "5", "75"} else "clock"


def _when(text: str, style: str = "") -> grammar.TimePhrase | None:
    """Without a style, a bare number and a half of the day are no times."""
    number = _NUMBER.fullmatch(text)
    if number and style in ("clock", "decimal"):
        hundredths = int((number[2] or "").ljust(2, "0"))
        text = f"{number[1]}:{hundredths * 60 // 100 if style == 'decimal' else hundredths:02}"
    elif number and text.isdigit() and style == "order":
        return grammar.TimePhrase(None, "order", (int(text),))
    elif text.isdigit():
        text = f"period {text}" if style == "periods" else ""
    # In "1. 8:30-9:20" and "1e lesuur (8u30)", the clock says more than the number.
    found = grammar.phrases(re.sub(r"^\d[.):]?\s+(?=\d\d?[:.uh])", "", text[:60]))
    found = tuple(one for one in found if one.rule != "periods") or found
    if len(found) != 1 or found[0].day is not None:
        return None
    if style == "order" and found[0].rule in ("morning", "afternoon"):
        return grammar.TimePhrase(None, "order", (int(found[0].rule == "afternoon"),))
    return found[0] if found[0].rule in ("at", "between", "periods") else None
