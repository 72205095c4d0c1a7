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
from planning.formats.sheets.records.settings import RULES
from planning.imports.queries.contents import shared_fields
from planning.imports.queries.imports import digests_of
from planning.models import (
    Assistant,
    AssistantTerms,
    Assumption,
    Campus,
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
from planning.places.services.imported_distances import store_distances
from planning.places.services.positions import POSITION_FIELDS, locate
from planning.scenarios.queries.scenarios import assistant_terms_of
from planning.scenarios.years import check_year_dates

_AnyRecord = TypeVar("_AnyRecord", bound=Record)
_PLACE_FIELDS = ["street", "postcode", "town", "team", *POSITION_FIELDS]


def write_contents(scenario: Scenario, stored: Contents, contents: Contents) -> None:
    """All but the plan, the distances and the campus list. For services, which permit and audit."""
    if rules := [rule.key for rule in RULES if getattr(scenario, rule.key) != getattr(contents, rule.key)]:
        vars(scenario).update({key: getattr(contents, key) for key in rules})
        check_year_dates(scenario)
        scenario.save(update_fields=rules)
    pair_ids = _write_lists(stored, contents)
    write_schools(_changed(stored.schools, contents.schools), contents.campuses)
    _write_assistants(scenario, _changed(stored.assistants, contents.assistants), pair_ids)
    _write_pupils(scenario, _changed(stored.pupils, contents.pupils))
    schools, teams, assistants = ids_by(School), ids_by(Team, "name"), ids_by(Assistant)
    for one in _changed(stored.classes, contents.classes):
        _row(SchoolClass, one, pk=_pk(one), scenario=scenario, school_id=schools[one.school]).save()
    for meeting in _changed(stored.meetings, contents.meetings):
        links = {"school_id": schools[meeting.school], "team_id": teams.get(meeting.team)}
        (row := _row(Meeting, meeting, pk=_pk(meeting), scenario=scenario, **links)).save()
        row.assistants.set(assistants[code] for code in meeting.assistants)


def write_schools(records: Sequence[SchoolRecord], campuses: Mapping[str, SchoolRecord]) -> None:
    _write_places(School, records, campuses)


def write_campuses(records: Iterable[SchoolRecord]) -> None:
    Campus.objects.all().delete()
    Campus.objects.bulk_create(
        _row(Campus, one, **one.address._asdict(), lat=lat, lon=lon)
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


def _pk(record: Record) -> int | None:
    return int(record.code) if record.code.isdigit() else None


def _row(model: type[Model], record: Record, **more: Any) -> Any:
    return model(**{name: getattr(record, name) for name in shared_fields(type(record), model)}, **more)


def _upsert(model: type[Model], rows: Sequence[Model], unique: list[str], fields: list[str]) -> None:
    fields = [name for name in fields if name not in unique]
    model._default_manager.bulk_create(rows, update_conflicts=True, unique_fields=unique, update_fields=fields)


def _relink(through: Any, owner: str, other: str, links: Mapping[int, Iterable[int]]) -> None:
    """Give each of these owners exactly these links."""
    through.objects.filter(**{f"{owner}__in": list(links)}).delete()
    through.objects.bulk_create(through(**{owner: pk, other: id_}) for pk, ids in links.items() for id_ in ids)


def _write_places(model: Any, records: Sequence[PlaceRecord], campuses: Mapping[str, SchoolRecord]) -> list[Any]:
    if not records:
        return []
    stored, teams = model.objects.in_bulk(field_name="code"), ids_by(Team, "name")
    places = [_row(model, one, **one.address._asdict(), team_id=teams.get(one.team)) for one in records]
    for place, record in zip(places, records, strict=True):
        before = stored.get(record.code)
        # A position that merely stayed is not given again, so that a new street can mark it as doubtful.
        has_stayed = before is not None and (before.point, before.postcode) == (record.position, place.postcode)
        place.lat, place.lon = (None, None) if has_stayed or not record.position else record.position
        source = PositionSource.CAMPUS_LIST if campuses.get(record.code) is record else PositionSource.FILE
        locate(place, before if record.position else None, source)
    _upsert(model, places, ["code"], [*shared_fields(type(records[0]), model), *_PLACE_FIELDS])
    return places


def _write_lists(stored: Contents, contents: Contents) -> dict[Pair, int]:
    Team.objects.bulk_create(Team(name=name) for name in contents.teams if name not in stored.teams)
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
    assistants, diplomas = _write_places(Assistant, records, {}), ids_by(Diploma, "name")
    terms = [
        _row(AssistantTerms, record, scenario=scenario, assistant=assistant, diploma_id=diplomas.get(record.diploma))
        for assistant, record in zip(assistants, records, strict=True)
    ]
    _upsert(
        AssistantTerms, terms, ["scenario", "assistant"], [*shared_fields(AssistantRecord, AssistantTerms), "diploma"]
    )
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
    pupils = {record.code: _row(Pupil, record) for record in records}
    _upsert(Pupil, list(pupils.values()), ["code"], shared_fields(PupilRecord, Pupil))
    schools, assistants, levels, needs = ids_by(School), ids_by(Assistant), ids_by(Level, "name"), ids_by(Need, "name")
    enrolments = {
        record.code: _row(
            Enrolment,
            record,
            scenario=scenario,
            pupil=pupils[record.code],
            school_id=schools[record.school],
            level_id=levels[record.level],
            next_school_id=schools.get(record.next_school),
        )
        for record in records
    }
    fields = [*shared_fields(PupilRecord, Enrolment), "school", "level", "next_school"]
    _upsert(Enrolment, list(enrolments.values()), ["scenario", "pupil"], fields)
    terms = [
        _row(
            PupilTerms,
            record,
            scenario=scenario,
            pupil=pupils[record.code],
            enrolment=enrolments[record.code],
            need_id=needs[record.need],
            pinned_assistant_id=assistants.get(record.pinned),
        )
        for record in records
    ]
    fields = [*shared_fields(PupilRecord, PupilTerms), "need", "pinned_assistant"]
    _upsert(PupilTerms, terms, ["scenario", "pupil", "number"], fields)
    links = {row.pk: [assistants[code] for code in record.barred] for row, record in zip(terms, records, strict=True)}
    _relink(PupilTerms.barred_assistants.through, "pupilterms_id", "assistant_id", links)
