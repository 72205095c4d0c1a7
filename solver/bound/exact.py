"""The proof for a small problem: list all routes, drop those too dear for a better plan, choose among the rest."""

from collections.abc import Callable, Iterator

import numpy as np

from solver.bound.all_routes import best_order, count_sets, tours
from solver.bound.deadline import Deadline
from solver.bound.programme import ChosenColumns, Columns, Programme, joined
from solver.bound.relaxation import Model, Prizes
from solver.kernels.bound_pricing import Floats
from solver.kernels.packed import NOBODY
from solver.plan import Route
from solver.problem import Problem

_MOST_SETS_A_DAY, _MOST_SETS = 300_000, 2_000_000
_FIRST_COLUMNS, _GROWTH, _MOST_COLUMNS = 2_000, 3, 60_000


class UntimedColumns:
    """Without a clock, the routes of each working day of `model`."""

    def __init__(self, problem: Problem, model: Model) -> None:
        self._problem, self._model = problem, model

    def of_day(self, day: int) -> Columns:
        model = self._model
        home, pupils = model.packed.home[model.assistant[day]], np.flatnonzero(model.may_visit[day])
        layers = tours(model.packed, home, pupils, model.capacity[day])
        return joined([Columns(np.full(len(metres), day), routes, metres) for routes, metres in layers])

    def routes(self, chosen: Columns) -> tuple[Route, ...]:
        problem, model, routes = self._problem, self._model, []
        for day, pupils in sorted(zip(chosen.day.tolist(), chosen.routes, strict=True)):
            assistant = problem.assistants[model.assistant[day]]
            order = best_order(model.packed, assistant.home, pupils[pupils != NOBODY])
            routes.append(Route(assistant.id, int(model.weekday[day]), tuple(problem.pupils[at].id for at in order)))
        return tuple(routes)


def is_small(model: Model) -> bool:
    total = 0.0
    for may_visit, capacity in zip(model.may_visit, model.capacity, strict=True):
        total += (sets := count_sets(model.packed.hours[may_visit], capacity))
        if sets > _MOST_SETS_A_DAY or total > _MOST_SETS:
            return False
    return True


def prove(
    model: Model, routes_of_day: Callable[[int], Columns], prizes: Prizes, plan_m: int, deadline: Deadline
) -> Iterator[ChosenColumns]:
    """Ever better bounds on all plans, and the shorter plans met on the way.

    A plan is as long as the Lagrangian bound plus, at least, what each of its routes' values exceeds that day's
    best by. So the routes of least excess are tried first, and the first one left out limits what is proven.
    """
    prizes_m = model.visit_prizes_m(prizes)
    floor_m, parts, excesses = model.collected_m(prizes), [], []
    for day in np.flatnonzero(model.may_visit.any(axis=1)).tolist():
        deadline.check()
        best_m, columns, excess_m = _cheapest_routes(model, day, routes_of_day(day), prizes_m)
        floor_m += best_m
        parts.append(columns)
        excesses.append(excess_m)
    excess_m = np.concatenate(excesses)
    order = np.argsort(excess_m, kind="stable")
    columns, needs_m = joined(parts).take(order), np.append(floor_m + excess_m[order], np.inf)
    tried = _FIRST_COLUMNS
    while tried <= _MOST_COLUMNS:
        deadline.check()
        useful = int(np.searchsorted(needs_m, plan_m - 0.5))
        count = useful if useful <= min(_GROWTH * tried, _MOST_COLUMNS) else tried
        choice = ChosenColumns(np.inf, None)
        if count:
            choice = Programme(model, columns.take(np.arange(count))).choose(plan_m - 0.5, deadline)
        if choice.chosen is not None:
            plan_m = min(plan_m, int(choice.chosen.metres.sum()))
        yield choice._replace(bound_m=min(choice.bound_m, needs_m[count], plan_m))
        if needs_m[count] >= plan_m - 0.5:
            return
        tried *= _GROWTH


def _cheapest_routes(model: Model, day: int, columns: Columns, prizes_m: Floats) -> tuple[float, Columns, Floats]:
    """The day's best value, its routes of least excess (one more than can ever be tried), and their excess."""
    # No day can leave more hours unused than all days together have to spare.
    spare_hours = model.capacity.sum() - model.packed.visits @ model.packed.hours
    hours = (model.packed.hours[columns.routes] * (columns.routes >= 0)).sum(axis=1)
    columns = columns.take(hours >= model.capacity[day] - spare_hours)
    values_m = columns.values_m(prizes_m)
    best_m, kept = values_m.min(initial=0.0), np.argsort(values_m)[: _MOST_COLUMNS + 1]
    return best_m, columns.take(kept), values_m[kept] - best_m
