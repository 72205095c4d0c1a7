"""A scenario as a workbook that loads again to the same, and as the solver's files. Also the empty template."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from django.db import models
from django.utils.translation import gettext as _

from planning.formats.clock import clock
from planning.formats.sheets.files import RawSheet
from planning.formats.sheets.values import WEEKDAYS, YES, code_key, day_words
from planning.formats.spreadsheet import TEXT, Column, Sheet, write_workbook
from planning.imports.assistants import assumption_marks
from planning.imports.columns import MODELS, READ_ME, SHEET_NAMES, SheetKind, columns_of, scenario_settings
from planning.imports.places import CODE_PREFIXES
from planning.imports.reading import AS_EXPORTED, GUESSED_DAYS, LIST_SETTINGS, Reading
from planning.imports.store import CONTACT_FIELDS, Store, blank_cells, cell_of, cells_of, pairs_text, written
from planning.models import (
    Assistant,
    AssistantTerms,
    Diploma,
    Level,
    Need,
    Plan,
    Pupil,
    PupilTerms,
    Scenario,
    School,
    Snapshot,
    skill_of,
)
from planning.places.imported_distances import NOT_IMPORTED, imported_m
from planning.plans.accepted import pair_digests
from planning.plans.current import Baseline, problem_from_baseline
from planning.plans.queries import newest_plan_of, routes_by_support
from planning.plans.services import set_routes
from planning.scenarios.snapshots import Frozen, thaw
from solver.plan import SolverPlan
from solver.problem import Problem

_Cells = dict[str, Any]
_CELL_LENGTH = 30_000
_ONLY_IF_USED = ("assumed", "first_name", "last_name", "audience", "is_office")


def workbook_of(scenario: Scenario, plan: Plan | None = None) -> bytes:
    """The workbook in the reader's language, with `plan` in its Plan sheet, or else the hand-made one.

    It ends in digests of what it says, so that loading it again takes only what has been changed in it.
    """
    reading, again = Reading(scenario, {}, plan=plan), Reading(scenario, {})
    *lists, settings = sheets = list(_sheets(reading))
    again.read([_as_read(sheet) for sheet in sheets if not (plan and sheet.name == str(SHEET_NAMES[SheetKind.PLAN]))])
    packed = again.packed()
    checks = [[str(AS_EXPORTED), packed[at : at + _CELL_LENGTH]] for at in range(0, len(packed), _CELL_LENGTH)]
    return write_workbook([*lists, *_distances(reading.store), replace(settings, rows=[*settings.rows, *checks])])


def _as_read(sheet: Sheet) -> RawSheet:
    rows = [[float(cell) if isinstance(cell, int | float) else str(cell or "") for cell in row] for row in sheet.rows]
    return RawSheet("", sheet.name, sheet.name, [[one.title for one in sheet.columns], *rows])


def write_template() -> bytes:
    """Empty sheets to fill in. Examples stand in the instructions, so that none is loaded by accident."""
    titles = (_("On sheet"), _("In column"), _("For example"), _("Meaning"))
    heading = [_("Fill in the other sheets, a row for each assistant, school and pupil, and load this file.")]
    rows = [[str(SHEET_NAMES[kind]), str(columns_of(kind)[key].title), *texts] for kind, key, *texts in _instructions()]
    read_me = Sheet(str(READ_ME), [Column(title) for title in titles], rows, heading)
    kinds = (*MODELS, SheetKind.CONTACTS, SheetKind.PLAN)
    return write_workbook([read_me, *(_sheet(kind, [], True) for kind in kinds)])


def _sheets(reading: Reading) -> Iterator[Sheet]:
    store, has_clock = reading.store, reading.store.settings["has_clock"]
    for kind, parts in MODELS.items():
        rows = [store.row_values(kind, entry) for _key, entry in sorted(store[parts[-1]].items())]
        cells = [cells_of(kind, one, store) for one in rows]
        for row, one in zip(rows, cells, strict=True) if kind == SheetKind.ASSISTANTS else ():
            one["assumed"] = ", ".join(assumption_marks(row, reading.assumed[row["code"]]).values())
        if rows or has_clock or kind not in (SheetKind.CLASSES, SheetKind.MEETINGS):
            yield _sheet(kind, cells, has_clock, blank_cells(kind, store))
    people = ((code, *one) for code, school in store[School].items() for one in school["contacts"])
    if contacts := [dict(zip(("school", *CONTACT_FIELDS), one, strict=True)) for one in people]:
        yield _sheet(SheetKind.CONTACTS, contacts, has_clock)
    if reading.stored_plan:
        yield _sheet(SheetKind.PLAN, list(_visits(reading)), has_clock)
    yield _sheet(SheetKind.SETTINGS, list(_settings(reading)), False)


def _sheet(kind: SheetKind, rows: Sequence[_Cells], has_clock: bool, empty: _Cells | None = None) -> Sheet:
    """Columns that are not numbers are formatted as text, so that a code typed there later keeps its zeros."""
    columns = {}
    for key, title, use, field in columns_of(kind).values():
        is_usual = use == "always" or (use == "filled" and has_clock and key not in _ONLY_IF_USED)
        if is_usual or any(row.get(key, "") != (empty or {}).get(key, "") for row in rows):
            is_number = isinstance(field, models.IntegerField | models.FloatField) and key != "day"
            columns[key] = Column(str(title), "General" if is_number or key in (*WEEKDAYS, "hours", "order") else TEXT)
    return Sheet(str(SHEET_NAMES[kind]), [*columns.values()], [[row.get(key) for key in columns] for row in rows])


def _visits(reading: Reading) -> Iterator[_Cells]:
    supports, needs = reading.store[PupilTerms], reading.store[Need]
    counts = Counter(code for code, _number in supports)
    for visit in sorted(reading.visits, key=lambda visit: (visit.assistant, visit.day, visit.order, visit.support)):
        yield {
            "assistant": visit.assistant,
            "day": day_words()[visit.day or 0],
            "order": visit.order,
            "pupil": visit.support[0],
            "need": written(supports[visit.support]["need"], needs) if counts[visit.support[0]] > 1 else "",
            "start": "" if visit.start is None else clock(visit.start),
            "week": visit.week or "",
            "hours": visit.hours or "",
            "is_agreed": str(YES) if visit.is_agreed else "",
        }


def _distances(store: Store) -> Iterator[Sheet]:
    places = [store[Assistant][code] for code in sorted(store[AssistantTerms])]
    places += (store[School][code] for code in sorted(store[School]))
    if (metres := imported_m(list(map(store.instance, places)))) is None:
        return
    known = np.flatnonzero((metres != NOT_IMPORTED).any(axis=0))
    uses = Counter(map(code_key, (*store[Assistant], *store[School])))
    labels = [(CODE_PREFIXES[one.model] if uses[code_key(one.key)] > 1 else "") + one.key for one in places]
    rows = ([labels[at], *(None if one < 0 else one / 1000 for one in metres[at, known].tolist())] for at in known)
    columns = [Column("km", TEXT), *(Column(labels[at]) for at in known)]
    yield Sheet(str(SHEET_NAMES[SheetKind.DISTANCES]), columns, rows)


def _settings(reading: Reading) -> Iterator[_Cells]:
    store = reading.store
    for key, column in scenario_settings().items():
        yield {"setting": str(column.title), "value": cell_of(column.field, store.settings[key], store)}
    if reading.has_guessed_days:
        yield {"setting": str(GUESSED_DAYS), "value": str(YES)}
    for model in (Level, Need):
        for name in store[model]:
            yield {"setting": str(LIST_SETTINGS[model]), "value": written(name, store[model])}
    for name, one in store[Diploma].items():
        terms = {"hours": one["full_time_hours"], "pairs": pairs_text(one["qualifications"], store)}
        yield {"setting": str(LIST_SETTINGS[Diploma]), "value": name, **terms}


def _instructions() -> list[tuple[SheetKind, str, str, str]]:
    """A column, an example, and what it means."""
    staff, pupils, plan = SheetKind.ASSISTANTS, SheetKind.PUPILS, SheetKind.PLAN
    return [
        (staff, "code", "T01", _("Optional. A missing code is made up; other sheets can then use the name.")),
        (staff, "postcode", "9000", _("A Belgian postcode is enough. With lat and lon, the km are more exact.")),
        (staff, "mon", "6", _("Teaching hours on that day. Leave a day off empty.")),
        (staff, "levels", _("nursery, primary"), _("The assistant may teach each level with each of the needs.")),
        (staff, "needs", _("hearing, autism"), _("Your own words can be matched or added when you load the file.")),
        (staff, "pairs", _("secondary/autism"), _("Optional. Single pairs of a level and a need.")),
        (staff, "earliest", _("mon 9:30; thu 9:00"), _("Optional. One time for all days, or a time for each.")),
        (SheetKind.SCHOOLS, "day_start", "8:30", _("Optional. Bells that are left empty are the institute’s.")),
        (pupils, "school", "S001", _("The code or the name of a school.")),
        (pupils, "visits", "2", _("Visits a week. 0.5 is every other week.")),
        (pupils, "hours", "1", _("Hours a visit, whole or half. 2 + 1 is an uneven week.")),
        (pupils, "blocked_days", _("wed, fri"), _("Optional. Days on which no visit is possible.")),
        (pupils, "not_during", _("tue 10:00-11:40; thu"), _("Optional. Times at which no visit is possible.")),
        (pupils, "pinned_assistant", "T01", _("Optional. The only assistant allowed.")),
        (pupils, "barred_assistants", "T02, T03", _("Optional. Assistants who are not allowed.")),
        (pupils, "priority", _("yes"), _("Optional. Served first when hours are short.")),
        (pupils, "group", "G1", _("Optional. Pupils of one school with the same group are taught together.")),
        (SheetKind.MEETINGS, "assistants", "T01, T02", _("Optional sheet. Assistants, a team, or all.")),
        (plan, "pupil", "P001", _("Optional sheet: your present plan, a row a visit, to see what can be saved.")),
        (plan, "order", "1", _("If you know only who teaches whom, leave all days and orders empty.")),
    ]


def coded_problem(scenario: Scenario, snapshot: Snapshot) -> Problem:
    """The problem as a run would get it, with codes for ids and each pupil's current assistant, days and starts."""
    # The newest plan must pass `taarp verify`, also if it kept pairs of the hand-made one.
    newest = newest_plan_of(scenario)
    limits_changes = bool(newest and newest.run and pair_digests(newest))
    problem = problem_from_baseline(snapshot, Baseline.of_scenario(scenario, limits_changes))
    codes = _Codes(thaw(snapshot))
    staff = (
        replace(one, id=codes.assistant(one.id), skills=frozenset(map(codes.skill, one.skills)))
        for one in problem.assistants
    )
    taught = (
        replace(
            one,
            id=codes.pupil(one.id),
            skill=one.skill and codes.skill(one.skill),
            pinned_ta=one.pinned_ta and codes.assistant(one.pinned_ta),
            barred_tas=frozenset(map(codes.assistant, one.barred_tas)),
            accepted_tas=frozenset(map(codes.assistant, one.accepted_tas)),
            current_ta=one.current_ta and codes.assistant(one.current_ta),
            persons=frozenset(map(codes.person, one.persons)),
        )
        for one in problem.pupils
    )
    problem = replace(problem, name=scenario.name, assistants=tuple(staff), pupils=tuple(taught))
    if not (clock := problem.clock):
        return problem.without_clock()
    meetings = (replace(one, assistants=frozenset(map(codes.assistant, one.assistants))) for one in clock.meetings)
    return replace(problem, clock=replace(clock, meetings=tuple(meetings)))


def coded_plan(plan: Plan, snapshot: Snapshot | None = None) -> SolverPlan:
    """The plan with codes for ids: on its own terms and distances, or costed again on those of `snapshot`."""
    if snapshot and snapshot.pk != plan.snapshot_id:
        routes, plan = routes_by_support(plan), Plan(snapshot=snapshot)
        set_routes(plan, routes)
    codes = _Codes(thaw(plan.snapshot))
    coded = (
        one._replace(assistant=codes.assistant(one.assistant), pupils=tuple(map(codes.pupil, one.pupils)))
        for one in plan.routes
    )
    unserved = tuple(one._replace(pupil=codes.pupil(one.pupil)) for one in plan.unserved)
    return replace(plan.for_solver(), routes=tuple(coded), unserved=unserved)


class _Codes:
    def __init__(self, frozen: Frozen) -> None:
        self._frozen = frozen
        self._assistants, self._pupils = (dict(model.objects.values_list("pk", "code")) for model in (Assistant, Pupil))
        needs = list(Need.objects.all())
        self._skills = {skill_of(a.pk, b.pk): f"{a.name}/{b.name}" for a in Level.objects.all() for b in needs}

    def assistant(self, id_: str) -> str:
        return self._assistants.get(int(id_), f"erased-{id_}")

    def person(self, id_: int | str) -> str:
        return self._pupils.get(int(id_), f"erased-{id_}")

    def pupil(self, id_: str) -> str:
        """A further support is P001#2, and a group P001+P002."""
        members = self._frozen.members_of(id_)
        return "+".join(self.person(one.pupil_pk) + (f"#{one.number + 1}" if one.number else "") for one in members)

    def skill(self, skill: str) -> str:
        return "+".join(self._skills[part] for part in skill.split("+"))
