"""How far supports are behind on their hours. A day that nobody has confirmed counts as planned, not as lost."""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

from django.db.models import Case, F, IntegerField, Q, QuerySet, Sum, When

from planning.models import NOT_HELD, Institute, PupilTerms, UnplacedDay, Visit, VisitKind, VisitStatus
from planning.scenarios.years import year_holding
from planning.visits.choices import Choice, ChoiceFinder
from planning.visits.days import Lesson


class Arrears(NamedTuple):
    terms: PupilTerms
    hours: float
    coming_hours: float  # of catch-ups that are planned
    school_id: int


def running_supports(today: date) -> QuerySet[PupilTerms]:
    """Of the school year that holds this date."""
    supports = PupilTerms.objects.filter(
        scenario__starts_on__lte=today, scenario__ends_on__gte=today, waiting_since=None
    )
    return supports.exclude(starts_on__gt=today).exclude(ends_on__lt=today).select_related("enrolment")


def supports_behind(today: date) -> list[Arrears]:
    """Those that still run and lack half a period or more, in the school year up to yesterday. Furthest first."""
    if (year := year_holding(today)) is None:
        return []
    so_far, held = Q(day__range=(year.starts_on, today - date.resolution)), ~Q(status__in=NOT_HELD)
    differing = Visit.objects.filter(so_far, ~held | ~Q(minutes=F("owed_minutes")))
    behind = _hours_by_support(
        differing, F("owed_minutes") - Case(When(held, "minutes"), default=0, output_field=IntegerField())
    )
    unplaced = UnplacedDay.objects.filter(so_far).values_list("pupil", "support").annotate(Sum("owed_hours"))
    for pupil_id, number, hours in unplaced:
        behind[pupil_id, number] += hours
    catch_ups = Visit.objects.filter(held, day__range=(today, year.ends_on), kind=VisitKind.CATCH_UP)
    coming = _hours_by_support(catch_ups.exclude(makes_up_for__day__gte=today), F("minutes"))
    lacking = {key for key, hours in behind.items() if round(hours - coming[key], 6) >= 0.5}
    found = (
        Arrears(terms, behind[key], coming[key], terms.enrolment.school_id_on(today))
        for terms in running_supports(today).filter(pupil__in={pupil_id for pupil_id, _number in lacking} - {None})
        if (key := (terms.pupil_id, terms.number)) in lacking
    )
    return sorted(found, key=lambda each: (each.coming_hours - each.hours, each.terms.pupil_id, each.terms.number))


def wished_lesson(terms: PupilTerms, minutes: int, period_minutes: int, day: date) -> Lesson:
    """An unsaved visit that the support lacks on that day, for which to seek a catch-up."""
    whom = {"pupil_id": terms.pupil_id, "support": terms.number, "need_id": terms.need_id}
    times = {"day": day, "start": 0, "end": minutes, "minutes": minutes, "period_minutes": period_minutes}
    return (Visit(school_id=terms.enrolment.school_id_on(day), status=VisitStatus.CANCELLED, **whom, **times),)


def proposals_for(behind: Sequence[Arrears], today: date) -> list[list[Choice]]:
    """For each support a visit of its usual length if it lacks that much and it fits, else one period."""
    period, wishes = Institute.load().period_minutes, []
    for terms, hours, coming_hours, _school_id in behind:
        lengths = dict.fromkeys([terms.hours] * (terms.hours <= hours - coming_hours) + [min(terms.hours, 1)])
        wishes.append([wished_lesson(terms, math.ceil(length * period), period, today) for length in lengths])
    finder = ChoiceFinder([lessons[0] for lessons in wishes])
    return [next(filter(None, (finder.catch_ups(each, only_near=True) for each in lessons)), []) for lessons in wishes]


def _hours_by_support(visits: QuerySet[Visit], minutes: Any) -> dict[tuple[int, int], float]:
    found: dict[tuple[int, int], float] = defaultdict(float)
    sums = visits.values_list("pupil", "support", "period_minutes").annotate(total=Sum(minutes))
    for pupil_id, number, period_minutes, total in sums:
        found[pupil_id, number] += total / period_minutes
    return found
