"""The rows of a planner whom an admin has limited to her own teams.

The limit decides only what is shown and what is permitted. Terms, snapshots and plans are always made of everyone.
"""

from contextvars import ContextVar
from functools import cached_property
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Model, Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext

from planning.models import (
    Absence,
    Assistant,
    Cause,
    Enrolment,
    Meeting,
    Pupil,
    PupilTerms,
    Role,
    School,
    SchoolClass,
    Slot,
    Team,
    Visit,
    VisitKind,
)
from planning.permissions import Actor
from planning.scenarios.years import real_scenarios


class TeamLimit:
    """A limited planner sees the pupils who are at a school of her teams or move to one, in a running or coming year.

    Once a pupil has left, she sees only the `past_visits` at her schools.
    """

    def __init__(self, teams: frozenset[int]) -> None:
        self.teams, self._today = teams, timezone.localdate()
        self._ids: dict[type[Model], frozenset[int]] = {}

    def rows(self, model: Any) -> QuerySet[Any]:
        return model.objects.filter(self._condition(model))

    def ids(self, model: type[Model]) -> frozenset[int]:
        if model not in self._ids:
            self._ids[model] = frozenset(self.rows(model).values_list("pk", flat=True))
        return self._ids[model]

    def past_visits(self) -> QuerySet[Visit]:
        """The visits at the teams' schools before today, also to pupils who have left."""
        visits = Visit.objects.filter(school__team__in=self.teams, day__lt=self._today)
        return visits.exclude(cause=Cause.OTHER_SCHOOL)

    @cached_property
    def former_pupil_ids(self) -> frozenset[int]:
        visited = self.past_visits().exclude(pupil=None).values_list("pupil", flat=True).distinct()
        return frozenset(visited) - self.ids(Pupil)

    def _condition(self, model: type[Model]) -> Q:
        at_own_school = Q(school__team__in=self.teams)
        if model is Team:
            return Q(pk__in=self.teams)
        if model in (Assistant, School):
            return Q(team__in=self.teams)
        if model is Pupil:
            return self._own_pupils()
        if model is PupilTerms:
            return Q(enrolment__in=self.rows(Enrolment))
        if model is Enrolment:
            return self._enrolled_here() & Q(pupil__in=self.rows(Pupil))
        if model is SchoolClass:
            return at_own_school
        if model is Visit:
            return ~Q(kind=VisitKind.REGULAR) & (at_own_school | Q(assistant__team__in=self.teams))
        if model is Absence:
            return at_own_school | Q(assistant__team__in=self.teams) | Q(pupil__in=self.rows(Pupil))
        if model is Meeting:
            with_others = Meeting.objects.filter(assistants__in=Assistant.objects.exclude(team__in=self.teams))
            # A meeting stays the planner's when someone who is named in it changes team.
            with_own_staff = Meeting.objects.filter(at_own_school, assistants__team__in=self.teams)
            of_no_team = Q(team=None) & (~Q(pk__in=with_others) | Q(pk__in=with_own_staff))
            return Q(is_for_all=False) & (Q(team__in=self.teams) | of_no_team)
        raise TypeError(model)

    def _enrolled_here(self) -> Q:
        return (Q(school__team__in=self.teams) & ~Q(moves_on__lte=self._today)) | Q(next_school__team__in=self.teams)

    def _own_pupils(self) -> Q:
        """Includes pupils who are only in a what-if, and pupils removed this year, whose parents must be told."""
        real, current = Q(scenario__in=real_scenarios()), ~Q(scenario__ends_on__lt=self._today)
        enrolled = Enrolment.objects.filter(current, self._enrolled_here())
        visited = Slot.objects.filter(current, school__team__in=self.teams)
        unenrolled = ~Q(pk__in=Enrolment.objects.filter(real, current).values("pupil"))
        elsewhere = Q(pk__in=enrolled.values("pupil")) | Q(pk__in=visited.values("pupil"))
        return Q(pk__in=enrolled.filter(real).values("pupil")) | (unenrolled & elsewhere)


# The limit of the planner whose request is being answered, for code far from the view that names or offers people.
request_limit: ContextVar[TeamLimit | None] = ContextVar("request_limit", default=None)


def limit_of(actor: Actor) -> TeamLimit | None:
    if actor is None or not (actor.is_limited and actor.role == Role.PLANNER):
        return None
    return TeamLimit(frozenset(actor.teams.values_list("pk", flat=True)))


def within(limit: TeamLimit | None, rows: QuerySet[Any]) -> QuerySet[Any]:
    return rows.filter(pk__in=limit.rows(rows.model).values("pk")) if limit else rows


def require_own(actor: Actor, model: type[Model], *ids: int | None) -> None:
    if (limit := limit_of(actor)) and not limit.ids(model).issuperset(ids):
        message = gettext("Your account is limited to your own teams. This would change another, so nothing was saved.")
        raise ValidationError(message, "other_team")
