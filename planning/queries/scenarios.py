"""Scenarios and their terms. Only planners and admins see them."""

from django.db.models import QuerySet

from planning.models import AssistantTerms, PupilTerms, Scenario
from planning.permissions import Actor


def scenarios_for(actor: Actor) -> QuerySet[Scenario]:
    return Scenario.objects.all() if actor is None or actor.may_plan else Scenario.objects.none()


def assistant_terms_of(scenario: Scenario) -> QuerySet[AssistantTerms]:
    return (
        scenario.assistant_terms.select_related("assistant", "diploma")
        .prefetch_related("qualifications", "diploma__qualifications")
        .order_by("assistant__code")
    )


def pupil_terms_of(scenario: Scenario) -> QuerySet[PupilTerms]:
    return scenario.pupil_terms.select_related("pupil", "school", "level", "need").order_by("pupil__code")
