"""Making the timetable follow a change of people, places or settings."""

from collections.abc import Collection, Iterable
from datetime import date

from django.db import transaction
from django.utils import timezone

from planning.models import Appointment, Assistant, Meeting, Scenario, School, Visit
from planning.permissions import Actor
from planning.places.queries.positions import all_places
from planning.places.services.sites import date_move, note_sites
from planning.scenarios.services.scenarios import renew_revision
from planning.visits.mails import tell_assistants
from planning.visits.reconcile import lock_timetable, reconcile
from planning.visits.remeasuring import remeasure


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
    Unless it is about pupils, past days that are not submitted take today's distances too.
    """
    lock_timetable()
    renew_revision(scenario)
    if pupils is None:
        note_sites(all_places())
        remeasure(assistants)
    years = Scenario.objects.exclude(starts_on=None).filter(ends_on__gte=timezone.localdate())
    if (years.filter(pk=scenario.pk) if scenario else years).exists():
        tell_assistants(actor, reconcile(assistants=assistants, pupils=pupils))


def follow_place(actor: Actor, place: Assistant | School) -> None:
    """`follow_data` for everyone who drives or drove to this home or school."""
    if isinstance(place, Assistant):
        follow_data(actor, assistants=[place.pk])
        return
    follow_data(actor, assistants=visitor_ids([place.pk]))


def visitor_ids(school_ids: Collection[int]) -> set[int]:
    """The assistants who drive or drove to one of these schools."""
    visitors = Visit.objects.filter(school__in=school_ids).values_list("assistant", flat=True)
    expected = Appointment.objects.filter(school__in=school_ids).values_list("assistant", flat=True)
    return {*visitors.distinct(), *expected, *attendee_ids(Meeting.objects.filter(school__in=school_ids))}


def follow_move(assistant: Assistant, moved_on: date) -> None:
    """Her stored home counts from that date, also in approved months. Call `follow_data` next."""
    first = date_move(assistant, moved_on)
    remeasure([assistant.pk], first)


def attendee_ids(meetings: Iterable[Meeting]) -> set[int]:
    found = set()
    for meeting in Meeting.objects.filter(pk__in=[each.pk for each in meetings]).prefetch_related("assistants"):
        staff = meeting.scenario.assistant_terms.select_related("assistant")
        found |= {terms.assistant_id for terms in staff if meeting.is_attended_by(terms)}
    return found
