"""An institute as the workbook that reads back to the same, in the reader's language."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from django.utils.translation import gettext

from planning.formats.sheets.cells import BLANKS, cell_of, cells_of, pairs_text
from planning.formats.sheets.columns.fields import FIELDS, SHEET_NAMES, SheetKind, Use
from planning.formats.sheets.columns.words import READ_ME, YES, day_words
from planning.formats.sheets.messages.sentences import INSTRUCTIONS
from planning.formats.sheets.records import settings
from planning.formats.sheets.records.contents import Contents, Distances
from planning.formats.sheets.records.distances import PREFIXES
from planning.formats.sheets.records.lists import written
from planning.formats.sheets.text import code_key
from planning.formats.spreadsheet import TEXT, Column, Sheet, write_workbook

_Cells = dict[str, Any]


def write_institute(contents: Contents) -> bytes:
    sheets = []
    for kind, blank in BLANKS.items():
        records = [one for one in getattr(contents, kind).values() if one.takes_part or kind == SheetKind.SCHOOLS]
        if records or contents.has_clock or kind not in (SheetKind.CLASSES, SheetKind.MEETINGS):
            rows = [cells_of(kind, record, contents) for record in records]
            sheets.append(_sheet(kind, rows, contents.has_clock, cells_of(kind, blank, contents)))
    if contents.hand_plan:
        sheets.append(_sheet(SheetKind.PLAN, list(_visits(contents)), contents.has_clock, {}))
    if contents.distances:
        sheets.append(_distances(contents.distances, contents))
    return write_workbook([*sheets, _sheet(SheetKind.SETTINGS, list(_settings(contents)), False, {})])


def write_template() -> bytes:
    """Empty sheets to fill in. Examples stand in the instructions, so that none is loaded by accident."""
    titles = (gettext("On sheet"), gettext("In column"), gettext("For example"), gettext("Meaning"))
    heading = [gettext("Fill in the other sheets, a row for each assistant, school and pupil, and load this file.")]
    rows = [[*map(str, (SHEET_NAMES[kind], FIELDS[kind][key].title, *texts))] for kind, key, *texts in INSTRUCTIONS]
    read_me = Sheet(str(READ_ME), [Column(title) for title in titles], rows, heading)
    return write_workbook([read_me, *(_sheet(kind, [], True, {}) for kind in (*BLANKS, SheetKind.PLAN))])


def _sheet(kind: SheetKind, rows: Sequence[_Cells], has_clock: bool, blank: _Cells) -> Sheet:
    """Columns that are not numbers are formatted as text, so that a code typed there later keeps its zeros."""
    fields = [
        field
        for key, field in FIELDS[kind].items()
        if field.use == Use.ALWAYS
        or (field.use != Use.READ and has_clock and key != "assumed")
        or any(row.get(key, "") != blank.get(key, "") for row in rows)
    ]
    columns = [Column(str(field.title), "General" if field.format.is_number else TEXT) for field in fields]
    return Sheet(str(SHEET_NAMES[kind]), columns, [[row.get(field.key) for field in fields] for row in rows])


def _visits(contents: Contents) -> Iterator[_Cells]:
    supports = Counter(one.code for one in contents.pupils.values())
    for (assistant, day), route in groupby(
        contents.hand_plan.visits if contents.hand_plan else (), key=lambda visit: visit[:2]
    ):
        for order, visit in enumerate(route, 1):
            pupil = contents.pupils[visit.pupil]
            yield {key: cell_of(FIELDS[SheetKind.PLAN][key], visit) for key in ("start", "week", "hours")} | {
                "assistant": assistant,
                "day": day_words()[day or 0],
                "order": order,
                "pupil": pupil.code,
                "need": written(pupil.need, contents.needs) if supports[pupil.code] > 1 else "",
                "is_agreed": str(YES) * visit.is_agreed,
            }


def _distances(distances: Distances, contents: Contents) -> Sheet:
    uses = Counter(map(code_key, (*contents.assistants, *contents.schools)))
    labels = [(PREFIXES[kind] if uses[code_key(code)] > 1 else "") + code for kind, code in distances.places]
    rows = (
        [label, *(None if metres < 0 else metres / 1000 for metres in row.tolist())]
        for label, row in zip(labels, distances.metres, strict=True)
    )
    return Sheet(str(SHEET_NAMES[SheetKind.DISTANCES]), [Column("km", TEXT), *map(Column, labels)], rows)


def _settings(contents: Contents) -> Iterator[_Cells]:
    yield from ({"setting": str(rule.title), "value": cell_of(rule, contents)} for rule in settings.RULES)
    if contents.hand_plan and contents.hand_plan.has_guessed_days:
        yield {"setting": str(settings.GUESSED_DAYS), "value": str(YES)}
    for word, names in ((settings.LEVEL, contents.levels), (settings.NEED, contents.needs)):
        yield from ({"setting": str(word), "value": written(name, names)} for name in names)
    for name, (hours, pairs) in contents.diplomas.items():
        yield {"setting": str(settings.DIPLOMA), "value": name, "hours": hours, "pairs": pairs_text(pairs, contents)}
