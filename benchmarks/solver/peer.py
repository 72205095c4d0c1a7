"""PyVRP as a peer, on the problems that it can express. Needs the `bench` extra."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

from solver.check import check
from solver.itinerary import total_m
from solver.plan import Route, SolverPlan, Stop
from solver.problem import Problem, SolverAssistant, SolverPupil

# With a much larger value for a barred client, PyVRP did not return on some problems.
_BARRED = 10**7


def can_express(problem: Problem) -> bool:
    """PyVRP needs one visit each on any day; with a clock also one day, one window each, and few other rules."""
    if problem.max_moves is not None or any(one.max_week_m is not None for one in problem.assistants):
        return False
    if any(pupil.visits > 1 or pupil.days is not None for pupil in problem.pupils):
        return False
    return not (clock := problem.clock) or (
        problem.days == 1
        and not (clock.meetings or clock.modes or clock.change_s or clock.travel.max_leg_m)
        and not any(one.lunch for one in problem.assistants)
        and not any(pupil.every_other_week or pupil.persons for pupil in problem.pupils)
        and all(pupil.windows and len(pupil.windows[0]) == 1 for pupil in problem.pupils)
    )


def peer_total_m(problem: Problem, seconds: float, seed: int) -> int | None:
    """The metres of PyVRP's plan, or None if it finds none that passes our checker."""
    # Days that are alike are one type of vehicle, which is how PyVRP searches best.
    alike: dict[tuple[object, ...], list[tuple[SolverAssistant, int]]] = defaultdict(list)
    for one in problem.assistants:
        allowed = tuple(pupil.allows(one) for pupil in problem.pupils)
        for day in np.flatnonzero(one.hours).tolist():
            alike[allowed, one.home, one.hours[day], one.shift(day), one.max_day_s].append((one, day))
    fleets = list(alike.values())
    best = pyvrp.solve(_model(problem, fleets), MaxRuntime(seconds), seed=seed, collect_stats=False).best
    routes = []
    for route in best.routes():
        assistant, day = fleets[route.vehicle_type()].pop()
        stops = (
            Stop(problem.pupils[stop.idx].id, stop.start_time if problem.clock else None)
            for stop in route
            if stop.is_client()
        )
        routes.append(Route.of(assistant.id, day, stops))
    plan = SolverPlan(tuple(routes), (), total_m(problem, routes))
    return None if check(problem, plan).faults else plan.total_m


def _model(problem: Problem, fleets: list[list[tuple[SolverAssistant, int]]]) -> pyvrp.ProblemData:
    """A distance profile for each set of pupils that some may teach."""
    homes = sorted({one.home for one in problem.assistants})
    places = homes + [pupil.school for pupil in problem.pupils]
    metres = problem.distances_m[np.ix_(places, places)].astype(np.int64)
    seconds = np.zeros_like(metres)
    if problem.clock:
        table, pace = problem.clock.travel.durations_s, problem.clock.travel.seconds_per_km
        seconds = -(-metres * pace // 1000) if table is None else table[np.ix_(places, places)].astype(np.int64)
    allowed = [[True] * len(homes) + [pupil.allows(fleet[0][0]) for pupil in problem.pupils] for fleet in fleets]
    allowed_sets, profile_of = np.unique(allowed, axis=0, return_inverse=True)

    def profiles(table: np.ndarray, barred: int) -> list[Any]:
        return [np.where(np.outer(own, own), table, barred) * ~np.eye(len(own), dtype=bool) for own in allowed_sets]

    return pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in places],
        clients=[_client(len(homes) + number, pupil) for number, pupil in enumerate(problem.pupils)],
        depots=[pyvrp.Depot(home) for home in range(len(homes))],
        vehicle_types=[
            _vehicles(len(fleet), *fleet[0], homes.index(fleet[0][0].home), profile_of.item(number))
            for number, fleet in enumerate(fleets)
        ],
        distance_matrices=profiles(metres, _BARRED),
        duration_matrices=profiles(seconds, _BARRED if problem.clock else 0),
    )


def _client(location: int, pupil: SolverPupil) -> pyvrp.Client:
    times: dict[str, Any] = {}
    if pupil.windows:
        ((opens_s, closes_s),) = pupil.windows[0]
        times = {"service_duration": pupil.duration_s, "tw_early": opens_s, "tw_late": closes_s - pupil.duration_s}
    return pyvrp.Client(location, delivery=[pupil.hours], **times)


def _vehicles(count: int, assistant: SolverAssistant, day: int, depot: int, profile: int) -> pyvrp.VehicleType:
    times: dict[str, Any] = dict(zip(("tw_early", "tw_late"), assistant.shift(day) or (), strict=False))
    if assistant.max_day_s is not None:
        times["shift_duration"] = assistant.max_day_s
    return pyvrp.VehicleType(count, [assistant.hours[day]], depot, depot, profile=profile, **times)
