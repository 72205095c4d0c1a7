"""How far supports are behind on their hours. A day that nobody has confirmed counts as planned, not as lost."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from django.db.models import F, Q, Sum

from planning.agenda.queries.agenda import Agenda
from planning.agenda.queries.choices import Choice, ChoiceFinder
from planning.agenda.queries.planned import OwedSupport
from planning.agenda.queries.visits import DatedVisit
from planning.formats.supports import support_id
from planning.models import Absence, CatchUp, VisitStatus
from planning.models.week import DAYS


class Arrears(NamedTuple):
    support: OwedSupport
    minutes: int
    coming_minutes: int  # of catch-ups that are planned
    period_minutes: int

    @property
    def hours(self) -> float:
        return self.minutes / self.period_minutes

    @property
    def coming_hours(self) -> float:
        return self.coming_minutes / self.period_minutes


class _Departures(Agenda):
    """Only the visits that a dated fact touches. All others give just what they owe."""

    def visits(self) -> Iterator[DatedVisit]:
        days = list(self.planned)
        keys: dict[date, set[str]] = {day: {visit.key for visit in self._stored(day)} for day in self.versions}
        away = self.absences
        for absences, index in (
            (away.of_assistant, "by_assistant"),
            (away.of_pupil, "by_pupil"),
            (away.of_school, "by_school"),
        ):
            planned = [getattr(self.planned[day], index) for day in days]
            for id_, each in absences.items():
                for absence in each:
                    for at in range(bisect_left(days, absence.first_day), bisect_right(days, absence.last_day)):
                        for visit in planned[at].get(id_, ()):
                            keys[days[at]].add(visit.key)
        for pupil_id in {pupil_id for (_, pupil_id, _), dates in self._dates.items() if dates.moves_on}:
            for day in days:
                keys[day].update(visit.key for visit in self.planned[day].by_pupil.get(pupil_id, ()))
        return filter(None, (self.settle(day, key) for day, of_day in keys.items() for key in of_day))

    def _register_conditions(self) -> list[Q]:
        """What differs from the plan, and what was given although someone was away or had moved."""
        dates = Q(day__range=(self.first, self.last))
        during = [
            Absence.objects.filter(**{f"{path}__day__range": (F("first_day"), F("last_day"))}).values(f"{path}__pk")
            for path in ("assistant__registered_visits", "pupil__registered_visits", "school__registered_visits")
        ]
        moving = {pupil_id for (_, pupil_id, _), each in self._dates.items() if each.moves_on}
        differs = Q(status=VisitStatus.MISSED) | ~Q(minutes=F("owed_minutes"))
        return [dates & condition for condition in (differs, Q(pupil__in=moving), *(Q(pk__in=ids) for ids in during))]


def minutes_behind(first: date, last: date) -> Counter[str]:
    """By support id: what it was owed on these dates, less what took place."""
    agenda = _Departures(first, last)
    behind = unplanned_minutes(agenda)
    for visit in agenda.visits():
        if lost := visit.owed_minutes - visit.minutes * visit.takes_place:
            behind[visit.support_id] += lost
    del behind[""]
    return behind


def unplanned_days(agenda: Agenda) -> Iterator[tuple[date, OwedSupport, float]]:
    """What is owed to those whom the plan leaves unserved: a fifth of the week's minutes for each school day."""
    for day in agenda.planned:
        for support in agenda.fortnights[day].unserved.values():
            if agenda.runs_on(day, support.pupil_id, support.support):
                yield day, support, support.week_minutes / DAYS


def unplanned_minutes(agenda: Agenda) -> Counter[str]:
    """By support id."""
    owed: dict[str, float] = {}
    for _, support, minutes in unplanned_days(agenda):
        owed[support.support_id] = owed.get(support.support_id, 0) + minutes
    return Counter({id_: round(minutes) for id_, minutes in owed.items()})


def furthest_behind(agenda: Agenda, today: date, most: int) -> list[Arrears]:
    """Of the school year up to yesterday, for supports that still run and lack half a period or more."""
    if (version := agenda.versions[today]) is None:
        return []
    year = (each for each in agenda.timeline.since(date.min) if each.scenario_id == version.scenario_id)
    first, fortnight = min(each.starts_on for each in year), agenda.fortnights[today]
    behind = minutes_behind(first, today - date.resolution)
    coming = CatchUp.objects.filter(day__gte=today).exclude(cover__day__gte=today).values_list("pupil_id", "support")
    planned = {support_id(pupil, number): minutes for pupil, number, minutes in coming.annotate(Sum("minutes"))}
    found = (
        Arrears(support, minutes, planned.get(id_, 0), fortnight.period_minutes)
        for id_, minutes in behind.items()
        if 2 * (minutes - planned.get(id_, 0)) >= fortnight.period_minutes
        if (support := fortnight.supports.get(id_)) and agenda.runs_on(today, support.pupil_id, support.support)
    )
    return sorted(found, key=lambda each: (each.coming_minutes - each.minutes, each.support))[:most]


def wished_visit(support: OwedSupport, minutes: int, day: date) -> DatedVisit:
    """A visit that the support lacks on that day, for which to seek a catch-up."""
    pupil = support.pupil_id, support.support, support.need_id, support.school_id
    return DatedVisit(day, "", 0, *pupil, 0, minutes, minutes, 0, VisitStatus.CANCELLED)


def proposals_for(finder: ChoiceFinder, arrears: Arrears, today: date) -> list[Choice]:
    """A visit of his usual length if he lacks that much and it fits, else one period."""
    usual, period = arrears.support.visit_minutes, arrears.period_minutes
    lengths = [usual] * (usual <= arrears.minutes - arrears.coming_minutes) + [min(usual, period)]
    for minutes in dict.fromkeys(lengths):
        if found := finder.catch_ups((wished_visit(arrears.support, minutes, today),), only_near=True):
            return found
    return []
