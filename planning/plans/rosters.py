"""A roster is one assistant's week of a plan: the solver's itineraries, with names.

With a clock the times are the plan's own. In a plan by hours they follow from the order and the institute's bells.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

from django.utils.translation import gettext

from planning.formats.clock import STEP_MINUTES, clock, clock_span, on_next_mark, parse_clock
from planning.geo.estimate import driving_estimate_s
from planning.models import Assistant, Bells, Institute, Plan, Pupil, School
from planning.models.week import whole_if_possible
from planning.scenarios.names import Names
from planning.scenarios.snapshots import thaw
from planning.scenarios.terms import lunch_on
from solver.check import lateness_s
from solver.clock import Week
from solver.itinerary import Activity, Itinerary, TimedStop, itineraries
from solver.plan import Route
from solver.school_day import SchoolDay
from solver.studies.figures import workloads


class RosterVisit(NamedTuple):
    """A visit to a pupil or a group, or a meeting."""

    at: TimedStop
    school: School
    label: str
    pupils: tuple[Pupil, ...] = ()
    hours: float = 0
    only_week: str = ""  # A or B, unless it takes place every week
    is_agreed: bool = False
    pauses_for_lunch: bool = False

    @property
    def span(self) -> str:
        return clock_span(self.at.start_s // 60, _minutes(self.at.end_s))

    @property
    def drive_minutes(self) -> int:
        return _minutes(self.at.drive_s)


class DayInWeek(NamedTuple):
    """A day as the assistant drives it in week A, in week B, or in both."""

    only_week: str
    planned: Itinerary
    visits: tuple[RosterVisit, ...]  # with the meetings
    hours: float

    @property
    def by_school(self) -> list[list[RosterVisit]]:
        """Visits in a row at one school go together."""
        return [list(visits) for _, visits in groupby(self.visits, lambda visit: visit.at.place)]

    @property
    def lunch(self) -> tuple[str, TimedStop] | None:
        """The times of a break between two stops, and the stop that follows it."""
        for entry in self.planned.timeline():
            if entry.activity == Activity.LUNCH:
                following = next(at for at in self.planned.appointments if at.start_s >= entry.end_s)
                return clock_span(_minutes(entry.start_s), _minutes(entry.end_s)), following
        return None

    @property
    def leaves_at(self) -> str:
        return clock(self.planned.leave_s // 60 // STEP_MINUTES * STEP_MINUTES)

    @property
    def home_at(self) -> str:
        return clock(on_next_mark(_minutes(self.planned.back_s)))


class RosterDay(NamedTuple):
    day: int
    weeks: tuple[DayInWeek, ...]  # one if both are the same; none for a week in which nothing takes place
    available_hours: float

    @property
    def stops(self) -> list[RosterVisit]:
        """The visits and meetings of both weeks, each once."""
        if len(self.weeks) < 2:
            return [visit for week in self.weeks for visit in week.visits]
        in_a, in_b = (week.visits for week in self.weeks)
        return sorted((*in_a, *(visit for visit in in_b if visit.only_week)), key=lambda visit: visit.at.start_s)

    @property
    def visits(self) -> list[RosterVisit]:
        return [visit for visit in self.stops if visit.pupils]

    def in_week(self, name: str) -> DayInWeek | None:
        """The day in week A or B. None if nothing takes place then."""
        return next((week for week in self.weeks if week.only_week in ("", name)), None)


class Roster(NamedTuple):
    """The hours and km are the mean of weeks A and B."""

    assistant: Assistant
    home: int  # the home's row in the snapshot
    days: tuple[RosterDay, ...]  # every day of the week, free ones too
    available_hours: float
    pupil_count: int
    hours: float
    distance_m: int
    m_per_hour: float | None

    @property
    def has_two_weeks(self) -> bool:
        return any(week.only_week for day in self.days for week in day.weeks)

    def by_week(self) -> list[tuple[str, list[tuple[RosterDay, DayInWeek | None]]]]:
        """The days of week A and those of week B or, under an empty name, those of every week."""
        names = ("A", "B") if self.has_two_weeks else ("",)
        return [(name, [(day, day.in_week(name)) for day in self.days]) for name in names]


def rosters_of(plan: Plan, names: Names | None = None) -> list[Roster]:
    staff = thaw(plan.snapshot).problem.assistant_by_id
    return list(_rosters(plan, staff, plan.routes, names or Names(), Institute.load().bells))


def roster_of(plan: Plan, assistant_id: int, names: Names | None = None, bells: Bells | None = None) -> Roster | None:
    """None if the assistant is not in the plan. Only her own pupils are read. Give `bells` to spare a query."""
    frozen, id_ = thaw(plan.snapshot), str(assistant_id)
    if id_ not in frozen.problem.assistant_by_id:
        return None
    routes = [route for route in plan.routes if route.assistant == id_]
    names = names or Names([id_], frozen.pupil_pks(pupil for route in routes for pupil in route.pupils))
    return next(_rosters(plan, [id_], routes, names, bells or Institute.load().bells))


def _rosters(plan: Plan, staff: Iterable[str], routes: Iterable[Route], names: Names, bells: Bells) -> Iterator[Roster]:
    frozen = thaw(plan.snapshot)
    problem, route_on = frozen.problem, {route[:2]: route for route in routes}
    loads = workloads(problem, route_on.values())
    for id_ in staff:
        terms, load, days = problem.assistant_by_id[id_], loads[id_], []
        for day, hours in enumerate(terms.hours):
            weeks = _named_weeks(plan, route_on.get((id_, day), Route(id_, day, ())), names, bells)
            days.append(RosterDay(day, tuple(weeks), problem.periods(hours)))
        yield Roster(
            names.assistant(id_),
            terms.home,
            tuple(days),
            problem.periods(problem.teaching_hours(terms)),
            len(frozen.pupil_pks(load.pupils)),
            whole_if_possible(load.hours),
            load.distance_m,
            load.m_per_hour,
        )


def _named_weeks(plan: Plan, route: Route, names: Names, bells: Bells) -> Iterator[DayInWeek]:
    frozen = thaw(plan.snapshot)
    problem, school_day = frozen.problem, _school_day(bells, route.day, frozen.problem.parts_per_hour)

    def named(at: TimedStop) -> RosterVisit:
        school = names.school(frozen.places[at.place].id)
        if at.meeting:
            return RosterVisit(at, school, str(names.meeting(at.meeting.id)))
        assert at.stop
        return RosterVisit(
            at,
            school,
            names.label(frozen, at.stop.pupil),
            tuple(names.pupils(frozen, at.stop.pupil)),
            problem.periods(at.hours),
            "" if at.stop.week == Week.BOTH else at.stop.week.value,
            is_agreed=str(route.day) in plan.fixed_starts.get(at.stop.pupil, ()),
            pauses_for_lunch=not problem.clock and school_day.pauses_for_lunch(at),
        )

    weeks = itineraries(problem, route)
    for name, day in zip(("A", "B") if len(weeks) > 1 else ("",), weeks, strict=True):
        if day.appointments:
            timed = day if problem.clock else _with_suggested_times(plan, day, school_day)
            yield DayInWeek(name, timed, tuple(map(named, timed.appointments)), problem.periods(day.hours))


def _school_day(bells: Bells, day: int, parts_per_hour: int) -> SchoolDay:
    opens, closes = lunch_on(bells, day) or (0, 0)
    times_s = bells.start * 60, bells.end_on(day) * 60, (opens * 60, closes * 60), bells.period * 60
    return SchoolDay(*times_s, parts_per_hour, STEP_MINUTES * 60)


def _with_suggested_times(plan: Plan, day: Itinerary, school_day: SchoolDay) -> Itinerary:
    seconds, home = thaw(plan.snapshot).seconds, day.assistant.home
    if seconds is None:
        drives_s = driving_estimate_s([*(at.leg_m for at in day.appointments), day.home_leg_m]).tolist()
    else:
        drives_s = [seconds.item(leg) for leg in pairwise([home, *(at.place for at in day.appointments), home])]
    agreed = {id_: starts.get(str(day.day)) for id_, starts in plan.fixed_starts.items()}
    agreed_s = {id_: parse_clock(start) * 60 for id_, start in agreed.items() if start}
    return school_day.timed(day, [_minutes(drive_s) * 60 for drive_s in drives_s], agreed_s)


def _minutes(seconds: int) -> int:
    return math.ceil(seconds / 60)


class Misfit(NamedTuple):
    """The days of a plan by hours that end after school or miss an agreed start. A clock would call them faults."""

    plan: Plan
    late_days: int
    days: int


def misfit_of(plan: Plan) -> Misfit | None:
    """None if the plan has a clock, or all its days fit."""
    frozen, routes = thaw(plan.snapshot), plan.routes
    if frozen.problem.clock:
        return None
    bells, late = Institute.load().bells, 0
    for route in routes:
        school_day = _school_day(bells, route.day, frozen.problem.parts_per_hour)
        day = _with_suggested_times(plan, itineraries(frozen.problem, route)[0], school_day)
        late += bool(school_day.overrun_s(day) or any(lateness_s(day.appointments)))
    return Misfit(plan, late, len(routes)) if late else None


def describe_times(plan: Plan) -> str:
    """How firm the plan's times are, and where its driving times come from."""
    frozen = thaw(plan.snapshot)
    if frozen.seconds is None:
        driving = gettext("Driving times are estimated from the km.")
    elif plan.snapshot.sources.get("estimated_times", True):
        driving = gettext("Some driving times are estimated from the km; the others follow the roads.")
    else:
        driving = gettext("Driving times follow the roads, without traffic.")
    if not frozen.problem.clock:
        return gettext("Times are suggestions unless marked as agreed.") + f" {driving}"
    margin_s = frozen.problem.clock.change_s
    margin = gettext("They include %(minutes)s min to park and walk in.") % {"minutes": margin_s // 60}
    return f"{driving} {margin}" if margin_s else driving
