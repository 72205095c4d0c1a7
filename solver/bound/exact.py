"""The proof for a small problem: list all routes, drop those too dear for a better plan, choose among the rest.

Routes are listed by Held and Karp's method, a layer of sets at a time. It uses the real distances, and each pupil is
a stop: where the triangle inequality fails, the shortest tour may come back to a school.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from solver.bound.programme import ChosenColumns, Columns, Programme, joined
from solver.bound.relaxation import Deadline, Model, Prizes
from solver.kernels.bound_pricing import Floats
from solver.kernels.packed import NOBODY, Ints, Packed
from solver.plan import Route
from solver.problem import Problem

_MOST_SETS_A_DAY, _MOST_SETS = 300_000, 2_000_000
_FIRST_COLUMNS, _GROWTH, _MOST_COLUMNS = 2_000, 3, 60_000
_MOST_PUPILS = 62  # the bits of a mask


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


class _Layer(NamedTuple):
    """The sets of one size, in rising order of mask."""

    masks: Ints  # [sets]
    members: Ints  # [sets, size], rising positions among the pupils
    paths_m: Ints  # [sets, size], from home through the set, ending at that member


def count_sets(hours: Ints, capacity: int) -> float:
    """How many sets `tours` would list; infinite if it cannot list them."""
    if len(hours) > _MOST_PUPILS:
        return np.inf
    by_load = Counter({0: 1})
    for own in hours.tolist():
        by_load.update({load + own: count for load, count in by_load.items() if load + own <= capacity})
    return by_load.total() - 1


def tours(packed: Packed, home: int, pupils: Ints, capacity: int) -> Iterator[tuple[Ints, Ints]]:
    """Yields, for each size, the sets [sets, size] of these pupils within the capacity, and their metres [sets]."""
    back_m = packed.distances_m[packed.school[pupils], home]
    for layer in _layers(packed, home, pupils, capacity):
        yield pupils[layer.members], (layer.paths_m + back_m[layer.members]).min(axis=1)


def best_order(packed: Packed, home: int, pupils: Ints) -> list[int]:
    order, mask, after = [], (1 << len(pupils)) - 1, home
    schools = packed.school[pupils]
    for layer in reversed(list(_layers(packed, home, pupils, int(packed.hours[pupils].sum())))):
        row = np.searchsorted(layer.masks, mask)
        members = layer.members[row]
        last = int(members[np.argmin(layer.paths_m[row] + packed.distances_m[schools[members], after])])
        order.append(int(pupils[last]))
        mask, after = mask ^ 1 << last, schools[last]
    return order[::-1]


def _layers(packed: Packed, home: int, pupils: Ints, capacity: int) -> Iterator[_Layer]:
    """Each pupil alone must fit."""
    schools, hours, positions = packed.school[pupils], packed.hours[pupils], np.arange(len(pupils))
    legs_m = packed.distances_m[np.ix_(schools, schools)]
    layer = _Layer(1 << positions, positions[:, None], packed.distances_m[home, schools, None].astype(np.int64))
    while len(layer.masks):
        yield layer
        fits = hours[:, None] + hours[layer.members].sum(axis=1) <= capacity
        added, smaller = np.nonzero(fits & (positions[:, None] > layer.members[:, -1]))
        masks, members = layer.masks[smaller] | 1 << added, np.column_stack([layer.members[smaller], added])
        paths_m = np.empty_like(members)
        for column, last in enumerate(members.T):
            rest = np.searchsorted(layer.masks, masks ^ 1 << last)
            paths_m[:, column] = (layer.paths_m[rest] + legs_m[layer.members[rest], last[:, None]]).min(axis=1)
        layer = _Layer(masks, members, paths_m)
