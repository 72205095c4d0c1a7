"""A scenario as the workbook that loads again to the same, in the reader's language. Also the empty template."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from django.db import models
from django.utils.translation import gettext as _

from planning.formats.clock import clock
from planning.formats.sheets.files import RawSheet
from planning.formats.sheets.text import WEEKDAYS, YES, code_key, day_words
from planning.formats.spreadsheet import TEXT, Column, Sheet, write_workbook
from planning.imports.assistants import assumption_marks
from planning.imports.cells import cell_of, cells_of, pairs_text, values_of
from planning.imports.columns import MODELS, READ_ME, SHEET_NAMES, SheetKind, columns_of, scenario_settings
from planning.imports.distances import PREFIXES
from planning.imports.lists import written
from planning.imports.reading import AS_EXPORTED, GUESSED_DAYS, LIST_SETTINGS, Reading, read_sheets, start_reading
from planning.imports.store import CONTACT_FIELDS, Store, blank
from planning.models import Assistant, AssistantTerms, Diploma, Level, Need, Plan, PupilTerms, Scenario, School
from planning.places.imported_distances import NOT_IMPORTED, imported_m

_Cells = dict[str, Any]
_CELL_LENGTH = 30_000
_ONLY_IF_USED = ("assumed", "first_name", "last_name", "audience", "is_office")


def workbook_of(scenario: Scenario, plan: Plan | None = None) -> bytes:
    """With `plan` in its Plan sheet, else the hand-made one.

    It ends in digests of what it says, so that loading it again takes only what she has changed in it.
    """
    reading = start_reading(scenario, {}, plan=plan)
    sheets = list(_sheets(reading))
    raw = [
        RawSheet(
            "",
            sheet.name,
            sheet.name,
            [
                [one.title for one in sheet.columns],
                *(
                    [float(cell) if isinstance(cell, int | float) else str(cell or "") for cell in row]
                    for row in sheet.rows
                ),
            ],
        )
        for sheet in sheets
        if not (plan and sheet.name == str(SHEET_NAMES[SheetKind.PLAN]))
    ]
    packed = read_sheets(raw, scenario, {}).merge.packed()
    checks = [[str(AS_EXPORTED), packed[at : at + _CELL_LENGTH]] for at in range(0, len(packed), _CELL_LENGTH)]
    settings = replace(sheets[-1], rows=[*sheets[-1].rows, *checks])
    return write_workbook([*sheets[:-1], *_distances(reading.store), settings])


def write_template() -> bytes:
    """Empty sheets to fill in. Examples stand in the instructions, so that none is loaded by accident."""
    titles = (_("On sheet"), _("In column"), _("For example"), _("Meaning"))
    heading = [_("Fill in the other sheets, a row for each assistant, school and pupil, and load this file.")]
    rows = [[str(SHEET_NAMES[kind]), str(columns_of(kind)[key].title), *texts] for kind, key, *texts in _instructions()]
    read_me = Sheet(str(READ_ME), [Column(title) for title in titles], rows, heading)
    return write_workbook(
        [read_me, *(_sheet(kind, [], True) for kind in (*MODELS, SheetKind.CONTACTS, SheetKind.PLAN))]
    )


def _sheets(reading: Reading) -> Iterator[Sheet]:
    store, has_clock = reading.store, reading.store.settings["has_clock"]
    for kind, parts in MODELS.items():
        rows = [values_of(kind, one, store) for one in sorted(store[parts[-1]].values(), key=lambda one: one.key)]
        cells = [cells_of(kind, one, store) for one in rows]
        for row, one in zip(rows, cells, strict=True) if kind == SheetKind.ASSISTANTS else ():
            one["assumed"] = ", ".join(assumption_marks(row, reading.merge.assumed[row["code"]]).values())
        if rows or has_clock or kind not in (SheetKind.CLASSES, SheetKind.MEETINGS):
            yield _sheet(
                kind,
                cells,
                has_clock,
                cells_of(kind, {name: value for model in parts for name, value in blank(model).items()}, store),
            )
    if contacts := [
        {"school": code, **dict(zip(CONTACT_FIELDS, one, strict=True))}
        for code, school in store[School].items()
        for one in school["contacts"]
    ]:
        yield _sheet(SheetKind.CONTACTS, contacts, has_clock)
    if reading.stored_plan:
        yield _sheet(SheetKind.PLAN, list(_visits(reading)), has_clock)
    yield _sheet(SheetKind.SETTINGS, list(_settings(reading)), False)


def _sheet(kind: SheetKind, rows: Sequence[_Cells], has_clock: bool, empty: _Cells | None = None) -> Sheet:
    """Columns that are not numbers are formatted as text, so that a code typed there later keeps its zeros."""
    used = [
        one
        for key, one in columns_of(kind).items()
        if one.use == "always"
        or (one.use == "filled" and has_clock and key not in _ONLY_IF_USED)
        or any(row.get(key, "") != (empty or {}).get(key, "") for row in rows)
    ]
    numbers = {
        *WEEKDAYS,
        "hours",
        "order",
        *(one.key for one in used if isinstance(one.field, models.IntegerField | models.FloatField)),
    }
    columns = [Column(str(one.title), "General" if one.key in numbers - {"day"} else TEXT) for one in used]
    return Sheet(str(SHEET_NAMES[kind]), columns, [[row.get(one.key) for one in used] for row in rows])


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
    places = [
        *(store[Assistant][code] for code in sorted(store[AssistantTerms])),
        *(store[School][code] for code in sorted(store[School])),
    ]
    if (metres := imported_m(list(map(store.instance, places)))) is None:
        return
    known = np.flatnonzero((metres != NOT_IMPORTED).any(axis=0))
    uses = Counter(map(code_key, (*store[Assistant], *store[School])))
    labels = [
        (PREFIXES[places[at].model] if uses[code_key(places[at].key)] > 1 else "") + places[at].key for at in known
    ]
    rows = (
        [label, *(None if one < 0 else one / 1000 for one in metres[at, known].tolist())]
        for label, at in zip(labels, known, strict=True)
    )
    yield Sheet(str(SHEET_NAMES[SheetKind.DISTANCES]), [Column("km", TEXT), *map(Column, labels)], rows)


def _settings(reading: Reading) -> Iterator[_Cells]:
    store = reading.store
    for key, column in scenario_settings().items():
        yield {"setting": str(column.title), "value": cell_of(column.field, store.settings[key], store)}
    if reading.has_guessed_days:
        yield {"setting": str(GUESSED_DAYS), "value": str(YES)}
    for model in (Level, Need):
        yield from (
            {"setting": str(LIST_SETTINGS[model]), "value": written(name, store[model])} for name in store[model]
        )
    for name, one in store[Diploma].items():
        yield {
            "setting": str(LIST_SETTINGS[Diploma]),
            "value": name,
            "hours": one["full_time_hours"],
            "pairs": pairs_text(one["qualifications"], store),
        }


def _instructions() -> list[tuple[SheetKind, str, str, str]]:
    """A column, an example, and what it means."""
    staff, pupils = SheetKind.ASSISTANTS, SheetKind.PUPILS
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
        (
            SheetKind.PLAN,
            "pupil",
            "P001",
            _("Optional sheet: your present plan, a row a visit, to see what can be saved."),
        ),
        (SheetKind.PLAN, "order", "1", _("If you know only who teaches whom, leave all days and orders empty.")),
    ]
