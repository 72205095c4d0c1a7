"""Who has been asked, what a school's contact may see, and what waits for a planner."""

from collections.abc import Iterator
from typing import NamedTuple

from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone
from django.utils.text import capfirst
from django.utils.translation import gettext

from planning.formats.clock import clock_span
from planning.formats.numbers import day_name
from planning.formats.text import short_name
from planning.models import Assistant, ChangeRequest, Enquiry, Institute, PupilTerms, School, Slot, User
from planning.permissions import Actor
from planning.scenarios.queries import enrolments_at, listed_for
from solver.clock import Week


class ProposedVisit(NamedTuple):
    support_id: str
    day: int
    start: int
    end: int

    @classmethod
    def of(cls, slot: Slot) -> "ProposedVisit":
        return cls(slot.support_id, slot.weekday, slot.start, slot.end)

    def __str__(self) -> str:
        return f"{capfirst(day_name(self.day))} {clock_span(self.start, self.end)}"


class SchoolPupil(NamedTuple):
    """All that a school's contact may see of a pupil."""

    id: int
    short_name: str
    class_name: str
    not_during: list
    visits: dict[ProposedVisit, Week]


def is_turned_on() -> bool:
    return Institute.load().takes_answers


def enquiries_for(actor: Actor) -> QuerySet[Enquiry]:
    return Enquiry.objects.filter(school__in=listed_for(actor, School)).select_related("school", "scenario")


def change_requests_for(actor: Actor) -> QuerySet[ChangeRequest]:
    requests = ChangeRequest.objects.filter(terms__assistant__in=listed_for(actor, Assistant))
    return requests.select_related("terms__assistant", "terms__scenario")


def enquiry_of_link(digest: str) -> Enquiry | None:
    enquiries = Enquiry.objects.filter(links__digest=digest, links__expires_at__gt=timezone.now())
    return enquiries.select_related("school").first() if digest and is_turned_on() else None


def proposed_slots(enquiry: Enquiry) -> QuerySet[Slot]:
    """The timetable's present and coming slots at the school that is asked."""
    slots = Slot.objects.filter(scenario=enquiry.scenario_id, school=enquiry.school_id)
    return slots.filter(last_day__gte=timezone.localdate()).order_by("weekday", "start", "pk")


def pupils_of(enquiry: Enquiry) -> list[SchoolPupil]:
    """The pupils pupil are at the school today or will be."""
    today, school = timezone.localdate(), enquiry.school_id
    running = PupilTerms.objects.filter(scenario=enquiry.scenario_id).exclude(ends_on__lt=today)
    enrolments = enrolments_at(school, today).filter(pk__in=running.values("enrolment")).select_related("pupil")
    pupils: dict[int, SchoolPupil] = {}
    for enrolment in enrolments.order_by("class_name", "pupil__name"):
        pupil = enrolment.pupil
        name = short_name(pupil.name, pupil.first_name, pupil.last_name) if pupil.is_child else pupil.name
        pupils[pupil.pk] = SchoolPupil(pupil.pk, name, enrolment.class_name, enrolment.not_during, {})
    for slot in proposed_slots(enquiry).filter(pupil__in=pupils):
        pupils[slot.pupil_id].visits[ProposedVisit.of(slot)] = Week(slot.week)
    return list(pupils.values())


def waiting_answers(user: User) -> Iterator[tuple[str, str]]:
    """Sentences and links for Today about the answers and requests that wait for this planner."""
    for enquiry in enquiries_for(user).filter(is_waiting=True).order_by("answered_at"):
        sentence = gettext("%(name)s has sent in its times.") % {"name": enquiry.school}
        yield sentence, reverse("enquiry", args=[enquiry.pk])
    for asked in change_requests_for(user).order_by("asked_at"):
        sentence = gettext("%(name)s asks for other hours or times.") % {"name": asked.terms.assistant}
        yield sentence, reverse("change_request", args=[asked.pk])
