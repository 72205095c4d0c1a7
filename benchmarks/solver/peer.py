"""PyVRP as a peer, on the problems that it can express. Needs the `bench` extra."""

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

from solver.check import check, legs_m
from solver.kernels.packed import pack
from solver.plan import Plan, Route
from solver.problem import Problem

_BARRED_M = 10**9


def peer_total_m(problem: Problem, seconds: float, seed: int) -> int | None:
    """None if PyVRP cannot express the problem, or finds no plan that passes our checker."""
    capped = problem.max_moves is not None or any(a.max_week_m is not None for a in problem.assistants)
    if capped or any(pupil.visits > 1 or pupil.days is not None for pupil in problem.pupils):
        return None
    shifts = [(number, day) for number, a in enumerate(problem.assistants) for day in np.flatnonzero(a.hours).tolist()]
    best = pyvrp.solve(_model(problem, shifts), MaxRuntime(seconds), seed=seed, collect_stats=False).best
    routes = []
    for route in best.routes():
        assistant, day = shifts[route.vehicle_type()]
        pupils = tuple(problem.pupils[stop.idx].id for stop in route if stop.is_client())
        routes.append(Route(problem.assistants[assistant].id, day, pupils))
    plan = Plan(tuple(routes), (), sum(sum(legs_m(problem, route)) for route in routes))
    return None if check(problem, plan).faults else plan.total_m


def _model(problem: Problem, shifts: list[tuple[int, int]]) -> pyvrp.ProblemData:
    """A vehicle for each assistant's day, and a distance profile for each set of pupils that some may teach."""
    packed, homes = pack(problem), len(problem.assistants)
    places = np.concatenate([packed.home, packed.school])
    allowed_sets, profile_of = np.unique(packed.allowed.T, axis=0, return_inverse=True)
    profiles = []
    for allowed in allowed_sets:
        distances_m = packed.distances_m[np.ix_(places, places)].astype(np.int64)
        distances_m[:, homes + np.flatnonzero(~allowed)] = _BARRED_M
        np.fill_diagonal(distances_m, 0)
        profiles.append(distances_m)
    return pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in places],
        clients=[pyvrp.Client(homes + number, delivery=[pupil.hours]) for number, pupil in enumerate(problem.pupils)],
        depots=[pyvrp.Depot(home) for home in range(homes)],
        vehicle_types=[
            pyvrp.VehicleType(1, [packed.capacity[number, day]], number, number, profile=profile_of.item(number))
            for number, day in shifts
        ],
        distance_matrices=profiles,
        duration_matrices=[np.zeros_like(profile) for profile in profiles],
    )
