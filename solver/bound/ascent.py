"""Good prizes, quickly: the volume algorithm of Barahona and Anbil, a subgradient method with a smoothed direction."""

from collections.abc import Iterator

import numpy as np

from solver.bound.relaxation import Evaluation, Model, Prizes, Relaxation, visits_of

_FIRST_STEP, _LAST_STEP, _LONGEST_STEP = 0.1, 0.002, 2.0
_GROW, _SHRINK, _PATIENCE = 1.1, 0.66, 10
_NEWEST_WEIGHT = 0.1
# The cap's slope sums over all pupils, and would otherwise drown theirs.
_MOVE_SCALE = 0.1


def ascend(relaxation: Relaxation, plan_m: int) -> Iterator[Evaluation]:
    """Yields each evaluation, and ends when steps no longer gain."""
    model = relaxation.model
    nearest_m = relaxation.round_trip_m.T.min(axis=1, where=model.allowed, initial=2**31 - 1)
    day_share = model.packed.visits * model.packed.hours / model.capacity.max()
    centre = relaxation.evaluate(model.no_prizes()._replace(pupil_m=nearest_m * day_share))
    direction, step, failures = _subgradient(model, centre), _FIRST_STEP, 0
    while step > _LAST_STEP and centre.bound_m < plan_m - 0.5:
        prizes = centre.prizes
        # Only the part of the direction that leads to admissible prizes counts towards its length.
        probe = model.admissible(_add(prizes, direction, 1.0))
        length = _dot(useful := _add(probe, prizes, -1.0), useful)
        found = relaxation.evaluate(_add(prizes, direction, step * (plan_m - centre.bound_m) / max(length, 1e-3)))
        yield found
        direction = _add(direction, _add(_subgradient(model, found), direction, -1.0), _NEWEST_WEIGHT)
        if found.bound_m > centre.bound_m:
            centre, step, failures = found, min(step * _GROW, _LONGEST_STEP), 0
        elif (failures := failures + 1) == _PATIENCE:
            step, failures = step * _SHRINK, 0


def _subgradient(model: Model, evaluation: Evaluation) -> Prizes:
    """How far the days' routes are from being a plan."""
    days, pupils = visits_of(evaluation.routes)
    packed, shifts_m = model.packed, evaluation.prizes.shift_m
    shifts = model.shift_index(days, pupils)
    return Prizes(
        1 - np.bincount(pupils, minlength=len(packed.visits)) / packed.visits,
        -np.bincount(shifts[shifts >= 0], minlength=shifts_m.size).reshape(shifts_m.shape).astype(float),
        float(model.move_shares(days, pupils).sum() - packed.max_moves) * _MOVE_SCALE,
    )


def _add(one: Prizes, other: Prizes, times: float) -> Prizes:
    return Prizes(*(own + times * added for own, added in zip(one, other, strict=True)))


def _dot(one: Prizes, other: Prizes) -> float:
    return float(sum(np.sum(own * others) for own, others in zip(one, other, strict=True)))
