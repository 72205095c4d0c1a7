"""Scenarios and their terms. Only planners and admins see them."""

from functools import reduce
from operator import add

from django.db.models import Case, Count, F, FloatField, Model, OuterRef, QuerySet, Subquery, Sum, When
from django.db.models.fields.json import KT
from django.db.models.functions import Cast, Coalesce

from planning.models import AssistantTerms, Plan, PupilTerms, Scenario
from planning.models.week import DAYS
from planning.permissions import Actor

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
    return scenario.pupil_terms.select_related("pupil", "school", "level", "need").order_by("pupil__code", "number")


def with_counts(scenarios: QuerySet[Scenario]) -> QuerySet[Scenario]:
    return scenarios.annotate(
        assistant_count=_count(AssistantTerms.objects.all()),
        pupil_count=_count(PupilTerms.objects.all(), "pupil"),
        plan_count=_count(Plan.objects.filter(is_listed=True)),
    )


def _count(rows: QuerySet[Model], counted: str = "pk") -> Coalesce:
    """A subquery, since joining all three tables would multiply their rows."""
    own = rows.filter(scenario=OuterRef("pk")).order_by().values("scenario")
    return Coalesce(Subquery(own.annotate(count=Count(counted, distinct=True)).values("count")), 0)


def with_week_hours(rows: QuerySet[PupilTerms]) -> QuerySet[PupilTerms]:
    """`total_hours` is `week_hours`, for the database to sort and add."""
    uneven = (Coalesce(Cast(KT(f"split__{visit}"), FloatField()), 0.0) for visit in range(DAYS))
    hours = Case(When(split=[], then=F("visits") * F("hours")), default=reduce(add, uneven), output_field=FloatField())
    return rows.annotate(total_hours=hours * _SHARE_OF_WEEKS)


def support_totals(rows: QuerySet[PupilTerms]) -> dict[str, float]:
    """A week's, of rows `with_week_hours`. Each pupil of a group counts, and one with several supports once."""
    return rows.aggregate(
        pupils=Count("pupil", distinct=True),
        week_visits=Sum(F("visits") * _SHARE_OF_WEEKS),
        week_hours=Sum("total_hours"),
    )
