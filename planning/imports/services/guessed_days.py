"""Days and order for a hand-made plan of which only who teaches whom is known."""

import math
from collections.abc import Mapping
from dataclasses import replace

from planning.formats.sheets.records.assumptions import roomiest_days
from solver.options import Options
from solver.plan import Placement, Route, placements
from solver.problem import Problem, Pupil
from solver.solve import solve

# Counted in iterations on one thread, so that one file gives one plan on every machine.
_ITERATIONS_A_PUPIL = 100
_NO_LIMIT_HOURS = 1_000


def best_days_and_order(problem: Problem, given: Mapping[str, Placement]) -> tuple[Route, ...]:
    """Every pupil in `given` is visited, by that assistant and on those days if any, even where that breaks a rule."""
    pupils = [_held(pupil, given[pupil.id]) for pupil in problem.pupils if pupil.id in given]
    staff = tuple(replace(assistant, max_week_m=None) for assistant in problem.assistants)
    pinned = replace(problem, assistants=staff, pupils=tuple(pupils))
    routes = _search(pinned)
    placed = placements(routes)
    if len(placed) == len(pupils):
        return routes
    days = _with_days_for_all(pinned, {**given, **placed})
    unlimited = tuple(replace(assistant, hours=(_NO_LIMIT_HOURS,) * problem.days) for assistant in staff)
    fixed = tuple(_held(pupil, days[pupil.id]) for pupil in pupils)
    return _search(replace(pinned, assistants=unlimited, pupils=fixed, min_day_gap=1))


def _held(pupil: Pupil, placement: Placement) -> Pupil:
    """Pupils with known days get priority, so that the search fits the others around them."""
    days = tuple(sorted(set(placement.days)))
    held = replace(pupil, skill=None, pinned_ta=placement.assistant, barred_tas=frozenset(), priority=bool(days))
    return replace(held, days=days, visits=len(days)) if days else held


def _with_days_for_all(problem: Problem, known: Mapping[str, Placement]) -> dict[str, Placement]:
    """Whoever did not fit goes where the assistant has most hours left."""
    room = {one.id: [hours or -math.inf for hours in one.hours] for one in problem.assistants}
    complete = {}
    for pupil in sorted(problem.pupils, key=lambda pupil: not known[pupil.id].days):
        assistant, days = known[pupil.id]
        left = room[assistant]
        allowed = [hours if day in (pupil.days or [day]) else -math.inf for day, hours in enumerate(left)]
        complete[pupil.id] = Placement(assistant, days or roomiest_days(pupil.visits, problem.min_day_gap, allowed))
        for day in complete[pupil.id].days:
            left[day] -= pupil.hours
    return complete


def _search(problem: Problem) -> tuple[Route, ...]:
    return solve(problem, Options(iterations=_ITERATIONS_A_PUPIL * (len(problem.pupils) + 10), threads=1)).plan.routes
