"""Reading scenarios, their terms and their people. Only planners and admins see them."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from datetime import date
from functools import reduce
from operator import add
from typing import Any, NamedTuple

from django.db.models import Case, Count, F, FloatField, Model, OuterRef, Q, QuerySet, Subquery, When
from django.db.models.fields.json import KT
from django.db.models.functions import Cast, Coalesce

from planning.formats.snapshots import pupil_pk_of
from planning.models import (
    Assistant,
    AssistantTerms,
    Audience,
    Enrolment,
    Level,
    Need,
    Plan,
    Pupil,
    PupilTerms,
    RemovedSupport,
    Scenario,
    School,
    SchoolClass,
    skill_of,
)
from planning.models.week import DAYS, whole_if_possible
from planning.permissions import Actor
from planning.scenarios.limits import limit_of, within
from planning.scenarios.names import Names
from planning.scenarios.years import real_scenarios
from solver.problem import Problem

Listed = Assistant | Pupil | School
KINDS: dict[str, type[Listed]] = {"pupils": Pupil, "schools": School, "assistants": Assistant}
_SHARE_OF_WEEKS = Case(When(every_other_week=True, then=0.5), default=1.0)


def scenarios_for(actor: Actor) -> QuerySet[Scenario]:
    return Scenario.objects.all() if actor is None or actor.may_plan else Scenario.objects.none()


def assistant_terms_of(scenario: Scenario) -> QuerySet[AssistantTerms]:
    return (
        scenario.assistant_terms.select_related("assistant", "diploma")
        .prefetch_related("qualifications", "diploma__qualifications")
        .order_by("assistant__code")
    )


def over_full_time(scenario: Scenario) -> list[AssistantTerms]:
    return [terms for terms in assistant_terms_of(scenario).prefetch_related(None) if terms.is_over_full_time]


def pupil_terms_of(scenario: Scenario) -> QuerySet[PupilTerms]:
    return scenario.pupil_terms.select_related("pupil", "enrolment__school", "enrolment__level", "need").order_by(
        "pupil__code", "number"
    )


def free_numbers(scenario: Scenario, **only: Pupil) -> dict[int, int]:
    """The number of the next support of each pupil who is or was in the scenario. Anyone else starts at 0.

    No scenario has used that number, so that a support of a what-if is never taken for another of the original.
    """
    highest: dict[int, int] = {}
    here = set()
    for model in (PupilTerms, RemovedSupport):
        for scenario_id, pupil_id, number in model.objects.filter(**only).values_list("scenario", "pupil", "number"):
            highest[pupil_id] = max(number, highest.get(pupil_id, 0))
            if scenario_id == scenario.pk:
                here.add(pupil_id)
    return {pupil_id: highest[pupil_id] + 1 for pupil_id in here}


def with_counts(scenarios: QuerySet[Scenario]) -> QuerySet[Scenario]:
    started = PupilTerms.objects.filter(waiting_since=None).values("enrolment")
    return scenarios.annotate(
        assistant_count=_count(AssistantTerms.objects.all()),
        pupil_count=_count(Enrolment.objects.filter(pupil__audience=Audience.PUPIL, pk__in=started)),
        plan_count=_count(Plan.objects.filter(is_listed=True)),
    )


def _count(rows: QuerySet[Model]) -> Coalesce:
    """Count a scenario's rows in a subquery, since joining all three tables would multiply them."""
    own = rows.filter(scenario=OuterRef("pk")).order_by().values("scenario")
    return Coalesce(Subquery(own.annotate(count=Count("pk")).values("count")), 0)


def with_week_hours(rows: QuerySet[PupilTerms]) -> QuerySet[PupilTerms]:
    """Annotate `total_hours`, which is `week_hours` in a form that the database can sort and add."""
    uneven = (Coalesce(Cast(KT(f"split__{visit}"), FloatField()), 0.0) for visit in range(DAYS))
    hours = Case(When(split=[], then=F("visits") * F("hours")), default=reduce(add, uneven), output_field=FloatField())
    return rows.annotate(total_hours=hours * _SHARE_OF_WEEKS)


def listed_for(actor: Actor, model: type[Listed]) -> QuerySet[Any]:
    """The assistants, pupils or schools that a user may see. Every page about one of them starts here."""
    rows = School.objects.filter(is_office=False) if model is School else model.objects.all()
    return within(limit_of(actor), rows) if actor is None or actor.may_plan else model.objects.none()


def school_on(day: date, field: str, path: str = "") -> Case:
    """A field of the school at which a pupil is on that day. `path` leads to the enrolment."""
    has_moved = Q(**{f"{path}moves_on__lte": day})
    return Case(When(has_moved, then=F(f"{path}next_school__{field}")), default=F(f"{path}school__{field}"))


def enrolments_at(school_id: int, day: date) -> QuerySet[Enrolment]:
    """The enrolments of the pupils who are at the school on that day, or will move to it."""
    return Enrolment.objects.filter((Q(school=school_id) & ~Q(moves_on__lte=day)) | Q(next_school=school_id))


def own_team_ids(actor: Actor) -> frozenset[int]:
    """The teams that a planner sees first. Most institutes have none."""
    return frozenset(actor.teams.values_list("pk", flat=True)) if actor else frozenset()


def edited_elsewhere(scenario: Scenario, model: type[Assistant | Pupil]) -> dict[int, Scenario]:
    """The people whose name and contact details a what-if may not change, by id, with the scenario that may.

    This scenario is the original, else another real scenario, else the first what-if that has them.
    """
    if not scenario.is_what_if:
        return {}
    scenarios, real_ids = Scenario.objects.in_bulk(), set(real_scenarios().values_list("pk", flat=True))
    pairs = model.objects.filter(terms__isnull=False).values_list("pk", "terms__scenario")
    homes = dict(sorted(pairs, key=lambda pair: (pair[1] == scenario.original_id, pair[1] in real_ids, -pair[1])))
    return {pk: scenarios[home] for pk, home in homes.items() if home != scenario.pk}


class Grid:
    """All levels by all needs, read once."""

    def __init__(self) -> None:
        self.levels = list(Level.objects.all())
        self.needs = list(Need.objects.all())
        # Translated once, and not for every row of a list.
        self._names = {term: str(term) for term in (*self.levels, *self.needs)}

    def summary(self, skills: Iterable[str]) -> list[str]:
        """A line for each set of needs, as in "primary, secondary: hearing, autism"."""
        held = set(skills)
        levels_of = defaultdict(list)
        for level in self.levels:
            if needs := ", ".join(self._names[need] for need in self.needs if skill_of(level.pk, need.pk) in held):
                levels_of[needs].append(self._names[level])
        return [f"{', '.join(levels)}: {needs}" for needs, levels in levels_of.items()]


class ClassInUse(NamedTuple):
    school_class: SchoolClass  # not stored, if it has no times
    pupils: int


def classes_of(scenario: Scenario) -> list[ClassInUse]:
    """The classes that have pupils or times."""
    classes = {(one.school_id, one.name.casefold()): one for one in scenario.classes.select_related("school")}
    pupils = defaultdict(set)
    for enrolment in scenario.enrolments.exclude(class_name="").select_related("school"):
        key = enrolment.school_id, enrolment.class_name.casefold()
        classes.setdefault(key, SchoolClass(school=enrolment.school, name=enrolment.class_name))
        pupils[key].add(enrolment.pupil_id)
    rows = (ClassInUse(one, len(pupils[key])) for key, one in classes.items())
    return sorted(rows, key=lambda row: (row.school_class.school.name, row.school_class.name))


@dataclass(frozen=True)
class Capacity:
    """Hours needed against hours available, in periods of a mean week. A group's visit counts once."""

    label: str
    pupils: int
    assistants: int
    needed_hours: float
    available_hours: float

    @property
    def spare_hours(self) -> float:
        return whole_if_possible(self.available_hours - self.needed_hours)


def total_capacity(problem: Problem, staff: Collection[int] = (), label: str = "") -> Capacity:
    """`staff` are the teachers and teams who get a support. Their hours count, but they are no pupils."""
    children = {pupil_pk_of(child) for pupil in problem.pupils for child in pupil.child_ids}.difference(staff)
    needed = problem.periods(sum(pupil.mean_hours for pupil in problem.pupils))
    available = problem.periods(sum(map(problem.teaching_hours, problem.assistants)))
    return Capacity(label, len(children), len(problem.assistants), needed, available)


def capacity_by_skill(problem: Problem, names: Names, staff: Collection[int]) -> list[Capacity]:
    """An assistant's hours count under every level and need that she may teach, so the rows do not add up."""
    pupils_of = defaultdict(list)
    for pupil in problem.pupils:
        pupils_of[pupil.skill or ""].append(pupil)
    rows = []
    for skill in sorted(pupils_of, key=lambda skill: [int(id_) for id_ in re.findall(r"\d+", skill)]):
        able = tuple(assistant for assistant in problem.assistants if skill in assistant.skills)
        part = replace(problem, pupils=tuple(pupils_of[skill]), assistants=able)
        rows.append(total_capacity(part, staff, names.skill(skill)))
    return rows
