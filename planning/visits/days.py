"""Stored visits and workdays, as pages show them and as CSV files."""

import csv
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from hashlib import sha256
from itertools import groupby
from typing import IO

from django.db.models import Model, Q, QuerySet
from django.utils import timezone

from planning.formats.clock import STEP_MINUTES, clock, clock_span, on_next_mark
from planning.models import (
    Absence,
    Appointment,
    Assistant,
    DayStop,
    Holiday,
    Need,
    Pupil,
    School,
    Visit,
    VisitKind,
    Workday,
)
from planning.models.week import DAYS
from planning.permissions import Actor
from planning.scenarios.limits import limit_of
from planning.scenarios.names import Names
from planning.visits.facts import Lesson, days_from, has_begun, holidays_between, school_days


@dataclass(frozen=True)
class AssistantDay:
    """One assistant on one date: where she goes, and which visits she gives or loses."""

    assistant_id: int
    date: date
    workday: Workday  # unsaved on a day without a visit or a meeting
    visits: list[Visit]  # also those that are cancelled, missed or with a colleague
    holiday: Holiday | None
    is_school_day: bool  # with a timetable
    absence: Absence | None  # the assistant's, for all or half of a school day
    appointments: dict[int, Appointment]  # by id; also those of other days

    @property
    def may_be_back(self) -> bool:
        return self.absence is not None and self.date >= timezone.localdate()

    def appointment_at(self, stop: DayStop) -> Appointment | None:
        return self.appointments.get(-(stop.meeting_id or 0))

    @cached_property
    def movable(self) -> list[Visit]:
        """The visits that the assistant may move herself."""
        return [visit for visit in self.own_visits if assistant_may_move(visit)]

    @cached_property
    def route(self) -> list[DayStop]:
        """The stops that are driven to. The last one is home."""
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
    def calls(self) -> list[list[tuple[DayStop, Lesson, Appointment | None]]]:
        """The stops with their visits or appointment, grouped where they follow each other at one school."""
        at_one_school = groupby(self.stops, lambda each: each[0].school_id)
        return [[(stop, lesson, self.appointment_at(stop)) for stop, lesson in call] for _id, call in at_one_school]

    @property
    def distance_m(self) -> int:
        return self.workday.distance_m if self.route else 0

    @property
    def leaves_at(self) -> str:
        return clock((self.route[0].start - self.route[0].drive_minutes) // STEP_MINUTES * STEP_MINUTES)

    @property
    def home_at(self) -> str:
        return clock(on_next_mark(self.route[-1].start))

    @property
    def lunch(self) -> str:
        return clock_span(*self.workday.lunch) if self.workday.lunch else ""

    @cached_property
    def own_visits(self) -> list[Visit]:
        return [visit for visit in self.visits if visit.assistant_id == self.assistant_id]

    @property
    def dropped(self) -> list[Visit]:
        """The visits that a colleague gives instead, or that nobody drives to."""
        return [visit for visit in self.visits if visit.assistant_id != self.assistant_id or not visit.is_driven_to]

    @cached_property
    def to_confirm(self) -> list[Visit]:
        """The assistant's visits that have begun and are not in the register."""
        return [each for each in self.own_visits if each.takes_place and not each.is_registered and has_begun(each)]

    @property
    def digest(self) -> str:
        """A digest of what a tap would confirm, so that it confirms nothing that the assistant has not seen."""
        shown = [(visit.event, visit.school_id, visit.start, visit.minutes) for visit in self.to_confirm]
        return sha256(repr(shown).encode()).hexdigest()[:16]

    @property
    def is_open_to_register(self) -> bool:
        is_weekday_off = self.holiday is not None and self.date.weekday() < DAYS
        return self.date <= timezone.localdate() and (self.is_school_day or is_weekday_off or bool(self.own_visits))


def assistant_days(assistant_id: int, first: date, last: date) -> list[AssistantDay]:
    """The assistant's day on each of these dates, read in a fixed number of queries."""
    dates, visits = Q(day__range=(first, last)), defaultdict(list)
    workdays = {row.day: row for row in Workday.objects.filter(dates, assistant=assistant_id)}
    own = (dates & Q(assistant=assistant_id)) | (dates & Q(own_assistant=assistant_id))
    for visit in sorted(Visit.objects.filter(own), key=lambda each: (each.start, each.pupil_id or 0, each.support)):
        visits[visit.day].append(visit)
    holidays, years = holidays_between(first, last), school_days(first, last)
    absences = list(Absence.objects.filter(assistant=assistant_id, first_day__lte=last, last_day__gte=first))
    ids = {-one.meeting_id for workday in workdays.values() for one in workday.meetings if one.meeting_id < 0}
    appointments = Appointment.objects.in_bulk(ids)
    days = []
    for day in days_from(first, last):
        workday, holiday = workdays.get(day) or Workday(), holidays.get(day)
        absence = next((each for each in absences if day in years and each.first_day <= day <= each.last_day), None)
        days.append(AssistantDay(assistant_id, day, workday, visits[day], holiday, day in years, absence, appointments))
    return days


def assistant_may_move(visit: Visit) -> bool:
    """Whether the assistant may move the visit. Cover, catch-ups and visits that are off are the planner's."""
    return visit.kind in (VisitKind.REGULAR, VisitKind.MOVED) and visit.takes_place and visit.is_to_come


def assistant_day(assistant_id: int, day: date) -> AssistantDay:
    return assistant_days(assistant_id, day, day)[0]


def visits_for(actor: Actor) -> QuerySet[Visit]:
    """The visits that this user may see. A limited planner sees those at her schools or by her assistants."""
    if (limit := limit_of(actor)) is None:
        return Visit.objects.all()
    return Visit.objects.filter(Q(school__in=limit.ids(School)) | Q(assistant__in=limit.ids(Assistant)))


def names_in(days: Sequence[AssistantDay]) -> Names:
    """The names of only the people and schools that these days mention."""
    visits = [visit for day in days for visit in day.visits]
    about = [each for day in days for stop in day.route if (each := day.appointment_at(stop))]
    return Names(
        {id_ for visit in visits for id_ in (visit.assistant_id, visit.own_assistant_id)},
        {id_ for each in (visits, about) for row in each if (id_ := row.pupil_id)},
        {*(visit.school_id for visit in visits), *(stop.school_id or 0 for day in days for stop in day.route)},
    )


def status_text(visit: Visit) -> str:
    return " · ".join(filter(None, (visit.get_status_display(), visit.get_cause_display())))


def label_of_visit(visit: Visit, names: Names) -> str:
    return names.pupil(visit.pupil_id).name if visit.pupil_id else visit.get_audience_display()


def write_visits(first: date, last: date, file: IO[str]) -> None:
    """Write a CSV row for each visit, with codes for people and schools. Someone who was erased has no code."""
    assistants, pupils, schools = (_cells(model, "code") for model in (Assistant, Pupil, School))
    needs, writer = _cells(Need, "name"), csv.writer(file, lineterminator="\n")
    writer.writerow(["date", "start", "end", "ta", "pupil", "need", "school", "status"])
    visits = Visit.objects.filter(day__range=(first, last))
    in_order = visits.order_by("day", "start", "assistant_id", "pupil_id", "support")
    rows = in_order.values_list("day", "start", "end", "assistant", "pupil", "need", "school", "status")
    for day, start, end, assistant, pupil, need, school, status in rows.iterator():
        who = assistants.get(assistant), pupils.get(pupil), needs.get(need), schools.get(school)
        writer.writerow((day, clock(start), clock(end), *who, status))


def write_km(first: date, last: date, file: IO[str]) -> None:
    """Write a CSV row for each assistant and day on which she travels."""
    assistants, writer = _cells(Assistant, "code"), csv.writer(file, lineterminator="\n")
    writer.writerow(["date", "ta", "transport", "metres", "source"])
    driven = Workday.objects.filter(day__range=(first, last), is_struck=False).exclude(source="")
    rows = driven.order_by("day", "assistant_id").values_list("day", "assistant", "transport", "distance_m", "source")
    writer.writerows((day, assistants.get(assistant), *rest) for day, assistant, *rest in rows.iterator())


def _cells(model: type[Model], field: str) -> dict[int | None, str]:
    """The field's text by id. An apostrophe keeps a spreadsheet from running it as a formula."""
    texts = model._default_manager.values_list("pk", field)
    return {pk: "'" * text.startswith(("=", "+", "-", "@")) + text for pk, text in texts}
