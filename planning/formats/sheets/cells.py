"""A record as the cells of its row, in the reader's language. An export writes them, and a preview shows them."""

from collections.abc import Iterable
from itertools import product
from typing import Any

from planning.formats.sheets.columns.fields import FIELDS, SheetField, SheetKind
from planning.formats.sheets.columns.words import ALL, WEEKDAYS, day_words
from planning.formats.sheets.records.assumptions import assumption_marks
from planning.formats.sheets.records.contents import (
    AssistantRecord,
    ClassRecord,
    Contents,
    MeetingRecord,
    Pair,
    PlaceRecord,
    PupilRecord,
    Record,
    SchoolRecord,
)
from planning.formats.sheets.records.lists import written

# The kinds of sheet that have a row for each record, with a record that says nothing.
BLANKS = {
    SheetKind.ASSISTANTS: AssistantRecord(),
    SheetKind.SCHOOLS: SchoolRecord(),
    SheetKind.PUPILS: PupilRecord(),
    SheetKind.CLASSES: ClassRecord(),
    SheetKind.MEETINGS: MeetingRecord(),
}


def cell_of(field: SheetField, holder: object) -> Any:
    value = getattr(holder, field.key, None)
    return "" if value is None else field.format.write(value)


def cells_of(kind: SheetKind, record: Record, contents: Contents, by_name: bool = False) -> dict[str, Any]:
    """By field. Other records are named by their code, or else `by_name`."""

    def named(among: dict[str, Any], *codes: str) -> str:
        return ", ".join(sorted(among[code].name if by_name and code in among else code for code in codes if code))

    cells = {key: cell_of(field, record) for key, field in FIELDS[kind].items() if hasattr(record, key)}
    for key in cells.keys() & {"school", "next_school"}:
        cells[key] = named(contents.schools, cells[key])
    if isinstance(record, PlaceRecord):
        cells.pop("address")
        cells |= record.address._asdict() | dict(zip(("lat", "lon"), record.position or ("", ""), strict=True))
    if isinstance(record, AssistantRecord):
        cells |= dict(zip(WEEKDAYS, record.hours, strict=True)) | _skills(record.pairs, contents)
        cells["assumed"] = ", ".join(assumption_marks(record, record.assumed).values())
    elif isinstance(record, PupilRecord):
        cells |= {
            "level": written(record.level, contents.levels),
            "need": written(record.need, contents.needs),
            "visits": 0.5 if record.every_other_week else record.visits,
            "hours": " + ".join(map("{:g}".format, record.split)) or record.hours,
            "pinned": named(contents.assistants, record.pinned),
            "barred": named(contents.assistants, *record.barred),
        }
    elif isinstance(record, MeetingRecord):
        present = (str(ALL) * record.is_for_all, record.team, named(contents.assistants, *record.assistants))
        cells |= {"day": day_words()[record.day], "assistants": ", ".join(filter(None, present)) or "-"}
    return {key: cells[key] for key in FIELDS[kind] if key in cells}


def pairs_text(pairs: Iterable[Pair], contents: Contents) -> str:
    return ", ".join(
        f"{written(level, contents.levels)}/{written(need, contents.needs)}" for level, need in sorted(pairs)
    )


def _skills(pairs: frozenset[Pair], contents: Contents) -> dict[str, str]:
    levels, needs = (sorted({pair[side] for pair in pairs}) for side in (0, 1))
    if pairs != set(product(levels, needs)):
        return {"levels": "", "needs": "", "pairs": pairs_text(pairs, contents)}
    # Two entries with a comma between them could be the name of a third.
    comma = "; " if any("," in name for name in (*contents.levels, *contents.needs)) else ", "
    sides = {"levels": (levels, contents.levels), "needs": (needs, contents.needs)}
    return {key: comma.join(written(name, among) for name in names) for key, (names, among) in sides.items()} | {
        "pairs": ""
    }
