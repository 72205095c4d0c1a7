"""A scenario's terms in the solver's words. Many pages need them, so they are read as plain rows."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from planning.models import Place, PupilTerms, Qualification, Scenario, School, skill_of
from planning.models.week import DAYS
from solver.problem import Assistant, Problem, Pupil


class Terms(NamedTuple):
    problem: Problem  # without distances
    places: list[Place]  # the homes, then the schools
    no_priority: tuple[str, ...]


def terms_of(scenario: Scenario) -> Terms:
    staff = list(scenario.assistant_terms.select_related("assistant").order_by("assistant__code"))
    pupil_rows: list[Any] = list(scenario.pupil_terms.order_by("pupil__code").values_list(named=True))
    schools = list(School.objects.filter(pk__in={terms.school_id for terms in pupil_rows}))
    skills = skills_by_terms(scenario)
    assistants = tuple(
        Assistant(
            id=str(terms.assistant_id),
            home=row,
            hours=tuple(terms.hours),
            skills=frozenset(skills[terms.pk]),
            max_week_m=None if terms.max_week_km is None else terms.max_week_km * 1000,
        )
        for row, terms in enumerate(staff)
    )
    pupils = _pupils(scenario, pupil_rows, schools, {assistant.id for assistant in assistants})
    return Terms(
        Problem(DAYS, scenario.min_day_gap, np.empty((0, 0), np.int32), assistants, pupils),
        [*(terms.assistant for terms in staff), *schools],
        tuple(str(terms.pupil_id) for terms in pupil_rows if terms.priority is False),
    )


def skills_by_terms(scenario: Scenario) -> defaultdict[int, set[str]]:
    """Each assistant's own pairs and her diploma's, by the id of her terms."""
    skills = defaultdict(set)
    for path in ("assistant_terms", "diplomas__assistantterms"):
        pairs = Qualification.objects.filter(**{f"{path}__scenario": scenario}).order_by()
        for terms_id, level_id, need_id in pairs.values_list(path, "level_id", "need_id"):
            skills[terms_id].add(skill_of(level_id, need_id))
    return skills


def _pupils(scenario: Scenario, pupil_rows: list[Any], schools: list[School], staff: set[str]) -> tuple[Pupil, ...]:
    """Pins and bars count only for assistants who take part."""
    barred = defaultdict(set)
    bars = PupilTerms.barred_assistants.through.objects.filter(pupilterms__scenario=scenario)
    for terms_id, assistant_id in bars.values_list("pupilterms_id", "assistant_id"):
        barred[terms_id].add(str(assistant_id))
    school_rows = {school.pk: (row, school) for row, school in enumerate(schools, start=len(staff))}

    pupils = []
    for terms in pupil_rows:
        row, school = school_rows[terms.school_id]
        blocked = {*terms.blocked_days, *school.blocked_days}
        pin = str(terms.pinned_assistant_id)
        pupils.append(
            Pupil(
                id=str(terms.pupil_id),
                school=row,
                visits=terms.visits,
                hours=terms.hours,
                skill=skill_of(terms.level_id, terms.need_id),
                days=tuple(day for day in range(DAYS) if day not in blocked) if blocked else None,
                pinned_ta=pin if pin in staff else None,
                barred_tas=frozenset(barred[terms.id] & staff),
                priority=bool(terms.priority),
            )
        )
    return tuple(pupils)
