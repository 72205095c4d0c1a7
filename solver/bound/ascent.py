"""Good prizes, quickly: the volume algorithm of Barahona and Anbil, a subgradient method with a smoothed direction."""

from collections.abc import Iterator

import numpy as np

from solver.bound.relaxation import Evaluation, Model, Prizes, Relaxation, visits_of

_FIRST_STEP, _LONGEST_STEP = 0.3, 2.0
_GROW, _SHRINK, _PATIENCE = 1.1, 0.66, 2
_NEWEST_WEIGHT = 0.2
_MOST_BRANCHES = 1_000
_MOST_STEPS = 60
# The cap's slope sums over all pupils, and would otherwise drown theirs.
_MOVE_SCALE = 0.1
_HOUR_SCALE = 0.02


def ascend(relaxation: Relaxation, plan_m: int) -> Iterator[Evaluation]:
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
