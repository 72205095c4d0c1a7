"""From a plan to its bound: prizes first, then for a small problem the exact proof."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from solver.bound.all_routes import best_order
from solver.bound.column_generation import raise_bound
from solver.bound.deadline import Deadline, OutOfTimeError
from solver.bound.exact import is_small, prove
from solver.bound.programme import Columns
from solver.bound.relaxation import Model, Relaxation, fits_in_memory
from solver.check import check, legs_m
from solver.kernels.packed import NOBODY, pack
from solver.plan import Plan, Route, placements
from solver.problem import Problem
from solver.search.tidy import tidy_routes

# Under half a minute, with time to end the step in hand.
BOUND_SECONDS = 29.0
# Far above the error of adding floats, so that rounding up to whole metres never overshoots.
_ROUNDING_M, _ROUNDING_SHARE = 0.01, 1e-11


def lower_bound(
    problem: Problem, plan: Plan, seconds: float = BOUND_SECONDS, should_stop: Callable[[], bool] = lambda: False
) -> Plan:
    """The plan with `lower_bound_m`: no valid plan that serves the same pupils is shorter.

    Where the exact search meets a shorter plan for these pupils, that one is returned instead. The bound is left
    out if the plan breaks a rule, if the problem is too large, or if time ran out before anything was proven.
    """
    deadline = Deadline(seconds, should_stop)
    plan = replace(plan, lower_bound_m=None)
    if check(problem, plan).faults:
        return plan
    if plan.total_m == 0:
        return replace(plan, lower_bound_m=0)
    placed = placements(plan.routes)
    served = replace(problem, pupils=tuple(pupil for pupil in problem.pupils if pupil.id in placed))
    if not fits_in_memory(packed := pack(served)):
        return plan
    model = Model(packed)
    bound_m, prizes = 0.0, model.no_prizes()
    with suppress(OutOfTimeError):
        if Relaxation.is_practical(model):
            relaxation = Relaxation(model, deadline)
            with suppress(OutOfTimeError):
                raise_bound(relaxation, plan.total_m, deadline)
            bound_m, prizes, _ = relaxation.best
        if _whole_metres(bound_m) < plan.total_m and is_small(model):
            for choice in prove(model, prizes, plan.total_m, deadline):
                bound_m = max(bound_m, choice.bound_m)
                if choice.chosen is not None:
                    plan = _shorter(problem, plan, _routes(served, model, choice.chosen))
    return replace(plan, lower_bound_m=_whole_metres(bound_m)) if bound_m >= 0.5 or not plan.total_m else plan


def _whole_metres(bound_m: float) -> int:
    return math.ceil(bound_m - _ROUNDING_M - _ROUNDING_SHARE * bound_m)


def _routes(served: Problem, model: Model, chosen: Columns) -> tuple[Route, ...]:
    routes = []
    for day, pupils in sorted(zip(chosen.day.tolist(), chosen.routes, strict=True)):
        assistant = served.assistants[model.assistant[day]]
        order = best_order(model.packed, assistant.home, pupils[pupils != NOBODY])
        routes.append(Route(assistant.id, int(model.weekday[day]), tuple(served.pupils[pupil].id for pupil in order)))
    return tuple(routes)


def _shorter(problem: Problem, plan: Plan, routes: tuple[Route, ...]) -> Plan:
    """HiGHS works within tolerances, so the checker has the last word."""

    def driving(routes: tuple[Route, ...]) -> Plan:
        return replace(plan, routes=routes, total_m=sum(sum(legs_m(problem, route)) for route in routes))

    if (found := driving(routes)).total_m >= plan.total_m or check(problem, found).faults:
        return plan
    return driving(tidy_routes(problem, routes))
