"""What is stored, as the plain records that spreadsheets are read onto and written from."""

from collections import defaultdict
from dataclasses import replace
from datetime import time
from typing import Any, TypeVar

import numpy as np
from django.db.models import Model

from planning.formats.sheets.records.contents import (
    AssistantRecord,
    ClassRecord,
    Contents,
    DiplomaRecord,
    Distances,
    HandPlan,
    MeetingRecord,
    Pair,
    PostalAddress,
    PupilRecord,
    Record,
    SchoolRecord,
    VisitRecord,
)
from planning.formats.sheets.records.hand_plan import as_stored
from planning.formats.sheets.records.settings import RULES
from planning.imports.queries.imports import still_assumed
from planning.models import (
    Assistant,
    Campus,
    Diploma,
    Institute,
    Level,
    Need,
    Plan,
    PositionSource,
    Pupil,
    PupilTerms,
    Qualification,
    Scenario,
    School,
    Team,
)
from planning.places.queries.imported_distances import NOT_IMPORTED, imported_m
from planning.plans.queries.plans import hand_plan_of
from planning.scenarios.queries.people import edited_elsewhere
from planning.scenarios.queries.scenarios import assistant_terms_of, free_numbers, pupil_terms_of
from planning.scenarios.queries.snapshots import thaw
from planning.scenarios.queries.supports import planning_day
from solver.clock import Week

_AnyRecord = TypeVar("_AnyRecord", bound=Record)
_PEOPLE: dict[str, type[Assistant | Pupil]] = {"assistants": Assistant, "pupils": Pupil}


def shared_fields(record: type[Record], model: type[Model]) -> list[str]:
    """The fields of a model that a record holds as they are, under the same name."""
    return [field.name for field in model._meta.fields if not field.is_relation and hasattr(record, field.name)]


def contents_of(scenario: Scenario | None, plan: Plan | None = None) -> Contents:
    """Everyone stored, with the terms of those who take part. `plan` takes the place of the hand-made plan."""
    schools, assistants = list(School.objects.select_related("team")), list(Assistant.objects.select_related("team"))
    pairs = {
        pk: (level, need) for pk, level, need in Qualification.objects.values_list("pk", "level__name", "need__name")
    }
    bells = Institute.load().bells
    contents = Contents(
        schools={one.code: _place(SchoolRecord(), one) for one in schools},
        assistants={one.code: _place(AssistantRecord(), one) for one in assistants},
        pupils={one.code: _filled(PupilRecord(), one) for one in Pupil.objects.all()},
        teams=[team.name for team in Team.objects.all()],
        levels=[level.name for level in Level.objects.all()],
        needs=[need.name for need in Need.objects.all()],
        diplomas={
            one.name: DiplomaRecord(one.full_time_hours, frozenset(pairs[pair.pk] for pair in one.qualifications.all()))
            for one in Diploma.objects.prefetch_related("qualifications")
        },
        campuses={campus.code: campus_record(campus) for campus in Campus.objects.all()},
        distances=_distances([*assistants, *schools]),
        bells=bells[:4],
        period_minutes=bells.period,
        planning_day=planning_day(scenario or Scenario()),
    )
    if scenario:
        vars(contents).update({rule.key: getattr(scenario, rule.key) for rule in RULES})
        codes = {school.pk: school.code for school in schools}
        staff = _add_assistant_terms(contents, scenario, pairs)
        taught = _add_supports(contents, scenario, staff, codes)
        _add_classes_and_meetings(contents, scenario, staff, codes)
        if scenario.is_what_if:
            contents.read_only = {
                kind: {code for pk, code in model.objects.values_list("pk", "code") if pk in elsewhere}
                for kind, model in _PEOPLE.items()
                for elsewhere in [edited_elsewhere(scenario, model)]
            } | {"schools": set(contents.schools)}
        if plan := plan or hand_plan_of(scenario):
            contents.hand_plan = _hand_plan(plan, staff, taught, contents)
    return contents


def campus_record(campus: Campus) -> SchoolRecord:
    position = None if campus.lat is None or campus.lon is None else (campus.lat, campus.lon)
    return _filled(
        SchoolRecord(), campus, address=PostalAddress(campus.street, campus.postcode, campus.town), position=position
    )


def _filled(record: _AnyRecord, row: Model, **more: Any) -> _AnyRecord:
    values = {name: _frozen(getattr(row, name)) for name in shared_fields(type(record), type(row))}
    if "blocked_days" in values:
        values["blocked_days"] = tuple(sorted(set(values["blocked_days"])))
    return replace(record, **values | more)


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _place(record: _AnyRecord, place: Any) -> _AnyRecord:
    return _filled(
        record,
        place,
        address=PostalAddress(place.street, place.postcode, place.town),
        position=None if place.position_source == PositionSource.POSTCODE else place.point,
        is_set_by_hand=place.position_source == PositionSource.HAND,
        team=place.team.name if place.team else "",
    )


def _add_assistant_terms(contents: Contents, scenario: Scenario, pairs: dict[int, Pair]) -> dict[int, str]:
    """Returns the code for each id of those who take part."""
    staff = {}
    for terms in assistant_terms_of(scenario).select_related("assumption"):
        code = staff[terms.assistant_id] = terms.assistant.code
        contents.assistants[code] = _filled(
            contents.assistants[code],
            terms,
            takes_part=True,
            diploma=terms.diploma.name if terms.diploma else "",
            pairs=frozenset(pairs[pair.pk] for pair in terms.qualifications.all()),
            assumed=still_assumed(terms),
        )
    return staff


def _add_supports(
    contents: Contents, scenario: Scenario, staff: dict[int, str], schools: dict[int, str]
) -> dict[str, PupilRecord]:
    """Returns them by their id in a plan."""
    barred = defaultdict(set)
    bars = PupilTerms.barred_assistants.through.objects.filter(pupilterms__scenario=scenario)
    for terms_id, assistant_id in bars.values_list("pupilterms_id", "assistant_id"):
        if assistant_id in staff:
            barred[terms_id].add(staff[assistant_id])
    taught = {
        terms.support_id: _filled(
            _filled(contents.pupils[terms.pupil.code], terms.enrolment),
            terms,
            takes_part=True,
            school=terms.enrolment.school.code,
            level=terms.enrolment.level.name,
            need=terms.need.name,
            pinned=staff.get(terms.pinned_assistant_id or 0, ""),
            barred=frozenset(barred[terms.pk]),
            next_school=schools.get(terms.enrolment.next_school_id or 0, ""),
        )
        for terms in pupil_terms_of(scenario).order_by("pupil__code", "number")
    }
    codes = {one.code for one in taught.values()}
    code_of = dict(Pupil.objects.values_list("pk", "code"))
    free = contents.free_numbers = {code_of[pk]: number for pk, number in free_numbers(scenario).items()}
    others = (replace(one, number=free.get(code, 0)) for code, one in contents.pupils.items() if code not in codes)
    contents.pupils = {one.key: one for one in (*taught.values(), *others)}
    return taught


def _add_classes_and_meetings(
    contents: Contents, scenario: Scenario, staff: dict[int, str], schools: dict[int, str]
) -> None:
    for row in scenario.classes.order_by("school__code", "name"):
        contents.classes[str(row.pk)] = _filled(
            ClassRecord(str(row.pk)), row, takes_part=True, school=schools[row.school_id]
        )
    for meeting in scenario.meetings.select_related("team").prefetch_related("assistants"):
        contents.meetings[str(meeting.pk)] = _filled(
            MeetingRecord(str(meeting.pk)),
            meeting,
            takes_part=True,
            school=schools[meeting.school_id],
            team=meeting.team.name if meeting.team else "",
            assistants=frozenset(staff[one.pk] for one in meeting.assistants.all() if one.pk in staff),
        )


def _hand_plan(plan: Plan, staff: dict[int, str], taught: dict[str, PupilRecord], contents: Contents) -> HandPlan:
    frozen, visits = thaw(plan.snapshot), []
    for route in (route for route in plan.routes if int(route.assistant) in staff):
        for stop in route.stops:
            agreed = plan.fixed_starts.get(stop.pupil, {}).get(str(route.day))
            start = time.fromisoformat(agreed) if agreed else None
            if stop.start_s is not None and contents.has_clock:
                start = time(*divmod(stop.start_s // 60 % (24 * 60), 60))
            week = None if stop.week == Week.BOTH else stop.week.name
            for pupil in (taught[one.id] for one in frozen.members_of(stop.pupil) if one.id in taught):
                hours = pupil.split[stop.length] if contents.has_clock and stop.length < len(pupil.split) else None
                visits.append(
                    VisitRecord(staff[int(route.assistant)], route.day, pupil.key, start, week, hours, bool(agreed))
                )
    return HandPlan(as_stored(visits, contents), plan.has_guessed_days)


def _distances(places: list[Assistant | School]) -> Distances | None:
    metres = imported_m(places)
    if metres is None:
        return None
    rows = np.flatnonzero((metres != NOT_IMPORTED).any(axis=0))
    return Distances(tuple((places[row].kind, places[row].code) for row in rows), metres[np.ix_(rows, rows)])
