"""Stored values as the cells of a row, in the reader's language. An export writes them, and a preview shows them."""

from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any

from django.db import models
from django.utils.formats import number_format
from django.utils.translation import gettext as _

from planning.formats.clock import spans_text
from planning.formats.grammar import day_times_text
from planning.formats.sheets.text import ALL, NO, WEEKDAYS, YES, Word, day_words
from planning.imports.columns import MODELS, SheetColumn, SheetKind, columns_of
from planning.imports.lists import written
from planning.imports.store import Entry, Store
from planning.models import Assistant, Level, Need, PositionSource, PupilTerms, School
from planning.models.week import validate_day_times, validate_days, validate_spans

TRANSPORTS = {
    "car": Word("car|auto|voiture|wagen, eigen wagen"),
    "bike": Word("bike|fiets|vélo|bicycle, e-bike, elektrische fiets, vélo électrique, speed pedelec"),
    "public": Word("public transport|openbaar vervoer|transports en commun|trein, bus, tram, train"),
}
AUDIENCES = {
    "pupil": Word("pupil|leerling|élève|a pupil, een leerling, un élève"),
    "teacher": Word("teacher|leerkracht|enseignant|a teacher, een leerkracht, leraar, lerares, enseignante"),
    "team": Word("school team|schoolteam|équipe scolaire|team, a school team, een schoolteam, équipe"),
}


def cell_of(field: Any, value: Any, store: Store, by_name: bool = False) -> Any:
    """People and schools are written by code, or else `by_name`."""
    if value is None or value == "":
        return ""
    if field.related_model in (Level, Need):
        return written(value, store[field.related_model])
    if field.is_relation:
        codes = value if field.many_to_many else [value]
        is_named = by_name and field.related_model in (Assistant, School)
        return ", ".join(store[field.related_model][code]["name"] if is_named else str(code) for code in codes)
    if validate_spans in field.validators:
        return spans_text(value, day_words())
    if validate_day_times in field.validators:
        return day_times_text(value, day_words())
    if validate_days in field.validators or field.name == "day":
        return ", ".join(day_words()[day] for day in (sorted(set(value)) if isinstance(value, list) else [value]))
    if isinstance(field, models.BooleanField):
        return str(YES if value else NO)
    if isinstance(field, models.TimeField):
        return f"{value:%H:%M}"
    if field.choices and value in (words := TRANSPORTS | AUDIENCES):
        return str(words[value])
    return value if isinstance(value, int | float) else str(value)


def cells_of(kind: SheetKind, values: Mapping[str, Any], store: Store, by_name: bool = False) -> dict[str, Any]:
    """By column, from the values of a row's entries."""
    columns = columns_of(kind)
    cells = {
        key: cell_of(one.field, values[key], store, by_name)
        for key, one in columns.items()
        if one.field and key in values
    }
    if values.get("position_source") == PositionSource.POSTCODE:
        cells |= {"lat": "", "lon": ""}
    if "free_days" in values:
        cells["free_days"] = "; ".join(" - ".join(map(str, sorted(set(days)))) for days in values["free_days"])
    if "qualifications" in values:
        cells |= dict(zip(WEEKDAYS, values["hours"], strict=True)) | _skills(values["qualifications"], store)
    if "split" in values:
        cells["visits"] = 0.5 if values["every_other_week"] else values["visits"]
        cells["hours"] = " + ".join(map("{:g}".format, values["split"])) or values["hours"]
    if "is_for_all" in values:
        present = (str(ALL) * values["is_for_all"], values["team"], cells["assistants"])
        cells["assistants"] = ", ".join(filter(None, present)) or "-"
    return {key: cells[key] for key in columns if key in cells}


def values_of(kind: SheetKind, entry: Entry, store: Store, before: bool = False) -> dict[str, Any]:
    """Of one row of a sheet. Of an entry that is new, `before` gives the present values."""
    return {
        name: value for part in store.parts(kind, entry) for name, value in ((before and part.before) or part).items()
    }


def pairs_text(pairs: Iterable[tuple[str, str]], store: Store) -> str:
    return ", ".join(f"{written(level, store[Level])}/{written(need, store[Need])}" for level, need in pairs)


def _skills(pairs: list[tuple[str, str]], store: Store) -> dict[str, str]:
    levels, needs = (sorted({pair[side] for pair in pairs}) for side in (0, 1))
    if pairs != list(product(levels, needs)):
        return {"levels": "", "needs": "", "pairs": pairs_text(pairs, store)}
    # Two entries with a comma between them could be the name of a third.
    comma = "; " if any("," in name for name in (*store[Level], *store[Need])) else ", "
    sides = {"levels": (levels, store[Level]), "needs": (needs, store[Need])}
    return {key: comma.join(written(name, among) for name in names) for key, (names, among) in sides.items()} | {
        "pairs": ""
    }


def label_of(column: SheetColumn) -> str:
    return _("hours a visit") if column.field == PupilTerms._meta.get_field("hours") else str(column.title)


def shown(cell: Any) -> str:
    return number_format(f"{cell:.8g}") if isinstance(cell, float) else str(cell) or "–"


def contacts_text(contacts: Iterable[tuple[str, ...]]) -> str:
    return "; ".join(", ".join(filter(None, one)) for one in contacts)


def shown_values(entry: Entry, values: Mapping[str, Any], changes: Mapping[str, Any], store: Store) -> tuple[str, str]:
    """The titles and the cells of the columns that `changes` would alter, as they are in `values`."""
    kind = next((kind for kind, some in MODELS.items() if entry.model in some), None)
    if "contacts" in changes:
        return _("Contacts"), shown(contacts_text(values["contacts"]))
    if not kind:
        labels = (str(field.verbose_name) for field in entry.model._meta.fields if field.name in changes)
        return ", ".join(labels), ", ".join(shown(values[name] or "") for name in changes)
    old, new, own = (cells_of(kind, one, store, by_name=True) for one in (entry, {**entry, **changes}, values))
    keys = [key for key in new if old[key] != new[key]]
    return ", ".join(label_of(columns_of(kind)[key]) for key in keys), ", ".join(shown(own[key]) for key in keys)
