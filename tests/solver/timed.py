"""Small problems with a clock, written by hand. Places are km along one road, and a km takes a minute."""

import random
from dataclasses import replace

import numpy as np

from solver.clock import Clock, FixedStop, Lunch, TravelMode, Week
from solver.plan import Route, Stop
from solver.problem import SolverPupil, VisitLength
from tests.solver.builders import along_a_road
from tests.solver.exhaustive import tiny_problem


def at(time):
    hours, minutes = time.split(":")
    return 3600 * int(hours) + 60 * int(minutes)


def span(text):
    return tuple(map(at, text.split("-")))


def daily(*spans, days=5):
    return (tuple(map(span, spans)),) * days


def hourly(id_, school, *spans, visits=1, **terms):
    """A pupil with visits of one hour, free at these times of every day."""
    return SolverPupil(
        id_, school, visits, 1, **{"duration_s": 3600, "windows": daily(*spans) if spans else None} | terms
    )


def timed(assistants, pupils, *, max_leg_m=None, **clock):
    problem = along_a_road(assistants, [*pupils, SolverPupil("", 60, 1, 1)])
    return replace(problem, pupils=tuple(pupils), clock=Clock(TravelMode(60, max_leg_m=max_leg_m), **clock))


def day_of(assistant, day, *visits):
    """Visits such as "p 9:00", "q 9:00 A", or "r" for one without a start."""
    stops = []
    for pupil, *rest in map(str.split, visits):
        stops.append(Stop(pupil, at(rest[0]) if rest else None, Week(rest[1]) if rest[1:] else Week.BOTH))
    return Route.of(assistant, day, stops)


def tiny_timed_problem(seed, *, most_pupils=5, extensions=True):
    """Every rule of the clock at random, on quarter hours. `extensions` adds meetings, fortnights and the like."""
    rng = random.Random(seed)
    problem = tiny_problem(seed, most_pupils=most_pupils)
    days, places = range(problem.days), len(problem.distances_m)

    def sometimes(chance, value):
        return value if rng.random() < chance else None

    def quarters(least, most):
        return 900 * rng.randint(least, most)

    def stretch(first, last, shortest, longest):
        return (opens := quarters(first, last)), opens + quarters(shortest, longest)

    def windows():
        return tuple(tuple(stretch(32, 56, 2, 12) for _ in range(rng.choice([0, 1, 2, 2, 3]))) for _ in days)

    def mode():
        table = np.array([[quarters(0, 3) * (a != b) for b in range(places)] for a in range(places)], np.int32)
        return TravelMode(rng.choice([60, 120]), sometimes(0.5, table), sometimes(0.15 * extensions, 13_000))

    assistants = tuple(
        replace(
            assistant,
            shifts=tuple(sometimes(0.7, stretch(28, 38, 16, 36)) for _ in days),
            max_day_s=sometimes(0.3, quarters(8, 28)),
            lunch=sometimes(0.6, Lunch(1800, stretch(44, 48, 2, 8))),
            mode=sometimes(0.3 * extensions, "bike"),
        )
        for assistant in problem.assistants
    )
    pupils = []
    for pupil in problem.pupils:
        pupil = replace(pupil, duration_s=quarters(2, 7), windows=sometimes(0.9, windows()))
        if extensions and pupil.visits == 2 and rng.random() < 0.4:
            short = VisitLength(1, 1800, sometimes(0.3, windows()))
            pupil = replace(pupil, lengths=(VisitLength(pupil.hours, pupil.duration_s), short))
        if extensions:
            persons = frozenset(label for label in "xy" if rng.random() < 0.2)
            pupil = replace(pupil, every_other_week=pupil.visits == 1 and rng.random() < 0.35, persons=persons)
        pupils.append(pupil)
    meetings = tuple(
        FixedStop(
            f"M{number}", rng.randrange(places), rng.choice(days), quarters(36, 56), quarters(2, 4), frozenset(ids)
        )
        for number in range(rng.choice([0, 1, 2]) * extensions)
        if (ids := [assistant.id for assistant in assistants if rng.random() < 0.6])
    )
    clock = Clock(mode(), {"bike": mode()}, rng.choice([0, 300]) * extensions, 900 if extensions else 1, meetings)
    return replace(problem, assistants=assistants, pupils=tuple(pupils), clock=clock)
