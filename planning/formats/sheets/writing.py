"""An institute as the workbook that reads back to the same."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, product

from planning.formats.sheets.columns.headers import WEEKDAYS
from planning.formats.sheets.columns.template_words import local
from planning.formats.sheets.messages.instructions import instructions
from planning.formats.sheets.records import settings
from planning.formats.sheets.records.contents import (
    AssistantRecord,
    Contents,
    Distances,
    Pair,
    PlaceRecord,
    PupilRecord,
    Record,
)
from planning.formats.sheets.records.distances import PREFIXES
from planning.formats.sheets.text import code_key
from planning.formats.spreadsheet import TEXT, Cell, Column, Sheet, write_workbook

_DAY_NAMES = list(WEEKDAYS)


def _texts(*titles: str) -> list[Column]:
    """Formatted as text, so that a code typed there later keeps its zeros."""
    return [Column(title, TEXT) for title in titles]


def _numbers(*titles: str) -> list[Column]:
    return [Column(title) for title in titles]


_CONTACT = _texts("code", "name", "email", "phone")
_PLACE = [*_CONTACT, *_texts("street", "postcode", "town"), *_numbers("lat", "lon")]
_ASSISTANTS = [*_PLACE, *_numbers(*WEEKDAYS), *_texts("levels", "needs", "pairs", "diploma"), Column("max km")]
_SCHOOLS = [*_PLACE, *_texts("blocked days")]
_PUPILS = [
    *_CONTACT[:2],
    *_texts("school", "level", "need"),
    *_numbers("visits", "hours"),
    *_texts("blocked days", "pinned TA", "barred TAs", "priority"),
    *_CONTACT[2:],
]
_PLAN = [*_texts("TA", "day"), Column("order"), *_texts("pupil")]
_SETTINGS = [*_texts("setting", "value"), Column("hours"), *_texts("pairs")]


def write_institute(contents: Contents) -> bytes:
    pupils = [pupil for pupil in contents.pupils.values() if pupil.takes_part]
    assistants = [assistant for assistant in contents.assistants.values() if assistant.takes_part]
    schools = [[*_place(school), _days(school.blocked_days)] for school in contents.schools.values()]
    sheets = [
        Sheet("TAs", _ASSISTANTS, [_assistant(assistant) for assistant in assistants]),
        Sheet("Schools", _SCHOOLS, schools),
        Sheet("Pupils", _PUPILS, [_pupil(pupil) for pupil in pupils]),
    ]
    if contents.hand_plan:
        sheets.append(Sheet("Plan", _PLAN, _visits(contents)))
    if contents.distances:
        sheets.append(_distances(contents.distances, contents))
    return write_workbook([*sheets, Sheet("Settings", _SETTINGS, _settings(contents))])


def write_template() -> bytes:
    """Empty sheets to fill in. Examples stand in the instructions, so that none is loaded by accident."""
    tables = (("TAs", _ASSISTANTS), ("Schools", _SCHOOLS), ("Pupils", _PUPILS), ("Plan", _PLAN))
    sheets = (
        Sheet(local(name), [column._replace(title=local(column.title)) for column in columns], [])
        for name, columns in tables
    )
    return write_workbook([instructions(), *sheets])


def _contact(record: Record) -> list[Cell]:
    return [record.code, record.name, record.email, record.phone]


def _place(place: PlaceRecord) -> list[Cell]:
    return [*_contact(place), *place.address, *(place.position or (None, None))]


def _days(days: Iterable[int]) -> str:
    return ", ".join(_DAY_NAMES[day] for day in days)


def _pairs(pairs: Iterable[Pair]) -> str:
    return ", ".join(f"{level}/{need}" for level, need in sorted(pairs))


def _assistant(assistant: AssistantRecord) -> list[Cell]:
    levels, needs = (sorted({pair[side] for pair in assistant.pairs}) for side in (0, 1))
    is_product = assistant.pairs == set(product(levels, needs))
    skills = [", ".join(levels), ", ".join(needs), ""] if is_product else ["", "", _pairs(assistant.pairs)]
    return [*_place(assistant), *assistant.hours, *skills, assistant.diploma, assistant.max_week_km]


def _pupil(pupil: PupilRecord) -> list[Cell]:
    terms: list[Cell] = [pupil.school, pupil.level, pupil.need, pupil.visits, pupil.hours, _days(pupil.blocked_days)]
    priority = {None: "", True: "yes", False: "no"}[pupil.priority]
    wishes = [pupil.pinned, ", ".join(sorted(pupil.barred)), priority]
    return [pupil.code, pupil.name, *terms, *wishes, pupil.email, pupil.phone]


def _visits(contents: Contents) -> Iterator[list[Cell]]:
    visits = contents.hand_plan.visits if contents.hand_plan else ()
    for (assistant, day), route in groupby(visits, key=lambda visit: (visit.assistant, visit.day)):
        for order, visit in enumerate(route, 1):
            yield [assistant, None if day is None else _DAY_NAMES[day], order, visit.pupil]


def _distances(distances: Distances, contents: Contents) -> Sheet:
    uses = Counter(map(code_key, (*contents.assistants, *contents.schools)))
    labels = [(PREFIXES[kind] if uses[code_key(code)] > 1 else "") + code for kind, code in distances.places]
    rows = (
        [label, *(None if metres < 0 else metres / 1000 for metres in row.tolist())]
        for label, row in zip(labels, distances.metres, strict=True)
    )
    return Sheet("Distances", [Column("km", TEXT), *_numbers(*labels)], rows)


def _settings(contents: Contents) -> Iterator[Sequence[Cell]]:
    yield [settings.DAY_GAP, contents.day_gap]
    if contents.hand_plan and contents.hand_plan.has_guessed_days:
        yield [settings.GUESSED_DAYS, "yes"]
    yield from ([settings.LEVEL, name] for name in contents.levels)
    yield from ([settings.NEED, name] for name in contents.needs)
    for name, diploma in contents.diplomas.items():
        yield [settings.DIPLOMA, name, diploma.full_time_hours, _pairs(diploma.pairs)]
