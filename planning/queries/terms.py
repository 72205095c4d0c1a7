"""A scenario's terms in the solver's words."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from planning.models import Place, PupilTerms, Scenario, School
from planning.models.week import DAYS
from planning.queries.scenarios import assistant_terms_of
from solver.problem import Assistant, Problem, Pupil


class Terms(NamedTuple):
    problem: Problem  # without distances
    places: list[Place]  # the homes, then the schools
    no_priority: tuple[str, ...]


def terms_of(scenario: Scenario) -> Terms:
    staff = list(assistant_terms_of(scenario))
    pupil_terms = list(scenario.pupil_terms.order_by("pupil__code"))
    schools = list(School.objects.filter(pk__in={terms.school_id for terms in pupil_terms}))
    assistants = tuple(
        Assistant(
            id=str(terms.assistant_id),
            home=row,
            hours=tuple(terms.hours),
            skills=terms.skills,
            max_week_m=None if terms.max_week_km is None else terms.max_week_km * 1000,
        )
        for row, terms in enumerate(staff)
    )
    pupils = _pupils(scenario, pupil_terms, schools, {assistant.id for assistant in assistants})
    return Terms(
        Problem(DAYS, scenario.min_day_gap, np.empty((0, 0), np.int32), assistants, pupils),
        [*(terms.assistant for terms in staff), *schools],
        tuple(str(terms.pupil_id) for terms in pupil_terms if terms.priority is False),
    )


def _pupils(
    scenario: Scenario, pupil_terms: list[PupilTerms], schools: list[School], staff: set[str]
) -> tuple[Pupil, ...]:
    """Pins and bars count only for assistants who take part."""
    barred = defaultdict(set)
    bars = PupilTerms.barred_assistants.through.objects.filter(pupilterms__scenario=scenario)
    for terms_id, assistant_id in bars.values_list("pupilterms_id", "assistant_id"):
        barred[terms_id].add(str(assistant_id))
    school_rows = {school.pk: (row, school) for row, school in enumerate(schools, start=len(staff))}

    pupils = []
    for terms in pupil_terms:
        row, school = school_rows[terms.school_id]
        blocked = {*terms.blocked_days, *school.blocked_days}
        pin = str(terms.pinned_assistant_id)
        pupils.append(
            Pupil(
                id=str(terms.pupil_id),
                school=row,
                visits=terms.visits,
                hours=terms.hours,
                skill=terms.skill,
                days=tuple(day for day in range(DAYS) if day not in blocked) if blocked else None,
                pinned_ta=pin if pin in staff else None,
                barred_tas=frozenset(barred[terms.pk] & staff),
                priority=bool(terms.priority),
            )
        )
    return tuple(pupils)
