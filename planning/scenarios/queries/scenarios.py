"""Scenarios and their terms. Only planners and admins see them."""

from django.db.models import Count, Model, OuterRef, QuerySet, Subquery
from django.db.models.functions import Coalesce

from planning.models import AssistantTerms, Plan, PupilTerms, Scenario
from planning.permissions import Actor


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


def support_totals(rows: QuerySet[PupilTerms]) -> dict[str, float]:
    """A week's, as the mean of two. Each pupil of a group counts, and one with several supports once."""
    fields = "pupil_id", "visits", "hours", "split", "every_other_week"
    supports = [PupilTerms(**row) for row in rows.values(*fields)]
    return {
        "pupils": len({one.pupil_id for one in supports}),
        "visits": sum(one.visits / (1 + one.every_other_week) for one in supports),
        "hours": sum(one.week_hours for one in supports),
    }
