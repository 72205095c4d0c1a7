"""Writes the records that differ from what is stored, in bulk."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

from django.db.models import Model

from planning.formats.sheets.records.contents import (
    AssistantRecord,
    Contents,
    Distances,
    Pair,
    PlaceRecord,
    PupilRecord,
    Record,
    SchoolRecord,
)
from planning.imports.queries.imports import digests_of
from planning.models import (
    Assistant,
    AssistantTerms,
    Assumption,
    Campus,
    Diploma,
    Level,
    Need,
    PositionSource,
    Pupil,
    PupilTerms,
    Qualification,
    Scenario,
    School,
)
from planning.places.services.imported_distances import store_distances
from planning.places.services.positions import POSITION_FIELDS, locate
from planning.scenarios.queries.scenarios import assistant_terms_of

_AnyRecord = TypeVar("_AnyRecord", bound=Record)
_CONTACT_FIELDS = ["name", "email", "phone"]
_PLACE_FIELDS = [*_CONTACT_FIELDS, "street", "postcode", "town", *POSITION_FIELDS]


def write_contents(scenario: Scenario, stored: Contents, contents: Contents) -> None:
    """All but the plan, the distances and the campus list. For services, which permit and audit."""
    if scenario.min_day_gap != contents.day_gap:
        scenario.min_day_gap = contents.day_gap
        scenario.save(update_fields=["min_day_gap"])
    assistants, pupils = _changed(stored.assistants, contents.assistants), _changed(stored.pupils, contents.pupils)
    pair_ids = _write_lists(stored, contents)
    write_schools(_changed(stored.schools, contents.schools), contents.campuses)
    _write_assistants(scenario, assistants, pair_ids)
    _write_pupils(scenario, pupils)


def write_schools(records: Sequence[SchoolRecord], campuses: Mapping[str, SchoolRecord]) -> None:
    stored = {school.code: school for school in School.objects.all()}
    schools = []
    for record in records:
        source = PositionSource.CAMPUS_LIST if campuses.get(record.code) is record else PositionSource.FILE
        school = School(**_contact(record), **record.address._asdict(), blocked_days=list(record.blocked_days))
        _locate(school, record, stored.get(record.code), source)
        schools.append(school)
    _upsert(School, schools, ["code"], [*_PLACE_FIELDS, "blocked_days"])


def write_campuses(records: Iterable[SchoolRecord]) -> None:
    Campus.objects.all().delete()
    Campus.objects.bulk_create(
        Campus(**_contact(one), **one.address._asdict(), lat=lat, lon=lon)
        for one in records
        for lat, lon in [one.position or (None, None)]
    )


def write_distances(distances: Distances) -> bool:
    stored: list[Assistant | School] = [*Assistant.objects.all(), *School.objects.all()]
    places = {(place.kind, place.code): place for place in stored}
    return store_distances([places[key] for key in distances.places], distances.metres)


def ids_by(model: type[Model], field: str = "code") -> dict[str, int]:
    return dict(model._default_manager.values_list(field, "pk"))


def _changed(stored: Mapping[str, _AnyRecord], records: Mapping[str, _AnyRecord]) -> list[_AnyRecord]:
    return [record for code, record in records.items() if record != stored.get(code)]


def _upsert(model: type[Model], rows: Sequence[Model], unique: list[str], fields: list[str]) -> None:
    model._default_manager.bulk_create(rows, update_conflicts=True, unique_fields=unique, update_fields=fields)


def _relink(through: Any, owner: str, other: str, links: Mapping[int, Iterable[int]]) -> None:
    """Give each of these owners exactly these links."""
    through.objects.filter(**{f"{owner}__in": list(links)}).delete()
    through.objects.bulk_create(through(**{owner: pk, other: id_}) for pk, ids in links.items() for id_ in ids)


def _contact(record: Record) -> dict[str, Any]:
    return {"code": record.code, "name": record.name, "email": record.email, "phone": record.phone}


def _locate(
    place: Assistant | School, record: PlaceRecord, before: Assistant | School | None, source: PositionSource
) -> None:
    """A position that merely stayed is not given again, so that a new street can mark it as doubtful."""
    has_stayed = before is not None and (before.point, before.postcode) == (record.position, place.postcode)
    place.lat, place.lon = (None, None) if has_stayed or not record.position else record.position
    locate(place, before, source)


def _write_lists(stored: Contents, contents: Contents) -> dict[Pair, int]:
    Level.objects.bulk_create(Level(name=name) for name in contents.levels if name not in stored.levels)
    Need.objects.bulk_create(Need(name=name) for name in contents.needs if name not in stored.needs)
    levels, needs = ids_by(Level, "name"), ids_by(Need, "name")
    used = {pair for assistant in contents.assistants.values() for pair in assistant.pairs}
    used |= {pair for diploma in contents.diplomas.values() for pair in diploma.pairs}
    rows = Qualification.objects.values_list("level__name", "need__name", "pk")
    pair_ids = {(level, need): pk for level, need, pk in rows}
    new = {
        pair: Qualification(level_id=levels[pair[0]], need_id=needs[pair[1]]) for pair in sorted(used - set(pair_ids))
    }
    Qualification.objects.bulk_create(new.values())
    pair_ids |= {pair: row.pk for pair, row in new.items()}

    changed = {name: diploma for name, diploma in contents.diplomas.items() if diploma != stored.diplomas.get(name)}
    diplomas = [Diploma(name=name, full_time_hours=diploma.full_time_hours) for name, diploma in changed.items()]
    _upsert(Diploma, diplomas, ["name"], ["full_time_hours"])
    links = {row.pk: [pair_ids[pair] for pair in changed[row.name].pairs] for row in diplomas}
    _relink(Diploma.qualifications.through, "diploma_id", "qualification_id", links)
    return pair_ids


def _write_assistants(scenario: Scenario, records: Sequence[AssistantRecord], pair_ids: dict[Pair, int]) -> None:
    stored = {assistant.code: assistant for assistant in Assistant.objects.all()}
    assistants = [Assistant(**_contact(record), **record.address._asdict()) for record in records]
    for assistant, record in zip(assistants, records, strict=True):
        _locate(assistant, record, stored.get(record.code), PositionSource.FILE)
    _upsert(Assistant, assistants, ["code"], _PLACE_FIELDS)

    diplomas = ids_by(Diploma, "name")
    terms = [
        AssistantTerms(
            scenario=scenario,
            assistant=assistant,
            hours=list(record.hours),
            diploma_id=diplomas.get(record.diploma),
            max_week_km=record.max_week_km,
        )
        for assistant, record in zip(assistants, records, strict=True)
    ]
    _upsert(AssistantTerms, terms, ["scenario", "assistant"], ["hours", "diploma", "max_week_km"])
    links = {row.pk: [pair_ids[pair] for pair in record.pairs] for row, record in zip(terms, records, strict=True)}
    _relink(AssistantTerms.qualifications.through, "assistantterms_id", "qualification_id", links)
    _write_assumptions(scenario, {row.pk: record.assumed for row, record in zip(terms, records, strict=True)})


def _write_assumptions(scenario: Scenario, assumed: Mapping[int, frozenset[str]]) -> None:
    Assumption.objects.filter(terms__in=list(assumed)).delete()
    Assumption.objects.bulk_create(
        Assumption(terms=terms, digests={what: digests_of(terms)[what] for what in sorted(assumed[terms.pk])})
        for terms in assistant_terms_of(scenario).filter(pk__in=[pk for pk in assumed if assumed[pk]])
    )


def _write_pupils(scenario: Scenario, records: Sequence[PupilRecord]) -> None:
    pupils = [Pupil(**_contact(record)) for record in records]
    _upsert(Pupil, pupils, ["code"], _CONTACT_FIELDS)
    schools, assistants, levels, needs = ids_by(School), ids_by(Assistant), ids_by(Level, "name"), ids_by(Need, "name")
    terms = [
        PupilTerms(
            scenario=scenario,
            pupil=pupil,
            school_id=schools[record.school],
            level_id=levels[record.level],
            need_id=needs[record.need],
            visits=record.visits,
            hours=record.hours,
            blocked_days=list(record.blocked_days),
            pinned_assistant_id=assistants.get(record.pinned),
            priority=record.priority,
        )
        for pupil, record in zip(pupils, records, strict=True)
    ]
    fields = ["school", "level", "need", "visits", "hours", "blocked_days", "pinned_assistant", "priority"]
    _upsert(PupilTerms, terms, ["scenario", "pupil"], fields)
    links = {row.pk: [assistants[code] for code in record.barred] for row, record in zip(terms, records, strict=True)}
    _relink(PupilTerms.barred_assistants.through, "pupilterms_id", "assistant_id", links)
