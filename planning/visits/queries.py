"""Absences, and the visits that they hit.

Sort keys that put a planner's own teams first. A pupil belongs to the team of his school.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

from django.db.models import Q, QuerySet
from django.utils.translation import gettext

from planning.formats.numbers import date_text
from planning.models import (
    REGISTERED,
    Absence,
    Assistant,
    Cause,
    Enrolment,
    Pupil,
    School,
    Visit,
    VisitKind,
    VisitStatus,
)
from planning.permissions import Actor
from planning.scenarios.limits import limit_of, within
from planning.scenarios.names import Names
from planning.scenarios.queries import own_team_ids
from planning.visits.days import Lesson, lessons_of, visits_for
from planning.visits.facts import ABSENCES, Facts, pupils_of_class


class AbsenceLine(NamedTuple):
    id: int
    who: Assistant | Pupil | School
    kind: str
    period: str


def absences_for(actor: Actor) -> QuerySet[Absence]:
    if actor is None or actor.may_plan:
        return within(limit_of(actor), Absence.objects.all())
    return Absence.objects.filter(assistant=actor.assistant_id or 0)


def absence_lines(absences: list[Absence]) -> list[AbsenceLine]:
    kinds = "assistant_id", "pupil_id", "school_id"
    assistants, pupils, schools = ([id_ for absence in absences if (id_ := getattr(absence, kind))] for kind in kinds)
    names = Names(assistants, pupils, schools)
    people = [_who(absence, names) for absence in absences]
    return [
        AbsenceLine(
            absence.pk,
            who,
            gettext("class") if absence.class_name else str(who._meta.verbose_name),
            describe_period(absence),
        )
        for absence, who in zip(absences, people, strict=True)
    ]


def lessons_hit_by(absence: Absence) -> list[Lesson]:
    """In order of time: those that it cancels, and those that a colleague took over because of it."""
    is_off = Q(status=VisitStatus.CANCELLED)
    if id_ := absence.assistant_id:
        # A visit that the pupil cannot have anyway is not for an assistant's absence to arrange.
        hit = (is_off & Q(assistant=id_, cause=Cause.ASSISTANT_AWAY)) | Q(own_assistant=id_, kind=VisitKind.COVER)
    elif absence.class_name:
        hit = is_off & Q(pupil__in=pupils_of_class(absence))
    else:
        hit = is_off & (Q(pupil=absence.pupil_id) if absence.pupil_id else Q(school=absence.school_id))
    facts = Facts(absence.first_day, absence.last_day)

    def is_during(visit: Visit) -> bool:
        usual = (visit.usual or visit) if visit.is_stand_in and visit.own_assistant_id == id_ else visit
        start, end = facts.span_of(absence, visit.day, visit.school_id)
        return start < usual.end and usual.start < end

    visits = Visit.objects.filter(hit, day__range=(absence.first_day, absence.last_day)).select_related("slot")
    found = {visit.pk: visit for visit in visits if is_during(visit)}
    # A catch-up is not arranged beside the visit that it makes up for.
    return lessons_of(visit for visit in found.values() if visit.makes_up_for_id not in found)


def confirmed_during(actor: Actor, absence: Absence) -> list[Lesson]:
    """Those that the register has as given although the absence falls on them. Only the register changes them."""
    if absence.assistant_id:
        whose = Q(assistant=absence.assistant_id)
    elif absence.class_name:
        whose = Q(pupil__in=pupils_of_class(absence))
    else:
        whose = Q(pupil=absence.pupil_id) if absence.pupil_id else Q(school=absence.school_id)
    dates = absence.first_day, absence.last_day
    if not (visits := list(visits_for(actor).filter(whose, day__range=dates, status__in=REGISTERED))):
        return []
    facts = Facts(*dates)
    spans = ((visit, *facts.span_of(absence, visit.day, visit.school_id)) for visit in visits if visit.takes_place)
    return lessons_of(visit for visit, start, end in spans if start < visit.end and visit.start < end)


def is_open(lesson: Lesson) -> bool:
    """Whether an absence cancels it, and no planner has said what becomes of it."""
    return lesson[0].status == VisitStatus.CANCELLED and not lesson[0].is_decided and lesson[0].cause in ABSENCES


def token_of(lesson: Lesson) -> str:
    return f"{lesson[0].day} {lesson[0].pk}"


def describe_period(absence: Absence) -> str:
    first, last = (date_text(day, "D j M Y") for day in (absence.first_day, absence.last_day))
    if absence.from_noon:
        first = gettext("%(date)s, afternoon") % {"date": first}
    if absence.until_noon:
        last = gettext("%(date)s, morning") % {"date": last}
    if absence.first_day == absence.last_day:
        return first if absence.from_noon else last
    return f"{first} – {last}"


def _who(absence: Absence, names: Names) -> Assistant | Pupil | School:
    if absence.assistant_id:
        return names.assistant(absence.assistant_id)
    if absence.class_name:
        return School(pk=absence.school_id, name=f"{names.school(absence.school_id or 0)}, {absence.class_name}")
    return names.pupil(absence.pupil_id) if absence.pupil_id else names.school(absence.school_id or 0)


_Row = TypeVar("_Row")


class OwnTeams:
    """Each key is False for what is hers. Without teams all are True, and a sort leaves the order as it is."""

    def __init__(self, actor: Actor) -> None:
        teams, self._is_limited = own_team_ids(actor), limit_of(actor) is not None
        self._assistants = set(Assistant.objects.filter(team__in=teams).values_list("pk", flat=True))
        self._schools = set(School.objects.filter(team__in=teams).values_list("pk", flat=True))
        self._pupils = set(Enrolment.objects.filter(school__team__in=teams).values_list("pupil_id", flat=True))

    def first(self, rows: Iterable[_Row], key: Callable[[_Row], bool]) -> list[_Row]:
        """Hers, then the others, which a limited planner does not get."""
        return sorted((row for row in rows if not (self._is_limited and key(row))), key=key)

    def absence_key(self, absence: Absence) -> bool:
        is_hers = absence.assistant_id in self._assistants or absence.pupil_id in self._pupils
        return not is_hers and self.school_key(absence.school_id)

    def visit_key(self, visit: Visit) -> bool:
        return visit.assistant_id not in self._assistants and self.school_key(visit.school_id)

    def assistant_key(self, assistant_id: int) -> bool:
        return assistant_id not in self._assistants

    def school_key(self, school_id: int | None) -> bool:
        return school_id not in self._schools
