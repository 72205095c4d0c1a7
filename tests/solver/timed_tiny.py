"""Tiny problems that mix every rule of the clock, and the slow way to time a day: ask the checker about every start."""

import random
from dataclasses import replace
from itertools import product

import numpy as np

from solver.check import route_faults
from solver.clock import Clock, Lunch, Meeting, TravelMode, Week
from solver.plan import Route, Stop
from solver.problem import VisitLength
from tests.solver.exhaustive import tiny_problem

DAY_S = 30  # every window and meeting lies within it


def tiny_timed_problem(seed, *, persons=True, most_pupils=6):
    """Times are a few seconds, so that all starts can be tried."""
    plain, rng = tiny_problem(seed, most_pupils=most_pupils), random.Random(f"clock {seed}")
    places = len(plain.distances_m)

    def sometimes(chance, value):
        return value if rng.random() < chance else None

    def span(shortest, longest):
        opens = rng.randrange(DAY_S - shortest)
        return opens, min(opens + rng.randint(shortest, longest), DAY_S)

    def windows():
        return tuple(tuple(span(2, 20) for _ in range(rng.choice([0, 1, 2, 2, 3, 3]))) for _ in range(plain.days))

    def timed_assistant(assistant):
        shifts = tuple(sometimes(0.5, (rng.randint(0, 6), rng.randint(20, 36))) for _ in range(plain.days))
        opens, lunch_s = rng.randint(8, 14), rng.randint(1, 4)
        return replace(
            assistant,
            shifts=sometimes(0.7, shifts),
            max_day_s=sometimes(0.4, rng.randint(8, 24)),
            lunch=sometimes(0.7, Lunch(lunch_s, (opens, opens + lunch_s + rng.randint(0, 5)))),
            mode=sometimes(0.2, "bike"),
        )

    def timed_pupil(pupil):
        is_fortnightly = pupil.visits == 1 and rng.random() < 0.35
        pupil = replace(
            pupil,
            duration_s=rng.randint(2, 5),
            windows=windows(),
            every_other_week=is_fortnightly,
            current_week=sometimes(0.5 * is_fortnightly, rng.choice([Week.A, Week.B])),
            persons=frozenset(person for person in "xy" if persons and rng.random() < 0.3),
        )
        if pupil.visits > 1 and rng.random() < 0.4:
            others = [VisitLength(1, 2, sometimes(0.3, windows())) for _ in range(pupil.visits - 1)]
            return replace(pupil, lengths=(VisitLength(pupil.hours, pupil.duration_s), *others))
        return pupil

    durations_s = np.array([[rng.randint(1, 3) * (a != b) for b in range(places)] for a in range(places)], np.int32)
    meetings = tuple(
        Meeting(f"M{at}", rng.randrange(places), rng.randrange(plain.days), at, 3, frozenset({"T0"}))
        for at in (7, 19)
        if rng.random() < 0.3
    )
    bike = TravelMode(durations_s=durations_s + (durations_s > 0), max_leg_m=13_000)
    clock = Clock(TravelMode(durations_s=durations_s), {"bike": bike}, rng.randint(0, 1), rng.randint(1, 3), meetings)
    assistants, pupils = map(timed_assistant, plain.assistants), map(timed_pupil, plain.pupils)
    return replace(plain, assistants=tuple(assistants), pupils=tuple(pupils), clock=clock)


def allowed_starts(problem, stop, day):
    """On a mark, or as a window opens."""
    _, duration_s, windows = problem.pupil_by_id[stop.pupil].length(stop.length)
    spans = [(opens, closes) for opens, closes in windows[day] if opens + duration_s <= closes]
    starts = {start for opens, closes in spans for start in range(opens, closes - duration_s + 1)}
    return sorted(
        {start for start in starts if start % problem.clock.start_step_s == 0} | {opens for opens, _ in spans}
    )


def timetables(problem, assistant, day, stops):
    """Every way to give these stops their starts, in this order, that breaks no rule of the day."""
    for starts_s in product(*(allowed_starts(problem, stop, day) for stop in stops)):
        timed = [Stop(stop.pupil, start_s, *stop[2:]) for stop, start_s in zip(stops, starts_s, strict=True)]
        if all(a.start_s < b.start_s for a, b in zip(timed, timed[1:], strict=False) if a.week.meets(b.week)):  # noqa: RUF007
            route = Route.of(assistant, day, timed)
            if not route_faults(problem, route):
                yield route
