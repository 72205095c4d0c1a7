"""What the other jobs read: the clock, school days, absences, and who takes part in each school year."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date, timedelta
from enum import Enum, auto
from functools import cached_property

from django.db.models import OuterRef, Q, QuerySet, Subquery
from django.utils import timezone

from planning.formats.clock import DAY_MINUTES, minutes_of
from planning.models import (
    Absence,
    AssistantTerms,
    Cause,
    DayMeeting,
    Enrolment,
    Holiday,
    Institute,
    PupilTerms,
    Scenario,
    School,
    Slot,
    Visit,
)
from planning.models.week import DAYS

# The visits of one pupil, or of a group's members, that are given together.
Lesson = tuple[Visit, ...]
# In the order in which they name the cause of a cancelled visit.
ABSENCES = (Cause.SCHOOL_AWAY, Cause.PUPIL_AWAY, Cause.ASSISTANT_AWAY)


class Past(Enum):
    """What an act may do to visits that have begun. Only an act that names their date changes them."""

    STAYS = auto()
    FOLLOWS_ABSENCES = auto()  # a late absence, or its removal
    FOLLOWS_SLOTS = auto()  # a backdated publication, or a late change of the school days


def days_from(first: date, last: date) -> list[date]:
    return [first + timedelta(days=offset) for offset in range((last - first).days + 1)]


def monday_of(day: date) -> date:
    return day - timedelta(days=day.weekday())


def now_on_clock() -> tuple[date, int]:
    """Today, and the minutes after midnight."""
    now = timezone.localtime()
    return now.date(), minutes_of(now.time())


def has_begun(visit: Visit) -> bool:
    return (visit.day, visit.start) <= now_on_clock()


def lessons_of(visits: Iterable[Visit]) -> list[Lesson]:
    """Sort visits by time, and put the members of a group together unless they are off for different causes."""
    lessons = defaultdict(list)
    for visit in sorted(visits, key=lambda each: (each.day, each.start, each.pupil_id or 0, each.support)):
        where = visit.day, visit.start, visit.assistant_id, visit.school_id
        lessons[*where, visit.kind, visit.cause, visit.is_decided].append(visit)
    return list(map(tuple, lessons.values()))


def next_school_day(day: date) -> date:
    """The first weekday on or after `day` that is no holiday."""
    holidays = holidays_between(day, date.max)
    while day.weekday() >= DAYS or day in holidays:
        day += timedelta(days=1)
    return day


def holidays_between(first: date, last: date) -> dict[date, Holiday]:
    """The holiday of each date that has one. Where holidays overlap, the one that began last counts."""
    return {
        day: holiday
        for holiday in Holiday.objects.filter(first_day__lte=last, last_day__gte=first)
        for day in days_from(max(holiday.first_day, first), min(holiday.last_day, last))
    }


def school_days(first: date, last: date) -> dict[date, int]:
    """The id of the school year for each school day on which that year has a timetable."""
    earliest = Slot.objects.filter(scenario=OuterRef("pk")).order_by("first_day").values("first_day")[:1]
    years = Scenario.objects.filter(starts_on__lte=last, ends_on__gte=first).annotate(begins=Subquery(earliest))
    holidays = holidays_between(first, last)
    return {
        day: year
        for year, starts_on, begins, ends_on in years.values_list("pk", "starts_on", "begins", "ends_on")
        if begins and starts_on and ends_on
        for day in days_from(max(first, starts_on, begins), min(last, ends_on))
        if day.weekday() < DAYS and day not in holidays
    }


def running_supports(day: date) -> QuerySet[PupilTerms]:
    """The supports that have started and have not stopped, in the school year that holds this date."""
    supports = PupilTerms.objects.filter(scenario__starts_on__lte=day, scenario__ends_on__gte=day, waiting_since=None)
    return supports.exclude(starts_on__gt=day).exclude(ends_on__lt=day).select_related("enrolment")


def pupils_of_class(absence: Absence) -> list[int]:
    """The pupils who are in the absent class on the absence's first day."""
    rows = Enrolment.objects.filter(Q(school=absence.school_id) | Q(next_school=absence.school_id))
    return [
        each.pupil_id
        for each in rows.filter(scenario__starts_on__lte=absence.last_day, scenario__ends_on__gte=absence.first_day)
        if each.class_name.casefold() == absence.class_name.casefold()
        and each.school_id_on(absence.first_day) == absence.school_id
    ]


class Facts:
    """Today's data for a stretch of dates, read once. Supports are those of `pupil_ids`, or of everyone."""

    def __init__(self, first: date, last: date, pupil_ids: Collection[int] | None = None) -> None:
        self.now = now_on_clock()
        self.today = self.now[0]
        self.first, self.last, self._pupil_ids = first, last, pupil_ids
        self.institute, self.years = Institute.load(), school_days(first, last)

    def has_begun(self, day: date, start: int) -> bool:
        return (day, start) <= self.now

    @cached_property
    def supports(self) -> dict[tuple[int, int, int], PupilTerms]:
        """The supports by school year, pupil and number."""
        rows = PupilTerms.objects.filter(scenario__in=set(self.years.values())).select_related("enrolment")
        rows = rows if self._pupil_ids is None else rows.filter(pupil__in=self._pupil_ids)
        return {(terms.scenario_id, terms.pupil_id, terms.number): terms for terms in rows}

    @cached_property
    def staff(self) -> dict[tuple[int, int], AssistantTerms]:
        """The assistants' terms by school year and assistant, also outside their first and last day."""
        rows = AssistantTerms.objects.filter(scenario__in=set(self.years.values()))
        return {(terms.scenario_id, terms.assistant_id): terms for terms in rows}

    @cached_property
    def schools(self) -> dict[int, School]:
        return School.objects.in_bulk()

    def is_on_staff(self, day: date, assistant_id: int) -> bool:
        """Whether `day` is a school day between the assistant's first and last day in that year."""
        terms = self.staff.get((self.years.get(day, 0), assistant_id))
        return terms is not None and terms.works_on(day)

    def support_on(self, day: date, pupil_id: int | None, number: int) -> PupilTerms | None:
        """The support's terms, if `day` is a school day on which it runs."""
        terms = self.supports.get((self.years.get(day, 0), pupil_id or 0, number))
        return terms if terms and terms.runs_on(day) else None

    def absences_of(self, cause: Cause, id_: int | None, day: date) -> list[Absence]:
        """The absences of an assistant, a pupil or a school that hold on that day."""
        return [each for each in self._absences.get((cause, id_), ()) if each.first_day <= day <= each.last_day]

    def is_away(self, cause: Cause, id_: int | None, day: date, during: Slot | Visit | DayMeeting) -> bool:
        if (cause, id_) not in self._absences:
            return False
        return any(self.hits(absence, day, during) for absence in self.absences_of(cause, id_, day))

    def hits(self, absence: Absence, day: date, times: Slot | Visit | DayMeeting) -> bool:
        """Whether an absence that holds on that day overlaps these times."""
        start, end = self.span_of(absence, day, times.school_id)
        return start < times.end and times.start < end

    def span_of(self, absence: Absence, day: date, school_id: int) -> tuple[int, int]:
        """The start and end of an absence on one of its days. Half days meet at that school's lunch."""
        from_noon = absence.from_noon and day == absence.first_day
        until_noon = absence.until_noon and day == absence.last_day
        if not (from_noon or until_noon):
            return 0, DAY_MINUTES
        school = self.schools.get(school_id)
        noon = (school.bells(self.institute) if school else self.institute.bells).noon_on(day.weekday())
        return noon if from_noon else 0, noon if until_noon else DAY_MINUTES

    @cached_property
    def _absences(self) -> dict[tuple[Cause, int | None], list[Absence]]:
        found = defaultdict[tuple[Cause, int | None], list[Absence]](list)
        for each in Absence.objects.filter(first_day__lte=self.last, last_day__gte=self.first):
            if each.class_name:
                for id_ in pupils_of_class(each):
                    found[Cause.PUPIL_AWAY, id_].append(each)
                continue
            cause = Cause.SCHOOL_AWAY if each.school_id else Cause.PUPIL_AWAY if each.pupil_id else Cause.ASSISTANT_AWAY
            found[cause, each.school_id or each.pupil_id or each.assistant_id].append(each)
        return dict(found)
