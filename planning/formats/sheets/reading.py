"""Reads an upload on top of what is stored. The result is everything as it would then be."""

import re
from collections import defaultdict
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, fields, replace

from planning.formats.sheets import limits
from planning.formats.sheets.columns import values
from planning.formats.sheets.columns.fields import FIELDS, SheetKind, Use
from planning.formats.sheets.columns.matches import Matches
from planning.formats.sheets.columns.rows import WHO, Row, require_columns, rows_of
from planning.formats.sheets.columns.tables import SheetTable, find_table
from planning.formats.sheets.columns.words import READ_ME, WEEKDAYS
from planning.formats.sheets.files.grids import CellGrid, File, read_grids
from planning.formats.sheets.findings import CellSpot, Findings, Option
from planning.formats.sheets.records.addresses import WHERE
from planning.formats.sheets.records.assistants import SKILL_FIELDS, read_assistants
from planning.formats.sheets.records.assumptions import admit_unspecified, fill_in_assistants
from planning.formats.sheets.records.contents import FULL_TIME_HOURS, Contents, DiplomaRecord
from planning.formats.sheets.records.distances import read_distances
from planning.formats.sheets.records.hand_plan import plan_from_placements, read_hand_plan
from planning.formats.sheets.records.lists import FLEMISH_TYPES, Lists, OwnWord
from planning.formats.sheets.records.meetings import read_classes, read_meetings
from planning.formats.sheets.records.named_assistants import assistants_of_pupils
from planning.formats.sheets.records.pupils import PupilReader
from planning.formats.sheets.records.schools import at_school, read_campuses, read_schools, schools_of_pupils
from planning.formats.sheets.records.settings import read_settings, says_days_are_guessed
from planning.formats.sheets.records.what_ifs import keep_shared

LAYOUT_ERRORS = frozenset({"not_ours", "missing_column", "column_twice"})

_YEAR = re.compile(r"(?<!\d)(?:20)?([23]\d) ?[-/_–] ?(?:20)?[23]\d(?!\d)|(?<!\d)20([23]\d)(?!\d)")
_OLD = re.compile(r"\b(oud|vorig|old|last|ancien|kopie|copy|copie|archief)\b", re.I)

_NEED_FIELDS = ((SheetKind.PUPILS, "need"), (SheetKind.ASSISTANTS, "needs"))

_Needed = Sequence[Sequence[str]]

_ALWAYS_NEEDED: dict[SheetKind, _Needed] = {
    SheetKind.SCHOOLS: [("name", "code")],
    SheetKind.ASSISTANTS: [WHO],
    SheetKind.PUPILS: [WHO, ("school", "school_code")],
    SheetKind.PLAN: [("assistant",), ("pupil",)],
    SheetKind.SETTINGS: [("setting",), ("value",)],
    **{kind: [(key,) for key in FIELDS[kind]] for kind in (SheetKind.CLASSES, SheetKind.MEETINGS)},
    SheetKind.CAMPUSES: [("school_number",), ("campus_number",), ("name",)],
}
# Beside a flat sheet, which need not be complete, these are assumed.
_NEEDED_UNLESS_FLAT: dict[SheetKind, _Needed] = {
    SheetKind.ASSISTANTS: [
        *([day] for day in WEEKDAYS),
        ("levels", *SKILL_FIELDS[2:]),
        ("needs", *SKILL_FIELDS[2:]),
        WHERE,
    ],
    SheetKind.PUPILS: [("level",), ("need",), ("visits",), ("hours", "week_hours")],
    SheetKind.SCHOOLS: [WHERE],
}


@dataclass
class Reading:
    contents: Contents
    findings: Findings
    tables: list[SheetTable]
    own_words: list[OwnWord] = field(default_factory=list)
    # For each kind of sheet that the upload holds, the keys that it mentions, each with its first row.
    mentioned: dict[SheetKind, dict[str, CellSpot]] = field(default_factory=dict)

    @property
    def needs_matching(self) -> bool:
        """Whether saying what a sheet, a column or a word stands for may mend an error."""
        has_new_words = any(not word.name for word in self.own_words)
        return has_new_words or any(error.code in LAYOUT_ERRORS for error in self.findings.errors)


def read_upload(
    files: Sequence[File], stored: Contents, matches: Matches, encoding: str = "", clock: bool | None = None
) -> Reading:
    """A true `clock` gives the scenario one, unless a Settings sheet says no. With a false one it has none."""
    findings = Findings(matches.answers)
    grids = read_grids(files, findings, encoding)
    contents = Contents(**{part.name: copy(getattr(stored, part.name)) for part in fields(Contents)})
    reading = Reading(contents, findings, _find_tables(grids, matches, findings))
    _Reader(reading, Lists(contents, matches), stored).read(clock)
    if not reading.mentioned and not findings.errors:
        findings.error("nothing_to_load", CellSpot(grids[0].file if grids else ""))
    order = {grid.label: index for index, grid in enumerate(grids)}
    findings.errors.sort(
        key=lambda error: (order.get(error.spot.sheet, -1), error.spot.row or 0, error.spot.column.rjust(3))
    )
    return reading


def _find_tables(grids: Sequence[CellGrid], matches: Matches, findings: Findings) -> list[SheetTable]:
    grids = [grid for grid in grids if not READ_ME.is_in(grid.name)]
    tables = [find_table(grid, matches, is_wanted=not grid.hidden) for grid in grids]
    useful_files = {table.grid.file for table in tables if table.kind}
    for table in tables:
        spot = CellSpot(table.grid.label)
        unknown = ", ".join(column.title for column in table.columns if column.field is None)
        if (
            table.kind is None
            and table.grid.file not in useful_files
            and not (useful_files and table.signature in matches.sheets)
        ):
            findings.error("not_ours", spot._replace(row=table.header + 1), value=unknown)
        elif table.kind is None:
            findings.note("hidden_sheet" if table.grid.hidden else "sheet_left_out", spot)
        elif unknown and table.kind != SheetKind.CAMPUSES:
            findings.note("columns_left_out", spot, value=unknown)
    return [table if _is_this_years(table, tables, findings) else replace(table, kind=None) for table in tables]


def _is_this_years(table: SheetTable, tables: Sequence[SheetTable], findings: Findings) -> bool:
    """Sheets of one kind are read as one, so she is asked about each but the first or the newest."""

    def year(one: SheetTable) -> int:
        found = _YEAR.search(one.grid.name)
        return -1 if _OLD.search(one.grid.name) else int(found[1] or found[2]) if found else 100

    newest = max((one for one in tables if one.kind == table.kind), key=year)
    if table is newest or table.kind in (None, SheetKind.DISTANCES):
        return True
    likely = Option.LEAVE_OUT if year(table) < year(newest) and (year(newest) < 100 or year(table) < 0) else Option.LOAD
    spot, choices = CellSpot(table.grid.label), (Option.LOAD, Option.LEAVE_OUT)
    shown = {"value": newest.grid.label, "first": table.header + 2, "last": len(table.grid.rows)}
    return (
        findings.ask("second_sheet", spot, (table.grid.name, newest.grid.name), choices, likely, **shown) == Option.LOAD
    )


class _Reader:
    """Reads each kind of sheet after those that it refers to."""

    def __init__(self, reading: Reading, lists: Lists, stored: Contents) -> None:
        self._reading = reading
        self._stored = stored
        self._contents = reading.contents
        self._lists = lists
        self._is_flat = any(table.is_flat for table in reading.tables)
        self._rows: dict[SheetKind, list[Row]] = defaultdict(list)
        self._unusable: set[SheetKind] = set()

    def read(self, clock: bool | None) -> None:
        for table in self._reading.tables:
            if table.kind not in (None, SheetKind.DISTANCES):
                self._collect(table)
        contents, rows = self._contents, self._rows
        has_times = bool(rows[SheetKind.MEETINGS] or rows[SheetKind.CLASSES]) or any(
            FIELDS[kind][key].use == Use.TIME for kind, some in rows.items() for row in some[:1] for key in row.columns
        )
        contents.has_clock |= bool(clock)
        read_settings(rows[SheetKind.SETTINGS], contents, self._lists)
        contents.has_clock &= clock is not False
        self._mention(SheetKind.SETTINGS, [row.text("setting") for row in rows[SheetKind.SETTINGS]])
        self._offer_flemish_types()
        if rows[SheetKind.CAMPUSES]:
            contents.campuses = read_campuses(rows[SheetKind.CAMPUSES])
            self._reading.mentioned[SheetKind.CAMPUSES] = {}
        self._mention(SheetKind.SCHOOLS, read_schools(rows[SheetKind.SCHOOLS], contents))
        self._mention(
            SheetKind.ASSISTANTS, read_assistants(rows[SheetKind.ASSISTANTS], contents, self._lists, self._is_flat)
        )
        self._read_pupils()
        if self._has_too_many_people():
            self._reading.findings.error("too_many_people", CellSpot())
            return
        self._mention(SheetKind.CLASSES, read_classes(rows[SheetKind.CLASSES], contents))
        self._mention(SheetKind.MEETINGS, read_meetings(rows[SheetKind.MEETINGS], contents))
        if rows[SheetKind.PLAN]:
            is_guessed = says_days_are_guessed(rows[SheetKind.SETTINGS])
            contents.hand_plan = read_hand_plan(rows[SheetKind.PLAN], self._stored, contents, self._lists, is_guessed)
            self._reading.mentioned[SheetKind.PLAN] = {}
        needs_clock = has_times or any(one.split or one.every_other_week for one in contents.pupils.values())
        if needs_clock and not (contents.has_clock or rows[SheetKind.SETTINGS]):
            self._reading.findings.note("no_clock", CellSpot())
        self._read_distances()
        self._fill_gaps()
        if self._stored.read_only:
            keep_shared(self._stored, contents, self._reading.mentioned, self._reading.findings)
        self._drop_echoes()
        self._reading.own_words = self._lists.own_words

    def _collect(self, table: SheetTable) -> None:
        assert table.kind
        rows = rows_of(table, self._reading.findings)
        if self._only_updates(table.kind, rows):
            self._rows[table.kind] += rows
            return
        if require_columns(rows, _ALWAYS_NEEDED[table.kind], table.header):
            self._rows[table.kind] += rows
        else:
            self._unusable.add(table.kind)
        if not self._is_flat:
            require_columns(rows, _NEEDED_UNLESS_FLAT.get(table.kind, ()), table.header)

    def _only_updates(self, kind: SheetKind, rows: Sequence[Row]) -> bool:
        """A sheet about rows that are all stored may bring just the columns that change."""
        people = self._contents.assistants if kind == SheetKind.ASSISTANTS else self._contents.pupils
        codes = (
            self._contents.schools
            if kind == SheetKind.SCHOOLS
            else {one.code for one in people.values() if one.takes_part}
        )
        return all(row.text("code") in codes for row in rows)

    def _mention(self, kind: SheetKind, keys: list[str], rows: Sequence[Row] = ()) -> list[str]:
        for key, row in zip(keys, rows or self._rows[kind], strict=True):
            if key:
                self._reading.mentioned.setdefault(kind, {}).setdefault(key, row.spot())
        return keys

    def _offer_flemish_types(self) -> None:
        needs, choices = self._lists.needs, (Option.ADD_TYPES, Option.MATCH_TYPES)
        for row, key in ((row, key) for kind, key in _NEED_FIELDS for row in self._rows[kind]):
            if word := next(filter(needs.is_new_type, values.items(row.text(key)[:200], needs.knows)), None):
                if row.ask("flemish_types", key, None, choices, None, value=word) == Option.ADD_TYPES:
                    for name in filter(needs.is_new_type, FLEMISH_TYPES):
                        row.read(key, lambda _text, name=name: needs.add(name), "")  # type: ignore[misc]
                return

    def _read_pupils(self) -> None:
        contents, rows, mentioned = self._contents, self._rows[SheetKind.PUPILS], self._reading.mentioned
        if not rows:
            return
        schools = self._mention(
            SheetKind.SCHOOLS, schools_of_pupils(rows, contents, SheetKind.SCHOOLS in mentioned), rows
        )
        assistants = assistants_of_pupils(rows, contents, self._lists, SheetKind.ASSISTANTS in mentioned)
        self._mention(SheetKind.ASSISTANTS, assistants, rows)
        is_export = bool(self._rows[SheetKind.SETTINGS])
        rows = [at_school(row, contents.schools.get(code), contents) for row, code in zip(rows, schools, strict=True)]
        pupils = PupilReader(rows, schools, assistants, contents, self._lists, self._is_flat, is_export)
        pupils.read()
        self._mention(SheetKind.PUPILS, list(pupils.first_rows), list(pupils.first_rows.values()))
        if any(assistants) and not self._rows[SheetKind.PLAN]:
            contents.hand_plan = plan_from_placements(pupils.placements, self._stored, contents)
            mentioned[SheetKind.PLAN] = {}

    def _has_too_many_people(self) -> bool:
        pupils, assistants = (
            sum(one.takes_part for one in people.values())
            for people in (self._contents.pupils, self._contents.assistants)
        )
        return pupils > limits.MAX_PUPILS or assistants > limits.MAX_ASSISTANTS

    def _read_distances(self) -> None:
        tables = [table for table in self._reading.tables if table.kind == SheetKind.DISTANCES]
        for table in tables[1:]:
            self._reading.findings.error("second_distances", CellSpot(table.grid.label))
        if tables and self._stored.read_only:
            self._reading.findings.note("shared_distances", CellSpot(tables[0].grid.label))
        elif tables and (distances := read_distances(tables[0], self._contents, self._reading.findings)):
            self._contents.distances = distances
            self._reading.mentioned[SheetKind.DISTANCES] = {}

    def _fill_gaps(self) -> None:
        contents, findings = self._contents, self._reading.findings
        for name in self._lists.diplomas.names:
            if name not in contents.diplomas:
                contents.diplomas[name] = DiplomaRecord(FULL_TIME_HOURS, frozenset())
                findings.note("new_diploma", CellSpot(), value=name, hours=FULL_TIME_HOURS)
        mentioned = self._reading.mentioned.get(SheetKind.ASSISTANTS, {})
        if self._is_flat:
            fill_in_assistants(self._stored, contents, mentioned)
            admit_unspecified(contents)
        for what in ("home", "hours", "pairs"):
            if count := sum(what in contents.assistants[code].assumed for code in mentioned):
                findings.note(f"assumed_{what}", CellSpot(), count=count)
        if SheetKind.PLAN in self._reading.mentioned and contents.hand_plan and contents.hand_plan.has_guessed_days:
            findings.note("assumed_days", CellSpot())
        if self._rows[SheetKind.PUPILS] and not any(one.takes_part for one in contents.assistants.values()):
            findings.note("no_assistants", CellSpot())

    def _drop_echoes(self) -> None:
        """One missing column must not come back as an error in every row that it affects."""
        findings = self._reading.findings
        echoes = {f"unknown_{kind.removesuffix('s')}" for kind in self._unusable}
        if self._unusable:
            echoes |= {"no_known_places"}
        lacking = {
            error.spot.sheet
            for error in findings.errors
            if error.values.get("field") == str(FIELDS[SheetKind.SCHOOLS][WHERE[0]].title)
        }
        is_asked = any(error.code == "flemish_types" for error in findings.errors)
        findings.errors = [
            error
            for error in findings.errors
            if error.code not in echoes
            and not (error.code == "no_position" and error.spot.sheet in lacking)
            and not (
                is_asked
                and error.code == "unknown_need"
                and all(map(self._lists.needs.is_new_type, error.values["value"].split(", ")))
            )
        ]
