"""What is hers, for a planner whom an admin has limited to her own teams.

Only what is shown and what is permitted asks this. Terms, snapshots and plans are always made of everyone.
"""

from contextvars import ContextVar
from functools import cached_property
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Model, Q, QuerySet
from django.utils.translation import gettext

from planning.models import (
    Absence,
    Assistant,
    Enrolment,
    Meeting,
    Publication,
    Pupil,
    PupilTerms,
    Role,
    School,
    SchoolClass,
    Team,
    Visit,
    VisitKind,
)
from planning.permissions import Actor
from planning.scenarios.queries.snapshots import thaw

_VERSIONS_LOOKED_INTO = 5


class TeamLimit:
    """A pupil is hers if, in any scenario, he goes or will move to a school of her teams."""

    def __init__(self, teams: frozenset[int]) -> None:
        self.teams = teams
        self._ids: dict[type[Model], frozenset[int]] = {}

    def rows(self, model: Any) -> QuerySet[Any]:
        return model.objects.filter(self._condition(model))

    def ids(self, model: type[Model]) -> frozenset[int]:
        if model not in self._ids:
            self._ids[model] = frozenset(self.rows(model).values_list("pk", flat=True))
        return self._ids[model]

    def _condition(self, model: type[Model]) -> Q:
        at_her_school = Q(school__team__in=self.teams)
        if model is Team:
            return Q(pk__in=self.teams)
        if model in (Assistant, School):
            return Q(team__in=self.teams)
        if model is Pupil:
            return Q(pk__in=self.rows(Enrolment).values("pupil")) | Q(pk__in=self._removed_pupils)
        if model is PupilTerms:
            return Q(enrolment__in=self.rows(Enrolment))
        if model is Enrolment:
            return at_her_school | Q(next_school__team__in=self.teams)
        if model is SchoolClass:
            return at_her_school
        if model is Visit:
            return ~Q(kind=VisitKind.REGULAR) & (at_her_school | Q(assistant__team__in=self.teams))
        if model is Absence:
            return at_her_school | Q(assistant__team__in=self.teams) | Q(pupil__in=self.rows(Pupil))
        if model is Meeting:
            with_others = Meeting.objects.filter(assistants__in=Assistant.objects.exclude(team__in=self.teams))
            return Q(is_for_all=False) & (Q(team=None) | Q(team__in=self.teams)) & ~Q(pk__in=with_others)
        raise TypeError(model)

    @cached_property
    def _removed_pupils(self) -> set[int]:
        """Those in no scenario any more whom a recent version had at her schools: their parents must be told."""
        removed, found = set(Pupil.objects.filter(terms=None).values_list("pk", flat=True)), set[int]()
        versions = Publication.objects.select_related("plan__snapshot").only("plan__snapshot__digest")
        for version in versions[:_VERSIONS_LOOKED_INTO] if removed else ():
            frozen = thaw(version.plan.snapshot)
            hers = (id_ for id_ in frozen.problem.pupil_by_id if frozen.school_of(id_) in self.ids(School))
            found |= removed & frozen.pupil_pks(hers)
        return found


# That of the planner whose request is being answered, for code far from the view that names people or offers them.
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
