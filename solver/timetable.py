"""A plan laid out by assistant and day, for working out what a change would do before it is made."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache, cached_property
from itertools import chain, islice, pairwise, permutations

import numpy as np
from numpy.typing import NDArray

from solver.check import Fault, Rule, check
from solver.clock import Span, Week
from solver.itinerary import itinerary_of, mean_m, weeks_of_route
from solver.openings import Opening, has_hours, openings_in_time, taught_hours
from solver.plan import Placement, Route, SolverPlan, Stop
from solver.problem import Problem
from solver.starts import Day, DayTimer, busy_spans, fit_routes, in_order_of_time

Days = tuple[Day, ...]  # one assistant's week
# A change to a plan: the new week of each assistant whom it touches.
NewWeeks = dict[str, Days]
PlannedVisit = tuple[str, int, Stop]  # the assistant, the day and the stop
Visits = tuple[tuple[int, Stop], ...]  # one pupil's week: days and stops

_MOST_ORDERS_OF_LENGTHS = 24


def with_day(week: Days, day: int, stops: Day) -> Days:
    return (*week[:day], stops, *week[day + 1 :])


def without(week: Days, pupils: Collection[str]) -> Days:
    return tuple([day and tuple([stop for stop in day if stop.pupil not in pupils]) for day in week])


def added_faults(before: Iterable[Fault], after: Iterable[Fault]) -> list[Fault]:
    """The faults that are new or worse. A day that is overbooked by less than it was does not count."""

    def keys(fault: Fault) -> list[tuple[object, ...]]:
        about = fault.rule, fault.assistant, fault.pupil, fault.meeting, fault.other_pupil, fault.day
        return [(*about, week) for week in fault.week or Week.BOTH]

    known = {key: fault.excess for fault in sorted(before, key=lambda fault: fault.excess) for key in keys(fault)}
    return [fault for fault in after if any(fault.excess > known.get(key, -1) for key in keys(fault))]


class Timetable:
    """An unchanging week of visits, which may break rules.

    The routes are made to fit the problem by `fit_routes`. `others` are weeks of other assistants that fit already.
    """

    def __init__(self, problem: Problem, routes: Iterable[Route], others: NewWeeks | None = None) -> None:
        self.problem = problem
        self.weeks: dict[str, Days] = dict.fromkeys(problem.assistant_by_id, ((),) * problem.days) | (others or {})
        for route in fit_routes(problem, routes):
            self.weeks[route.assistant] = with_day(self.weeks[route.assistant], route.day, route.stops)
        self.teachers: dict[str, set[str]] = {}
        for assistant, week in self.weeks.items():
            for stop in chain(*week):
                self.teachers.setdefault(stop.pupil, set()).add(assistant)
        # A search asks about the same few days thousands of times.
        self.day_m = cache(self._day_m)
        self.hours = cache(lambda stops: taught_hours(problem, stops))
        self._has_hours = cache(lambda *question: has_hours(problem, *question))
        self._openings = cache(lambda *question: openings_in_time(problem, *question))
        self.nearest = cache(self._nearest)
        self._present_faults = cache(lambda assistants: self._faults(assistants, {}))

    def week(self, assistant: str, change: NewWeeks) -> Days:
        return change.get(assistant) or self.weeks[assistant]

    def week_m(self, assistant: str, week: Days) -> int:
        return sum([self.day_m(assistant, day, stops) for day, stops in enumerate(week)])

    def free_hours(self, assistant: str, week: Days) -> list[int]:
        """Each day's free hours in the fuller of its two weeks; negative where the day is overbooked."""
        available = self.problem.assistant_by_id[assistant].hours
        return [hours - self.hours(stops) for hours, stops in zip(available, week, strict=True)]

    def mean_hours(self, week: Days) -> float:
        """The hours taught in a mean week."""
        pupils = self.problem.pupil_by_id
        return sum([pupils[one.pupil].length(one.length).hours * len(one.week) for day in week for one in day]) / 2

    def visits(self, pupil: str, change: NewWeeks | None = None) -> list[PlannedVisit]:
        """The pupil's visits, after the change if there is one."""
        return [
            (assistant, day, stop)
            for assistant in dict.fromkeys((*(change or ()), *sorted(self.teachers.get(pupil, ()))))
            for day, stops in enumerate(self.week(assistant, change or {}))
            for stop in stops
            if stop.pupil == pupil
        ]

    def placement(self, pupil: str, change: NewWeeks | None = None) -> Placement | None:
        """The pupil's assistant and days, or None without visits. If there are several assistants, one counts."""
        if not (visits := self.visits(pupil, change)):
            return None
        first = visits[0][0]
        return Placement(first, tuple(sorted({day for assistant, day, _ in visits if assistant == first})))

    def taken_out(self, *pupils: str) -> NewWeeks:
        assistants = {assistant for pupil in pupils for assistant in self.teachers.get(pupil, ())}
        return {assistant: without(self.weeks[assistant], frozenset(pupils)) for assistant in sorted(assistants)}

    def openings(self, assistant: str, day: int, stops: Day, visit: Stop, change: NewWeeks) -> list[Opening]:
        """Where these stops leave time for the visit and the pupil is not with another assistant, hours aside."""
        busy = self.busy(assistant, day, visit, change)
        return self._openings(assistant, day, stops, Stop(visit.pupil, None, visit.week, visit.length), busy)

    def fits(self, assistant: str, day: int, stops: Day, visit: Stop, change: NewWeeks) -> bool:
        """Whether the day has both the hours and the time for the visit."""
        return self._has_hours(assistant, day, stops, visit) and bool(
            not self.problem.clock or self.openings(assistant, day, stops, visit, change)
        )

    def busy(self, assistant: str, day: int, visit: Stop, change: NewWeeks) -> tuple[Span, ...]:
        if not (siblings := self.problem.same_person.get(visit.pupil)):
            return ()
        others = {id_ for pupil in siblings for id_ in self.teachers.get(pupil, ())}.union(change) - {assistant}
        return busy_spans(self.problem, visit, (stop for id_ in sorted(others) for stop in self.week(id_, change)[day]))

    def timer(self, assistant: str, day: int, change: NewWeeks) -> DayTimer:
        return DayTimer(self.problem, assistant, day, lambda visit: self.busy(assistant, day, visit, change))

    def inserted(self, assistant: str, day: int, stops: Day, visit: Stop, change: NewWeeks) -> Day:
        """The day with the visit: at its own start if free, else in the best opening, else where it harms least."""
        found = self.openings(assistant, day, stops, visit, change)
        if visit.start_s is not None and any(one.first_s <= visit.start_s <= one.last_s for one in found):
            return in_order_of_time((*stops, visit))
        if found:
            return found[0].added_to(stops)
        return self.timer(assistant, day, change).least_bad(stops, visit._replace(start_s=None))

    def visit_choices(self, pupil: str, days: tuple[int, ...]) -> list[Visits]:
        """The pupil's visits on these days, once for each week and order of lengths, the present choice first.

        On a day on which the pupil has a start now, the visit has that start.
        """
        terms = self.problem.pupil_by_id[pupil]
        if not self.problem.clock:
            return [tuple((day, Stop(pupil)) for day in days)]
        now = {day: stop for _, day, stop in self.visits(pupil)}
        starts_s = dict(zip(terms.current_days or (), terms.current_starts_s or (), strict=False))
        starts_s |= {day: stop.start_s for day, stop in now.items() if stop.start_s is not None}
        orders = islice(permutations(range(len(days))), _MOST_ORDERS_OF_LENGTHS) if terms.lengths else [[0] * len(days)]
        choices = [
            tuple((day, Stop(pupil, starts_s.get(day), week, at)) for day, at in zip(days, order, strict=True))
            for order in orders
            for week in ((Week.A, Week.B) if terms.every_other_week else (Week.BOTH,))
        ]
        return sorted(choices, key=lambda visits: sum(now.get(day) != stop for day, stop in visits))

    def seated(self, week: Days, pupil: str, placement: Placement, change: NewWeeks) -> Days:
        """The assistant's week with the pupil on these days, in the week and order of lengths that fit best."""
        assistant, (visits, *others) = placement.assistant, self.visit_choices(pupil, placement.days)
        if others:
            visits = min(visits, *others, key=lambda visits: self.misfit(assistant, week, visits, change))
        for day, visit in visits:
            week = with_day(week, day, self.inserted(assistant, day, week[day], visit, change))
        return week

    def misfit(self, assistant: str, week: Days, visits: Visits, change: NewWeeks) -> tuple[int, int, int]:
        """The hours that these visits would overbook, how many of them have no opening, and the others' metres."""
        overbooked = without_opening = extra_m = 0
        for day, visit in visits:
            available = self.problem.assistant_by_id[assistant].hours[day]
            overbooked += max(self.hours((*week[day], visit)) - max(available, self.hours(week[day])), 0)
            found = self.openings(assistant, day, week[day], visit, change)
            without_opening += not found
            extra_m += found[0].extra_m if found else 0
        return overbooked, without_opening, extra_m

    def reseated(self, placements: Mapping[str, Placement]) -> NewWeeks:
        """Take these pupils out, then put each in turn where it adds least to its new days."""
        change = self.taken_out(*placements)
        for pupil, placement in placements.items():
            change[placement.assistant] = self.seated(self.week(placement.assistant, change), pupil, placement, change)
        return change

    def extra_m(self, change: NewWeeks) -> int:
        return sum(self.week_m(id_, week) - self.week_m(id_, self.weeks[id_]) for id_, week in change.items())

    def faults(self) -> list[Fault]:
        return self._faults(self.weeks, {})

    def changed(self, change: NewWeeks) -> "Timetable":
        others = {id_: week for id_, week in self.weeks.items() if id_ not in change}
        return Timetable(self.problem, self._routes(change, change), others) if change else self

    def new_faults(self, change: NewWeeks) -> list[Fault]:
        """The checker's faults that the change would add to the plan."""
        assistants = self._involved(change)
        return added_faults(self._present_faults(assistants), self._faults(assistants, change))

    def _involved(self, change: NewWeeks) -> frozenset[str]:
        pupils = {stop.pupil for id_ in change for day in (*self.weeks[id_], *change[id_]) for stop in day}
        pupils.update(*(self.problem.same_person.get(pupil, ()) for pupil in list(pupils)))
        # A pupil who is shared with an untouched assistant can only be judged along with that week.
        return frozenset(change).union(*(self.teachers.get(pupil, ()) for pupil in pupils))

    def routes(self, change: NewWeeks | None = None) -> tuple[Route, ...]:
        return tuple(self._routes(self.weeks, change or {}))

    def _routes(self, assistants: Iterable[str], change: NewWeeks) -> Iterator[Route]:
        for id_ in assistants:
            yield from (Route.of(id_, day, stops) for day, stops in enumerate(self.week(id_, change)) if stops)

    def _faults(self, assistants: Collection[str], change: NewWeeks) -> list[Fault]:
        routes = tuple(self._routes(sorted(assistants), change))
        pupils = dict.fromkeys(pupil for route in routes for pupil in route.pupils)
        part = replace(
            self.problem,
            assistants=tuple(self.problem.assistant_by_id[id_] for id_ in sorted(assistants)),
            pupils=tuple(self.problem.pupil_by_id[id_] for id_ in pupils),
            max_moves=None,
        )
        return [fault for fault in check(part, SolverPlan(routes, (), 0)).faults if fault.rule != Rule.WRONG_TOTAL]

    def _nearest(self, pupil: str) -> list[str]:
        """The assistants who may teach the pupil, by how close they come to the school."""
        terms, assistants = self.problem.pupil_by_id[pupil], self.problem.assistants
        if not assistants:
            return []
        places, firsts = self._places
        metres = np.minimum.reduceat(self.problem.distances_m[terms.school, places], firsts)
        order = np.argsort(metres, kind="stable").tolist()
        return [assistants[index].id for index in order if terms.allows(assistants[index])]

    @cached_property
    def _places(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Each assistant's home and schools in one row, and where each assistant's begin."""
        places = [
            [assistant.home, *(self.problem.pupil_by_id[stop.pupil].school for day in week for stop in day)]
            for assistant, week in zip(self.problem.assistants, self.weeks.values(), strict=True)
        ]
        return np.concatenate(places), np.cumsum([0, *map(len, places)])[:-1]

    def _day_m(self, assistant: str, day: int, stops: Day) -> int:
        problem = self.problem
        if stops and (assistant, day) not in problem.meetings_by_day and len(weeks_of_route(stops)) == 1:
            home = problem.assistant_by_id[assistant].home
            places = [home, *[problem.pupil_by_id[stop.pupil].school for stop in stops], home]
            return sum(map(problem.distances_m.item, pairwise(places)))
        return mean_m([itinerary_of(self.problem, assistant, day, stops, week) for week in weeks_of_route(stops)])
