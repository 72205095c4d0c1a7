"""Finished days, put in their best order."""

from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solver.kernels.packed import Packed
from solver.kernels.paper_tours import EXACT_STOPS, new_tour_tables, shortest_tour


class Tour(NamedTuple):
    metres: int
    pupils: tuple[int, ...]


class Tours:
    def __init__(self, packed: Packed) -> None:
        self._distances_m, self._tables = packed.distances_m, new_tour_tables()
        self._home, self._school = packed.home.tolist(), packed.school.tolist()
        self.best = cache(self._best)

    def _best(self, assistant: int, pupils: tuple[int, ...]) -> Tour:
        """The given order stands unless another is shorter."""
        given = self._driven(assistant, pupils)
        if len(pupils) < 2:
            return given
        other = self._driven(assistant, self._reordered(assistant, pupils))
        return other if other.metres < given.metres else given

    def with_pupil(self, assistant: int, pupils: tuple[int, ...], pupil: int) -> tuple[int, ...]:
        """Where he adds least, which matters in a day too long to order exactly."""
        leg_m, school = self._distances_m.item, self._school[pupil]
        added_m = [leg_m(a, school) + leg_m(school, b) - leg_m(a, b) for a, b in self._legs(assistant, pupils)]
        place = added_m.index(min(added_m))
        return (*pupils[:place], pupil, *pupils[place:])

    def _legs(self, assistant: int, pupils: tuple[int, ...]) -> Iterator[tuple[int, int]]:
        return pairwise([self._home[assistant], *(self._school[pupil] for pupil in pupils), self._home[assistant]])

    def _driven(self, assistant: int, pupils: tuple[int, ...]) -> Tour:
        return Tour(sum(map(self._distances_m.item, self._legs(assistant, pupils))) if pupils else 0, pupils)

    def _reordered(self, assistant: int, pupils: tuple[int, ...]) -> tuple[int, ...]:
        # Without the triangle inequality it can pay to pass a school twice, so pupils share a stop only if they must.
        groups: dict[int, list[int]] = {}
        for pupil in pupils:
            groups.setdefault(pupil if len(pupils) <= EXACT_STOPS else self._school[pupil], []).append(pupil)
        stops = list(groups.values())
        places = np.array([*(self._school[stop[0]] for stop in stops), self._home[assistant]])
        distances_m = np.ascontiguousarray(self._distances_m[places[:, None], places])
        distances_m.flags.writeable = False
        order = np.arange(len(stops))
        shortest_tour(distances_m, len(stops), order, len(stops), self._tables)
        return tuple(pupil for stop in order.tolist() for pupil in stops[stop])
