"""A plan laid out by assistant and day, for working out what a change would do before it is made."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache

from solver.check import Fault, Rule, check, legs_m
from solver.plan import Placement, Plan, Route
from solver.problem import Problem

Day = tuple[str, ...]  # pupils in the order of their visits
Week = tuple[Day, ...]
# A change is the new week of each assistant whom it touches.
Change = dict[str, Week]


def with_day(week: Week, day: int, pupils: Day) -> Week:
    return (*week[:day], pupils, *week[day + 1 :])


def without(week: Week, pupils: Collection[str]) -> Week:
    leaving = frozenset(pupils)
    return tuple(
        [day if leaving.isdisjoint(day) else tuple([id_ for id_ in day if id_ not in leaving]) for day in week]
    )


def added_faults(before: Iterable[Fault], after: Iterable[Fault]) -> list[Fault]:
    """The faults that are new or worse. A day that is overbooked by less than it was does not count."""
    known = {(fault.rule, fault.assistant, fault.pupil, fault.day): _excess(fault) for fault in before}
    return [
        fault
        for fault in after
        if _excess(fault) > known.get((fault.rule, fault.assistant, fault.pupil, fault.day), -1)
    ]


def _excess(fault: Fault) -> int:
    return abs((fault.found or 0) - (fault.limit or 0))


class Timetable:
    """It never changes. Routes may break rules; whoever is not in the problem is left out."""

    def __init__(self, problem: Problem, routes: Iterable[Route]) -> None:
        self.problem = problem
        self.weeks: dict[str, Week] = dict.fromkeys(problem.assistant_by_id, ((),) * problem.days)
        self.teachers: dict[str, set[str]] = {}
        for assistant, day, pupils, *_ in routes:
            if week := self.weeks.get(assistant):
                known = tuple(pupil for pupil in pupils if pupil in problem.pupil_by_id)
                self.weeks[assistant] = with_day(week, day, week[day] + known)
                for pupil in known:
                    self.teachers.setdefault(pupil, set()).add(assistant)
        # A search asks about the same few days thousands of times.
        self.day_m = cache(self._day_m)
        self.hours = cache(self._hours)
        self.inserted = cache(self._inserted)
        self._present_faults = cache(lambda assistants: self._faults(assistants, {}))

    def week(self, assistant: str, change: Change) -> Week:
        return change.get(assistant) or self.weeks[assistant]

    def week_m(self, assistant: str, week: Week) -> int:
        return sum([self.day_m(assistant, pupils) for pupils in week if pupils])

    def free_hours(self, assistant: str, week: Week) -> list[int]:
        """For each day; negative where it is overbooked."""
        available = self.problem.assistant_by_id[assistant].hours
        return [hours - self.hours(pupils) for hours, pupils in zip(available, week, strict=True)]

    def placement(self, pupil: str, change: Change | None = None) -> Placement | None:
        """None if the pupil has no visit. Of several assistants, one counts."""
        for assistant in (*(change or ()), *sorted(self.teachers.get(pupil, ()))):
            if days := tuple(day for day, pupils in enumerate(self.week(assistant, change or {})) if pupil in pupils):
                return Placement(assistant, days)
        return None

    def taken_out(self, *pupils: str) -> Change:
        assistants = {assistant for pupil in pupils for assistant in self.teachers.get(pupil, ())}
        return {assistant: without(self.weeks[assistant], pupils) for assistant in sorted(assistants)}

    def seated(self, week: Week, pupil: str, placement: Placement) -> Week:
        for day in placement.days:
            week = with_day(week, day, self.inserted(placement.assistant, week[day], pupil))
        return week

    def reseated(self, placements: Mapping[str, Placement]) -> Change:
        """Take these pupils out, then put each in turn where it adds least to its new days."""
        change = self.taken_out(*placements)
        for pupil, placement in placements.items():
            change[placement.assistant] = self.seated(self.week(placement.assistant, change), pupil, placement)
        return change

    def extra_m(self, change: Change) -> int:
        return sum(self.week_m(id_, week) - self.week_m(id_, self.weeks[id_]) for id_, week in change.items())

    def faults(self) -> list[Fault]:
        return self._faults(self.weeks, {})

    def changed(self, change: Change) -> "Timetable":
        return Timetable(self.problem, self.routes(change))

    def new_faults(self, change: Change) -> list[Fault]:
        """The checker's faults that the change would add to the plan."""
        pupils = {pupil for id_ in change for day in (*self.weeks[id_], *change[id_]) for pupil in day}
        # A pupil who is shared with an untouched assistant can only be judged along with her week.
        assistants = frozenset(change).union(*(self.teachers.get(pupil, ()) for pupil in pupils))
        return added_faults(self._present_faults(assistants), self._faults(assistants, change))

    def routes(self, change: Change | None = None) -> tuple[Route, ...]:
        return tuple(self._routes(self.weeks, change or {}))

    def _routes(self, assistants: Iterable[str], change: Change) -> Iterator[Route]:
        for id_ in assistants:
            yield from (Route(id_, day, pupils) for day, pupils in enumerate(self.week(id_, change)) if pupils)

    def _faults(self, assistants: Collection[str], change: Change) -> list[Fault]:
        routes = tuple(self._routes(sorted(assistants), change))
        pupils = dict.fromkeys(pupil for route in routes for pupil in route.pupils)
        part = replace(
            self.problem,
            assistants=tuple(self.problem.assistant_by_id[id_] for id_ in sorted(assistants)),
            pupils=tuple(self.problem.pupil_by_id[id_] for id_ in pupils),
            max_moves=None,
        )
        return [fault for fault in check(part, Plan(routes, (), 0)).faults if fault.rule != Rule.WRONG_TOTAL]

    def _day_m(self, assistant: str, pupils: Day) -> int:
        return sum(legs_m(self.problem, Route(assistant, 0, pupils))) if pupils else 0

    def _hours(self, pupils: Day) -> int:
        return sum(self.problem.pupil_by_id[pupil].hours for pupil in pupils)

    def _inserted(self, assistant: str, pupils: Day, pupil: str) -> Day:
        """With the pupil where the detour is shortest; of equal places, the last."""
        terms, metres = self.problem.pupil_by_id, self.problem.distances_m.item
        home, school = self.problem.assistant_by_id[assistant].home, terms[pupil].school
        stops = [home, *(terms[id_].school for id_ in pupils), home]
        position = min(
            range(len(pupils), -1, -1),
            key=lambda at: metres(stops[at], school) + metres(school, stops[at + 1]) - metres(stops[at], stops[at + 1]),
        )
        return (*pupils[:position], pupil, *pupils[position:])
