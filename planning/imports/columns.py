"""The sheets and their columns.

Every field of a sheet's models is a column, read and written by its type, and titled by its name. titles.toml adds
shorter and other titles, and the columns that say something about several fields.
"""

import re
import tomllib
from collections.abc import Iterator, Sequence
from enum import StrEnum, auto
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from django.db.models import Model
from django.utils import translation
from django.utils.translation import gettext_lazy as _

from planning.formats.grammar import ACTIVITIES, DAY_WORDS
from planning.formats.sheets.text import WEEKDAYS, Word
from planning.formats.text import fold
from planning.models import (
    Assistant,
    AssistantTerms,
    Contact,
    Enrolment,
    Meeting,
    Pupil,
    PupilTerms,
    Scenario,
    School,
    SchoolClass,
)


class SheetKind(StrEnum):
    ASSISTANTS = auto()
    SCHOOLS = auto()
    PUPILS = auto()
    CLASSES = auto()
    MEETINGS = auto()
    CONTACTS = auto()
    PLAN = auto()
    GRID = auto()
    DISTANCES = auto()
    SETTINGS = auto()
    CAMPUSES = auto()


LABELS = {
    SheetKind.PUPILS: _("Pupils"),
    SheetKind.ASSISTANTS: _("Assistants"),
    SheetKind.SCHOOLS: _("Schools"),
    SheetKind.CLASSES: _("Classes"),
    SheetKind.MEETINGS: _("Meetings"),
    SheetKind.CONTACTS: _("Contacts"),
    SheetKind.PLAN: _("Hand-made plan"),
    SheetKind.GRID: _("Timetable"),
    SheetKind.DISTANCES: _("Distances"),
    SheetKind.SETTINGS: _("Settings"),
    SheetKind.CAMPUSES: _("Campus list"),
}
# The models that one row of a sheet fills. The last has one row for each of the sheet's.
MODELS: dict[SheetKind, tuple[type[Model], ...]] = {
    SheetKind.ASSISTANTS: (Assistant, AssistantTerms),
    SheetKind.SCHOOLS: (School,),
    SheetKind.PUPILS: (Pupil, Enrolment, PupilTerms),
    SheetKind.CLASSES: (SchoolClass,),
    SheetKind.MEETINGS: (Meeting,),
}
# These follow from other columns, or from the row itself.
_NO_COLUMN = {
    *("scenario", "assistant", "pupil", "enrolment", "position_source", "precision", "is_position_stale"),
    *("split", "every_other_week", "qualifications", "is_for_all", "Meeting.team", "AssistantTerms.hours"),
    *("Scenario.name", "Scenario.starts_on", "Scenario.inherited_plan"),
}


PLACE_KEYS = ("street", "postcode", "town", "lat", "lon", "house_number", "address", "country")
READ_ME = Word("Read me|Lees mij|Lisez-moi")
_TITLES = tomllib.loads(Path(__file__).with_name("titles.toml").read_text(encoding="utf-8"))
WORDS = {name: Word(text) for name, text in _TITLES["words"].items()}


class SheetColumn(NamedTuple):
    key: str
    title: Word
    use: str = "filled"  # or "always" or "read", as in titles.toml
    field: Any = None


def _word(text: str, owner: str = "") -> Word:
    """From a value of titles.toml. On its owner's sheet, a title may name the owner."""
    first, *rest = text.split("|")
    base = WORDS[first[1:]] if first.startswith("@") else Word("|".join([first, *rest[:2]]))
    word, others = Word("|".join(base.written)), "".join(rest[0 if first.startswith("@") else 2 :])
    owned = _joined(_spellings(owner), base.keys) if owner else []
    word.keys = [
        *base.keys,
        *owned,
        *(title for item in others.split(",") if item for title in _spellings(item.strip())),
    ]
    return word


def _spellings(item: str) -> list[str]:
    if "*" in item:
        return _joined(*map(_spellings, item.split("*")))
    if item in ("@place", "@activities"):
        return [title for key in PLACE_KEYS for title in WORDS[key].keys] if item == "@place" else ACTIVITIES.split()
    return WORDS[item[1:]].keys if item.startswith("@") else [fold(item)]


def _joined(owners: Sequence[str], things: Sequence[str]) -> list[str]:
    """Titles such as "school address", "adres school" and "adresse de l'école"."""
    forms = ("{0}{1}", "{0}s{1}", *(f"{{1}}{link}{{0}}" for link in ("", "vande", "van", "ofthe", "del", "de")))
    return [form.format(owner, thing) for owner in owners for thing in things for form in forms]


def _titled(section: dict[str, Any]) -> Iterator[SheetColumn]:
    for use in ("always", "filled", "read"):
        for key, text in section.get(use, {}).items():
            if key != "words":
                yield SheetColumn(key, _word(text, section.get("owner", "")), use)
            for whose, _colon, name in (one.rpartition(":") for one in text.split() if key == "words"):
                if name in WEEKDAYS:
                    days = [*WEEKDAYS[name].keys, *DAY_WORDS[[*WEEKDAYS].index(name)].split()]
                    title = _word("|".join([*WEEKDAYS[name].written, ",".join(f"{day},{day}*@hours" for day in days)]))
                elif whose in WORDS:
                    both = map(": ".join, zip(WORDS[whose].written, WORDS[name].written, strict=True))
                    title = _word("|".join([*both, f"@{whose}*@{name}"]))
                else:
                    title = _word(f"@{name}", "" if whose else section.get("owner", ""))
                yield SheetColumn({"ta": "assistant_", "": ""}.get(whose, f"{whose}_") + name, title, use)


def _with_fields(name: str, models: Sequence[type[Model]]) -> dict[str, SheetColumn]:
    columns = {one.key: one for one in _titled(_TITLES.get(name, {}))}
    for field in (one for model in models for one in (*model._meta.concrete_fields, *model._meta.many_to_many)):
        labels = {field.name, f"{field.model.__name__}.{field.name}"}
        if (field.editable or field.name == "is_office") and not (field.primary_key or labels & _NO_COLUMN):
            own = Word("|".join(translation.override(code)(str)(field.verbose_name) for code in ("en", "nl", "fr")))
            columns[field.name] = columns.get(field.name, SheetColumn(field.name, own))._replace(field=field)
            columns[field.name].title.keys += own.keys
    return columns


@cache
def columns_of(kind: SheetKind) -> dict[str, SheetColumn]:
    return _with_fields(kind, [Contact] if kind == SheetKind.CONTACTS else MODELS.get(kind, ()))


@cache
def scenario_settings() -> dict[str, SheetColumn]:
    """The scenario's own fields, which are rows of the Settings sheet."""
    return _with_fields("scenario", [Scenario])


@cache
def _by_title(kind: SheetKind) -> dict[str, tuple[int, str]]:
    found: dict[str, tuple[int, str]] = {}
    for column in columns_of(kind).values():
        for rank, title in enumerate(column.title.keys):
            found.setdefault(title, (rank, column.key))
    return found


def column_for(kind: SheetKind, title: str) -> tuple[int, str] | None:
    """The title's rank among those of its column, and that column. What follows a bracket or a slash may be dropped."""
    known = _by_title(kind)
    return known.get(fold(title)) or known.get(fold(re.sub(r"[(\[].*| / .*", "", title)))


SHEET_NAMES = {kind: _word(_TITLES[kind]["names"]) for kind in SheetKind if "names" in _TITLES.get(kind, ())}
