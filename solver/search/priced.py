"""A problem and its prices, as all parts of one solve see them."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from solver.diagnose import beyond_reach
from solver.itinerary import metres_by_assistant
from solver.kernels.packed import NO_CEILING, Ints, Packed, broken_ties, pack
from solver.kernels.state import ABSENT, MATCH, Records, records
from solver.options import Prices
from solver.plan import placements
from solver.problem import Problem
from solver.search.clock_tables import ClockTables


@dataclass(frozen=True)
class PricedProblem:
    packed: Packed
    prices: Prices
    matches: Records  # MATCH [pupils, assistants]
    servable: Ints  # the pupils whom some assistant could take
    week_hours: Ints  # [pupils], that count as unserved
    mean_hours: NDArray[np.float64]  # [pupils], in a mean week
    load_prices: NDArray[np.float64]  # [assistants]: see `state.ASSISTANT`
    clock: ClockTables | None

    @property
    def unservable_hours(self) -> int:
        return int(np.delete(self.week_hours, self.servable).sum())

    def moved_children(self, taught_by: Ints) -> Ints:
        """Those who do not have their current assistant. `taught_by` has one for each pupil, or ABSENT."""
        packed = self.packed
        theirs = taught_by[packed.tie_pupil]
        return np.unique(packed.tie_child[(theirs != ABSENT) & (theirs != packed.tie_assistant)])

    def is_over_the_cap(self, taught_by: Ints) -> bool:
        cap = self.packed.max_moves
        return cap < len(self.packed.tie_child) and cap < len(self.moved_children(taught_by))


def price_problem(problem: Problem, prices: Prices) -> PricedProblem:
    clock = ClockTables(problem, problem.clock, prices) if problem.clock else None
    packed = _pack_with_clock(problem, clock) if clock else pack(problem)
    moves = broken_ties(packed, np.ones(len(packed.tie_child), np.int16))
    matches = records(packed.allowed.shape, MATCH)
    matches.moves = moves
    matches.days = _usable_days(packed) * (packed.allowed & (moves == 0) if packed.max_moves == 0 else packed.allowed)
    surcharges_m = moves.astype(np.int64) * prices.changed_assistant_m
    index = {assistant.id: number for number, assistant in enumerate(problem.assistants)}
    for seen in map(placements, prices.unlike):
        for number, pupil in enumerate(problem.pupils):
            if pupil.id in seen and seen[pupil.id].assistant in index:
                surcharges_m[number, index[seen[pupil.id].assistant]] += prices.resemblance_m
    matches.surcharge_m = np.minimum(surcharges_m, np.iinfo(np.int32).max)
    servable = np.flatnonzero(matches.days.any(axis=1))
    week_hours = np.array([pupil.week_hours for pupil in problem.pupils], np.int64)
    mean_hours = np.array([pupil.mean_hours for pupil in problem.pupils], np.float64)
    return PricedProblem(packed, prices, matches, servable, week_hours, mean_hours, _load_prices(packed, prices), clock)


def _pack_with_clock(problem: Problem, clock: ClockTables) -> Packed:
    """A day is open to a pupil if his shortest visit fits its hours and any of them fits a window."""
    hopeless, has_visits = beyond_reach(problem), (np.diff(clock.pupils.first_visit) > 0).tolist()
    pupils = []
    for pupil, is_open in zip(problem.pupils, has_visits, strict=True):
        days = range(problem.days) if pupil.days is None else pupil.days
        hours = min((length.hours for length in pupil.lengths), default=pupil.hours)
        pupils.append(
            replace(pupil, hours=hours, days=tuple(d for d in days if is_open[d] and pupil.id not in hopeless))
        )
    packed = pack(replace(problem, pupils=tuple(pupils)))
    # One whom her meetings alone take over her ceiling breaks no rule as long as she teaches nobody.
    is_over = packed.max_week_m < list(metres_by_assistant(problem, ()).values())
    packed.allowed[:, is_over], packed.max_week_m[is_over] = False, NO_CEILING
    return packed


def _load_prices(packed: Packed, prices: Prices) -> NDArray[np.float64]:
    hours = packed.week_hours.astype(np.float64)
    mean_hours = hours.sum() / max(np.count_nonzero(hours), 1)
    return prices.uneven_load_m * 10**2 / np.maximum(hours * mean_hours, 1)


def _usable_days(packed: Packed) -> NDArray[np.int8]:
    """[pupils, assistants]: the days of those of his patterns that fit her empty week."""
    usable = np.zeros(packed.allowed.shape, np.int8)
    kinds, kind_of = np.unique(np.column_stack([packed.hours, packed.patterns]), axis=0, return_inverse=True)
    bits = 1 << np.arange(packed.capacity.shape[1])
    for number, kind in enumerate(kinds):
        long_enough, patterns = (packed.capacity >= kind[0]) @ bits, kind[1:]
        fitting = patterns * (long_enough[:, None] & patterns == patterns)
        usable[kind_of.ravel() == number] = np.bitwise_or.reduce(fitting, axis=1)
    return usable
