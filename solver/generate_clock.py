"""Invented school days for a problem of `solver.generate`."""

import random
from dataclasses import replace

from solver.clock import Clock, Lunch, Span, TravelMode
from solver.openings import without_spans
from solver.plan import Route
from solver.problem import Problem, SolverPupil
from solver.timetable import Timetable

_MINUTE_S, _HOUR_S, _PERIOD_S = 60, 3600, 3000
_WEDNESDAY = 2
_CLOCK = Clock(TravelMode(seconds_per_km=75), change_s=300, start_step_s=300)
_LUNCH = Lunch(1800, (690 * _MINUTE_S, 825 * _MINUTE_S))
_SHIFT = 7 * _HOUR_S, 18 * _HOUR_S
_MOST_BLOCKED_LESSONS = 6


def with_clock(
    problem: Problem, routes: tuple[Route, ...], seed: int, blocked: float = 0.4
) -> tuple[Problem, tuple[Route, ...]]:
    """Add each school's own bells, lunch and shifts, and blocked lessons for the share `blocked` of the pupils.

    The routes come back with starts and break no rule. The pupils for whom they have no time are left out of the
    problem, and their hours are taken from their assistants, so that as many are spare as before.
    """
    rng = random.Random(seed)
    bells = {school: _school_day(rng) for school in sorted({pupil.school for pupil in problem.pupils})}
    pupils = tuple(
        replace(
            pupil,
            duration_s=pupil.hours * _PERIOD_S,
            windows=tuple(bells[pupil.school][: 1 if day == _WEDNESDAY else 2] for day in range(problem.days)),
        )
        for pupil in problem.pupils
    )
    assistants = tuple(replace(one, shifts=(_SHIFT,) * problem.days, lunch=_LUNCH) for one in problem.assistants)
    whole = timetable = Timetable(replace(problem, assistants=assistants, pupils=pupils, clock=_CLOCK), routes)
    while faults := timetable.faults():
        # One pupil a day, and the rest of that day is timed afresh.
        days = {(fault.assistant or "", fault.day): fault.pupil for fault in faults}
        leaving = {pupil or timetable.weeks[id_][day or 0][-1].pupil for (id_, day), pupil in days.items()}
        left = timetable.routes(timetable.taken_out(*leaving))
        timetable = Timetable(
            whole.problem, (route._replace(starts_s=()) if route[:2] in days else route for route in left)
        )
    assistants = tuple(
        replace(
            one,
            hours=tuple(
                hours - whole.hours(before) + whole.hours(after)
                for hours, before, after in zip(one.hours, whole.weeks[one.id], timetable.weeks[one.id], strict=True)
            ),
        )
        for one in assistants
    )
    kept = (pupil for pupil in pupils if pupil.id in timetable.teachers)
    pupils = tuple(_with_lessons(rng, pupil, timetable) if rng.random() < blocked else pupil for pupil in kept)
    return replace(whole.problem, assistants=assistants, pupils=pupils), timetable.routes()


def _school_day(rng: random.Random) -> tuple[Span, Span]:
    begins_s = rng.randrange(495, 530, 5) * _MINUTE_S
    noon_s = begins_s + 4 * _PERIOD_S + 15 * _MINUTE_S
    back_s = noon_s + rng.randrange(55, 85, 5) * _MINUTE_S
    return (begins_s, noon_s), (back_s, back_s + rng.choice([2, 3, 3]) * _PERIOD_S + 15 * _MINUTE_S)


def _with_lessons(rng: random.Random, pupil: SolverPupil, timetable: Timetable) -> SolverPupil:
    """Block a few lessons that the pupil may not miss, none of them during a visit of the timetable."""
    windows = list(pupil.windows or ())
    starts_s = {day: stop.start_s or 0 for _, day, stop in timetable.visits(pupil.id)}
    for day in rng.choices(range(len(windows)), k=rng.randint(1, _MOST_BLOCKED_LESSONS)):
        from_s = rng.randrange(510, 900, 5) * _MINUTE_S
        until_s = from_s + rng.choice([1, 2]) * _PERIOD_S
        if day not in starts_s or until_s <= starts_s[day] or starts_s[day] + pupil.duration_s <= from_s:
            windows[day] = tuple(without_spans(windows[day], [(from_s, until_s)]))
    return replace(pupil, windows=tuple(windows))
