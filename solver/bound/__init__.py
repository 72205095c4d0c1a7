"""How much shorter a plan could be at most, and for a small problem the proof that it cannot be."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from solver.bound.clock import TimedColumns, by_hours
from solver.bound.exact import UntimedColumns, is_small, prove
from solver.bound.prizes import raise_bound
from solver.bound.relaxation import Deadline, Model, OutOfTimeError, Relaxation, fits_in_memory
from solver.check import check
from solver.itinerary import total_m
from solver.kernels.packed import pack
from solver.options import Options
from solver.plan import Route, SolverPlan, placements
from solver.problem import Problem
from solver.search.tidy import tidy_routes
from solver.solve import solve

# Under half a minute, with time to end the step in hand.
BOUND_SECONDS = 29.0
# Far above the error of adding floats, so that rounding up to whole metres never overshoots.
_ROUNDING_M, _ROUNDING_SHARE = 0.01, 1e-11


def lower_bound(
    problem: Problem, plan: SolverPlan, seconds: float = BOUND_SECONDS, should_stop: Callable[[], bool] = lambda: False
) -> SolverPlan:
    """The plan with `lower_bound_m`: no valid plan that serves the same pupils is shorter.

    Where the exact search meets a shorter plan for these pupils, that one is returned instead. The bound is left
    out if the plan breaks a rule, if the problem is too large, or if time ran out before anything was proven.
    """
    deadline = Deadline(seconds, should_stop)
    plan = replace(plan, lower_bound_m=None)
    if check(problem, plan).faults:
        return plan
    placed = placements(plan.routes)
    if not placed or plan.total_m == 0:
        return replace(plan, lower_bound_m=total_m(problem, ()) if not placed else 0)
    served = replace(problem, pupils=tuple(pupil for pupil in problem.pupils if pupil.id in placed))
    relaxed = by_hours(served) if served.clock else served
    if not fits_in_memory(packed := pack(relaxed)):
        return plan
    model = Model(packed)
    bound_m, prizes = 0.0, model.no_prizes()
    # Either week of a fortnight is at least as long as the shortest plan for the weekly pupils alone.
    weekly = tuple(pupil for pupil in relaxed.pupils if not served.pupil_by_id[pupil.id].every_other_week)
    priced = model if len(weekly) == len(relaxed.pupils) else Model(pack(replace(relaxed, pupils=weekly)))
    with suppress(OutOfTimeError):
        if weekly and Relaxation.is_practical(priced):
            relaxation = Relaxation(priced, deadline)
            with suppress(OutOfTimeError):
                raise_bound(relaxation, plan.total_m, deadline)
            bound_m, prizes = relaxation.best.bound_m, relaxation.best.prizes if priced is model else prizes
        if _whole_metres(bound_m) < plan.total_m and is_small(model):
            columns = TimedColumns(served, model, deadline) if served.clock else UntimedColumns(served, model)
            meetings_m = total_m(problem, ())
            for choice in prove(model, columns.of_day, prizes, plan.total_m - meetings_m, deadline):
                bound_m = max(bound_m, choice.bound_m + meetings_m)
                if choice.chosen is not None:
                    plan = _shorter(problem, plan, columns.routes(choice.chosen))
    return replace(plan, lower_bound_m=_whole_metres(bound_m)) if bound_m >= 0.5 or not plan.total_m else plan


def _whole_metres(bound_m: float) -> int:
    return math.ceil(bound_m - _ROUNDING_M - _ROUNDING_SHARE * bound_m)


def _shorter(problem: Problem, plan: SolverPlan, routes: tuple[Route, ...]) -> SolverPlan:
    """HiGHS works within tolerances, and timed routes are judged a day at a time, so the checker has the last word."""

    def driving(routes: tuple[Route, ...]) -> SolverPlan:
        return replace(plan, routes=routes, total_m=total_m(problem, routes))

    if (found := driving(routes)).total_m >= plan.total_m or check(problem, found).faults:
        return plan
    if not problem.clock:
        return driving(tidy_routes(problem, routes))
    served = replace(problem, pupils=tuple(problem.pupil_by_id[pupil] for pupil in placements(routes)))
    return driving(solve(served, Options(iterations=0, threads=1, start=routes)).plan.routes)
