"""Who has been asked, what a school's contact may see, and what waits for a planner."""

from collections.abc import Iterator
from typing import NamedTuple

from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils import timezone
from django.utils.text import capfirst
from django.utils.translation import gettext

from planning.formats.clock import clock_span
from planning.formats.name_parts import short_name
from planning.formats.numbers import day_name
from planning.models import (
    Assistant,
    AssistantTerms,
    ChangeRequest,
    Enquiry,
    Enrolment,
    Institute,
    PupilTerms,
    School,
    User,
)
from planning.permissions import Actor
from planning.plans.queries.days import planned_days
from planning.plans.queries.published import Timeline
from planning.scenarios.queries.people import listed_for
from solver.clock import Week


class ProposedVisit(NamedTuple):
    support_id: str
    day: int
    start: int
    end: int

    def __str__(self) -> str:
        return f"{capfirst(day_name(self.day))} {clock_span(self.start, self.end)}"


class SchoolPupil(NamedTuple):
    """A pupil as his school's contact sees him."""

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
    open_ones = Enquiry.objects.filter(links__digest=digest, links__expires_at__gt=timezone.now())
    return open_ones.select_related("school").first() if digest and is_turned_on() else None


def pupils_of(enquiry: Enquiry) -> list[SchoolPupil]:
    """Those who are at the school today or will be."""
    today, school = timezone.localdate(), enquiry.school_id
    here = (Q(school=school) & ~Q(moves_on__lte=today)) | Q(next_school=school)
    running = PupilTerms.objects.filter(scenario=enquiry.scenario_id).exclude(ends_on__lt=today)
    enrolments = Enrolment.objects.filter(here, pk__in=running.values("enrolment")).select_related("pupil")
    pupils: dict[int, SchoolPupil] = {}
    for one in enrolments.order_by("class_name", "pupil__name"):
        name = short_name(one.pupil.name, one.pupil.first_name, one.pupil.last_name)
        pupils[one.pupil_id] = SchoolPupil(one.pupil_id, name, one.class_name, one.not_during, {})
    for week in (Week.A, Week.B):
        for day in planned_days(enquiry.plan, week) if enquiry.plan else ():
            for stop in (stop for stop in day.stops if stop.school_id == school):
                for member in (member for member in stop.members if member.pupil_pk in pupils):
                    pupils[member.pupil_pk].visits[ProposedVisit(member.id, day.day, stop.start, stop.end)] = stop.week
    return list(pupils.values())


def terms_in_force(user: User) -> AssistantTerms | None:
    """The assistant's own, in the scenario that is or next comes in force."""
    timeline, today = Timeline(), timezone.localdate()
    version = timeline.on(today) or timeline.next_after(today)
    if version is None or user.assistant_id is None:
        return None
    return AssistantTerms.objects.filter(scenario=version.scenario_id, assistant=user.assistant_id).first()


def waiting_answers(user: User) -> Iterator[tuple[str, str]]:
    for enquiry in enquiries_for(user).filter(is_waiting=True).order_by("answered_at"):
        sentence = gettext("%(name)s has sent in its times.") % {"name": enquiry.school}
        yield sentence, reverse("enquiry", args=[enquiry.pk])
    for asked in change_requests_for(user).order_by("asked_at"):
        sentence = gettext("%(name)s asks for other hours or times.") % {"name": asked.terms.assistant}
        yield sentence, reverse("change_request", args=[asked.pk])
