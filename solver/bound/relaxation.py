"""The Lagrangian relaxation: pay a prize for each visit, and let every working day choose its route alone.

A plan collects each pupil's prize once, whichever assistant and days the pupil gets. So its metres are the
prizes plus the values (metres less prizes) of its routes, and no route's value is below its day's best.
That holds for any prizes, which is why the work can stop at any moment.
"""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solver.kernels.bound_pricing import (
    MOST_UNITS,
    BestRoutes,
    Floats,
    WorkingDays,
    lift_shifts,
    new_tables,
    price_days,
    shorten_via,
)
from solver.kernels.packed import MAX_PATTERNS, NOBODY, Ints, Packed, broken_ties

_ASK_EVERY_SECONDS = 0.1
_MOST_PLACES = 3_000
_MOST_CELLS = 4_000_000  # working days times pupils
_FINEST_UNITS = 32
_THOROUGH = 100_000
_WORK_BETWEEN_LOOKS = 50_000_000
_LONGEST_LEG_M = 2**30 - 1


class OutOfTimeError(Exception):
    """Ends the work from any depth. What was proven until then stands."""


class Deadline:
    def __init__(self, seconds: float, should_stop: Callable[[], bool]) -> None:
        self._end = time.monotonic() + seconds
        self._should_stop = should_stop
        self._next_question = 0.0

    def seconds_left(self) -> float:
        """0 once told to stop. Asking may cost a database query, so it is not done on every call."""
        now = time.monotonic()
        if self._next_question <= now < self._end:
            self._next_question = now + _ASK_EVERY_SECONDS
            if self._should_stop():
                self._end = now
        return max(0.0, self._end - now)

    def check(self) -> None:
        if not self.seconds_left():
            raise OutOfTimeError


class Prizes(NamedTuple):
    """The duals of the linear programme, or a direction to move them in."""

    pupil_m: Floats  # [pupils], shared equally among the pupil's visits
    # [pairs, weekdays]: for a pupil with several visits and an assistant, what a visit earns on top. No valid
    # set of days adds up to less than 0, so this only punishes routes that split the pupil or crowd the visits.
    shift_m: Floats
    move_m: float  # taken off for a pupil who changes assistant; not negative
    hour_m: Floats  # [assistants], taken off for each hour of an assistant with `week_hours`; not negative


class Model:
    """The working days, and who may be visited on which."""

    def __init__(self, packed: Packed) -> None:
        self.packed = packed
        self.assistant, self.weekday = np.nonzero(packed.capacity)
        self.capacity = packed.capacity[self.assistant, self.weekday]
        self.has_week_hours = packed.week_hours < packed.capacity.sum(axis=1)  # [assistants]
        # The supports of a child share the child's move equally, so the shares never add up to more than the moves.
        moves = broken_ties(packed, 1 / np.bincount(packed.tie_child)[packed.tie_child])  # [pupils, assistants]
        self.allowed = packed.allowed & ~((moves > 0) & (packed.max_moves == 0))
        self.pair_pupil, self.pair_assistant = np.nonzero(self.allowed & (packed.visits > 1)[:, None])
        self.pair = np.full(self.allowed.shape, NOBODY)  # [pupils, assistants]
        self.pair[self.pair_pupil, self.pair_assistant] = np.arange(len(self.pair_pupil))

        usable = packed.usable_days * self.allowed
        patterns, pair_days = packed.patterns[self.pair_pupil], usable[self.pair_pupil, self.pair_assistant, None]
        fitting = np.sort(patterns * (patterns & pair_days == patterns), axis=1)
        self.patterns = fitting[:, ::-1].copy()  # [pairs, MAX_PATTERNS], masks that fit, then zeros
        self.may_visit = usable.T[self.assistant] >> self.weekday[:, None].astype(np.uint8) & 1 == 1  # [days, pupils]
        self._move_share = moves.T[self.assistant] / packed.visits
        self._cell_day, self._cell_pupil = np.nonzero(self.may_visit & (packed.visits > 1))
        self._cell_shift = self.shift_index(self._cell_day, self._cell_pupil)

    def shift_index(self, days: Ints, pupils: Ints) -> Ints:
        """Where these visits stand in the flattened shifts; negative for a pupil with one visit."""
        return self.pair[pupils, self.assistant[days]] * self.packed.capacity.shape[1] + self.weekday[days]

    def move_shares(self, days: Ints, pupils: Ints) -> Floats:
        return self._move_share[days, pupils]

    def no_prizes(self) -> Prizes:
        assistants, weekdays = self.packed.capacity.shape
        shift_m = np.zeros((len(self.pair_pupil), weekdays))
        return Prizes(np.zeros(len(self.allowed)), shift_m, 0.0, np.zeros(assistants))

    def admissible(self, prizes: Prizes) -> Prizes:
        """The nearest prizes for which the argument holds. The shifts are changed in place."""
        lift_shifts(prizes.shift_m, self.patterns, np.zeros(MAX_PATTERNS))
        return prizes._replace(move_m=max(0.0, prizes.move_m), hour_m=prizes.hour_m.clip(0) * self.has_week_hours)

    def visit_prizes_m(self, prizes: Prizes) -> Floats:
        """[days, pupils]; 0 where the visit is not allowed."""
        prizes_m = prizes.pupil_m / self.packed.visits - prizes.move_m * self._move_share
        if prizes.hour_m.any():
            prizes_m -= prizes.hour_m[self.assistant, None] * self.packed.hours
        prizes_m[self._cell_day, self._cell_pupil] += prizes.shift_m.ravel()[self._cell_shift]
        return prizes_m * self.may_visit

    def collected_m(self, prizes: Prizes) -> float:
        """The least that any plan earns."""
        packed = self.packed
        return float(prizes.pupil_m.sum() - prizes.move_m * packed.max_moves - prizes.hour_m @ packed.week_hours)


class Evaluation(NamedTuple):
    bound_m: float
    prizes: Prizes
    routes: Ints  # [days, stops], padded with NOBODY


def visits_of(routes: Ints) -> tuple[Ints, Ints]:
    """The row and the pupil of each visit."""
    rows, stops = np.nonzero(routes != NOBODY)
    return rows, routes[rows, stops]


def fits_in_memory(packed: Packed) -> bool:
    return int(np.count_nonzero(packed.capacity)) * len(packed.school) <= _MOST_CELLS


class Relaxation:
    """Evaluates prizes on shortest paths, which no plan can beat, and remembers the best."""

    def __init__(self, model: Model, deadline: Deadline) -> None:
        self.model, self._deadline = model, deadline
        packed, days = model.packed, len(model.capacity)
        places, index = np.unique(np.concatenate([packed.school, packed.home]), return_inverse=True)
        school, home = index[: len(packed.school)], index[len(packed.school) :]
        distances_m = _shortest_paths(packed.distances_m[np.ix_(places, places)], deadline)
        self.round_trip_m = distances_m[np.ix_(home, school)] + distances_m[np.ix_(school, home)].T
        outwards = np.argsort(self.round_trip_m, axis=1).astype(np.int32)[model.assistant]
        capacity, unit_hours = _capacity_and_unit(model)
        self.days = WorkingDays(
            distances_m, home[model.assistant], capacity, school, packed.hours, outwards, unit_hours, 0
        )
        units = int(capacity.max()) // unit_hours
        self._tables = new_tables(len(school), units)
        self._offers = BestRoutes(np.zeros(days), np.zeros((days, units + 1), np.int64))
        self.best = Evaluation(0.0, model.no_prizes(), np.full_like(self._offers.route, NOBODY))

    @staticmethod
    def is_practical(model: Model) -> bool:
        capacity, unit_hours = _capacity_and_unit(model)
        places = np.union1d(model.packed.school, model.packed.home)
        return len(places) <= _MOST_PLACES and capacity.max() // unit_hours <= MOST_UNITS

    def evaluate(self, prizes: Prizes, most_branches: int = _THOROUGH) -> Evaluation:
        """A day whose search needs more branches gets a weaker value."""
        days = self.days._replace(most_branches=most_branches)
        prizes = self.model.admissible(prizes)
        prizes_m, day = self.model.visit_prizes_m(prizes), 0
        while day < len(prizes_m):
            self._deadline.check()
            day = price_days(days, prizes_m, self._tables, self._offers, day, _WORK_BETWEEN_LOOKS)
        routes = np.where(np.logical_or.accumulate(self._offers.route == NOBODY, axis=1), NOBODY, self._offers.route)
        found = Evaluation(self.model.collected_m(prizes) + float(self._offers.value_m.sum()), prizes, routes)
        if found.bound_m > self.best.bound_m:
            self.best = found
        return found


def _capacity_and_unit(model: Model) -> tuple[Ints, int]:
    """A day is no longer than all its pupils need, and long days are counted coarsely."""
    capacity = np.minimum(model.capacity, model.may_visit @ model.packed.hours)
    return capacity, int(np.clip(capacity.max() // _FINEST_UNITS, 1, model.packed.hours.min()))


def _shortest_paths(distances_m: np.ndarray, deadline: Deadline) -> np.ndarray:
    distances_m = np.minimum(distances_m, _LONGEST_LEG_M, order="C")
    np.fill_diagonal(distances_m, 0)
    rounds = max(1, _WORK_BETWEEN_LOOKS // distances_m.size)
    for first in range(0, len(distances_m), rounds):
        deadline.check()
        shorten_via(distances_m, first, min(first + rounds, len(distances_m)))
    return distances_m
