"""The best prizes, by linear programming over the routes seen so far, with new routes priced in as they pay."""

from collections import deque

import numpy as np

from solver.bound.ascent import ascend
from solver.bound.deadline import Deadline
from solver.bound.programme import Columns, Programme, joined
from solver.bound.relaxation import Evaluation, Relaxation
from solver.kernels.packed import NOBODY

_REMEMBERED_EVALUATIONS = 200
# Without a box around the best prizes the duals swing wildly. Its half-width is a share of the metres per visit.
_REACH, _WIDEN, _NARROW = 0.01, 1.3, 0.9
_CLOSE_ENOUGH = 1e-4


def raise_bound(relaxation: Relaxation, plan_m: int, deadline: Deadline) -> None:
    """Leaves the result in `relaxation.best`, also when time runs out."""
    recent = deque(ascend(relaxation, plan_m), _REMEMBERED_EVALUATIONS)
    columns = _distinct(joined([_columns(relaxation, found) for found in (relaxation.best, *recent)]))
    reach_m = _REACH * plan_m / relaxation.model.packed.visits.sum()
    while relaxation.best.bound_m < plan_m - 0.5:
        solved = Programme(relaxation.model, columns).duals_near(relaxation.best.prizes, reach_m, deadline)
        if solved is None or solved[0] - relaxation.best.bound_m < _CLOSE_ENOUGH * plan_m:
            return
        known, before_m = len(columns.day), relaxation.best.bound_m
        columns = _distinct(joined([columns, _columns(relaxation, relaxation.evaluate(solved[1]))]))
        if relaxation.best.bound_m > before_m:
            reach_m *= _WIDEN
        elif len(columns.day) == known:
            return
        else:
            reach_m *= _NARROW


def _columns(relaxation: Relaxation, evaluation: Evaluation) -> Columns:
    """The real routes among the offers. One that visits a pupil twice would hold the programme below the bound."""
    ordered = np.sort(evaluation.routes)
    repeats = ((ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] != NOBODY)).any(axis=1)
    (day,) = np.nonzero((evaluation.routes[:, 0] != NOBODY) & ~repeats)
    routes, home = evaluation.routes[day], relaxation.days.home[day, None]
    # A route always ends in padding, which stands for home.
    places = np.hstack([home, np.where(routes == NOBODY, home, relaxation.days.school[routes])])
    return Columns(day, routes, relaxation.days.distances_m[places[:, :-1], places[:, 1:]].sum(axis=1))


def _distinct(columns: Columns) -> Columns:
    keys = np.column_stack([columns.day, columns.metres, np.sort(columns.routes)])
    return columns.take(np.unique(keys, axis=0, return_index=True)[1])
