"""Tiny problems that mix every rule of the clock, and the slow way to time a day: ask the checker about every start."""

import random
from dataclasses import replace
from functools import cache
from itertools import permutations, product

import numpy as np

from solver.check import check, overlap_faults, route_faults
from solver.clock import Clock, FixedStop, Lunch, TravelMode, Week
from solver.itinerary import route_m
from solver.plan import Reason, Route, SolverPlan, Stop, Unserved
from solver.problem import VisitLength
from tests.solver.exhaustive import score, tiny_problem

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
        FixedStop(f"M{at}", rng.randrange(places), rng.randrange(plain.days), at, 3, frozenset({"T0"}))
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


def timetables(problem, assistant, day, stops, earlier=()):
    """Every way to give these stops their starts, in this order, that breaks no rule of the day."""
    if not stops:
        route = Route.of(assistant, day, earlier)
        yield from [] if route_faults(problem, route) else [route]
        return
    ends_s = [
        stop.start_s + problem.pupil_by_id[stop.pupil].length(stop.length).duration_s
        for stop in earlier
        if stop.week.meets(stops[0].week)
    ]
    for start_s in allowed_starts(problem, stops[0], day):
        if start_s >= max(ends_s, default=0):
            yield from timetables(problem, assistant, day, stops[1:], (*earlier, stops[0]._replace(start_s=start_s)))


def best_timed_score(problem):
    """Of all plans that the checker passes."""

    @cache
    def shortest_first(assistant, day, stops):
        if route_faults(problem, Route.of(assistant, day, stops))[:-1]:  # the last is that there are no starts
            return []
        found = (route for order in permutations(stops) for route in timetables(problem, assistant, day, order))
        return sorted((route_m(problem, route), route) for route in found)

    def unserved(choice):
        return tuple(
            Unserved(p.id, Reason.NOT_PLACED) for p, own in zip(problem.pupils, choice, strict=True) if not own
        )

    best = None
    choices = product(*(_ways_to_serve(problem, pupil) for pupil in problem.pupils))
    for hours, choice in sorted(
        (score(problem, SolverPlan((), unserved(choice), 0))[:2], choice) for choice in choices
    ):
        if best and hours > best[:2]:
            break
        days = {}
        for assistant, day, stop in (visit for own in choice for visit in own):
            days[assistant, day] = (*days.get((assistant, day), ()), stop)
        options = [shortest_first(*key, stops) for key, stops in days.items()]
        if all(options) and (routes := _shortest_without_overlap(problem, list(days), options)) is not None:
            verdict = check(problem, SolverPlan(routes, unserved(choice), 0))
            plan = SolverPlan(routes, unserved(choice), verdict.total_m)
            if not check(problem, plan).faults:
                best = min(best or score(problem, plan), score(problem, plan))
    return best


def _ways_to_serve(problem, pupil):
    weeks = (Week.A, Week.B) if pupil.every_other_week else (Week.BOTH,)
    orders = list(permutations(range(len(pupil.lengths)))) if pupil.lengths else [(0,) * pupil.visits]
    ways = [()]
    for assistant, days, week, order in product(problem.assistants, problem.day_patterns(pupil), weeks, orders):
        visits = tuple((assistant.id, day, Stop(pupil.id, 0, week, n)) for day, n in zip(days, order, strict=True))
        if pupil.allows(assistant) and all(assistant.hours[d] and allowed_starts(problem, s, d) for _, d, s in visits):
            ways.append(tuple((id_, day, stop._replace(start_s=None)) for id_, day, stop in visits))
    return ways


def _shortest_without_overlap(problem, keys, options):
    routes = []
    for day in {day for _, day in keys}:
        together = product(*(own for (_, on), own in zip(keys, options, strict=True) if on == day))
        for chosen in sorted(together, key=lambda chosen: sum(metres for metres, _ in chosen)):
            if not overlap_faults(problem, [route for _, route in chosen]):
                routes += [route for _, route in chosen]
                break
        else:
            return None
    return tuple(routes)
