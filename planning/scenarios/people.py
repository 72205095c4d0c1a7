"""The assistants, pupils and schools that a user may see. Every page about one of them starts here.

Levels, needs and the pairs of them.

A scenario's classes: those of its pupils, and those that have times.
"""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import Any, NamedTuple

from django.db.models import Case, F, Q, QuerySet, When

from planning.models import Assistant, Enrolment, Level, Need, Pupil, Scenario, School, SchoolClass, skill_of
from planning.permissions import Actor
from planning.scenarios.limits import limit_of, within
from planning.scenarios.queries import real_scenarios

Listed = Assistant | Pupil | School
KINDS: dict[str, type[Listed]] = {"pupils": Pupil, "schools": School, "assistants": Assistant}


def listed_for(actor: Actor, model: type[Listed]) -> QuerySet[Any]:
    rows = School.objects.filter(is_office=False) if model is School else model.objects.all()
    return within(limit_of(actor), rows) if actor is None or actor.may_plan else model.objects.none()


def school_on(day: date, field: str, path: str = "") -> Case:
    """A field of the school at which a pupil is on that day. `path` leads to his enrolment."""
    has_moved = Q(**{f"{path}moves_on__lte": day})
    return Case(When(has_moved, then=F(f"{path}next_school__{field}")), default=F(f"{path}school__{field}"))


def enrolments_at(school_id: int, day: date) -> QuerySet[Enrolment]:
    """Of the pupils who are at the school on that day, or will move to it."""
    return Enrolment.objects.filter((Q(school=school_id) & ~Q(moves_on__lte=day)) | Q(next_school=school_id))


def own_team_ids(actor: Actor) -> frozenset[int]:
    """The teams that a planner sees first. Most institutes have none."""
    return frozenset(actor.teams.values_list("pk", flat=True)) if actor else frozenset()


def edited_elsewhere(scenario: Scenario, model: type[Assistant | Pupil]) -> dict[int, Scenario]:
    """By id, the people whose name and contact details a what-if may not change, with the scenario that may.

    That is the original, else another real scenario, else the first what-if that has them.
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
        """As in "primary, secondary: hearing, autism", with a line for each set of needs."""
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
    classes = {(one.school_id, one.name.casefold()): one for one in scenario.classes.select_related("school")}
    pupils = defaultdict(set)
    for enrolment in scenario.enrolments.exclude(class_name="").select_related("school"):
        key = enrolment.school_id, enrolment.class_name.casefold()
        classes.setdefault(key, SchoolClass(school=enrolment.school, name=enrolment.class_name))
        pupils[key].add(enrolment.pupil_id)
    rows = (ClassInUse(one, len(pupils[key])) for key, one in classes.items())
    return sorted(rows, key=lambda row: (row.school_class.school.name, row.school_class.name))
