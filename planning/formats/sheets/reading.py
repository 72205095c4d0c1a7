"""Reads an upload on top of what is stored. The result is everything as it would then be."""

from collections import defaultdict
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, fields

from planning.formats.sheets import limits
from planning.formats.sheets.columns.headers import WEEKDAYS, Kind
from planning.formats.sheets.columns.matches import Matches
from planning.formats.sheets.columns.rows import Row, require_columns, rows_of
from planning.formats.sheets.columns.tables import Table, find_table
from planning.formats.sheets.columns.template_words import INSTRUCTION_SHEETS
from planning.formats.sheets.files.grids import File, Grid, read_grids
from planning.formats.sheets.findings import Findings, Spot
from planning.formats.sheets.records.assistants import SKILL_FIELDS, read_assistants
from planning.formats.sheets.records.assumptions import admit_unspecified, fill_in_assistants
from planning.formats.sheets.records.contacts import WHERE, WHO
from planning.formats.sheets.records.contents import FULL_TIME_HOURS, Contents, DiplomaRecord
from planning.formats.sheets.records.distances import read_distances
from planning.formats.sheets.records.hand_plan import plan_from_placements, read_hand_plan
from planning.formats.sheets.records.lists import Lists, OwnWord
from planning.formats.sheets.records.named_assistants import assistants_of_pupils
from planning.formats.sheets.records.pupils import days_in, read_pupils
from planning.formats.sheets.records.schools import read_campuses, read_schools, schools_of_pupils
from planning.formats.sheets.records.settings import read_settings, says_days_are_guessed
from solver.plan import Placement

LAYOUT_ERRORS = frozenset({"not_ours", "missing_column", "column_twice"})

_Needed = Sequence[Sequence[str]]

_ALWAYS_NEEDED: dict[Kind, _Needed] = {
    Kind.SCHOOLS: [("name", "code")],
    Kind.ASSISTANTS: [WHO],
    Kind.PUPILS: [WHO, ("school", "school_code")],
    Kind.PLAN: [("assistant",), ("pupil",)],
    Kind.SETTINGS: [("setting",), ("value",)],
    Kind.CAMPUSES: [("school_number",), ("campus_number",), ("name",)],
}
# Beside a flat sheet, which need not be complete, these are assumed.
_NEEDED_UNLESS_FLAT: dict[Kind, _Needed] = {
    Kind.ASSISTANTS: [*([day] for day in WEEKDAYS), ("levels", *SKILL_FIELDS[2:]), ("needs", *SKILL_FIELDS[2:]), WHERE],
    Kind.PUPILS: [("level",), ("need",), ("visits",), ("hours", "week_hours")],
    Kind.SCHOOLS: [WHERE],
}


@dataclass
class Reading:
    contents: Contents
    findings: Findings
    tables: list[Table]
    own_words: list[OwnWord] = field(default_factory=list)
    # For each kind of sheet that the upload holds, the codes that it mentions.
    mentioned: dict[Kind, set[str]] = field(default_factory=dict)

    @property
    def needs_matching(self) -> bool:
        """Whether saying what a sheet, a column or a word stands for may mend an error."""
        has_new_words = any(not word.name for word in self.own_words)
        return has_new_words or any(error.code in LAYOUT_ERRORS for error in self.findings.errors)


def read_upload(files: Sequence[File], stored: Contents, matches: Matches) -> Reading:
    findings = Findings()
    grids = read_grids(files, findings)
    contents = Contents(**{part.name: copy(getattr(stored, part.name)) for part in fields(Contents)})
    reading = Reading(contents, findings, _find_tables(grids, matches, findings))
    _Reader(reading, Lists(contents, matches)).read()
    if not reading.mentioned and not findings.errors:
        findings.error("nothing_to_load", Spot(grids[0].file if grids else ""))
    order = {grid.label: index for index, grid in enumerate(grids)}
    findings.errors.sort(key=lambda error: (order.get(error.spot.sheet, -1), error.spot.row or 0))
    return reading


def _find_tables(grids: Sequence[Grid], matches: Matches, findings: Findings) -> list[Table]:
    grids = [grid for grid in grids if grid.name not in INSTRUCTION_SHEETS]
    tables = [find_table(grid, matches, is_wanted=not grid.hidden) for grid in grids]
    useful_files = {table.grid.file for table in tables if table.kind}
    for table in tables:
        spot = Spot(table.grid.label)
        unknown = ", ".join(column.title for column in table.columns if column.field is None)
        if (
            table.kind is None
            and table.grid.file not in useful_files
            and not (useful_files and table.signature in matches.sheets)
        ):
            findings.error("not_ours", spot._replace(row=table.header + 1), value=unknown)
        elif table.kind is None:
            findings.note("hidden_sheet" if table.grid.hidden else "sheet_left_out", spot)
        elif unknown and table.kind != Kind.CAMPUSES:
            findings.note("columns_left_out", spot, value=unknown)
    return tables


class _Reader:
    """Reads each kind of sheet after those that it refers to."""

    def __init__(self, reading: Reading, lists: Lists) -> None:
        self._reading = reading
        self._contents = reading.contents
        self._lists = lists
        self._is_flat = any(table.is_flat for table in reading.tables)
        self._rows: dict[Kind, list[Row]] = defaultdict(list)
        self._unusable: set[Kind] = set()

    def read(self) -> None:
        for table in self._reading.tables:
            if table.kind not in (None, Kind.DISTANCES):
                self._collect(table)
        contents, rows = self._contents, self._rows
        read_settings(rows[Kind.SETTINGS], contents, self._lists)
        self._mention(Kind.SETTINGS, [row.text("setting") for row in rows[Kind.SETTINGS]])
        if rows[Kind.CAMPUSES]:
            contents.campuses = read_campuses(rows[Kind.CAMPUSES])
            self._mention(Kind.CAMPUSES, list(contents.campuses))
        self._mention(Kind.SCHOOLS, read_schools(rows[Kind.SCHOOLS], contents))
        self._mention(Kind.ASSISTANTS, read_assistants(rows[Kind.ASSISTANTS], contents, self._lists, self._is_flat))
        self._read_pupils()
        if self._has_too_many_people():
            self._reading.findings.error("too_many_people", Spot())
            return
        if rows[Kind.PLAN]:
            contents.hand_plan = read_hand_plan(rows[Kind.PLAN], contents, says_days_are_guessed(rows[Kind.SETTINGS]))
            self._reading.mentioned[Kind.PLAN] = set()
        self._read_distances()
        self._fill_gaps()
        self._drop_echoes()
        self._reading.own_words = self._lists.own_words

    def _collect(self, table: Table) -> None:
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

    def _only_updates(self, kind: Kind, rows: Sequence[Row]) -> bool:
        """A sheet about rows that are all stored may bring just the columns that change."""
        people = self._contents.assistants if kind == Kind.ASSISTANTS else self._contents.pupils
        codes = self._contents.schools if kind == Kind.SCHOOLS else {code for code in people if people[code].takes_part}
        return all(row.text("code") in codes for row in rows)

    def _mention(self, kind: Kind, codes: list[str]) -> list[str]:
        if any(codes):
            self._reading.mentioned.setdefault(kind, set()).update(filter(None, codes))
        return codes

    def _read_pupils(self) -> None:
        contents, rows = self._contents, self._rows[Kind.PUPILS]
        schools = self._mention(Kind.SCHOOLS, schools_of_pupils(rows, contents, bool(self._rows[Kind.SCHOOLS])))
        has_own_sheet = Kind.ASSISTANTS in self._reading.mentioned
        assistants = self._mention(Kind.ASSISTANTS, assistants_of_pupils(rows, contents, self._lists, has_own_sheet))
        placed = {at: Placement(assistants[at], days_in(row)) for at, row in enumerate(rows) if row.has("assistant")}
        pupils = self._mention(Kind.PUPILS, read_pupils(rows, schools, placed, contents, self._lists, self._is_flat))
        if any(assistants) and not self._rows[Kind.PLAN]:
            contents.hand_plan = plan_from_placements({pupils[at]: placed[at] for at in placed}, contents)
            self._reading.mentioned[Kind.PLAN] = set()

    def _has_too_many_people(self) -> bool:
        pupils, assistants = (
            sum(one.takes_part for one in people.values())
            for people in (self._contents.pupils, self._contents.assistants)
        )
        return pupils > limits.MAX_PUPILS or assistants > limits.MAX_ASSISTANTS

    def _read_distances(self) -> None:
        tables = [table for table in self._reading.tables if table.kind == Kind.DISTANCES]
        for table in tables[1:]:
            self._reading.findings.error("second_distances", Spot(table.grid.label))
        if tables and (distances := read_distances(tables[0], self._contents, self._reading.findings)):
            self._contents.distances = distances
            self._reading.mentioned[Kind.DISTANCES] = set()

    def _fill_gaps(self) -> None:
        contents, findings = self._contents, self._reading.findings
        for name in self._lists.diplomas.names:
            if name not in contents.diplomas:
                contents.diplomas[name] = DiplomaRecord(FULL_TIME_HOURS, frozenset())
                findings.note("new_diploma", Spot(), value=name, hours=FULL_TIME_HOURS)
        mentioned = self._reading.mentioned.get(Kind.ASSISTANTS, set())
        if self._is_flat:
            fill_in_assistants(contents, mentioned)
            admit_unspecified(contents)
        for what in ("home", "hours", "pairs"):
            if count := sum(what in contents.assistants[code].assumed for code in mentioned):
                findings.note(f"assumed_{what}", Spot(), count=count)
        if Kind.PLAN in self._reading.mentioned and contents.hand_plan and contents.hand_plan.has_guessed_days:
            findings.note("assumed_days", Spot())
        if self._rows[Kind.PUPILS] and not any(one.takes_part for one in contents.assistants.values()):
            findings.note("no_assistants", Spot())

    def _drop_echoes(self) -> None:
        """One missing column must not come back as an error in every row that it affects."""
        findings = self._reading.findings
        echoes = {f"unknown_{kind.removesuffix('s')}" for kind in self._unusable}
        if self._unusable:
            echoes |= {"no_known_places"}
        lacking = {error.spot.sheet for error in findings.errors if error.values.get("field") == WHERE[0]}
        findings.errors = [
            error
            for error in findings.errors
            if error.code not in echoes and not (error.code == "no_position" and error.spot.sheet in lacking)
        ]
