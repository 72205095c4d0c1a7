"""An assistant's day on a date: her stops in order, with the drives between them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from planning.agenda.queries.agenda import Agenda
from planning.agenda.queries.driving import Booking, DayProblems, day_problems
from planning.agenda.queries.visits import DatedVisit
from planning.formats.clock import STEP_MINUTES, clock, on_next_mark
from planning.models import Holiday, Snapshot
from planning.plans.queries.published import Version
from planning.scenarios.queries.names import Names
from solver.itinerary import Activity, Itinerary


class DayStop(NamedTuple):
    """A visit to a pupil or a group, or a meeting, and the drive to it."""

    school_id: int
    start: int
    end: int
    visits: tuple[DatedVisit, ...]
    meeting_id: int | None = None
    leg_m: int = 0
    drive_minutes: int = 0
    late_minutes: int = 0

    @property
    def span(self) -> str:
        return f"{clock(self.start)}–{clock(self.end)}"

    @property
    def is_agreed(self) -> bool:
        return any(visit.is_agreed for visit in self.visits)

    def label(self, names: Names) -> str:
        if self.meeting_id is not None:
            return str(names.meeting(self.meeting_id))
        return ", ".join(names.pupil(v.pupil_id).name if v.pupil_id else v.audience_label for v in self.visits)


@dataclass(frozen=True)
class WorkDay:
    assistant_id: int
    date: date
    version: Version | None
    holiday: Holiday | None
    visits: tuple[DatedVisit, ...]  # also those that are cancelled, missed or with a colleague
    stops: tuple[DayStop, ...]  # where she goes
    itinerary: Itinerary | None  # None without stops, or where no published distances have her home
    is_away: bool  # for all or half of the day
    has_clock: bool  # without one, times that are not agreed are suggestions

    @property
    def distance_m(self) -> int:
        return self.itinerary.distance_m if self.itinerary else 0

    @property
    def calls(self) -> list[list[DayStop]]:
        """Stops in a row at one school go together."""
        return [list(stops) for _, stops in groupby(self.stops, lambda stop: stop.school_id)]

    @property
    def dropped(self) -> list[DatedVisit]:
        """Her visits for which she does not drive."""
        return [visit for visit in self.visits if visit.assistant_id != self.assistant_id or not visit.is_driven_to]

    @property
    def own_visits(self) -> list[DatedVisit]:
        return [visit for visit in self.visits if visit.assistant_id == self.assistant_id]

    @property
    def has_entries(self) -> bool:
        return any(visit.is_registered for visit in self.own_visits)

    @property
    def unconfirmed(self) -> list[DatedVisit]:
        """Those that she is to give, and that are not in the register."""
        return [visit for visit in self.own_visits if visit.takes_place and not visit.is_registered]

    @property
    def leaves_at(self) -> str:
        assert self.itinerary
        return clock(self.itinerary.leave_s // 60 // STEP_MINUTES * STEP_MINUTES)

    @property
    def home_at(self) -> str:
        assert self.itinerary
        back_s = 60 * max(stop.end for stop in self.stops) + self.itinerary.home_drive_s
        return clock(on_next_mark(math.ceil(back_s / 60)))

    @cached_property
    def lunch(self) -> str:
        """Her break, where it falls between two stops."""
        entries = self.itinerary.timeline() if self.itinerary else ()
        breaks = (entry for entry in entries if entry.activity == Activity.LUNCH)
        return next((f"{clock(entry.start_s // 60)}–{clock(entry.end_s // 60)}" for entry in breaks), "")


def work_day(agenda: Agenda, assistant_id: int, day: date) -> WorkDay:
    visits = agenda.visits_of(assistant_id, day)
    stops, itinerary = stops_of(agenda, assistant_id, day, visits), None
    if stops and (problems := problems_for(agenda, assistant_id, day)):
        # A school that is in no published distances adds no km.
        known = [index for index, stop in enumerate(stops) if stop.school_id in problems.rows]
        if known:
            bookings = tuple(Booking(*stops[index][:3]) for index in known)
            itinerary, free_at = problems.itinerary(assistant_id, day.weekday(), bookings), None
            for index, to in zip(known, itinerary.appointments, strict=True):
                stop, drive = stops[index], math.ceil(to.drive_s / 60)
                late = 0 if free_at is None else max(free_at + drive - stop.start, 0)
                stops[index] = stop._replace(leg_m=to.leg_m, drive_minutes=drive, late_minutes=late)
                free_at = max(free_at or 0, stop.end)
    absences = agenda.absences.of_assistant.get(assistant_id, ())
    is_away = agenda.is_school_day(day) and any(away.holds(day) for away in absences)
    version, holiday = agenda.versions[day], agenda.holidays.get(day)
    has_clock = version is not None and agenda.fortnights[day].has_clock
    return WorkDay(assistant_id, day, version, holiday, tuple(visits), tuple(stops), itinerary, is_away, has_clock)


def work_days(agenda: Agenda, assistant_id: int) -> list[WorkDay]:
    """One for every date of the agenda."""
    return [work_day(agenda, assistant_id, day) for day in agenda.versions]


def names_in(days: Sequence[WorkDay]) -> Names:
    """Of only the people and schools that these days name."""
    visits = [visit for day in days for visit in day.visits]
    return Names(
        {id_ for visit in visits for id_ in (visit.assistant_id, visit.own_assistant_id) if id_},
        {visit.pupil_id for visit in visits if visit.pupil_id},
        {*(visit.school_id for visit in visits), *(stop.school_id for day in days for stop in day.stops)},
    )


def assistants_on(agenda: Agenda, day: date) -> set[int]:
    """All who have a visit or a meeting, cancelled or not."""
    planned = agenda.planned_on(day)
    return {*planned.by_assistant, *planned.meetings, *(visit.assistant_id for visit in agenda.visits_on(day))}


def stops_of(agenda: Agenda, assistant_id: int, day: date, visits: Iterable[DatedVisit]) -> list[DayStop]:
    """Without drives. The plan's order stands, even where its times do not, and the rest goes in by its start."""
    hers = [visit for visit in visits if visit.assistant_id == assistant_id and visit.is_driven_to]
    slots = together(hers)
    in_route = sorted((slot for slot in slots if slot[0].position is not None), key=lambda slot: slot[0].position or 0)
    stops = [_stop(slot) for slot in in_route]
    added = [_stop(slot) for slot in slots if slot[0].position is None]
    added += [DayStop(school, start, end, (), id_) for id_, school, start, end in agenda.meetings_of(assistant_id, day)]
    for stop in added:
        stops.insert(next((at for at, later in enumerate(stops) if later.start > stop.start), len(stops)), stop)
    return stops


def together(visits: Iterable[DatedVisit]) -> list[tuple[DatedVisit, ...]]:
    """The members of a group share one visit."""
    slots: dict[tuple, list[DatedVisit]] = {}
    for visit in visits:
        slot = visit.day, visit.assistant_id, visit.school_id, visit.start, visit.position
        slots.setdefault(slot, []).append(visit)
    return list(map(tuple, slots.values()))


def problems_for(agenda: Agenda, assistant_id: int, day: date) -> DayProblems | None:
    """Those of the version in force or, for a replacement who is not in it, those stored with her cover."""
    if (version := agenda.versions[day]) and agenda.fortnights[day].has_assistant(assistant_id):
        return day_problems(version.plan.snapshot)
    snapshot_id = agenda.snapshot_id_of(assistant_id, day)
    return day_problems(Snapshot.objects.only("digest").get(pk=snapshot_id)) if snapshot_id else None


def _stop(slot: Sequence[DatedVisit]) -> DayStop:
    return DayStop(slot[0].school_id, slot[0].start, max(visit.end for visit in slot), tuple(slot))
