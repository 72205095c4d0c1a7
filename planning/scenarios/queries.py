"""Scenarios and their terms. Only planners and admins see them."""

from functools import reduce
from operator import add

from django.db.models import Case, Count, F, FloatField, Model, OuterRef, Q, QuerySet, Subquery, When
from django.db.models.fields.json import KT
from django.db.models.functions import Cast, Coalesce

from planning.models import AssistantTerms, Audience, Enrolment, Plan, Pupil, PupilTerms, RemovedSupport, Scenario
from planning.models.week import DAYS
from planning.permissions import Actor

_SHARE_OF_WEEKS = Case(When(every_other_week=True, then=0.5), default=1.0)


def scenarios_for(actor: Actor) -> QuerySet[Scenario]:
    return Scenario.objects.all() if actor is None or actor.may_plan else Scenario.objects.none()


def real_scenarios() -> QuerySet[Scenario]:
    """School years, and those that are being prepared: all but the what-ifs."""
    return Scenario.objects.filter(Q(original=None) | Q(starts_on__isnull=False))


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
    """For each pupil who is or was in the scenario, the number of his next support. Anyone else starts at 0.

    No scenario has used it, so that a support of a what-if is never taken for another of the original.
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
    """A subquery, since joining all three tables would multiply their rows."""
    own = rows.filter(scenario=OuterRef("pk")).order_by().values("scenario")
    return Coalesce(Subquery(own.annotate(count=Count("pk")).values("count")), 0)


def with_week_hours(rows: QuerySet[PupilTerms]) -> QuerySet[PupilTerms]:
    """`total_hours` is `week_hours`, for the database to sort and add."""
    uneven = (Coalesce(Cast(KT(f"split__{visit}"), FloatField()), 0.0) for visit in range(DAYS))
    hours = Case(When(split=[], then=F("visits") * F("hours")), default=reduce(add, uneven), output_field=FloatField())
    return rows.annotate(total_hours=hours * _SHARE_OF_WEEKS)
