"""A plan's days with their times, in minutes after midnight. They hold ids, and no names.

With a clock the times are the plan's own. In a plan by hours they follow from the order and the institute's bells.

What does not fit in the days of a plan by hours. With a clock, these would be broken rules.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from django.utils.translation import gettext

from planning.formats.clock import STEP_MINUTES, on_next_mark, parse_clock
from planning.formats.snapshots import Member
from planning.geo.estimate import driving_estimate_s
from planning.models import Bells, Institute, Plan
from planning.models.week import whole_if_possible
from planning.scenarios.snapshots import Frozen, thaw
from planning.scenarios.terms import lunch_on
from solver.check import lateness_s
from solver.clock import Week
from solver.itinerary import Activity, Itinerary, itinerary, with_meeting_days
from solver.plan import Route


class PlannedStop(NamedTuple):
    """A visit or a meeting."""

    id: str  # the solver's for the pupil; empty for a meeting
    members: tuple[Member, ...]
    meeting_id: int | None
    school_id: int
    place: int  # the school's row in the snapshot
    start: int
    end: int
    hours: float
    leg_m: int  # from home or from the stop before
    drive_minutes: int
    week: Week
    is_agreed: bool
    late_minutes: int = 0
    pauses_for_lunch: bool = False


class PlannedDay(NamedTuple):
    """One assistant's day in one week."""

    assistant_id: int
    day: int
    stops: tuple[PlannedStop, ...]
    home_leg_m: int
    home_drive_minutes: int
    lunch: tuple[int, int] | None = None  # her break, where it falls between two stops
    is_by_bike: bool = False
    overrun_minutes: int = 0  # of a plan by hours: how long after school it ends

    @property
    def distance_m(self) -> int:
        return sum(stop.leg_m for stop in self.stops) + self.home_leg_m

    @property
    def hours(self) -> float:
        return whole_if_possible(sum(stop.hours for stop in self.stops))

    @property
    def ends(self) -> int:
        return max(stop.end for stop in self.stops)

    @property
    def leaves(self) -> int:
        return (self.stops[0].start - self.stops[0].drive_minutes) // STEP_MINUTES * STEP_MINUTES

    @property
    def back(self) -> int:
        return on_next_mark(self.ends + self.home_drive_minutes)


def planned_days(
    plan: Plan, week: Week, assistant_id: int | None = None, bells: Bells | None = None
) -> list[PlannedDay]:
    """Those of week A or B on which something takes place. Give the institute's `bells` to spare a query."""
    frozen, wanted = thaw(plan.snapshot), None if assistant_id is None else str(assistant_id)
    bells = bells_of(plan, bells)
    routes = (route for route in with_meeting_days(frozen.problem, plan.routes) if wanted in (None, route.assistant))
    days = (planned_day(frozen, route, week, plan.fixed_starts, bells) for route in routes)
    return sorted((day for day in days if day), key=lambda day: day[:2])


def bells_of(plan: Plan, present: Bells | None = None) -> Bells | None:
    """Those from which the plan's times follow. None if it has times of its own."""
    if thaw(plan.snapshot).problem.clock:
        return None
    return present or Institute.load().bells


def describe_times(plan: Plan) -> str:
    """How firm the plan's times are, and where its driving times come from."""
    if not (clock := thaw(plan.snapshot).problem.clock):
        return gettext("Times are suggestions unless marked as agreed.") + f" {describe_driving_times(plan)}"
    margin = gettext("They include %(minutes)s min to park and walk in.") % {"minutes": clock.change_s // 60}
    return f"{describe_driving_times(plan)} {margin}" if clock.change_s else describe_driving_times(plan)


def describe_driving_times(plan: Plan) -> str:
    if thaw(plan.snapshot).seconds is None:
        return gettext("Driving times are estimated from the km.")
    if plan.snapshot.sources.get("estimated_times", True):
        return gettext("Some driving times are estimated from the km; the others follow the roads.")
    return gettext("Driving times follow the roads, without traffic.")


def planned_day(
    frozen: Frozen, route: Route, week: Week, agreed: Mapping[str, Mapping[str, str]], bells: Bells | None
) -> PlannedDay | None:
    day = itinerary(frozen.problem, route, week)
    if not day.appointments:
        return None
    starts = {id_: parse_clock(start) for id_ in route.pupils if (start := agreed.get(id_, {}).get(str(route.day)))}
    stops = tuple(_stops(frozen, day, starts))
    planned = PlannedDay(int(route.assistant), route.day, stops, day.home_leg_m, _minutes(day.home_drive_s))
    if bells:
        return with_suggested_times(planned, _drive_minutes(frozen, day), starts, bells)
    lunches = (entry for entry in day.timeline() if entry.activity == Activity.LUNCH)
    lunch = next(((_minutes(entry.start_s), _minutes(entry.end_s)) for entry in lunches), None)
    return planned._replace(lunch=lunch, is_by_bike=day.assistant.mode is not None)


def _stops(frozen: Frozen, day: Itinerary, agreed: Mapping[str, int]) -> Iterator[PlannedStop]:
    for at, late_s in zip(day.appointments, lateness_s(day.appointments), strict=True):
        id_ = at.stop.pupil if at.stop else ""
        yield PlannedStop(
            id=id_,
            members=frozen.members_of(id_) if id_ else (),
            meeting_id=int(at.meeting.id) if at.meeting else None,
            school_id=frozen.places[at.place].id,
            place=at.place,
            start=at.start_s // 60,
            end=_minutes(at.end_s),
            hours=frozen.problem.periods(at.hours),
            leg_m=at.leg_m,
            drive_minutes=_minutes(at.drive_s),
            week=at.stop.week if at.stop else Week.BOTH,
            is_agreed=id_ in agreed,
            late_minutes=_minutes(late_s),
        )


def with_suggested_times(day: PlannedDay, drives: list[int], agreed: Mapping[str, int], bells: Bells) -> PlannedDay:
    """Each visit as early as it can be. `drives` has the minutes to each visit and then home."""
    school_ends = bells.end_on(day.day)
    lunch_start, lunch_end = lunch_on(bells, day.day) or (0, 0)

    def after_lunch(start: int, minutes: int) -> int:
        """A period does not overlap the lunch break. The assistant may drive during it."""
        return lunch_end if max(start, lunch_start) < min(start + minutes, lunch_end) else start

    stops: list[PlannedStop] = []
    free_at = 0
    for stop, drive in zip(day.stops, drives, strict=False):
        arrival = free_at + drive if stops else 0
        first, *others = (math.ceil(min(stop.hours - done, 1) * bells.period) for done in range(math.ceil(stop.hours)))
        suggested = after_lunch(max(on_next_mark(arrival) if drive else arrival, bells.start), first)
        start = agreed.get(stop.id, suggested)
        end = start + first
        for minutes in others:
            end = after_lunch(end, minutes) + minutes
        late, pauses = max(arrival - start, 0), end - start > first + sum(others)
        stops.append(
            stop._replace(start=start, end=end, drive_minutes=drive, late_minutes=late, pauses_for_lunch=pauses)
        )
        free_at = max(end, free_at)
    overrun = max(free_at - school_ends, 0)
    return day._replace(stops=tuple(stops), home_drive_minutes=drives[-1], overrun_minutes=overrun)


def _drive_minutes(frozen: Frozen, day: Itinerary) -> list[int]:
    if frozen.seconds is None:
        legs_s = driving_estimate_s([*(at.leg_m for at in day.appointments), day.home_leg_m]).tolist()
    else:
        home = day.assistant.home
        legs_s = [frozen.seconds.item(leg) for leg in pairwise([home, *(at.place for at in day.appointments), home])]
    return [_minutes(leg_s) for leg_s in legs_s]


def _minutes(seconds: int) -> int:
    return -(-seconds // 60)


class Misfit(NamedTuple):
    plan: Plan
    late_days: int  # that end after school, or miss an agreed start
    days: int


def misfit_of(plan: Plan) -> Misfit | None:
    """None if the plan has a clock, or all its days fit."""
    days = [] if thaw(plan.snapshot).problem.clock else planned_days(plan, Week.A)
    late = sum(bool(day.overrun_minutes or any(stop.late_minutes for stop in day.stops)) for day in days)
    return Misfit(plan, late, len(days)) if late else None
