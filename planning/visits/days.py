"""Stored visits and workdays, as pages and files show them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from hashlib import sha256
from itertools import groupby

from django.db.models import Q, QuerySet
from django.utils import timezone

from planning.formats.clock import STEP_MINUTES, clock, clock_span, on_next_mark
from planning.models import (
    REGISTERED,
    Absence,
    Appointment,
    Assistant,
    Cause,
    DayStop,
    Holiday,
    School,
    Visit,
    VisitKind,
    Workday,
)
from planning.models.week import DAYS
from planning.permissions import Actor
from planning.scenarios.limits import limit_of
from planning.scenarios.names import Names
from planning.visits.facts import days_from, has_begun, holidays_between, school_days

# The visits of one pupil, or of a group's members, that are given together.
Lesson = tuple[Visit, ...]
# How far back an assistant's page reminds her of days to confirm.
_RECENT = timedelta(weeks=4)


@dataclass(frozen=True)
class ShownDay:
    assistant_id: int
    date: date
    workday: Workday  # unsaved if she has neither a visit nor a meeting
    visits: list[Visit]  # also those that are cancelled, missed or with a colleague
    holiday: Holiday | None
    is_school_day: bool  # with a timetable
    absence: Absence | None  # hers, for all or half of a school day
    appointments: dict[int, Appointment]  # by id; also those of other days

    @property
    def is_away(self) -> bool:
        return self.absence is not None

    @property
    def may_be_back(self) -> bool:
        return self.is_away and self.date >= timezone.localdate()

    def appointment_at(self, stop: DayStop) -> Appointment | None:
        return self.appointments.get(-(stop.meeting_id or 0))

    @cached_property
    def movable(self) -> list[Visit]:
        """The visits that she may move herself."""
        return [visit for visit in self.own_visits if is_hers_to_move(visit)]

    @cached_property
    def route(self) -> list[DayStop]:
        """Where she goes. The last stop is home."""
        return [] if self.workday.is_struck else self.workday.stops

    @cached_property
    def stops(self) -> list[tuple[DayStop, Lesson]]:
        """Each stop before home, with its visits. A meeting has none."""
        driven = [visit for visit in self.own_visits if visit.is_driven_to]
        return [
            (stop, tuple(v for v in driven if (None, v.school_id, v.start) == (stop.meeting_id, *stop[:2])))
            for stop in self.route[:-1]
        ]

    @property
    def calls(self) -> list[list[tuple[DayStop, Lesson]]]:
        """Stops in a row at one school go together."""
        return [list(stops) for _, stops in groupby(self.stops, lambda each: each[0].school_id)]

    @property
    def calls_with_appointments(self) -> list[list[tuple[DayStop, Lesson, Appointment | None]]]:
        return [[(stop, lesson, self.appointment_at(stop)) for stop, lesson in call] for call in self.calls]

    @property
    def distance_m(self) -> int:
        return self.workday.distance_m if self.route else 0

    @property
    def home_leg_m(self) -> int:
        return self.route[-1].leg_m

    @property
    def leaves_at(self) -> str:
        return clock((self.route[0].start - self.route[0].drive_minutes) // STEP_MINUTES * STEP_MINUTES)

    @property
    def home_at(self) -> str:
        return clock(on_next_mark(self.route[-1].start))

    @property
    def lunch(self) -> str:
        return clock_span(*self.workday.lunch) if self.workday.lunch else ""

    @property
    def own_visits(self) -> list[Visit]:
        return [visit for visit in self.visits if visit.assistant_id == self.assistant_id]

    @property
    def dropped(self) -> list[Visit]:
        """Her visits for which she does not drive."""
        return [visit for visit in self.visits if visit.assistant_id != self.assistant_id or not visit.is_driven_to]

    @property
    def to_confirm(self) -> list[Visit]:
        """Her visits that have begun and are not in the register."""
        return [
            visit for visit in self.own_visits if visit.takes_place and not visit.is_registered and has_begun(visit)
        ]

    @property
    def digest(self) -> str:
        """Of what a tap would confirm, so that it confirms nothing that she has not seen."""
        shown = [(visit.event, visit.school_id, visit.start, visit.minutes) for visit in self.to_confirm]
        return sha256(repr(shown).encode()).hexdigest()[:16]

    @property
    def is_open_to_register(self) -> bool:
        is_weekday_off = self.holiday is not None and self.date.weekday() < DAYS
        return self.date <= timezone.localdate() and (self.is_school_day or is_weekday_off or bool(self.own_visits))


def shown_days(assistant_id: int, first: date, last: date) -> list[ShownDay]:
    """One for every date, in a fixed number of queries."""
    dates, visits = Q(day__range=(first, last)), defaultdict(list)
    workdays = {row.day: row for row in Workday.objects.filter(dates, assistant=assistant_id)}
    hers = (dates & Q(assistant=assistant_id)) | (dates & Q(own_assistant=assistant_id))
    for visit in sorted(Visit.objects.filter(hers), key=lambda each: (each.start, each.pupil_id or 0, each.support)):
        visits[visit.day].append(visit)
    holidays, years = holidays_between(first, last), school_days(first, last)
    absences = list(Absence.objects.filter(assistant=assistant_id, first_day__lte=last, last_day__gte=first))
    ids = {-row[0] for workday in workdays.values() for row in workday.meeting_rows if row[0] < 0}
    appointments = Appointment.objects.in_bulk(ids)
    return [
        ShownDay(
            *(assistant_id, day, workdays.get(day) or Workday(), visits[day], holidays.get(day), day in years),
            next((each for each in absences if day in years and each.first_day <= day <= each.last_day), None),
            appointments,
        )
        for day in days_from(first, last)
    ]


def is_hers_to_move(visit: Visit) -> bool:
    """Cover, catch-ups and visits that are off are the planner's to arrange."""
    return visit.kind in (VisitKind.REGULAR, VisitKind.MOVED) and visit.takes_place and visit.is_to_come


def shown_day(assistant_id: int, day: date) -> ShownDay:
    return shown_days(assistant_id, day, day)[0]


def days_to_confirm(assistant_id: int) -> list[date]:
    """Of the last weeks before today. Someone who has never used the register is not reminded."""
    today = timezone.localdate()
    recent = Workday.objects.filter(assistant=assistant_id, day__range=(today - _RECENT, today - date.resolution))
    days = sorted(recent.filter(has_unconfirmed=True, is_struck=False).values_list("day", flat=True))
    entries = Visit.objects.filter(assistant=assistant_id, status__in=REGISTERED).exclude(cause=Cause.NOT_DRIVEN)
    return days if days and entries.exists() else []


def declined_requests(assistant_id: int) -> list[str]:
    """The pupils for whom a planner has turned down, in the last week, her request for another time from now on."""
    today = timezone.localdate()
    hers = Visit.objects.filter(own_assistant=assistant_id, day__gte=today - _RECENT)
    if not (visits := list(hers.filter(declined_on__gte=today - timedelta(weeks=1)))):
        return []
    names = Names([], {visit.pupil_id or 0 for visit in visits}, [])
    return sorted({label_of_visit(visit, names) for visit in visits})


def visits_for(actor: Actor) -> QuerySet[Visit]:
    """A limited planner has those at her schools, and those that her assistants give anywhere."""
    if (limit := limit_of(actor)) is None:
        return Visit.objects.all()
    return Visit.objects.filter(Q(school__in=limit.ids(School)) | Q(assistant__in=limit.ids(Assistant)))


def lessons_of(visits: Iterable[Visit]) -> list[Lesson]:
    """In order of time. Members of a group go together, unless they are off for different causes."""
    lessons = defaultdict(list)
    for visit in sorted(visits, key=lambda each: (each.day, each.start, each.pupil_id or 0, each.support)):
        where = visit.day, visit.start, visit.assistant_id, visit.school_id
        lessons[*where, visit.kind, visit.cause, visit.is_decided].append(visit)
    return list(map(tuple, lessons.values()))


def names_in(days: Sequence[ShownDay]) -> Names:
    """Of only the people and schools that these days name."""
    visits = [visit for day in days for visit in day.visits]
    about = [each for day in days for stop in day.route if (each := day.appointment_at(stop))]
    return Names(
        {id_ for visit in visits for id_ in (visit.assistant_id, visit.own_assistant_id)},
        {id_ for each in (visits, about) for row in each if (id_ := row.pupil_id)},
        {*(visit.school_id for visit in visits), *(stop.school_id or 0 for day in days for stop in day.route)},
    )


def label_of_visit(visit: Visit, names: Names) -> str:
    return names.pupil(visit.pupil_id).name if visit.pupil_id else visit.audience_label
