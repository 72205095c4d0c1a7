"""The Settings sheet, with which an export carries its day gap and its lists into another installation."""

from collections.abc import Sequence

from planning.formats.sheets.columns import values
from planning.formats.sheets.columns.rows import Row
from planning.formats.sheets.records.contents import DAYS, FULL_TIME_HOURS, Contents, DiplomaRecord
from planning.formats.sheets.records.lists import Lists, WordList
from planning.formats.sheets.text import fold

DAY_GAP = "day gap"
GUESSED_DAYS = "days of the plan are assumed"
LEVEL = "level"
NEED = "need"
DIPLOMA = "diploma"


def read_settings(rows: Sequence[Row], contents: Contents, lists: Lists) -> None:
    for row in sorted(rows, key=lambda row: _is(row, DIPLOMA)):
        if _is(row, DAY_GAP):
            contents.day_gap = row.require("value", values.whole(1, DAYS - 1), contents.day_gap)
        elif _is(row, LEVEL) or _is(row, NEED):
            _add_entry(row, lists.levels if _is(row, LEVEL) else lists.needs, longest=60)
        elif _is(row, DIPLOMA):
            _read_diploma(row, contents, lists)
        elif not _is(row, GUESSED_DAYS):
            row.note("unknown_setting", "setting", value=row.text("setting"))


def says_days_are_guessed(rows: Sequence[Row]) -> bool:
    return any(row.require("value", values.yes_or_no, False) for row in rows if _is(row, GUESSED_DAYS))


def _is(row: Row, setting: str) -> bool:
    return fold(row.text("setting")) == fold(setting)


def _add_entry(row: Row, words: WordList, longest: int) -> str:
    return row.require("value", lambda text: words.add(values.short(longest)(text)), "")


def _read_diploma(row: Row, contents: Contents, lists: Lists) -> None:
    if name := _add_entry(row, lists.diplomas, longest=100):
        stored = contents.diplomas.get(name, DiplomaRecord(FULL_TIME_HOURS, frozenset()))
        hours = row.read("hours", values.whole(1, 60), stored.full_time_hours)
        contents.diplomas[name] = DiplomaRecord(hours, row.update("pairs", lists.pairs, stored.pairs, frozenset()))
