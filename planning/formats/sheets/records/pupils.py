"""Pupils and their terms."""

from collections.abc import Hashable, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace

from planning.formats.sheets.columns import values
from planning.formats.sheets.columns.headers import WEEKDAYS
from planning.formats.sheets.columns.rows import Row
from planning.formats.sheets.records.contacts import name_in, with_contact
from planning.formats.sheets.records.contents import DAYS, MAX_DAY_HOURS, UNSPECIFIED, Contents, PupilRecord
from planning.formats.sheets.records.directory import Claim, Directory, assign_codes
from planning.formats.sheets.records.hand_plan import agrees, visits_by_pupil
from planning.formats.sheets.records.lists import Lists, WordList
from planning.formats.sheets.records.namesakes import count_changes
from planning.formats.sheets.text import name_key
from solver.plan import Placement


def read_pupils(
    rows: Sequence[Row],
    schools: Sequence[str],
    placements: Mapping[int, Placement],
    contents: Contents,
    lists: Lists,
    may_assume: bool,
) -> list[str]:
    """Adds and updates pupils in `contents`, and returns each row's code. `placements` are by the row's index."""
    assistants = Directory("assistant", (one for one in contents.assistants.values() if one.takes_part))
    scratch_lists, visits = deepcopy(lists), visits_by_pupil(contents.hand_plan)

    def read(row: Row, code: str, school: str, words: Lists) -> PupilRecord:
        pupil = with_contact(contents.pupils.get(code, PupilRecord(code)), row)
        if pupil.takes_part and school not in ("", pupil.school) and not row.text("code"):
            row.note("changed_school", "school", value=pupil.name)
        level = _read_word(row, "level", words.levels, pupil.level, may_assume)
        need = _read_word(row, "need", words.needs, pupil.need, may_assume)
        pupil = _with_wishes(_with_hours(pupil, row, may_assume), row, assistants)
        return replace(pupil, takes_part=True, school=school or pupil.school, level=level, need=need)

    def changes(index: int, code: str) -> int:
        tried = read(rows[index].quiet(), code, schools[index], scratch_lists)
        is_moved = index in placements and not agrees(placements[index], visits[code], tried.visits)
        return count_changes(contents.pupils[code], tried) + is_moved

    claims = [Claim(row, _keys(name_in(row), school)) for row, school in zip(rows, schools, strict=True)]
    stored = sorted(contents.pupils.values(), key=lambda pupil: not pupil.takes_part)
    stored_keys = {one.code: _keys(one.name, one.school) for one in stored}
    codes = assign_codes("pupil", claims, contents.pupils, stored_keys, changes)
    _note_namesakes(claims)
    for row, code, school in zip(rows, codes, schools, strict=True):
        contents.pupils[code] = read(row, code, school, lists)
    return codes


def days_in(row: Row) -> tuple[int, ...]:
    """The days of a pupil's visits: named in one column, or marked under Monday to Friday."""
    marked = [day for day, field in enumerate(WEEKDAYS) if values.is_marked(row.text(field))]
    return row.read("days", row.parse_days, tuple(marked))


def _keys(name: str, school: str) -> list[Hashable]:
    return [(name_key(name), school), name_key(name)]


def _note_namesakes(claims: Sequence[Claim]) -> None:
    first_rows: dict[Hashable, Row] = {}
    for row, keys in claims:
        if not row.text("code") and (first := first_rows.setdefault(keys[0], row)) is not row:
            row.note("namesakes", "name", first=first.number)


def _read_word(row: Row, field: str, words: WordList, stored: str, may_assume: bool) -> str:
    if row.text(field) or not may_assume:
        return row.require(field, words.find, stored)
    if stored == UNSPECIFIED:
        row.note(f"assumed_{field}", field)
    return words.add(stored)


def _with_hours(pupil: PupilRecord, row: Row, may_assume: bool) -> PupilRecord:
    read = row.read if may_assume else row.require
    days = days_in(row.quiet())
    visits = read("visits", values.whole(1, DAYS), len(days) or pupil.visits)
    hours = (row.read if row.text("week_hours") else read)("hours", values.whole(1, MAX_DAY_HOURS), pupil.hours)
    if not row.text("hours") and (week_hours := read("week_hours", values.whole(1, DAYS * MAX_DAY_HOURS), 0)):
        hours, left_over = divmod(week_hours, visits)
        if left_over or hours > MAX_DAY_HOURS:
            row.error("uneven_hours", "week_hours", hours=week_hours, visits=visits)
    if may_assume and not pupil.takes_part:
        if not (row.text("visits") or days):
            row.note("assumed_visits", "visits")
        if not (row.text("hours") or row.text("week_hours")):
            row.note("assumed_visit_hours", "hours")
    return replace(pupil, visits=visits, hours=hours)


def _with_wishes(pupil: PupilRecord, row: Row, assistants: Directory) -> PupilRecord:
    def one(text: str) -> str:
        return "" if values.is_nothing(text) and not assistants.knows(text) else assistants.find(text)

    def several(text: str) -> frozenset[str]:
        return frozenset(filter(None, map(one, values.items(text, assistants.knows))))

    pinned = row.update("pinned", one, pupil.pinned, "")
    barred = row.update("barred", several, pupil.barred, frozenset())
    if pinned in barred:
        row.findings.error("pinned_and_barred", row.spot("barred", "pinned"), value=pinned)
    return replace(
        pupil,
        blocked_days=row.update("blocked_days", row.parse_days, pupil.blocked_days, ()),
        pinned=pinned,
        barred=barred,
        priority=row.update("priority", values.yes_or_no, pupil.priority, None),
    )
