"""Reads an upload on top of what is stored. The result is everything as it would then be, and nothing is saved."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date
from functools import partial

from django.utils import timezone
from django.utils.translation import gettext as _

from planning.formats import grammar
from planning.formats.grammar import UnreadableError
from planning.formats.sheets import files, values
from planning.formats.sheets.files import RawSheet, stated_limits
from planning.formats.sheets.values import WEEKDAYS, Word, words_of
from planning.imports.assistants import SKILL_KEYS, admit_unspecified, fill_in_assistants, pairs_in, read_assistants
from planning.imports.columns import (
    MODELS,
    READ_ME,
    REPEATED,
    WHO,
    WORDS,
    Answers,
    Heading,
    SheetKind,
    SheetTable,
    find_table,
    scenario_settings,
)
from planning.imports.fields import read_field
from planning.imports.hand_plans import (
    PlanVisit,
    VisitsBySupport,
    changes_to_plan,
    in_one_rhythm,
    read_plan,
    stored_visits,
)
from planning.imports.merging import Merge
from planning.imports.places import WHERE, Distances, read_distances
from planning.imports.pupils import read_pupils, settle_supports
from planning.imports.queries import assistants_to_complete
from planning.imports.rows import LEAVE_OUT, NEVER_STORED, Findings, Row, SheetFinding, SheetSpot, rows_of, slot_of
from planning.imports.schools import read_campuses, read_classes, read_contacts, read_schools
from planning.imports.store import Store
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
_EXAMPLES = 3
_ADDRESS = ("address", *WHERE)
# A sheet needs one column of each group.
_NEEDED: dict[SheetKind, list[Sequence[str]]] = {
    SheetKind.SCHOOLS: [("name", "code"), _ADDRESS],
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
        _ADDRESS,
    ],
    SheetKind.PUPILS: [["level"], ["need"], ["visits"], ("hours", "week_hours")],
}


class Reading(Merge):
    """A scenario with its hand-made plan, or with `plan`, and what the sheets that were read would make of them."""

    def __init__(self, scenario: Scenario | None, answers: Answers, names: str = "", plan: Plan | None = None) -> None:
        """Dates without a year lie in the scenario's school year, in the one that `names` mention, or in this one."""
        day = (scenario and scenario.starts_on) or timezone.localdate()
        named = [2000 + int(found[1]) for found in _YEAR.finditer(names) if found[1]]
        year = max(named) if named and not (scenario and scenario.starts_on) else day.year - (day.month < 7)
        super().__init__(Store(scenario, date(year, 7, 1)), Findings(answers))
        for terms, assumed in assistants_to_complete(scenario) if scenario else ():
            self.assumed[terms.assistant.code] = set(assumed)
        self.stored_plan = plan or (hand_plan_of(scenario) if scenario else None)
        self.stored_visits = stored_visits(self.stored_plan, self.store)
        self.has_guessed_days = bool(self.stored_plan and self.stored_plan.has_guessed_days)
        # The supports whose visits in the hand-made plan change.
        self.new_visits: VisitsBySupport = {}
        self.tables: list[SheetTable] = []
        # The kinds of sheet that the upload has. A plan is also what its other sheets say of one.
        self.kinds: set[SheetKind] = set()
        # No row is read while a sheet or a needed column is unknown, since most questions would be false ones.
        self._is_unclear = False
        self.grids: list[UnderstoodGrid] = []
        self.distances: Distances | None = None

    @property
    def visits(self) -> list[PlanVisit]:
        """The visits of the hand-made plan, as it would be."""
        return [visit for some in (self.stored_visits | self.new_visits).values() for visit in some]

    def read(self, sheets: Sequence[RawSheet], clock: bool | None = None) -> None:
        """A new scenario has a clock, unless `clock` or its settings say no. A stored one gets one from `clock`."""
        self.tables = self._find_tables([sheet for sheet in sheets if not READ_ME.is_in(sheet.name)])
        tables = {kind: [table for table in self.tables if table.kind == kind] for kind in SheetKind}
        self.may_assume = bool(tables[SheetKind.GRID]) or any(table.is_flat for table in self.tables)
        self.recall(is_export=bool(tables[SheetKind.SETTINGS]))
        if self._is_crowd(_count_people(tables[SheetKind.PUPILS]), _count_people(tables[SheetKind.ASSISTANTS])):
            return
        rows = {kind: [row for table in tables[kind] for row in self._rows_of(table, kind)] for kind in _NEEDED}
        self.kinds = {kind for kind in SheetKind if rows.get(kind, tables[kind])}
        if not self._is_unclear:
            says_guessed = self._read_settings(rows[SheetKind.SETTINGS], clock)
            self._read_rows(rows, [table.sheet for table in tables[SheetKind.GRID]], says_guessed)
            self._read_distances(tables[SheetKind.DISTANCES])
        if not self.kinds and not self.findings.open:
            cause, fix = _("There are headers, but no rows below them."), _("Fill in the sheets, and save the file.")
            self.findings.error(f"{cause} {fix}", SheetSpot(sheets[0].file if sheets else ""))

    def _is_crowd(self, pupils: int, assistants: int) -> bool:
        if is_crowd := pupils > files.MAX_PUPILS or assistants > files.MAX_ASSISTANTS:
            message = _("A year may have %(max_pupils)s pupils and %(max_assistants)s assistants.")
            self.findings.error(
                message % stated_limits()
                + " "
                + _("Divide them over several files, and load each under its own name."),
                SheetSpot(),
            )
        return is_crowd

    def _find_tables(self, sheets: Sequence[RawSheet]) -> list[SheetTable]:
        findings = self.findings
        tables = [find_table(sheet, findings.answers) for sheet in sheets]
        useful_files = {table.sheet.file for table in tables if table.kind}
        for table in (table for table in tables if not table.kind):
            if table.sheet.file in useful_files or (useful_files and table.slot in findings.answers):
                hidden, other = _("This sheet is hidden, and is left out."), _("This sheet is left out.")
                findings.note(hidden if table.sheet.is_hidden else other, SheetSpot(table.sheet.label))
                continue
            message = _(
                "Expected a table of pupils (name, school, level, need, visits, hours), of assistants (name, postcode, "
                "hours from mon to fri, levels, needs) or of schools (name, postcode), a plan (TA, day, order, pupil) "
                "or a table of distances. Found these headers: %(value)s."
            )
            _ask_about_sheet(table, message % {"value": ", ".join(one.title for one in table.headings)[:120]}, findings)
            self._is_unclear = True
        tables = [table if _is_this_years(table, tables, findings) else table._replace(kind=None) for table in tables]
        names = [table.sheet.name for table in tables if table.kind == SheetKind.GRID]
        for table in (table for table in tables if table.kind == SheetKind.ASSISTANTS):
            for heading in (one for one in table.headings if one.key in WHO):
                names += table.texts(heading, files.MAX_ASSISTANTS)
        staff = {word for name in names for word in words_of(name)}
        return [_with_clear_columns(table, staff, findings) if table.kind else table for table in tables]

    def _rows_of(self, table: SheetTable, kind: SheetKind) -> list[Row]:
        """Asks about columns that are missing or unknown. A sheet about stored rows needs only those that change."""
        rows, keys = rows_of(table, self.findings), table.by_key.keys()
        stored = self.store[MODELS[kind][:2][-1]] if kind in MODELS else {}
        is_update = keys and all(row.text("code") in stored for row in rows)
        needed = _NEEDED[kind] + ([] if self.may_assume or table.is_waiting_list else _NEEDED_IN_FULL.get(kind, []))
        lacking = [] if is_update else [some[0] for some in needed if keys.isdisjoint(some)]
        missing = [key for key in lacking if not self._fill_in(table, key, rows)]
        self._is_unclear |= bool(missing)
        unknown = [one for one in table.headings if one.key is None and kind != SheetKind.CAMPUSES]
        unused = [key for key in table.columns if key not in keys or key in REPEATED]
        for heading in unknown:
            _ask_about_column(table, heading, [*missing, *unused], None if missing else "", self.findings)
        if not missing and (titles := ", ".join(one.title for one in unknown)):
            message = _("These columns are not recognised, and are left out: %(value)s.") % {"value": titles}
            self.findings.note(message, SheetSpot(table.sheet.label))
        return [row for row in rows if LEAVE_OUT not in row.cells.values()]

    def _fill_in(self, table: SheetTable, key: str, rows: Sequence[Row]) -> bool:
        """Gives the rows a column that the sheet lacks, once the planner has said what it holds."""
        title, slot = str(table.columns[key].title), slot_of("cell", str(table.kind), table.sheet.bare_name, key)
        # Beside a flat sheet, a school may be known by its name, and only a new one needs an address.
        text = self.findings.answers.get(slot, "" if self.may_assume and key == "address" else None)
        question = _("There is no column for “%(field)s”. What holds for all rows?") % {"field": title}
        spot, choices = SheetSpot(table.sheet.label, table.header + 1), {"": _("Ask for each row that needs it")}
        is_given = slot in self.findings.answers
        self.findings.add(SheetFinding(question, spot, text is None, slot, choices, text or "", text, is_given))
        for row in rows if text is not None else ():
            row.headings[key] = Heading(-1, title, key, key)
            row.put(key, text or "")
            row.own_slots += [slot] if text else []
        return text is not None

    def _read_settings(self, rows: Sequence[Row], clock: bool | None) -> bool:
        """Reads the scenario's own fields and the lists. Returns whether the days of the plan are assumed."""
        self.unpack("".join(row.text("value") for row in rows if AS_EXPORTED.is_in(row.text("setting"))))
        settings, listed, says_guessed = self.store.settings, {row.text("value") for row in rows}, False
        settings["has_clock"] |= bool(clock) or not self.store.scenario
        for row in sorted(rows, key=lambda row: LIST_SETTINGS[Diploma].is_in(row.text("setting"))):
            setting = row.text("setting")
            if column := next((one for one in scenario_settings().values() if one.title.is_in(setting)), None):
                value = read_field(row, "value", column.field, self)
                # Publishing may have given the year its last day since the workbook was written.
                if value is not None or column.key != "ends_on":
                    self.take(settings, row, {column.key: value})
            elif model := next((model for model, word in LIST_SETTINGS.items() if word.is_in(setting)), None):
                add = partial(self.lists[model].add_listed, listed=listed, spot=row.spot("value"))
                if (name := row.require("value", add, "")) and model is Diploma:
                    diploma, hours = self.store[Diploma][name], Diploma._meta.get_field("full_time_hours")
                    if row.has("pairs"):
                        self.take(diploma, row, {"qualifications": pairs_in(row, self)})
                    if row.text("hours"):
                        self.take(diploma, row, {hours.name: read_field(row, "hours", hours, self)})
            elif GUESSED_DAYS.is_in(setting):
                says_guessed = row.require("value", values.yes_or_no, False)
            elif not AS_EXPORTED.is_in(setting):
                row.note(_("“%(value)s” is not a setting, and is left out.") % {"value": setting}, "setting")
        settings["has_clock"] &= bool(self.store.scenario) or clock is not False
        return says_guessed

    def _read_rows(self, rows: dict[SheetKind, list[Row]], grids: Sequence[RawSheet], says_guessed: bool) -> None:
        """Reads each kind of sheet after those that it refers to."""
        store, has_assistants, pupils = self.store, bool(rows[SheetKind.ASSISTANTS]), rows[SheetKind.PUPILS]
        # "All" needs are also those that only the pupils have.
        for row in pupils if has_assistants else ():
            for name, model in (("level", Level), ("need", Need)):
                row.read(name, partial(self.lists[model].find_each, spot=row.spot(name)), None)
        read_campuses(rows[SheetKind.CAMPUSES], self)
        read_schools(rows[SheetKind.SCHOOLS], self)
        read_assistants(rows[SheetKind.ASSISTANTS], self)
        listed = read_pupils(pupils, self, bool(rows[SheetKind.SCHOOLS]), has_assistants)
        if self._is_crowd(len(store[PupilTerms]), len(store[AssistantTerms])):
            return
        read_contacts(rows[SheetKind.CONTACTS], self)
        read_classes(rows[SheetKind.CLASSES], self)
        read_meetings(rows[SheetKind.MEETINGS], self)
        timetables = Timetables(grids, self, listed, has_assistants)
        self.grids = timetables.shown
        # A timetable is all of one assistant's week, and says nothing of the others.
        for key, stored in self.stored_visits.items():
            if (others := [visit for visit in stored if visit.assistant not in timetables.assistants]) != stored:
                timetables.visits.setdefault(key, []).extend(others)
        timetabled = {key: in_one_rhythm(key, visits, self) for key, visits in timetables.visits.items()}
        said = settle_supports(listed, timetabled, timetables.groups, self)
        self._take_plan(read_plan(rows[SheetKind.PLAN], self) if rows[SheetKind.PLAN] else said, says_guessed)
        if self.may_assume or self.is_export:
            changed = [key for key, one in store[PupilTerms].items() if one.changed or key in self.new_visits]
            moved = (self.stored_visits.get(key, []) + self.new_visits.get(key, []) for key in changed)
            fill_in_assistants(self, self.visits, {visit.assistant for some in moved for visit in some})
        if self.may_assume or any(row.is_waiting for row in pupils):
            admit_unspecified(self)
        if pupils and not store[AssistantTerms]:
            self.findings.note(_("There are no assistants yet. Add them before you make a plan."), SheetSpot())
        if not self.is_export:
            self._note_gaps()

    def _take_plan(self, said: VisitsBySupport, says_guessed: bool) -> None:
        if not (any(said.values()) or (said and self.stored_plan)):
            return
        self.kinds.add(SheetKind.PLAN)
        self.new_visits = changes_to_plan(said, self.stored_visits, self)
        exact = {key for key, some in said.items() if not any(visit.is_vague for visit in some)}
        is_whole = all(key in exact for key, some in self.stored_visits.items() if some)
        is_guessed = any(visit.is_vague for some in self.new_visits.values() for visit in some)
        self.has_guessed_days = says_guessed or is_guessed or (self.has_guessed_days and not is_whole)
        if self.has_guessed_days:
            message = _(
                "The file says who teaches whom, but not all days and their order. The best ones for that assignment "
                "stand in, so a saving counts only what changing assistants saves."
            )
            self.findings.note(message, SheetSpot(), is_assumption=True)

    def _note_gaps(self) -> None:
        for one in (one for one in self.store[Diploma].values() if not (one.before or one["qualifications"])):
            message = _(
                "The diploma “%(value)s” is added with a week of %(hours)s hours and no levels or needs. "
                "Complete it under Qualifications."
            )
            self.findings.note(message % {"value": one.key, "hours": one["full_time_hours"]}, SheetSpot())
        timed = ("split", "every_other_week", "not_during", "day_start", "start")
        has_times = self.grids or any(one.get(name) for one in self.store.entries() if one.spot for name in timed)
        if has_times and not self.store.settings["has_clock"]:
            message = _(
                "This year plans by hours alone. Times, meetings, uneven weeks and visits every other week are "
                "stored, and count once it has a clock."
            )
            self.findings.note(message, SheetSpot())

    def _read_distances(self, tables: Sequence[SheetTable]) -> None:
        for table in tables[1:]:
            self.findings.error(_("This is a second table of distances."), SheetSpot(table.sheet.label))
        if tables and self.is_what_if:
            message = _(
                "All years share the distances, so this what-if leaves them as they are. To change them, load this "
                "sheet into the original."
            )
            self.findings.note(message, SheetSpot(tables[0].sheet.label))
        elif tables:
            self.distances = read_distances(tables[0], self.store, self.findings)


def layout_questions(tables: Sequence[SheetTable]) -> list[SheetFinding]:
    """A question about each sheet and each column, with what it is now taken for as the answer."""
    findings = Findings({})
    for table in tables:
        _ask_about_sheet(table, _("This sheet holds"), findings, table.kind or "")
        for heading in table.headings if table.kind not in (None, SheetKind.CAMPUSES) else ():
            _ask_about_column(table, heading, table.columns, heading.key or "", findings)
    return findings.all


def _ask_about_sheet(table: SheetTable, question: str, findings: Findings, likely: str | None = None) -> None:
    choices = {kind.value: str(kind.label) for kind in SheetKind} | {"": _("(leave out)")}
    findings.ask(table.slot, question, SheetSpot(table.sheet.label, table.header + 1), choices, likely)


def _ask_about_column(
    table: SheetTable, of: Heading, keys: Iterable[str], likely: str | None, findings: Findings
) -> str:
    choices = {key: table.columns[key].label for key in keys} | {"": _("(leave out)")}
    question = _("What does the column “%(value)s” hold?") % {"value": of.title}
    examples = [*dict.fromkeys(text[:40] for text in table.texts(of, 30))][:_EXAMPLES]
    question += f" ({' · '.join(examples)})" if examples else ""
    spot = SheetSpot(table.sheet.label, None, of.letter, of.title)
    return findings.ask(("column", str(table.kind), of.name), question, spot, choices, likely)


def _with_clear_columns(table: SheetTable, staff: set[str], findings: Findings) -> SheetTable:
    """Asks about two columns for one thing, and about an unknown column whose cells look like one of ours."""
    keys: dict[Heading, str | None] = {}
    for one in table.headings:
        rivals = {other.name: f"{other.letter}: {other.title}" for other in table.headings if other.key == one.key}
        if one.key in NEVER_STORED:
            findings.note(str(NEVER_STORED[one.key]), SheetSpot(table.sheet.label, None, one.letter, one.title))
        elif one.key and len(rivals) > 1 and one.key not in REPEATED:
            question = _("More than one column stands for “%(field)s”. Which counts?")
            question %= {"field": table.columns[one.key].title}
            chosen = findings.ask(slot_of("column", *rivals), question, SheetSpot(table.sheet.label), rivals)
            keys[one] = one.key if one.name == (chosen or next(iter(rivals))) else ""
        elif one.key is None and (offered := _keys_by_content(table, one, staff)):
            likely = "assistant" if "assistant" in offered else None
            keys[one] = _ask_about_column(table, one, offered, likely, findings)
    return table.with_keys(keys)


def _count_people(tables: Sequence[SheetTable]) -> int:
    """Counts before any row is read, so that a sheet past the limit is refused at once."""
    people = set()
    for table in tables:
        places = [one.number for one in table.headings if one.key in (*WHO, "school")]
        for row in table.sheet.rows[table.header + 1 :]:
            cells = tuple(row[at] for at in places if at < len(row) and row[at] != "")
            # A total or a heading fills at most one of these columns.
            people |= {cells} if len(cells) >= min(len(places), 2) else set()
    return len(people)


def _is_this_years(table: SheetTable, tables: Sequence[SheetTable], findings: Findings) -> bool:
    """Sheets of one kind are read as one, so each but the first or the newest is a question."""

    def year(one: SheetTable) -> int:
        found = _YEAR.search(one.sheet.name)
        return -1 if _OLD.search(one.sheet.name) else int(found[1] or found[2]) if found else 100

    alike = (one for one in tables if (one.kind, one.is_waiting_list) == (table.kind, table.is_waiting_list))
    newest, sheet = max(alike, key=year), table.sheet
    is_old = year(table) < year(newest) and (year(newest) < 100 or year(table) < 0)
    if table is newest or table.kind in (None, SheetKind.DISTANCES) or (table.kind == SheetKind.GRID and not is_old):
        return True
    question = _("This sheet holds the same kind of rows as “%(value)s”. Are its rows %(first)s to %(last)s meant too?")
    question %= {"value": newest.sheet.label, "first": table.header + 2, "last": len(sheet.rows)}
    return findings.ask_if_meant((sheet.name, newest.sheet.name), question, SheetSpot(sheet.label), not is_old)


def _keys_by_content(table: SheetTable, heading: Heading, staff: set[str]) -> tuple[str, ...]:
    """What a column beside pupils may be, if most of it is days and times, hours, or words of the names in `staff`."""
    keys = table.by_key.keys()

    def may_be(text: str) -> tuple[str, ...]:
        if "assistant" not in keys and not text.isdigit() and staff.issuperset(words_of(text) or "?"):
            return ("assistant",)
        if any(one.day is not None for one in grammar.phrases(text)):
            return "not_during", *({"days"} - keys)
        with suppress(UnreadableError):
            if keys.isdisjoint({"hours", "week_hours", *WEEKDAYS}) and values.hours(text, 50):
                return "week_hours", "hours"
        return ()

    texts = table.texts(heading) if table.kind == SheetKind.PUPILS and heading.name not in WORDS["number"].keys else []
    offered, count = max(Counter(map(may_be, texts)).items(), key=lambda item: item[1], default=((), 0))
    return offered if count >= 0.7 * len(texts) else ()
