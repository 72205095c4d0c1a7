"""A problem with a clock as the bound sees it: by hours for the prizes, and by timed routes for the proof.

The proof judges each day alone, so a fortnightly visit takes either week and an uneven one any length, and the
supports of one person may overlap. That only adds routes, which keeps the bound valid.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from solver.bound.programme import Columns
from solver.bound.relaxation import Deadline, Model
from solver.clock import Span, Week
from solver.itinerary import drive_s, metres_by_assistant, route_m
from solver.kernels.packed import NOBODY
from solver.openings import on_step
from solver.plan import Route, Stop
from solver.problem import Problem, SolverPupil
from solver.starts import in_order_of_time

_NEVER_S = 2**62
# Starts that have not settled by then are taken to exist.
_MOST_ROUNDS = 100


def by_hours(problem: Problem) -> Problem:
    """A problem without a clock whose rules every valid plan keeps. Its ceilings leave out the meetings' own metres.

    Hours are those of a fortnight, a visit has its least length, and a day without a window for it is blocked.
    """
    plain, weeks = problem.without_clock(), 1 + any(pupil.every_other_week for pupil in problem.pupils)
    meetings_m = metres_by_assistant(problem, ())

    def relaxed(pupil: SolverPupil, timed: SolverPupil) -> SolverPupil:
        lengths = [timed.length(index) for index in range(len(timed.lengths) or 1)]
        days = tuple(
            day
            for day in (range(problem.days) if pupil.days is None else pupil.days)
            if any(not one.windows or any(b - a >= one.duration_s for a, b in one.windows[day]) for one in lengths)
        )
        hours = min(length.hours for length in lengths)
        return replace(pupil, days=days, hours=hours if timed.every_other_week else hours * weeks)

    assistants = tuple(
        replace(
            assistant,
            hours=tuple(hours * weeks for hours in assistant.hours),
            week_hours=assistant.week_hours and assistant.week_hours * weeks,
            max_week_m=assistant.max_week_m and max(assistant.max_week_m - meetings_m[assistant.id], 0),
        )
        for assistant in plain.assistants
    )
    return replace(plain, assistants=assistants, pupils=tuple(map(relaxed, plain.pupils, problem.pupils)))


class TimedColumns:
    """The routes of each working day of `model`, at the metres that they add to that day's meetings."""

    def __init__(self, problem: Problem, model: Model, deadline: Deadline) -> None:
        self._problem, self._model, self._deadline = problem, model, deadline
        self._routes: dict[int, dict[frozenset[int], tuple[int, Route]]] = {}

    def of_day(self, day: int) -> Columns:
        problem, model = self._problem, self._model
        key = problem.assistants[model.assistant[day]].id, int(model.weekday[day])
        found = TimedRoutes(problem, *key, self._deadline).shortest(np.flatnonzero(model.may_visit[day]).tolist())
        self._routes[day] = found
        routes = np.full((len(found), max(map(len, found), default=1)), NOBODY)
        for row, members in zip(routes, found, strict=True):
            row[: len(members)] = sorted(members)
        meetings_m = route_m(problem, Route(*key, ())) if key in problem.meetings_by_day else 0
        metres = np.array([metres - meetings_m for metres, _ in found.values()], np.int64)
        return Columns(np.full(len(found), day), routes, metres)

    def routes(self, chosen: Columns) -> tuple[Route, ...]:
        days = sorted(zip(chosen.day.tolist(), chosen.routes.tolist(), strict=True))
        return tuple(self._routes[day][frozenset(pupils) - {NOBODY}][1] for day, pupils in days)


class _Call(NamedTuple):
    """A visit or a meeting."""

    place: int
    duration_s: int
    starts: list[Span]  # the first and the last of each window
    weeks: tuple[int, ...]  # 0 for A, 1 for B
    hours: int = 0
    stop: Stop | None = None


class _PartialWeek(NamedTuple):
    """One week of a route that is not yet complete."""

    place: int
    free_s: int  # at the earliest, without lunch
    metres: int
    hours: int


class TimedRoutes:
    def __init__(self, problem: Problem, assistant: str, day: int, deadline: Deadline) -> None:
        assert problem.clock
        self._problem, self._day, self._deadline = problem, day, deadline
        self._assistant, self._step_s = problem.assistant_by_id[assistant], problem.clock.start_step_s
        self._shift = self._assistant.shift(day) or (0, _NEVER_S)
        self._max_leg_m = problem.clock.mode(self._assistant.mode).max_leg_m
        self._weeks = (0, 1) if any(pupil.every_other_week for pupil in problem.pupils) else (0,)
        self._meetings = [
            _Call(meeting.place, meeting.duration_s, [(meeting.start_s, meeting.start_s)], self._weeks)
            for meeting in problem.meetings_by_day.get((assistant, day), ())
        ]

    def shortest(self, pupils: Sequence[int]) -> dict[frozenset[int], tuple[int, Route]]:
        """The shortest route of each set of pupils that the day can hold, with its metres, meetings included."""
        found: dict[frozenset[int], tuple[int, Route]] = {}
        visits = [(pupil, call) for pupil in pupils for call in self._visits(pupil)]

        def extend(calls: list[_Call], members: frozenset[int], meetings: int, weeks: list[_PartialWeek]) -> None:
            self._deadline.check()
            if meetings < len(self._meetings):
                meeting = self._meetings[meetings]
                if after := self._then(weeks, meeting):
                    extend([*calls, meeting], members, meetings + 1, after)
            elif members:
                metres = self._metres(weeks)
                if (members not in found or metres < found[members][0]) and (route := self._timed(calls)):
                    found[members] = metres, route
            for pupil, call in visits:
                if pupil not in members and (after := self._then(weeks, call)):
                    extend([*calls, call], members | {pupil}, meetings, after)

        extend([], frozenset(), 0, [_PartialWeek(self._assistant.home, self._shift[0], 0, 0) for _ in self._weeks])
        return found

    def _visits(self, index: int) -> Iterator[_Call]:
        pupil = self._problem.pupils[index]
        turns = {Week.A: (0,), Week.B: (1,)} if pupil.every_other_week else {Week.BOTH: self._weeks}
        for length, (week, weeks) in product(range(len(pupil.lengths) or 1), turns.items()):
            hours, duration_s, windows = pupil.length(length)
            spans = windows[self._day] if windows else [(0, _NEVER_S)]
            if starts := [(a, b - duration_s) for a, b in spans if a + duration_s <= b]:
                yield _Call(pupil.school, duration_s, starts, weeks, hours, Stop(pupil.id, None, week, length))

    def _then(self, weeks: list[_PartialWeek], call: _Call) -> list[_PartialWeek] | None:
        """The weeks after one more call, or None if a week that has a visit can then not be driven."""
        after = list(weeks)
        for number in call.weeks:
            place, free_s, metres, hours = weeks[number]
            start_s = self._start_s(call, free_s + drive_s(self._problem, self._assistant, place, call.place))
            hours += call.hours
            if hours and (start_s is None or hours > self._assistant.hours[self._day]):
                return None
            metres += self._problem.distances_m.item(place, call.place)
            after[number] = _PartialWeek(
                call.place, _NEVER_S if start_s is None else start_s + call.duration_s, metres, hours
            )
        return after

    def _metres(self, weeks: list[_PartialWeek]) -> int:
        driven = [week for week in weeks if week.hours or self._meetings]
        metres = sum(week.metres + self._problem.distances_m.item(week.place, self._assistant.home) for week in driven)
        return -(-metres // len(weeks))

    def _start_s(self, call: _Call, ready_s: int) -> int | None:
        starts_s = (
            (first_s if ready_s <= first_s else on_step(ready_s, self._step_s), last_s)
            for first_s, last_s in call.starts
        )
        return min((start_s for start_s, last_s in starts_s if start_s <= last_s), default=None)

    def _timed(self, calls: list[_Call]) -> Route | None:
        """Tries each place for each week's lunch. With those fixed, every rule is a least start or a last one."""
        assistant, weeks = self._assistant, []
        for number in self._weeks:
            own = [at for at, call in enumerate(calls) if number in call.weeks]
            if any(calls[at].stop for at in own):
                legs = list(pairwise([assistant.home, *(calls[at].place for at in own), assistant.home]))
                if self._max_leg_m is not None and max(map(self._problem.distances_m.item, legs)) > self._max_leg_m:
                    return None
                drives_s = [drive_s(self._problem, assistant, *leg, at == len(own)) for at, leg in enumerate(legs)]
                weeks.append((own, drives_s))
        lunches = [product(range(len(own) + 1), (True, False)) if assistant.lunch else [(-1, True)] for own, _ in weeks]
        for chosen in product(*lunches):
            if starts_s := self._settled(calls, weeks, chosen):
                stops = (call.stop._replace(start_s=starts_s[at]) for at, call in enumerate(calls) if call.stop)
                return Route.of(assistant.id, self._day, in_order_of_time(stops))
        return None

    def _settled(
        self, calls: list[_Call], weeks: list[tuple[list[int], list[int]]], lunches: Sequence[tuple[int, bool]]
    ) -> list[int] | None:
        """The least starts. A lunch is the call that it comes before, and whether it also comes before the drive."""
        starts_s = [0] * len(calls)
        for _ in range(_MOST_ROUNDS):
            before = list(starts_s)
            if not all(
                self._put_off(starts_s, calls, *week, *lunch) for week, lunch in zip(weeks, lunches, strict=True)
            ):
                return None
            if starts_s == before:
                break
        return starts_s

    def _put_off(
        self, starts_s: list[int], calls: list[_Call], own: list[int], drives_s: list[int], gap: int, eats_first: bool
    ) -> bool:
        """Raises the starts to what one week's rules ask. False if one is then too late."""
        lunch_s, (opens_s, closes_s) = self._assistant.lunch or (0, (0, 0))
        free_s, latest_s = self._shift
        if (max_day_s := self._assistant.max_day_s) is not None:
            if sum(drives_s) + sum(calls[at].duration_s for at in own) + lunch_s * (0 < gap < len(own)) > max_day_s:
                return False
            free_s = max(free_s, starts_s[own[-1]] + calls[own[-1]].duration_s + drives_s[-1] - max_day_s)
        for number, (at, drive) in enumerate(zip(own, drives_s, strict=False)):
            ready_s = free_s + drive
            if number == gap == 0:
                ready_s = max(ready_s, opens_s + lunch_s)
            elif number == gap:
                if (over_s := max(free_s if eats_first else ready_s, opens_s) + lunch_s) > closes_s:
                    return False
                ready_s = over_s + drive * eats_first
            if (start_s := self._start_s(calls[at], max(ready_s, starts_s[at]))) is None:
                return False
            starts_s[at], free_s = start_s, start_s + calls[at].duration_s
        return free_s + drives_s[-1] <= latest_s and (gap < len(own) or free_s + lunch_s <= closes_s)
