"""Reads an upload on top of what is stored. The result is everything as it would then be, and nothing is saved."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from functools import partial

from django.utils import timezone
from django.utils.translation import gettext as _

from planning.formats import grammar
from planning.formats.grammar import UnreadableError
from planning.formats.sheets import limits, values
from planning.formats.sheets.files import RawSheet, stated_limits
from planning.formats.sheets.text import WEEKDAYS, Word, words_of
from planning.imports.addresses import WHERE
from planning.imports.assistants import SKILL_KEYS, admit_unspecified, fill_in_assistants, pairs_in, read_assistants
from planning.imports.cells import label_of
from planning.imports.columns import MODELS, READ_ME, WORDS, SheetKind, columns_of, scenario_settings
from planning.imports.distances import Distances, read_distances
from planning.imports.fields import read_field
from planning.imports.findings import Answers, Findings, Spot
from planning.imports.hand_plans import PlanVisit, VisitsBySupport, changes_to_plan, read_plan, stored_visits
from planning.imports.merging import Merge
from planning.imports.pupils import read_pupils, settle_supports
from planning.imports.queries import assistants_to_complete
from planning.imports.rows import Row, rows_of
from planning.imports.schools import read_campuses, read_classes, read_contacts, read_schools
from planning.imports.store import Store
from planning.imports.tables import WHO, SheetTable, find_table
from planning.imports.timetables import Timetables, UnderstoodGrid, read_meetings
from planning.models import AssistantTerms, Diploma, Level, Need, Plan, PupilTerms, Scenario
from planning.plans.queries import hand_plan_of

GUESSED_DAYS = Word("days of the plan are assumed|dagen van de planning zijn aangenomen|jours du planning supposés")
AS_EXPORTED = Word("as exported (do not edit)|zoals geëxporteerd (niet wijzigen)|tel qu'exporté (ne pas modifier)")
LIST_SETTINGS = {
    Level: Word("level|niveau|niveau"),
    Need: Word("need|nood|besoin"),
    Diploma: Word("diploma|diploma|diplôme"),
}
_YEAR = re.compile(r"(?<!\d)(?:20)?([23]\d) ?[-/_–] ?(?:20)?[23]\d(?!\d)|(?<!\d)20([23]\d)(?!\d)")
_OLD = re.compile(r"\b(oud|vorig|old|last|ancien|kopie|copy|copie|archief)\b", re.I)
# Of each group of columns, one will do.
_NEEDED: dict[SheetKind, list[Sequence[str]]] = {
    SheetKind.SCHOOLS: [("name", "code")],
    SheetKind.ASSISTANTS: [WHO],
    SheetKind.PUPILS: [WHO, ("school", "school_code")],
    SheetKind.PLAN: [["assistant"], ["pupil"]],
    SheetKind.SETTINGS: [["setting"], ["value"]],
    SheetKind.CONTACTS: [["school"], ["name"]],
    SheetKind.CLASSES: [["school"], ["name"], ["not_during"]],
    SheetKind.MEETINGS: [[key] for key in ("name", "assistants", "day", "start", "end", "school")],
    SheetKind.CAMPUSES: [["school_number"], ["campus_number"], ["name"]],
}
# Beside a flat sheet or a timetable, which need not be complete, these are assumed.
_NEEDED_IN_FULL: dict[SheetKind, list[Sequence[str]]] = {
    SheetKind.ASSISTANTS: [
        *((day, "max_week_hours") for day in WEEKDAYS),
        *((side, *SKILL_KEYS[2:]) for side in SKILL_KEYS[:2]),
        WHERE,
    ],
    SheetKind.PUPILS: [["level"], ["need"], ["visits"], ("hours", "week_hours")],
    SheetKind.SCHOOLS: [WHERE],
}


@dataclass
class Reading:
    merge: Merge
    tables: list[SheetTable]
    stored_plan: Plan | None
    stored_visits: VisitsBySupport
    # The kinds of sheet that the upload has. A plan is also what its other sheets say of one.
    kinds: set[SheetKind] = field(default_factory=set)
    # Whether saying what a sheet or a column stands for may mend an error.
    needs_matching: bool = False
    # The supports whose visits in the hand-made plan change.
    new_visits: VisitsBySupport = field(default_factory=dict)
    has_guessed_days: bool = False
    grids: list[UnderstoodGrid] = field(default_factory=list)
    distances: Distances | None = None

    @property
    def findings(self) -> Findings:
        return self.merge.findings

    @property
    def store(self) -> Store:
        return self.merge.store

    @property
    def visits(self) -> list[PlanVisit]:
        """Of the hand-made plan, as it would be."""
        return [visit for some in (self.stored_visits | self.new_visits).values() for visit in some]


def start_reading(scenario: Scenario | None, answers: Answers, names: str = "", plan: Plan | None = None) -> Reading:
    """Of no file yet. Dates without a year lie in the scenario's school year, that of the `names`, or this one."""
    day = (scenario and scenario.starts_on) or timezone.localdate()
    named = [2000 + int(found[1]) for found in _YEAR.finditer(names) if found[1]]
    year = max(named) if named and not (scenario and scenario.starts_on) else day.year - (day.month < 7)
    merge = Merge(Store(scenario, date(year, 7, 1)), Findings(answers))
    for terms, assumed in assistants_to_complete(scenario) if scenario else ():
        merge.assumed[terms.assistant.code] = set(assumed)
    plan = plan or (hand_plan_of(scenario) if scenario else None)
    return Reading(
        merge, [], plan, stored_visits(plan, merge.store), has_guessed_days=bool(plan and plan.has_guessed_days)
    )


def read_sheets(
    sheets: Sequence[RawSheet], scenario: Scenario | None, answers: Answers, clock: bool | None = None
) -> Reading:
    """A new scenario has a clock, unless `clock` or its settings say no. A stored one gets one if `clock` is true."""
    reading = start_reading(scenario, answers, " ".join(f"{sheet.file} {sheet.name}" for sheet in sheets))
    merge, findings = reading.merge, reading.findings
    reading.tables = _find_tables([sheet for sheet in sheets if not READ_ME.is_in(sheet.name)], reading)
    by_kind = defaultdict(list)
    for table in reading.tables:
        by_kind[table.kind].append(table)
    merge.may_assume = SheetKind.GRID in by_kind or any(table.is_flat for table in reading.tables)
    merge.recall(is_export=SheetKind.SETTINGS in by_kind)
    if any(
        _count_people(by_kind[kind]) > most
        for kind, most in ((SheetKind.PUPILS, limits.MAX_PUPILS), (SheetKind.ASSISTANTS, limits.MAX_ASSISTANTS))
    ):
        _refuse_crowd(findings)
        return reading
    rows = {kind: [row for table in by_kind[kind] for row in _usable_rows(table, reading)] for kind in _NEEDED}
    reading.kinds = {kind for kind in SheetKind if rows.get(kind, by_kind[kind])}
    if not reading.needs_matching:
        checks = (row for row in rows[SheetKind.SETTINGS] if AS_EXPORTED.is_in(row.text("setting")))
        merge.unpack("".join(row.text("value") for row in checks))
        merge.store.settings["has_clock"] |= bool(clock) or not scenario
        says_guessed = _read_settings(rows[SheetKind.SETTINGS], merge)
        merge.store.settings["has_clock"] &= bool(scenario) or clock is not False
        _read_rows(rows, [table.sheet for table in by_kind[SheetKind.GRID]], says_guessed, reading)
        _read_distances(by_kind[SheetKind.DISTANCES], reading)
    if not reading.kinds and not findings.open:
        message = _("There are headers, but no rows below them.") + " " + _("Fill in the sheets, and save the file.")
        findings.error(message, Spot(sheets[0].file if sheets else ""))
    return reading


def _read_rows(
    rows: dict[SheetKind, list[Row]], grids: Sequence[RawSheet], says_guessed: bool, reading: Reading
) -> None:
    """Each kind of sheet after those that it refers to."""
    merge, store, findings = reading.merge, reading.store, reading.findings
    has_assistants, pupils = bool(rows[SheetKind.ASSISTANTS]), rows[SheetKind.PUPILS]
    # "All" needs are also those that only the pupils have.
    for row in pupils if has_assistants else ():
        for name, model in (("level", Level), ("need", Need)):
            row.read(name, partial(merge.lists[model].find_each, spot=row.spot(name)), None)
    read_campuses(rows[SheetKind.CAMPUSES], merge)
    read_schools(rows[SheetKind.SCHOOLS], merge)
    read_assistants(rows[SheetKind.ASSISTANTS], merge)
    listed = read_pupils(pupils, merge, bool(rows[SheetKind.SCHOOLS]), has_assistants)
    if len(store[PupilTerms]) > limits.MAX_PUPILS or len(store[AssistantTerms]) > limits.MAX_ASSISTANTS:
        _refuse_crowd(findings)
        return
    read_contacts(rows[SheetKind.CONTACTS], merge)
    read_classes(rows[SheetKind.CLASSES], merge)
    read_meetings(rows[SheetKind.MEETINGS], merge)
    timetables = Timetables(merge, listed, has_assistants)
    timetables.read(grids)
    reading.grids = timetables.shown
    # A timetable is all of one assistant's week, and says nothing of the others.
    for key, stored in reading.stored_visits.items():
        others = [visit for visit in stored if visit.assistant not in timetables.assistants]
        if others != stored:
            timetables.visits.setdefault(key, []).extend(others)
    said = settle_supports(listed, timetables.visits, timetables.groups, merge)
    if rows[SheetKind.PLAN]:
        said = read_plan(rows[SheetKind.PLAN], merge)
    if any(said.values()) or (said and reading.stored_plan):
        reading.kinds.add(SheetKind.PLAN)
        reading.new_visits = changes_to_plan(said, reading.stored_visits, merge)
        is_whole = all(
            key in said and not any(map(is_vague, said[key])) for key, some in reading.stored_visits.items() if some
        )
        is_guessed = any(is_vague(visit) for some in reading.new_visits.values() for visit in some)
        reading.has_guessed_days = says_guessed or is_guessed or (reading.has_guessed_days and not is_whole)
    if merge.may_assume or merge.is_export:
        changed = [key for key, one in store[PupilTerms].items() if one.changed or key in reading.new_visits]
        moved = (reading.stored_visits.get(key, []) + reading.new_visits.get(key, []) for key in changed)
        fill_in_assistants(merge, reading.visits, {visit.assistant for some in moved for visit in some})
    if merge.may_assume or any(row.is_waiting for row in pupils):
        admit_unspecified(merge)
    _note_gaps(reading, rows)


def is_vague(visit: PlanVisit) -> bool:
    """Whether a search has to find its day or its place in the day."""
    return visit.day is None or (visit.start is None and visit.order is None)


def _note_gaps(reading: Reading, rows: dict[SheetKind, list[Row]]) -> None:
    store, note = reading.store, reading.findings.note
    if SheetKind.PLAN in reading.kinds and reading.has_guessed_days:
        message = _(
            "The file says who teaches whom, but not all days and their order. The best ones for that assignment stand "
            "in, so a saving counts only what changing assistants saves."
        )
        note(message, Spot(), is_assumption=True)
    if rows[SheetKind.PUPILS] and not store[AssistantTerms]:
        note(_("There are no assistants yet. Add them before you make a plan."), Spot())
    for one in store[Diploma].values():
        if not one.before and not one["qualifications"] and not reading.merge.is_export:
            message = _(
                "The diploma “%(value)s” is added with a week of %(hours)s hours and no levels or needs. "
                "Complete it under Qualifications."
            )
            note(message % {"value": one.key, "hours": one["full_time_hours"]}, Spot())
    timed = ("split", "every_other_week", "not_during", "day_start", "start")
    has_times = reading.grids or any(one.get(name) for one in store.entries() if one.spot for name in timed)
    if has_times and not (store.settings["has_clock"] or reading.merge.is_export):
        message = _(
            "This year plans by hours alone. Times, meetings, uneven weeks and visits every other week are stored, "
            "and count once it has a clock."
        )
        note(message, Spot())


def _refuse_crowd(findings: Findings) -> None:
    message = _("A year may have %(max_pupils)s pupils and %(max_assistants)s assistants.") % stated_limits()
    findings.error(message + " " + _("Divide them over several files, and load each under its own name."), Spot())


def _count_people(tables: Sequence[SheetTable]) -> int:
    """Counted before any row is read, so that a sheet past the limit is refused at once."""
    people = set()
    for table in tables:
        places = [one.number for one in table.headings if one.key in (*WHO, "school")]
        rows = (
            tuple(row[at] for at in places if at < len(row) and row[at] != "")
            for row in table.sheet.rows[table.header + 1 :]
        )
        # A total or a heading fills at most one of these columns.
        people |= {cells for cells in rows if len(cells) >= min(len(places), 2)}
    return len(people)


def _find_tables(sheets: Sequence[RawSheet], reading: Reading) -> list[SheetTable]:
    findings = reading.findings
    tables = [find_table(sheet, findings.answers) for sheet in sheets]
    useful_files = {table.sheet.file for table in tables if table.kind}
    for table in (table for table in tables if not table.kind):
        spot = Spot(table.sheet.label)
        if table.sheet.file in useful_files or (useful_files and table.slot in findings.answers):
            findings.note(
                _("This sheet is hidden, and is left out.") if table.sheet.is_hidden else _("This sheet is left out."),
                spot,
            )
            continue
        message = _(
            "Expected a table of pupils (name, school, level, need, visits, hours), of assistants (name, postcode, "
            "hours from mon to fri, levels, needs) or of schools (name, postcode), a plan (TA, day, order, pupil) "
            "or a table of distances. Found these headers: %(value)s."
        )
        findings.error(
            message % {"value": ", ".join(one.title for one in table.headings)[:120]},
            spot._replace(row=table.header + 1),
        )
        reading.needs_matching = True
    tables = [table if _is_this_years(table, tables, findings) else table._replace(kind=None) for table in tables]
    names = [table.sheet.name for table in tables if table.kind == SheetKind.GRID]
    for table in (table for table in tables if table.kind == SheetKind.ASSISTANTS):
        names += (text for one in table.headings if one.key in WHO for text in table.texts(one, limits.MAX_ASSISTANTS))
    staff = {word for name in names for word in words_of(name)}
    return [_with_columns_by_content(one, staff, findings) if one.kind == SheetKind.PUPILS else one for one in tables]


def _is_this_years(table: SheetTable, tables: Sequence[SheetTable], findings: Findings) -> bool:
    """Sheets of one kind are read as one, so she is asked about each but the first or the newest."""

    def year(one: SheetTable) -> int:
        found = _YEAR.search(one.sheet.name)
        return -1 if _OLD.search(one.sheet.name) else int(found[1] or found[2]) if found else 100

    newest = max(
        (one for one in tables if (one.kind, one.is_waiting_list) == (table.kind, table.is_waiting_list)), key=year
    )
    is_old = year(table) < year(newest) and (year(newest) < 100 or year(table) < 0)
    if table is newest or table.kind in (None, SheetKind.DISTANCES) or (table.kind == SheetKind.GRID and not is_old):
        return True
    question = _("This sheet holds the same kind of rows as “%(value)s”. Are its rows %(first)s to %(last)s meant too?")
    shown = {"value": newest.sheet.label, "first": table.header + 2, "last": len(table.sheet.rows)}
    return findings.ask_if_meant(
        (table.sheet.name, newest.sheet.name), question % shown, Spot(table.sheet.label), not is_old
    )


def _with_columns_by_content(table: SheetTable, staff: set[str], findings: Findings) -> SheetTable:
    """She is asked about an unknown column that holds days and times, hours, or the names of assistants."""
    keys, headings = table.by_key.keys(), []

    def may_be(text: str) -> tuple[str, ...]:
        if "assistant" not in keys and not text.isdigit() and staff.issuperset(words_of(text) or "?"):
            return ("assistant",)
        if any(one.day is not None for one in grammar.phrases(text)):
            return "not_during", *({"days"} - keys)
        with suppress(UnreadableError):
            if keys.isdisjoint({"hours", "week_hours", *WEEKDAYS}) and values.hours(text, 50):
                return "week_hours", "hours"
        return ()

    for one in table.headings:
        texts = table.texts(one) if one.key is None and one.name not in WORDS["number"].keys else []
        offered, count = max(Counter(map(may_be, texts)).items(), key=lambda item: item[1], default=((), 0))
        if offered and count >= 0.7 * len(texts):
            choices = {key: label_of(columns_of(SheetKind.PUPILS)[key]) for key in offered} | {"": _("(leave out)")}
            question = _("What does the column “%(value)s” hold?") % {"value": one.title}
            slot, spot = ("column", "pupils", one.name), Spot(table.sheet.label, None, one.letter, one.title)
            answer = findings.ask(slot, question, spot, choices, "assistant" if "assistant" in offered else None)
            one = one._replace(key=answer or "")
        headings.append(one)
    return table._replace(headings=tuple(headings))


def _usable_rows(table: SheetTable, reading: Reading) -> list[Row]:
    """A sheet about rows that are all stored may bring just the columns that change."""
    assert table.kind
    rows, keys = rows_of(table, reading.findings), table.by_key.keys()
    stored = reading.store[MODELS[table.kind][:2][-1]] if table.kind in MODELS else {}
    needed = [
        *_NEEDED[table.kind],
        *(() if reading.merge.may_assume or table.is_waiting_list else _NEEDED_IN_FULL.get(table.kind, ())),
    ]
    for some in needed if not all(row.text("code") in stored for row in rows) else ():
        if keys.isdisjoint(some):
            message = _("There is no column for “%(field)s”.") % {"field": columns_of(table.kind)[some[0]].title}
            message += " " + _("Add it, or match one of your columns to it.")
            reading.findings.error(message, Spot(table.sheet.label, table.header + 1))
            reading.needs_matching = True
    return rows


def _read_settings(rows: Sequence[Row], merge: Merge) -> bool:
    """The scenario's own fields and the lists, as exported. Returns whether its plan's days are assumed."""
    listed, says_guessed = {row.text("value") for row in rows}, False
    for row in sorted(rows, key=lambda row: LIST_SETTINGS[Diploma].is_in(row.text("setting"))):
        setting = row.text("setting")
        if column := next((one for one in scenario_settings().values() if one.title.is_in(setting)), None):
            value = read_field(row, "value", column.field, merge)
            # Publishing may have given the year its last day since the workbook was written.
            if value is not None or column.key != "ends_on":
                merge.take(merge.store.settings, row, {column.key: value})
        elif model := next((model for model, word in LIST_SETTINGS.items() if word.is_in(setting)), None):
            name = row.require(
                "value", partial(merge.lists[model].add_listed, listed=listed, spot=row.spot("value")), ""
            )
            if name and model is Diploma:
                diploma, hours = merge.store[Diploma][name], Diploma._meta.get_field("full_time_hours")
                if row.has("pairs"):
                    merge.take(diploma, row, {"qualifications": pairs_in(row, merge)})
                if row.text("hours"):
                    merge.take(diploma, row, {hours.name: read_field(row, "hours", hours, merge)})
        elif GUESSED_DAYS.is_in(setting):
            says_guessed = row.require("value", values.yes_or_no, False)
        elif not AS_EXPORTED.is_in(setting):
            row.note(_("“%(value)s” is not a setting, and is left out.") % {"value": setting}, "setting")
    return says_guessed


def _read_distances(tables: Sequence[SheetTable], reading: Reading) -> None:
    for table in tables[1:]:
        reading.findings.error(_("This is a second table of distances."), Spot(table.sheet.label))
    if tables and reading.merge.is_what_if:
        message = _(
            "All years share the distances, so this what-if leaves them as they are. To change them, load this "
            "sheet into the original."
        )
        reading.findings.note(message, Spot(tables[0].sheet.label))
    elif tables:
        reading.distances = read_distances(tables[0], reading.store, reading.findings)
