"""What else takes time in the week: meetings, and the lessons that a class cannot miss."""

from collections.abc import Sequence
from dataclasses import replace

from planning.formats.sheets.columns import times, values
from planning.formats.sheets.columns.rows import Row
from planning.formats.sheets.columns.words import ALL
from planning.formats.sheets.findings import UnreadableError
from planning.formats.sheets.records.contents import ClassRecord, Contents, MeetingRecord
from planning.formats.sheets.records.directory import Directory, RowKeys, assign_codes, count_changes
from planning.formats.sheets.records.schools import at_school
from planning.formats.spans import merged
from planning.formats.text import fold


def read_meetings(rows: Sequence[Row], contents: Contents) -> list[str]:
    """Adds and updates meetings in `contents`, where they are known by their name, and returns each row's code."""
    schools = Directory("school", contents.schools.values())
    staff = Directory("assistant", (one for one in contents.assistants.values() if one.takes_part))
    teams = {fold(team): team for team in contents.teams}

    def attending(text: str) -> MeetingRecord:
        words = (
            [] if values.is_nothing(text) else values.items(text, lambda word: staff.knows(word) or fold(word) in teams)
        )
        others = [word for word in words if not staff.knows(word)]
        named = {word: teams.get(fold(word)) or teams.get(fold(word).removeprefix("team")) for word in others}
        if len(found := set(filter(None, named.values()))) > 1:
            raise UnreadableError("several_teams", value=text)
        return MeetingRecord(
            is_for_all=any(ALL.is_in(word) and not named[word] for word in others),
            team=found.pop() if found else "",
            assistants=frozenset(
                staff.find(word) for word in words if not (named.get(word) or (word in named and ALL.is_in(word)))
            ),
        )

    def read(row: Row) -> MeetingRecord:
        meeting = replace(
            row.require("assistants", attending, MeetingRecord()),
            takes_part=True,
            name=row.require("name", values.short(120), ""),
            day=row.require("day", _one_day, 0),
            start=(start := row.require("start", times.time_of_day, None)),
            end=(end := row.require("end", times.time_of_day, None)),
            school=row.require("school", schools.find, ""),
        )
        if start and end and end <= start:
            row.error("not_after", "end", value=f"{end:%H:%M}", other=f"{start:%H:%M}")
        return meeting

    given = list(map(read, rows))
    claims = [
        RowKeys(row, [(fold(one.name), one.day, one.start), fold(one.name)])
        for row, one in zip(rows, given, strict=True)
    ]
    stored = contents.meetings
    stored_keys = {code: [(fold(one.name), one.day, one.start), fold(one.name)] for code, one in stored.items()}
    codes = assign_codes("row", claims, stored, stored_keys, lambda at, code: count_changes(stored[code], given[at]))
    stored.update({code: replace(one, code=code) for code, one in zip(codes, given, strict=True)})
    return codes


def read_classes(rows: Sequence[Row], contents: Contents) -> list[str]:
    """A class may have several rows."""
    schools = Directory("school", contents.schools.values())
    known = {(one.school, one.name.casefold()): code for code, one in contents.classes.items()}
    read: dict[str, ClassRecord] = {}
    codes = []
    for row in rows:
        school, name = row.require("school", schools.find, ""), row.require("name", values.short(40), "")
        codes.append(code := known.setdefault((school, name.casefold()), f"new {len(known)}"))
        own = at_school(row, contents.schools.get(school), contents).read("not_during", times.spans, ())
        spans = [*own, *read.get(code, ClassRecord()).not_during]
        read[code] = ClassRecord(
            code, name, takes_part=True, school=school, not_during=tuple(map(tuple, merged(spans)))
        )
    contents.classes.update(read)
    return codes


def _one_day(text: str) -> int:
    if len(days := times.days(text)) != 1:
        raise UnreadableError("not_one_day", value=text)
    return days[0]
