"""The kernel that times a day, against the checker's verdict on every choice of starts."""

import random
from dataclasses import replace

import pytest

from solver.check import route_faults
from solver.itinerary import itineraries
from solver.kernels.lateness import shortest_day
from solver.kernels.state import NEVER
from solver.options import Prices
from solver.plan import Route, Stop
from solver.search.assignments import empty_assignments
from solver.search.priced import WEEK_MASKS, ClockTables
from tests.solver.timed_tiny import timetables, tiny_timed_problem

_WEEKS = {mask: week for week, mask in WEEK_MASKS.items()}


def _away_s(problem, route):
    return [day.back_s - day.leave_s if day.has_visits else 0 for day in itineraries(problem, route)]


def _without_limits_on_hours(problem):
    assistants = tuple(replace(assistant, hours=(99,) * problem.days) for assistant in problem.assistants)
    return replace(problem, assistants=assistants, clock=replace(problem.clock, meetings=()))


@pytest.mark.parametrize("seed", range(12))
def test_a_day_is_late_exactly_if_no_starts_pass_the_checker_and_else_waits_least(seed):
    rng, outcomes = random.Random(seed), set()
    for number in range(10 * seed, 10 * seed + 10):
        problem = _without_limits_on_hours(tiny_timed_problem(number, persons=False))
        clock = ClockTables(problem, problem.clock, Prices())
        times = clock.new_times(empty_assignments(len(problem.pupils)))
        for _ in range(8):
            assistant, day = rng.randrange(len(problem.assistants)), rng.randrange(problem.days)
            choices = [visits for pupil in range(len(problem.pupils)) if (visits := clock.visits_on(pupil, day))]
            if not (order := [rng.choice(visits) for visits in rng.sample(choices, min(len(choices), 3))]):
                continue
            stops = [Stop(problem.pupils[v.pupil].id, None, _WEEKS[v.weeks], v.length) for v in clock.visits[order]]
            times.stops.visit[: len(order)] = order
            away_s = shortest_day(times, clock.workdays[assistant, day], len(order))

            id_ = problem.assistants[assistant].id
            least_s = min((_away_s(problem, route) for route in timetables(problem, id_, day, stops)), default=None)
            assert away_s == (NEVER if least_s is None else sum(least_s))
            if least_s is not None:
                starts_s = times.stops.start_s.tolist()
                route = Route.of(id_, day, (stop._replace(start_s=s) for stop, s in zip(stops, starts_s, strict=False)))
                assert (route_faults(problem, route), _away_s(problem, route)) == ([], least_s)
            outcomes.add(least_s is None)
    assert outcomes == {True, False}
