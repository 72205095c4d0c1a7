"""Raising the bound by finding better prizes.

The volume algorithm of Barahona and Anbil, a subgradient method with a smoothed direction, finds fair ones quickly.
Column generation finds the best: a linear programme over the routes seen so far, with new routes added as they pay.
"""

from collections.abc import Iterator

import numpy as np

from solver.bound.programme import Columns, Programme, joined
from solver.bound.relaxation import Deadline, Evaluation, Model, Prizes, Relaxation, visits_of
from solver.kernels.packed import NOBODY

# Without a box around the best prizes the duals swing wildly. Its half-width is a share of the metres per visit.
_REACH, _WIDEN, _NARROW = 0.01, 1.3, 0.9
_CLOSE_ENOUGH = 1e-4

# The volume algorithm.
_FIRST_STEP, _LONGEST_STEP = 0.3, 2.0
_GROW, _SHRINK, _PATIENCE = 1.1, 0.66, 2
_NEWEST_WEIGHT = 0.2
_MOST_BRANCHES = 1_000
_MOST_STEPS = 60
# The cap's slope sums over all pupils, and would otherwise drown the pupils' own slopes.
_MOVE_SCALE = 0.1
_HOUR_SCALE = 0.02


def raise_bound(relaxation: Relaxation, plan_m: int, deadline: Deadline) -> None:
    """Leaves the result in `relaxation.best`, also when time runs out."""
    recent = list(_ascend(relaxation, plan_m))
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


def _ascend(relaxation: Relaxation, plan_m: int) -> Iterator[Evaluation]:
    """Yields each evaluation. The last per cents come slowly this way, and are left to the linear programme."""
    model = relaxation.model
    nearest_m = relaxation.round_trip_m.T.min(axis=1, where=model.allowed, initial=2**31 - 1)
    day_share = model.packed.visits * model.packed.hours / model.capacity.max()
    centre = relaxation.evaluate(model.no_prizes()._replace(pupil_m=nearest_m * day_share))
    direction, step, failures = _subgradient(model, centre), _FIRST_STEP, 0
    for steps in range(_MOST_STEPS):
        if centre.bound_m >= plan_m - 0.5:
            return
        prizes = centre.prizes
        # Only the part of the direction that leads to admissible prizes counts towards its length.
        probe = model.admissible(_add(prizes, direction, 1.0))
        length = _squared_length(_add(probe, prizes, -1.0))
        stride = step * (plan_m - centre.bound_m) / max(length, 1e-3)
        found = relaxation.evaluate(_add(prizes, direction, stride), _MOST_BRANCHES)
        yield found
        direction = _add(
            direction, _add(_subgradient(model, found), direction, -1.0), max(_NEWEST_WEIGHT, 1 / (steps + 2))
        )
        if found.bound_m > centre.bound_m:
            centre, step, failures = found, min(step * _GROW, _LONGEST_STEP), 0
        elif (failures := failures + 1) == _PATIENCE:
            step, failures = step * _SHRINK, 0


def _subgradient(model: Model, evaluation: Evaluation) -> Prizes:
    """How far the days' routes are from being a plan."""
    days, pupils = visits_of(evaluation.routes)
    packed, shifts_m = model.packed, evaluation.prizes.shift_m
    shifts = model.shift_index(days, pupils)
    taught = np.bincount(model.assistant[days], packed.hours[pupils], len(packed.home))
    return Prizes(
        1 - np.bincount(pupils, minlength=len(packed.visits)) / packed.visits,
        -np.bincount(shifts[shifts >= 0], minlength=shifts_m.size).reshape(shifts_m.shape).astype(float),
        float(model.move_shares(days, pupils).sum() - packed.max_moves) * _MOVE_SCALE,
        (taught - packed.week_hours) * model.has_week_hours * _HOUR_SCALE,
    )


def _add(one: Prizes, other: Prizes, times: float) -> Prizes:
    return Prizes._make(own + times * more for own, more in zip(one, other, strict=True))  # type: ignore[operator]


def _squared_length(prizes: Prizes) -> float:
    return float(sum(np.square(part).sum() for part in prizes))
