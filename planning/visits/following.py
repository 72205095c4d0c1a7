"""Making the timetable follow a change of people, places or settings."""

from collections.abc import Collection, Iterable

from django.db import transaction
from django.utils import timezone

from planning.models import Assistant, Meeting, Scenario, School, Visit
from planning.permissions import Actor
from planning.scenarios.services.scenarios import renew_revision
from planning.visits.mails import tell_assistants
from planning.visits.reconcile import lock_timetable, reconcile


@transaction.atomic
def follow_data(
    actor: Actor,
    scenario: Scenario | None = None,
    *,
    assistants: Collection[int] | None = None,
    pupils: Collection[int] | None = None,
) -> None:
    """Renew the revision, reconcile from now on and tell the assistants. Call it in the transaction of the change.

    Without `scenario` the change holds for all. With neither `assistants` nor `pupils` it concerns everyone.
    """
    lock_timetable()
    renew_revision(scenario)
    years = Scenario.objects.exclude(starts_on=None).filter(ends_on__gte=timezone.localdate())
    if (years.filter(pk=scenario.pk) if scenario else years).exists():
        tell_assistants(actor, reconcile(assistants=assistants, pupils=pupils))


def follow_place(actor: Actor, place: Assistant | School) -> None:
    """`follow_data` for everyone who drives to this home or school."""
    if isinstance(place, Assistant):
        follow_data(actor, assistants=[place.pk])
        return
    visitors = Visit.objects.filter(school=place, day__gte=timezone.localdate()).values_list("assistant", flat=True)
    expected = place.appointments.values_list("assistant", flat=True)
    follow_data(actor, assistants={*visitors.distinct(), *expected, *attendee_ids(place.meetings.all())})


def attendee_ids(meetings: Iterable[Meeting]) -> set[int]:
    found = set()
    for meeting in Meeting.objects.filter(pk__in=[each.pk for each in meetings]).prefetch_related("assistants"):
        staff = meeting.scenario.assistant_terms.select_related("assistant")
        found |= {terms.assistant_id for terms in staff if meeting.is_attended_by(terms)}
    return found
