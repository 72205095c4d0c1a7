"""A problem and its prices, as all parts of one solve see them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solver.kernels.packed import NOBODY, Ints, Packed, pack
from solver.kernels.state import ABSENT, MATCH, Records, records
from solver.options import Prices
from solver.plan import placements
from solver.problem import Problem


@dataclass(frozen=True)
class Terms:
    packed: Packed
    prices: Prices
    matches: Records  # MATCH [pupils, assistants]
    servable: Ints  # the pupils whom some assistant could take

    @property
    def unservable_hours(self) -> int:
        return int(np.delete(self.packed.visits * self.packed.hours, self.servable).sum())

    def moves(self, seats: Records, among: Ints | slice = slice(None)) -> int:
        """How many served pupils do not have their current assistant."""
        taught_by, current = seats.assistant[among], self.packed.current_assistant[among]
        return int(((taught_by != ABSENT) & (current != NOBODY) & (taught_by != current)).sum())


def terms_of(problem: Problem, prices: Prices) -> Terms:
    packed = pack(problem)
    current = packed.current_assistant[:, None]
    is_move = (current != NOBODY) & (current != np.arange(len(packed.home)))
    matches = records(packed.allowed.shape, MATCH)
    matches.is_move = is_move
    matches.days = _usable_days(packed) * (packed.allowed & ~is_move if packed.max_moves == 0 else packed.allowed)
    tolls_m = is_move * prices.changed_assistant_m
    index = {assistant.id: number for number, assistant in enumerate(problem.assistants)}
    for seen in map(placements, prices.unlike):
        for number, pupil in enumerate(problem.pupils):
            if pupil.id in seen and seen[pupil.id].assistant in index:
                tolls_m[number, index[seen[pupil.id].assistant]] += prices.resemblance_m
    matches.toll_m = np.minimum(tolls_m, np.iinfo(np.int32).max)
    return Terms(packed, prices, matches, np.flatnonzero(matches.days.any(axis=1)))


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
