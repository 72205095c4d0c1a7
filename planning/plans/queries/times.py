"""Clock times for rosters, in minutes after midnight. They follow from a plan; the search does not see them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import time
from itertools import groupby, pairwise
from typing import NamedTuple

from django.utils.translation import gettext

from planning.formats.clock import clock, minutes_of
from planning.geo.estimate import driving_estimate_s
from planning.models import Assistant, Institute, Plan
from planning.plans.queries.rosters import Roster, RosterDay, Visit
from planning.scenarios.queries.snapshots import thaw
from solver.problem import Matrix

_WEDNESDAY = 2
# Nobody agrees on 09:37 with a school.
_STEP_MINUTES = 5


class SchoolDay(NamedTuple):
    start: int
    end: int
    period: int
    lunch_start: int
    lunch_end: int

    def period_start(self, earliest: int) -> int:
        """A period does not overlap the lunch break. The assistant may drive during it."""
        overlaps = max(earliest, self.lunch_start) < min(earliest + self.period, self.lunch_end)
        return self.lunch_end if overlaps else earliest

    def visit_end(self, start: int, hours: int) -> int:
        end = start + self.period
        for _ in range(hours - 1):
            end = self.period_start(end) + self.period
        return end


@dataclass(frozen=True)
class TimedVisit:
    visit: Visit
    start: int
    end: int
    is_fixed: bool  # agreed with the school, else a suggestion
    drive_minutes: int
    late_minutes: int  # by how much she would miss a fixed start
    pauses_for_lunch: bool

    @property
    def span(self) -> str:
        return f"{clock(self.start)}–{clock(self.end)}"


@dataclass(frozen=True)
class TimedDay:
    route: RosterDay
    visits: tuple[TimedVisit, ...]
    home_drive_minutes: int
    school_ends: int

    @property
    def stops(self) -> list[list[TimedVisit]]:
        """Visits in a row at one school go together."""
        return [list(visits) for _, visits in groupby(self.visits, lambda timed: timed.visit.place)]

    @property
    def ends(self) -> int:
        return max((timed.end for timed in self.visits), default=0)

    @property
    def overrun_minutes(self) -> int:
        return max(self.ends - self.school_ends, 0)

    @property
    def leaves_at(self) -> str:
        first = self.visits[0]
        return clock((first.start - first.drive_minutes) // _STEP_MINUTES * _STEP_MINUTES)

    @property
    def home_at(self) -> str:
        return clock(_rounded_up(self.ends + self.home_drive_minutes))


class Conflict(NamedTuple):
    """A fixed start that she cannot reach or, without a `visit`, a day that ends after school does."""

    assistant: Assistant
    day: TimedDay
    visit: TimedVisit | None
    minutes: int

    @property
    def sentence(self) -> str:
        if self.visit is None:
            values = {"end": clock(self.day.ends), "school_ends": clock(self.day.school_ends)}
            return gettext("The last visit ends at %(end)s, and school ends at %(school_ends)s.") % values
        return gettext("The visit to %(pupil)s is fixed at %(start)s, but the assistant arrives at %(arrival)s.") % {
            "pupil": self.visit.visit.pupil,
            "start": clock(self.visit.start),
            "arrival": clock(self.visit.start + self.minutes),
        }


def school_day(institute: Institute, day: int) -> SchoolDay:
    end = minutes_of(institute.wednesday_end if day == _WEDNESDAY else institute.day_end)
    lunch = minutes_of(institute.lunch_start)
    lunch_minutes = institute.lunch_minutes if lunch < end else 0
    return SchoolDay(minutes_of(institute.day_start), end, institute.period_minutes, lunch, lunch + lunch_minutes)


def times_of(plan: Plan, roster: Roster, institute: Institute) -> tuple[TimedDay, ...]:
    """One for each of the roster's days."""
    seconds = thaw(plan.snapshot).seconds
    return tuple(
        time_day(
            route,
            _drive_minutes(roster.home, route, seconds),
            _fixed_minutes(plan, route),
            school_day(institute, route.day),
        )
        for route in roster.days
    )


def time_day(route: RosterDay, drives: Sequence[int], fixed: Mapping[int, int], school: SchoolDay) -> TimedDay:
    """`drives` has the minutes to each visit and then home; `fixed` has starts by pupil."""
    visits: list[TimedVisit] = []
    free_at: int | None = None
    for visit, drive in zip(route.visits, drives, strict=False):
        arrival = 0 if free_at is None else free_at + drive
        start = fixed.get(visit.pupil.pk)
        if start is None:
            start = school.period_start(max(_rounded_up(arrival) if drive else arrival, school.start))
        end = school.visit_end(start, visit.hours)
        pauses = end - start > visit.hours * school.period
        visits.append(TimedVisit(visit, start, end, visit.pupil.pk in fixed, drive, max(arrival - start, 0), pauses))
        free_at = max(end, free_at or 0)
    return TimedDay(route, tuple(visits), drives[-1], school.end)


def conflicts_of(plan: Plan, rosters: Iterable[Roster], institute: Institute) -> list[Conflict]:
    """Worst first."""
    found = []
    for roster in rosters:
        for day in times_of(plan, roster, institute):
            found += [Conflict(roster.assistant, day, timed, timed.late_minutes) for timed in day.visits]
            found.append(Conflict(roster.assistant, day, None, day.overrun_minutes))
    return sorted((conflict for conflict in found if conflict.minutes), key=lambda conflict: -conflict.minutes)


def describe_driving_times(plan: Plan) -> str:
    if thaw(plan.snapshot).seconds is None:
        return gettext("Driving times are estimated from the km.")
    if plan.snapshot.sources.get("estimated_times", True):
        return gettext("Some driving times are estimated from the km; the others come from the road server.")
    return gettext("Driving times come from the road server, without traffic.")


def _drive_minutes(home: int, route: RosterDay, seconds: Matrix | None) -> list[int]:
    if not route.visits:
        return [0]
    if seconds is None:
        legs_s = driving_estimate_s([*(visit.leg_m for visit in route.visits), route.home_leg_m]).tolist()
    else:
        legs_s = [int(seconds[leg]) for leg in pairwise([home, *(visit.place for visit in route.visits), home])]
    return [math.ceil(leg_s / 60) for leg_s in legs_s]


def _fixed_minutes(plan: Plan, route: RosterDay) -> dict[int, int]:
    return {
        visit.pupil.pk: minutes_of(time.fromisoformat(start))
        for visit in route.visits
        if (start := plan.fixed_starts.get(str(visit.pupil.pk), {}).get(str(route.day)))
    }


def _rounded_up(minutes: int) -> int:
    return math.ceil(minutes / _STEP_MINUTES) * _STEP_MINUTES
