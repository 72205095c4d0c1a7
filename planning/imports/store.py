"""A working copy of the tables that a sheet can fill. A load changes it, the preview shows it, and it is saved in bulk.

Rows refer to each other by code or name instead of by id, because a new row has no id yet.
"""

from collections import defaultdict
from collections.abc import Iterator
from copy import deepcopy
from datetime import date
from functools import cache
from typing import Any

from django.db.models import Model

from planning.imports.columns import MODELS, SheetKind, scenario_settings
from planning.imports.findings import Spot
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
    Pupil,
    PupilTerms,
    Qualification,
    Scenario,
    School,
    SchoolClass,
    Team,
)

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
CONTACT_FIELDS = ("role", "name", "email", "phone")


class Entry(dict[str, Any]):
    """The values of one row by field. `before` has the stored ones, and is empty for a new row."""

    def __init__(self, model: type[Model], key: Any, values: dict[str, Any], is_stored: bool) -> None:
        super().__init__(values)
        self.model, self.key, self.before = model, key, values if is_stored else {}
        self.pk: int | None = self.before.get("id")
        # Where the file speaks of it, and what it is called there.
        self.spot: Spot | None = None
        self.called = ""

    @property
    def changed(self) -> set[str]:
        return {name for name, value in self.items() if name not in self.before or self.before[name] != value}


@cache
def _fields(model: type[Model]) -> list[Any]:
    return [field for field in (*model._meta.concrete_fields, *model._meta.many_to_many) if field.name != "scenario"]


def _is_linked(field: Any) -> bool:
    return field.related_model in _KEYS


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

    def entries(self) -> Iterator[Entry]:
        return (entry for table in self._tables.values() for entry in table.values())

    def stored_state(self) -> list[dict[str, Any]]:
        return [self.settings.before, *(entry.before for entry in self.entries() if entry.before)]

    def instance(self, entry: Entry, before: bool = False) -> Any:
        """As an unsaved model. A link to a row that is not saved yet holds -1."""
        values = entry.before if before else entry
        own: dict[str, Any] = {"id": entry.pk}
        for field in _fields(entry.model):
            if not (field.many_to_many or field.primary_key):
                value = values[field.name]
                if _is_linked(field) and value is not None:
                    value = self[field.related_model][value].pk or -1
                own[field.attname] = deepcopy(value) if isinstance(value, list) else value
        return entry.model(**own)

    def _stored(self, model: Any) -> list[dict[str, Any]]:
        rows = model.objects.order_by("pk")
        if hasattr(model, "scenario"):
            rows = rows.filter(scenario=self.scenario) if self.scenario else rows.none()
        fields = [field for field in _fields(model) if not field.many_to_many]
        found = {one["id"]: one for one in rows.values(*(field.name for field in fields))}
        for field in filter(_is_linked, _fields(model)):
            keys = self.keys_by_pk[field.related_model]
            links = defaultdict(list)
            for pk, other in (
                rows.filter(**{f"{field.name}__isnull": False}).values_list("pk", field.name)
                if field.many_to_many
                else ()
            ):
                links[pk].append(keys[other])
            for pk, one in found.items():
                one[field.name] = sorted(links[pk]) if field.many_to_many else keys.get(one[field.name])
        if model is School:
            for one in found.values():
                one |= {"contacts": [], "free_days": []}
            for pk, *values in Contact.objects.values_list("school", *CONTACT_FIELDS):
                found[pk]["contacts"] = sorted([*found[pk]["contacts"], tuple(values)])
            for pk, *days in self._free_days().values_list("school", "first_day", "last_day"):
                found[pk]["free_days"] = sorted({*found[pk]["free_days"], tuple(days)})
        return list(found.values())

    def _free_days(self) -> Any:
        return Absence.objects.filter(
            school__isnull=False, last_day__gte=self.year_start, from_noon=False, until_noon=False
        )

    def save(self, scenario: Scenario) -> None:
        """Writes the entries that have changed. For services, which permit and audit."""
        for entry in (*self[AssistantTerms].values(), *self[Diploma].values()):
            for level, need in entry["qualifications"]:
                self.add(Qualification, level=level, need=need)
        for model, table in self._tables.items():
            self._save(model, [entry for entry in table.values() if entry.changed], scenario)
        self._save_rows_of_schools()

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
        for field in filter(_is_linked, model._meta.many_to_many):
            through, own, other = field.remote_field.through, field.m2m_column_name(), field.m2m_reverse_name()
            relinked = [entry for entry in entries if field.name in entry.changed]
            through.objects.filter(**{f"{own}__in": [entry.pk for entry in relinked if entry.before]}).delete()
            through.objects.bulk_create(
                through(**{own: entry.pk, other: self[field.related_model][key].pk})
                for entry in relinked
                for key in entry[field.name]
            )

    def _save_rows_of_schools(self) -> None:
        tables = (
            ("contacts", Contact.objects.all(), CONTACT_FIELDS),
            ("free_days", self._free_days(), ("first_day", "last_day")),
        )
        for name, rows, fields in tables:
            new: list[Any] = []
            for school in self[School].values():
                before, now = set(school.before.get(name, ())), set(school[name])
                for values in before - now:
                    rows.filter(school=school.pk, **dict(zip(fields, values, strict=True))).delete()
                new += (
                    rows.model(school_id=school.pk, **dict(zip(fields, one, strict=True)))
                    for one in sorted(now - before)
                )
            rows.model.objects.bulk_create(new)
