"""What is stored, as the plain records that spreadsheets are read onto and written from."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from planning.formats.sheets.records.contents import (
    Address,
    AssistantRecord,
    Contents,
    DiplomaRecord,
    Distances,
    HandPlan,
    Pair,
    PupilRecord,
    SchoolRecord,
    Visit,
)
from planning.formats.sheets.records.hand_plan import in_week_order
from planning.imports.queries.imports import still_assumed
from planning.models import (
    Assistant,
    Campus,
    Diploma,
    Level,
    Need,
    Plan,
    PositionSource,
    Pupil,
    PupilTerms,
    Qualification,
    Scenario,
    School,
)
from planning.places.queries.imported_distances import NOT_IMPORTED, imported_m
from planning.plans.queries.plans import hand_plan_of
from planning.scenarios.queries.scenarios import assistant_terms_of, pupil_terms_of


def contents_of(scenario: Scenario | None, plan: Plan | None = None) -> Contents:
    """Everyone stored, with the terms of those who take part. `plan` takes the place of the hand-made plan."""
    schools, assistants = list(School.objects.all()), list(Assistant.objects.all())
    pairs = {
        pk: (level, need) for pk, level, need in Qualification.objects.values_list("pk", "level__name", "need__name")
    }
    contents = Contents(
        schools={one.code: SchoolRecord(**_place(one), blocked_days=_days(one.blocked_days)) for one in schools},
        assistants={one.code: AssistantRecord(**_place(one)) for one in assistants},
        pupils={one.code: PupilRecord(**_contact(one)) for one in Pupil.objects.all()},
        levels=[level.name for level in Level.objects.all()],
        needs=[need.name for need in Need.objects.all()],
        diplomas={
            one.name: DiplomaRecord(one.full_time_hours, frozenset(pairs[pair.pk] for pair in one.qualifications.all()))
            for one in Diploma.objects.prefetch_related("qualifications")
        },
        campuses={campus.code: campus_record(campus) for campus in Campus.objects.all()},
    )
    if scenario:
        contents.day_gap = scenario.min_day_gap
        staff = _add_assistant_terms(contents, scenario, pairs)
        taught = _add_pupil_terms(contents, scenario, staff)
        if plan := plan or hand_plan_of(scenario):
            contents.hand_plan = _hand_plan(plan, staff, taught)
    contents.distances = _distances([*assistants, *schools])
    return contents


def campus_record(campus: Campus) -> SchoolRecord:
    position = None if campus.lat is None or campus.lon is None else (campus.lat, campus.lon)
    address = Address(campus.street, campus.postcode, campus.town)
    return SchoolRecord(**_contact(campus), address=address, position=position)


def _contact(row: Assistant | Pupil | School | Campus) -> dict[str, Any]:
    return {"code": row.code, "name": row.name, "email": row.email, "phone": row.phone}


def _place(place: Assistant | School) -> dict[str, Any]:
    return _contact(place) | {
        "address": Address(place.street, place.postcode, place.town),
        "position": None if place.position_source == PositionSource.POSTCODE else place.point,
        "is_set_by_hand": place.position_source == PositionSource.HAND,
    }


def _days(days: Iterable[int]) -> tuple[int, ...]:
    return tuple(sorted(set(days)))


def _add_assistant_terms(contents: Contents, scenario: Scenario, pairs: dict[int, Pair]) -> dict[int, str]:
    """Returns the code for each id of those who take part."""
    staff = {}
    for terms in assistant_terms_of(scenario).select_related("assumption"):
        code = staff[terms.assistant_id] = terms.assistant.code
        contents.assistants[code] = replace(
            contents.assistants[code],
            takes_part=True,
            hours=tuple(terms.hours),
            diploma=terms.diploma.name if terms.diploma else "",
            pairs=frozenset(pairs[pair.pk] for pair in terms.qualifications.all()),
            max_week_km=terms.max_week_km,
            assumed=still_assumed(terms),
        )
    return staff


def _add_pupil_terms(contents: Contents, scenario: Scenario, staff: dict[int, str]) -> dict[int, str]:
    barred = defaultdict(set)
    bars = PupilTerms.barred_assistants.through.objects.filter(pupilterms__scenario=scenario)
    for terms_id, assistant_id in bars.values_list("pupilterms_id", "assistant_id"):
        if assistant_id in staff:
            barred[terms_id].add(staff[assistant_id])
    taught = {}
    for terms in pupil_terms_of(scenario):
        code = taught[terms.pupil_id] = terms.pupil.code
        contents.pupils[code] = replace(
            contents.pupils[code],
            takes_part=True,
            school=terms.school.code,
            level=terms.level.name,
            need=terms.need.name,
            visits=terms.visits,
            hours=terms.hours,
            blocked_days=_days(terms.blocked_days),
            pinned=staff.get(terms.pinned_assistant_id or 0, ""),
            barred=frozenset(barred[terms.pk]),
            priority=terms.priority,
        )
    return taught


def _hand_plan(plan: Plan, staff: dict[int, str], taught: dict[int, str]) -> HandPlan:
    visits = (
        Visit(staff[int(route.assistant)], route.day, taught[int(pupil)])
        for route in plan.routes
        for pupil in route.pupils
        if int(route.assistant) in staff and int(pupil) in taught
    )
    return HandPlan(in_week_order(visits), plan.has_guessed_days)


def _distances(places: list[Assistant | School]) -> Distances | None:
    metres = imported_m(places)
    if metres is None:
        return None
    rows = np.flatnonzero((metres != NOT_IMPORTED).any(axis=0))
    return Distances(tuple((places[row].kind, places[row].code) for row in rows), metres[np.ix_(rows, rows)])
