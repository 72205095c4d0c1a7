"""A roster is one assistant's week of a plan, with names, times and the km of each leg."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

from planning.formats.clock import clock, clock_span
from planning.models import Assistant, Bells, Meeting, Plan, Pupil, School
from planning.models.week import whole_if_possible
from planning.plans.days import PlannedDay, PlannedStop, bells_of, planned_day
from planning.scenarios.names import Names
from planning.scenarios.snapshots import thaw
from solver.clock import Week
from solver.itinerary import weeks_of_route
from solver.plan import Route


@dataclass(frozen=True)
class Visit:
    """To a pupil or a group, or else a meeting."""

    stop: PlannedStop
    school: School
    pupils: tuple[Pupil, ...]
    meeting: Meeting | None

    @property
    def pupil(self) -> Pupil:
        return self.pupils[0]

    @property
    def label(self) -> str:
        return str(self.meeting or ", ".join(map(str, self.pupils)))

    @property
    def place(self) -> int:
        return self.stop.place

    @property
    def hours(self) -> float:
        return self.stop.hours

    @property
    def leg_m(self) -> int:
        return self.stop.leg_m

    @property
    def span(self) -> str:
        return clock_span(self.stop.start, self.stop.end)

    @property
    def only_week(self) -> str:
        """A or B, or empty if it takes place every week."""
        return "" if self.stop.week == Week.BOTH else self.stop.week.value


@dataclass(frozen=True)
class DayInWeek:
    """A day as she drives it in week A, in week B, or in both."""

    only_week: str
    planned: PlannedDay
    visits: tuple[Visit, ...]  # with the meetings

    @property
    def by_school(self) -> list[list[Visit]]:
        """Visits in a row at one school go together."""
        return [list(visits) for _, visits in groupby(self.visits, lambda visit: visit.place)]

    @property
    def lunch(self) -> str:
        return clock_span(*self.planned.lunch) if self.planned.lunch else ""

    @property
    def after_lunch(self) -> Visit | None:
        lunch = self.planned.lunch
        return next((visit for visit in self.visits if lunch and visit.stop.start >= lunch[1]), None)

    @property
    def leaves_at(self) -> str:
        return clock(self.planned.leaves)

    @property
    def home_at(self) -> str:
        return clock(self.planned.back)


@dataclass(frozen=True)
class RosterDay:
    """Its km and hours are the mean of weeks A and B."""

    day: int
    weeks: tuple[DayInWeek, ...]  # one if both are the same; none for a week in which nothing takes place
    available_hours: float

    @cached_property
    def stops(self) -> list[Visit]:
        """The visits and meetings of both weeks, each once."""
        if len(self.weeks) < 2:
            return [visit for week in self.weeks for visit in week.visits]
        in_a, in_b = (week.visits for week in self.weeks)
        return sorted((*in_a, *(visit for visit in in_b if visit.only_week)), key=lambda visit: visit.stop.start)

    def in_week(self, name: str) -> DayInWeek | None:
        """As she drives it in week A or B. None if nothing takes place then."""
        return next((week for week in self.weeks if week.only_week in ("", name)), None)

    @property
    def visits(self) -> list[Visit]:
        return [visit for visit in self.stops if visit.pupils]

    @property
    def hours(self) -> float:
        return whole_if_possible(sum(week.planned.hours for week in self.weeks) / self._weeks_in_all)

    @property
    def distance_m(self) -> int:
        return -(-sum(week.planned.distance_m for week in self.weeks) // self._weeks_in_all)

    @property
    def _weeks_in_all(self) -> int:
        return 2 if any(week.only_week for week in self.weeks) else 1


@dataclass(frozen=True)
class Roster:
    assistant: Assistant
    home: int  # the home's row in the snapshot
    days: tuple[RosterDay, ...]  # every day of the week, free ones too
    available_hours: float

    @property
    def pupil_count(self) -> int:
        return len({pupil.pk for day in self.days for visit in day.visits for pupil in visit.pupils})

    @property
    def hours(self) -> float:
        return whole_if_possible(sum(day.hours for day in self.days))

    @property
    def distance_m(self) -> int:
        return sum(day.distance_m for day in self.days)

    @property
    def m_per_hour(self) -> float | None:
        return self.distance_m / self.hours if self.hours else None

    @property
    def has_two_weeks(self) -> bool:
        return any(week.only_week for day in self.days for week in day.weeks)

    def by_week(self) -> list[tuple[str, list[tuple[RosterDay, DayInWeek | None]]]]:
        """The days of week A and those of week B or, under an empty name, those of every week."""
        names = ("A", "B") if self.has_two_weeks else ("",)
        return [(name, [(day, day.in_week(name)) for day in self.days]) for name in names]


def rosters_of(plan: Plan, names: Names | None = None) -> list[Roster]:
    reader = _RosterReader(plan, names or Names(), bells_of(plan))
    return [reader.roster(assistant.id) for assistant in reader.frozen.problem.assistants]


def roster_of(plan: Plan, assistant_id: int, names: Names | None = None, bells: Bells | None = None) -> Roster | None:
    """None if she is not in the plan. Reads no other assistant's pupils. The institute's `bells` spare a query."""
    if str(assistant_id) not in thaw(plan.snapshot).problem.assistant_by_id:
        return None
    return _RosterReader(plan, names or own_names(assistant_id, [plan]), bells_of(plan, bells)).roster(
        str(assistant_id)
    )


def own_names(assistant_id: int, plans: Iterable[Plan]) -> Names:
    """Of the assistant, and of her pupils and schools in these plans."""
    id_, pupils, schools = str(assistant_id), set(), set()
    for plan in plans:
        frozen = thaw(plan.snapshot)
        hers = {pupil for route in plan.routes if route.assistant == id_ for pupil in route.pupils}
        pupils |= frozen.pupil_pks(hers)
        places = {frozen.problem.pupil_by_id[pupil].school for pupil in hers}
        places |= {one.place for key, own in frozen.problem.meetings_by_day.items() if key[0] == id_ for one in own}
        schools |= {frozen.places[place].id for place in places}
    return Names([id_], pupils, schools)


class _RosterReader:
    def __init__(self, plan: Plan, names: Names, bells: Bells | None) -> None:
        self.frozen, self._agreed, self._names, self._bells = thaw(plan.snapshot), plan.fixed_starts, names, bells
        self._routes = {(route.assistant, route.day): route for route in plan.routes}

    def roster(self, assistant_id: str) -> Roster:
        problem = self.frozen.problem
        terms = problem.assistant_by_id[assistant_id]
        days = (
            RosterDay(day, self._weeks(self._routes.get((terms.id, day), Route(terms.id, day, ()))), available)
            for day, available in enumerate(map(problem.periods, terms.hours))
        )
        return Roster(
            self._names.assistant(assistant_id), terms.home, tuple(days), problem.periods(problem.teaching_hours(terms))
        )

    def _weeks(self, route: Route) -> tuple[DayInWeek, ...]:
        weeks = weeks_of_route(route.stops)
        days = {week: planned_day(self.frozen, route, week, self._agreed, self._bells) for week in weeks}
        return tuple(
            DayInWeek(week.value if len(weeks) > 1 else "", day, tuple(map(self._visit, day.stops)))
            for week, day in days.items()
            if day
        )

    def _visit(self, stop: PlannedStop) -> Visit:
        pupils = tuple(dict.fromkeys(self._names.pupil(member.id) for member in stop.members))
        meeting = None if stop.meeting_id is None else self._names.meeting(stop.meeting_id)
        return Visit(stop, self._names.school(stop.school_id), pupils, meeting)
