"""The values of the rows that a load may change, by the fields of their models, and those values as cells.

A load changes them, the preview shows them, and they are saved in bulk. Rows refer to each other by code or name
instead of by id, because a new row has no id yet.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date
from functools import cache
from itertools import product
from typing import Any

from django.db import models
from django.db.models import Model
from django.utils.formats import number_format
from django.utils.translation import gettext as _

from planning.formats.clock import clock, spans_text
from planning.formats.sheets.values import ALL, NO, WEEKDAYS, YES, Word, day_words
from planning.formats.snapshots import support_id
from planning.formats.text import fold
from planning.imports.columns import MODELS, SheetKind, columns_of, scenario_settings
from planning.imports.rows import SheetSpot
from planning.models import (
    Absence,
    Assistant,
    AssistantTerms,
    Contact,
    Diploma,
    Enrolment,
    Level,
    Meeting,
    Need,
    PositionSource,
    Pupil,
    PupilTerms,
    Qualification,
    Scenario,
    School,
    SchoolClass,
    Team,
)
from planning.models.week import validate_day_times, validate_days, validate_spans
from planning.places.positions import POSITION_FIELDS, locate

# Each table with the fields that tell its rows apart, after the tables that it refers to.
_KEYS: dict[type[Model], tuple[str, ...]] = {
    **dict.fromkeys((Team, Level, Need), ("name",)),
    Qualification: ("level", "need"),
    Diploma: ("name",),
    **dict.fromkeys((School, Assistant, Pupil), ("code",)),
    AssistantTerms: ("assistant",),
    Enrolment: ("pupil",),
    PupilTerms: ("pupil", "number"),
    SchoolClass: ("school", "name"),
    Meeting: ("id",),
}
SupportKey = tuple[str, int]  # the pupil's code and the support's number
_Altered = tuple[str, str, str]
CONTACT_FIELDS = ("role", "name", "email", "phone")
# The level or need of a pupil whose sheet gives none.
UNSPECIFIED = "unspecified"
BUILT_IN = {
    "nursery": Word(
        "nursery|kleuter|maternel|kindergarten, preschool, kleuters, kleuteronderwijs, kleuterschool, maternelle"
    ),
    "primary": Word("primary|lager|primaire|lagere school, lager onderwijs, primary school"),
    "secondary": Word("secondary|secundair|secondaire|secundair onderwijs, middelbaar, secondary school"),
    "hearing": Word("hearing|gehoor|audition|auditief, auditif, auditive, ouïe"),
    "autism": Word("autism|autisme|autisme|ass, asd, tsa"),
    "language": Word("language|taal|langage|stos, langue"),
    UNSPECIFIED: Word("unspecified|onbepaald|non précisé"),
}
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


class Entry(dict[str, Any]):
    """The values of one row by field. `before` has the stored ones, and is empty for a new row."""

    def __init__(self, model: type[Model], key: Any, values: dict[str, Any], is_stored: bool) -> None:
        super().__init__(values)
        self.model, self.key, self.before = model, key, values if is_stored else {}
        self.pk: int | None = self.before.get("id")
        # Where the file speaks of it, and what it is called there.
        self.spot: SheetSpot | None = None
        self.called = ""

    @property
    def changed(self) -> set[str]:
        return {name for name, value in self.items() if self.before[name] != value} if self.before else set(self)


@cache
def _fields(model: type[Model]) -> list[Any]:
    return [field for field in (*model._meta.concrete_fields, *model._meta.many_to_many) if field.name != "scenario"]


def blank(model: type[Model]) -> dict[str, Any]:
    """The values of a new row. A school also has its contacts and free days, which are rows of other tables."""
    values: dict[str, Any] = {field.name: [] if field.many_to_many else field.get_default() for field in _fields(model)}
    return values | ({"contacts": [], "free_days": []} if model is School else {})


def _key(model: type[Model], values: dict[str, Any]) -> Any:
    key = tuple(values[name] for name in _KEYS[model])
    return key if key[1:] else key[0]


class Store:
    """`store[model]` has that table's entries by key. Free days are those from `year_start` on."""

    def __init__(self, scenario: Scenario | None, year_start: date) -> None:
        self.scenario, self.year_start = scenario, year_start
        self._tables: dict[type[Model], dict[Any, Entry]] = {}
        self.keys_by_pk: dict[type[Model], dict[int, Any]] = {}
        settings = {name: getattr(scenario or Scenario(), name) for name in scenario_settings()}
        self.settings = Entry(Scenario, "", settings, is_stored=True)
        free_days = Absence.objects.filter(last_day__gte=year_start, from_noon=False, until_noon=False)
        # The rows of other tables that count as values of a school.
        self._of_schools: dict[str, tuple[Any, tuple[str, ...]]] = {
            "contacts": (Contact.objects.all(), CONTACT_FIELDS),
            "free_days": (free_days.exclude(school=None), ("first_day", "last_day")),
        }
        for model in _KEYS:
            stored = self._stored(model)
            self._tables[model] = {(key := _key(model, one)): Entry(model, key, one, True) for one in stored}
            self.keys_by_pk[model] = {one["id"]: _key(model, one) for one in stored}

    def __getitem__(self, model: type[Model]) -> dict[Any, Entry]:
        return self._tables[model]

    def add(self, model: type[Model], **values: Any) -> Entry:
        """The entry with the key that these values give, which is made if there is none."""
        if (key := _key(model, values)) not in self[model]:
            self[model][key] = Entry(model, key, blank(model) | values, is_stored=False)
        return self[model][key]

    def parts(self, kind: SheetKind, entry: Entry) -> list[Entry]:
        """The entries that make up one row of a sheet: a support with its pupil and enrolment, for example."""
        owner = entry.get("pupil") or entry.get("assistant")
        return [*(self[model][owner] for model in MODELS[kind][:-1]), entry]

    def row_values(self, kind: SheetKind, entry: Entry) -> dict[str, Any]:
        return {name: value for part in self.parts(kind, entry) for name, value in part.items()}

    def supports_by_pupil(self) -> dict[str, list[Entry]]:
        found = defaultdict(list)
        for support in self[PupilTerms].values():
            found[support["pupil"]].append(support)
        return found

    def solver_id(self, key: SupportKey) -> str:
        return support_id(self[Pupil][key[0]].pk or 0, key[1])

    def entries(self) -> Iterator[Entry]:
        return (entry for table in self._tables.values() for entry in table.values())

    def stored_state(self) -> list[dict[str, Any]]:
        return [self.settings.before, *(entry.before for entry in self.entries() if entry.before)]

    def instance(self, entry: Entry, before: bool = False) -> Any:
        """The entry as an unsaved model. A link to a row that is not saved yet holds -1."""
        values, own = entry.before if before else entry, {}
        for field in _fields(entry.model):
            if not field.many_to_many:
                value = values[field.name]
                is_linked = value is not None and field.related_model in _KEYS
                own[field.attname] = self[field.related_model][value].pk or -1 if is_linked else value
        return entry.model(**own | {"id": entry.pk})

    def locate(self, entry: Entry) -> None:
        """Settles the position of a new place: the one that the campus list gave it, or else that of its postcode."""
        locate(place := self.instance(entry), None, PositionSource.CAMPUS_LIST)
        entry.update({name: getattr(place, name) for name in POSITION_FIELDS})

    def _stored(self, model: Any) -> list[dict[str, Any]]:
        rows = model.objects.order_by("pk")
        if hasattr(model, "scenario"):
            rows = rows.filter(scenario=self.scenario) if self.scenario else rows.none()
        names = [field.name for field in _fields(model) if not field.many_to_many]
        found = {one["id"]: blank(model) | one for one in rows.values(*names)}
        for field in (field for field in _fields(model) if field.related_model in _KEYS):
            name, keys = field.name, self.keys_by_pk[field.related_model]
            for pk, other in rows.filter(**{f"{name}__isnull": False}).values_list("pk", name):
                found[pk][name] = sorted([*found[pk][name], keys[other]]) if field.many_to_many else keys[other]
        for name, (rows, fields) in self._of_schools.items() if model is School else ():
            for pk, *values in rows.values_list("school", *fields):
                found[pk][name] = sorted({*found[pk][name], tuple(values)})
        return list(found.values())

    def save(self, scenario: Scenario) -> None:
        """Writes the entries that have changed. Only services call it, since they permit and audit."""
        for entry in (*self[AssistantTerms].values(), *self[Diploma].values()):
            for level, need in entry["qualifications"]:
                self.add(Qualification, level=level, need=need)
        for model, table in self._tables.items():
            self._save(model, [entry for entry in table.values() if entry.changed], scenario)
        for name, (rows, fields) in self._of_schools.items():
            new: list[Any] = []
            for school in self[School].values():
                before, now = set(school.before.get(name, ())), set(school[name])
                for values in before - now:
                    rows.filter(school=school.pk, **dict(zip(fields, values, strict=True))).delete()
                new += (dict(zip(fields, one, strict=True), school_id=school.pk) for one in sorted(now - before))
            rows.model.objects.bulk_create(rows.model(**values) for values in new)

    def _save(self, model: Any, entries: list[Entry], scenario: Scenario) -> None:
        rows = [self.instance(entry) for entry in entries]
        for row in rows if hasattr(model, "scenario") else ():
            row.scenario = scenario
        changed = set[str]().union(*(entry.changed for entry in entries if entry.before))
        if names := [field.name for field in model._meta.concrete_fields if field.name in changed]:
            stored = [row for row in rows if row.pk]
            model.objects.bulk_create(stored, update_conflicts=True, unique_fields=["id"], update_fields=names)
        model.objects.bulk_create([row for row in rows if not row.pk])
        for entry, row in zip(entries, rows, strict=True):
            entry.pk = row.pk
        for field in model._meta.many_to_many:
            through, own, other = field.remote_field.through, field.m2m_column_name(), field.m2m_reverse_name()
            relinked = [entry for entry in entries if field.name in entry.changed]
            through.objects.filter(**{f"{own}__in": [entry.pk for entry in relinked if entry.before]}).delete()
            through.objects.bulk_create(
                through(**{own: entry.pk, other: self[field.related_model][key].pk})
                for entry in relinked
                for key in entry[field.name]
            )


def written(name: str, names: Collection[str]) -> str:
    """A built-in level or need in the reader's language, unless another of the `names` is called that."""
    word = str(BUILT_IN.get(name, name))
    return name if word != name and fold(word) in map(fold, names) else word


def cell_of(field: Any, value: Any, store: Store, by_name: bool = False) -> Any:
    """A field's value as a cell, in the reader's language. People and schools go by code, or else `by_name`."""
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
        each = "; ".join(f"{day} {clock(at)}" for day, at in zip(day_words(), value, strict=True) if at)
        return clock(value[0]) if value[0] and len(set(value)) == 1 else each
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
    """The cells of a row by column, from the values of its entries."""
    columns = columns_of(kind)
    fields = (one.field for one in columns.values() if one.field and one.key in values)
    cells = {field.name: cell_of(field, values[field.name], store, by_name) for field in fields}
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


def blank_cells(kind: SheetKind, store: Store) -> dict[str, Any]:
    return cells_of(kind, {name: value for model in MODELS[kind] for name, value in blank(model).items()}, store)


def pairs_text(pairs: Iterable[tuple[str, str]], store: Store) -> str:
    return ", ".join(f"{written(level, store[Level])}/{written(need, store[Need])}" for level, need in pairs)


def _skills(pairs: list[tuple[str, str]], store: Store) -> dict[str, str]:
    levels, needs = (sorted({pair[side] for pair in pairs}) for side in (0, 1))
    if pairs != list(product(levels, needs)):
        return {"levels": "", "needs": "", "pairs": pairs_text(pairs, store)}
    # Two entries with a comma between them could be the name of a third.
    comma = "; " if any("," in name for name in (*store[Level], *store[Need])) else ", "
    levels, needs = [written(one, store[Level]) for one in levels], [written(one, store[Need]) for one in needs]
    return {"levels": comma.join(levels), "needs": comma.join(needs), "pairs": ""}


def shown(cell: Any) -> str:
    return number_format(f"{cell:.8g}") if isinstance(cell, float) else str(cell) or "–"


def altered_cells(entry: Entry, old: Mapping[str, Any], new: Mapping[str, Any], store: Store) -> list[_Altered]:
    """The label, the old text and the new text of each cell in which two sets of an entry's values differ."""
    kind = next((kind for kind, models in MODELS.items() if entry.model in models), None)

    def labelled(values: Mapping[str, Any]) -> dict[str, Any]:
        if not kind:
            fields = (field for field in _fields(entry.model) if field.name in values)
            return {str(field.verbose_name): cell_of(field, values[field.name], store) for field in fields}
        contacts = "; ".join(", ".join(filter(None, one)) for one in values.get("contacts", ()))
        cells = cells_of(kind, values, store, by_name=True)
        return {columns_of(kind)[key].label: cell for key, cell in cells.items()} | {_("Contacts"): contacts}

    before, after = labelled(old), labelled(new)
    return [(label, shown(before[label]), shown(cell)) for label, cell in after.items() if before[label] != cell]
