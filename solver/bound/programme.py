"""The linear or integer programme that picks a route for each working day, and HiGHS to solve it.

Rows: each pupil gets all visits; a day has at most one route; the cap on moves; a week's hours; and, for a
pupil with several visits and an assistant, the visits on each weekday equal the chosen set of days. The last
kind keeps the pupil with one assistant, on days far enough apart.
"""

from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike

from solver.bound.relaxation import Deadline, Model, Prizes, visits_of
from solver.kernels.bound_pricing import Floats
from solver.kernels.packed import NO_CEILING, NOBODY, Ints

_Status = highspy.HighsModelStatus
_ENDED_SOUNDLY = (_Status.kOptimal, _Status.kTimeLimit, _Status.kInterrupt)
# A good plan is known already, and looking for one made proofs ten times slower. Totals are whole metres.
_PROVING: dict[str, str | float] = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.5,
}


class Columns(NamedTuple):
    day: Ints  # [columns]
    routes: Ints  # [columns, stops], pupils, padded with NOBODY
    metres: Ints  # [columns]

    def take(self, chosen: np.ndarray) -> "Columns":
        return Columns(*(array[chosen] for array in self))

    def values_m(self, prizes_m: Floats) -> Floats:
        return self.metres - (prizes_m[self.day[:, None], self.routes] * (self.routes != NOBODY)).sum(axis=1)


def joined(parts: list[Columns]) -> Columns:
    stops = max(part.routes.shape[1] for part in parts)
    routes = [
        np.pad(part.routes, ((0, 0), (0, stops - part.routes.shape[1])), constant_values=NOBODY) for part in parts
    ]
    return Columns(
        np.concatenate([part.day for part in parts]),
        np.concatenate(routes),
        np.concatenate([part.metres for part in parts]),
    )


class ChosenColumns(NamedTuple):
    bound_m: float  # on every plan made of these columns; infinite if none is under the cutoff
    chosen: Columns | None


class Programme:
    """Solve it once: each way of solving adds to it."""

    def __init__(self, model: Model, columns: Columns) -> None:
        self._model, self._columns = model, columns
        self._entries: list[tuple[np.ndarray, ...]] = []
        self._costs_m, self._lower, self._upper = columns.metres.astype(float), np.zeros(0), np.zeros(0)
        packed = model.packed
        column, pupil = visits_of(columns.routes)
        day = columns.day[column]
        self._pupil_rows = self._add_rows(packed.visits, packed.visits)
        self._enter(self._pupil_rows[pupil], column, 1)
        self._enter(self._add_limits(np.ones(len(model.capacity)))[columns.day], np.arange(len(columns.day)), 1)
        self._move_row = self._add_limits(np.array([packed.max_moves]))
        self._enter(self._move_row, column, model.move_shares(day, pupil))
        self._hour_rows = self._add_limits(packed.week_hours[model.has_week_hours])
        is_limited, row = model.has_week_hours[model.assistant[day]], model.has_week_hours.cumsum() - 1
        rows = self._hour_rows[row[model.assistant[day[is_limited]]]]
        self._enter(rows, column[is_limited], packed.hours[pupil[is_limited]])
        self._link(column, model.shift_index(day, pupil))

    def duals_near(self, centre: Prizes, reach_m: float, deadline: Deadline) -> tuple[float, Prizes] | None:
        """The linear programme's value and duals, with each dual kept within reach of the centre's."""
        visits, limited = self._model.packed.visits, self._model.has_week_hours
        rows = np.concatenate([self._pupil_rows, self._link_rows.ravel(), self._move_row, self._hour_rows])
        centre_m = np.concatenate(
            [centre.pupil_m / visits, centre.shift_m[self._pairs].ravel(), [-centre.move_m], -centre.hour_m[limited]]
        )
        for sign in (1, -1):
            self._enter(rows, self._add_columns(sign * centre_m + reach_m), sign)
        # An interior point lies amid the many optimal duals, and prices far better than a vertex.
        highs = self._run(deadline, whole=False, solver="ipm", run_crossover="off")
        if highs.getModelStatus() != _Status.kOptimal:
            return None
        duals_m, shift_m = np.array(highs.getSolution().row_dual), centre.shift_m.copy()
        shift_m[self._pairs] = duals_m[self._link_rows]
        hour_m = np.zeros(len(limited))
        hour_m[limited] = -duals_m[self._hour_rows]
        prizes = Prizes(duals_m[self._pupil_rows] * visits, shift_m, -float(duals_m[self._move_row[0]]), hour_m)
        return highs.getObjectiveValue(), prizes

    def choose(self, cutoff_m: float, deadline: Deadline) -> ChosenColumns:
        """The shortest plan under the cutoff, now with whole routes and the weekly ceilings."""
        columns, ceilings_m = self._columns, self._model.packed.max_week_m
        ceiling_rows = self._add_limits(np.where(ceilings_m == NO_CEILING, np.inf, ceilings_m))
        self._enter(ceiling_rows[self._model.assistant[columns.day]], np.arange(len(columns.day)), columns.metres)
        highs = self._run(deadline, whole=True, objective_bound=cutoff_m, **_PROVING)
        status, solution = highs.getModelStatus(), highs.getSolution()
        if status == _Status.kInfeasible:
            return ChosenColumns(np.inf, None)
        chosen = columns.take(np.array(solution.col_value[: len(columns.day)]) > 0.5) if solution.value_valid else None
        return ChosenColumns(highs.getInfo().mip_dual_bound if status in _ENDED_SOUNDLY else -np.inf, chosen)

    def _link(self, column: Ints, shift: Ints) -> None:
        weekdays = self._model.packed.capacity.shape[1]
        column, (pair, weekday) = column[shift >= 0], np.divmod(shift[shift >= 0], weekdays)
        self._pairs, position = np.unique(pair, return_inverse=True)
        zeros = np.zeros(len(self._pairs) * weekdays)
        self._link_rows = self._add_rows(zeros, zeros).reshape(-1, weekdays)
        self._enter(self._link_rows[position, weekday], column, 1)
        patterns = self._model.patterns[self._pairs]
        owner, _ = np.nonzero(patterns)
        pattern, weekday = np.nonzero(patterns[patterns > 0][:, None] >> np.arange(weekdays) & 1)
        self._enter(self._link_rows[owner[pattern], weekday], self._add_columns(np.zeros(len(owner)))[pattern], -1)

    def _add_rows(self, lower: np.ndarray, upper: np.ndarray) -> Ints:
        self._lower, self._upper = np.concatenate([self._lower, lower]), np.concatenate([self._upper, upper])
        return np.arange(len(self._upper) - len(upper), len(self._upper))

    def _add_limits(self, upper: np.ndarray) -> Ints:
        return self._add_rows(np.full(len(upper), -np.inf), upper)

    def _add_columns(self, costs_m: Floats) -> Ints:
        self._costs_m = np.concatenate([self._costs_m, costs_m])
        return np.arange(len(self._costs_m) - len(costs_m), len(self._costs_m))

    def _enter(self, rows: Ints, columns: Ints, values: ArrayLike) -> None:
        self._entries.append(tuple(np.broadcast_arrays(rows, columns, values)))

    def _matrix(self) -> tuple[Ints, Ints, Floats]:
        """The matrix by column, as starts, rows and values. Entries for one cell are added up."""
        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        cells, position = np.unique((columns * len(self._upper) + rows)[values != 0], return_inverse=True)
        columns, rows = np.divmod(cells, len(self._upper))
        starts = np.searchsorted(columns, np.arange(len(self._costs_m) + 1))
        return starts, rows, np.bincount(position, values[values != 0]).astype(float)

    def _run(self, deadline: Deadline, *, whole: bool, **options: str | float) -> highspy.Highs:
        count, lp = len(self._costs_m), highspy.HighsLp()
        lp.num_col_, lp.num_row_ = count, len(self._upper)
        lp.col_cost_, lp.col_lower_, lp.col_upper_ = (
            self._costs_m,
            np.zeros(count),
            np.full(count, 1 if whole else np.inf),
        )
        lp.row_lower_, lp.row_upper_ = self._lower, self._upper
        lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = self._matrix()
        lp.integrality_ = [highspy.HighsVarType.kInteger] * (count if whole else 0)
        highs = highspy.Highs()
        for name, value in {
            "output_flag": False,
            "threads": 1,
            "presolve": "off",
            "time_limit": deadline.seconds_left(),
            **options,
        }.items():
            highs.setOptionValue(name, value)
        for callback in (highs.cbIpmInterrupt, highs.cbMipInterrupt):
            callback.subscribe(lambda event: event.interrupt(not deadline.seconds_left()))
        highs.passModel(lp)
        highs.run()
        return highs
