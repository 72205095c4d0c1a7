"""A problem with a clock as the bound sees it: by hours for the prizes, and by timed routes for the proof."""

from dataclasses import replace

import numpy as np

from solver.bound.deadline import Deadline
from solver.bound.programme import Columns
from solver.bound.relaxation import Model
from solver.bound.timed_routes import TimedRoutes
from solver.itinerary import metres_by_assistant, route_m
from solver.kernels.packed import NOBODY
from solver.plan import Route
from solver.problem import Problem, Pupil


def by_hours(problem: Problem) -> Problem:
    """A problem without a clock whose rules every valid plan keeps. Its ceilings leave out the meetings' own metres.

    Hours are those of a fortnight, a visit has its least length, and a day without a window for it is blocked.
    """
    plain, weeks = problem.without_clock(), 1 + any(pupil.every_other_week for pupil in problem.pupils)
    meetings_m = metres_by_assistant(problem, ())

    def relaxed(pupil: Pupil, timed: Pupil) -> Pupil:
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
