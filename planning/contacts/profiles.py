"""What a planner needs to know while someone is on the phone."""

from dataclasses import dataclass
from datetime import date, timedelta

from django.db.models import Q, QuerySet

from planning.models import Absence, Assistant, Cause, Pupil, PupilTerms, Scenario, School, Visit, VisitKind
from planning.permissions import Actor
from planning.scenarios.limits import limit_of, within
from planning.scenarios.queries import Listed, enrolments_at, listed_for, school_on
from planning.scenarios.years import year_in_use
from planning.visits.absences import AbsenceLine, absence_lines
from planning.visits.facts import school_days

# Both weeks of a fortnight.
_AHEAD = timedelta(days=13)


@dataclass(frozen=True)
class Profile:
    first: date
    last: date
    visits: list[Visit]
    later_cover: list[Visit]  # stand-ins and catch-ups after `last`
    absences: list[AbsenceLine]
    scenario: Scenario | None  # whose terms count for the subject
    supports: list[PupilTerms]  # each with the `school_name` of today
    to_ring: list[Assistant | School]
    staff: set[int]  # the assistants whose visits this planner may move


def profile_of(actor: Actor, subject: Listed, today: date) -> Profile:
    first = min(school_days(today, today + timedelta(days=366)), default=today)
    last, own = first + _AHEAD, Q(**{f"{subject._meta.model_name}_id": subject.pk})
    seen = listed_for(actor, Pupil)
    rows = Visit.objects.filter(own | Q(own_assistant=subject) if isinstance(subject, Assistant) else own)
    # A visit at the school that a pupil has left is the timetable's problem, and no news for a caller.
    rows = rows.filter(day__gte=first).exclude(cause=Cause.OTHER_SCHOOL).order_by("day", "start", "pk")
    visits = list(rows.filter(day__lte=last))
    year = year_in_use(today)
    scenario = _scenario_of(subject, year.pk if year else None)
    supports = _supports_of(subject, scenario, seen, today)
    assistants = {id_ for visit in visits for id_ in (visit.assistant_id, visit.own_assistant_id)}
    schools = {visit.school_id for visit in visits}
    if isinstance(subject, Pupil):
        schools |= {terms.enrolment.school_id_on(today) for terms in supports}
    pupils = seen.filter(pk__in={visit.pupil_id for visit in visits})
    away = own | Q(assistant__in=assistants) | Q(school__in=schools) | Q(pupil__in=pupils)
    others: list[Assistant | School] = list(Assistant.objects.filter(pk__in=assistants))
    others += School.objects.filter(pk__in=schools).prefetch_related("contacts")
    return Profile(
        first=first,
        last=last,
        visits=visits,
        later_cover=list(rows.filter(day__gt=last, kind__in=[VisitKind.COVER, VisitKind.CATCH_UP])),
        absences=absence_lines(list(within(limit_of(actor), Absence.objects.filter(away, last_day__gte=today)))),
        scenario=scenario,
        supports=supports,
        to_ring=[other for other in others if other != subject],
        staff=set(listed_for(actor, Assistant).values_list("pk", flat=True)),
    )


def _scenario_of(subject: Listed, in_use: int | None) -> Scenario | None:
    """The year in use, unless the person is only in others: then the newest of those."""
    if isinstance(subject, School):
        ids = list(Scenario.objects.values_list("pk", flat=True))
    else:
        ids = list(subject.terms.values_list("scenario_id", flat=True))
    return Scenario.objects.filter(pk=in_use if in_use and in_use in ids else max(ids, default=0)).first()


def _supports_of(subject: Listed, scenario: Scenario | None, seen: QuerySet[Pupil], today: date) -> list[PupilTerms]:
    """A school has those of the pupils who are there or are coming."""
    if isinstance(subject, Assistant):
        return []
    rows = PupilTerms.objects.filter(scenario=scenario, pupil__in=seen)
    if isinstance(subject, School):
        rows = rows.filter(enrolment__in=enrolments_at(subject.pk, today)).exclude(ends_on__lt=today)
    else:
        rows = rows.filter(pupil=subject)
    rows = rows.annotate(school_name=school_on(today, "name", "enrolment__"))
    return list(rows.select_related("pupil", "enrolment__next_school", "need").order_by("pupil__name", "number"))
