"""The shortest tour of a day (the paper's routing phase). Pupils of one school are one stop."""

from typing import NamedTuple

import numpy as np

from solver.kernels.jit import inlined, int64, lean_kernel
from solver.kernels.packed import Ints
from solver.problem import Matrix

# The paper's longest day. Beyond it a tour is good, but not proven shortest.
EXACT_STOPS = 8
_UNREACHED = 2**60
_RELOCATION_ROUNDS = 3


class TourTables(NamedTuple):
    paths_m: Ints  # [2 ** EXACT_STOPS, EXACT_STOPS]: from home through a set of stops, ending at one of them
    legs_m: Ints  # [EXACT_STOPS, EXACT_STOPS], to a stop from a stop
    order: Ints  # [EXACT_STOPS]


def new_tour_tables() -> TourTables:
    shapes = (2**EXACT_STOPS, EXACT_STOPS), (EXACT_STOPS, EXACT_STOPS), EXACT_STOPS
    return TourTables(*(np.zeros(shape, np.int64) for shape in shapes))


@lean_kernel
def shortest_tour(distances_m: Matrix, home: int, schools: Ints, count: int, tables: TourTables) -> tuple[int, int]:
    """Metres through `schools[:count]`, and the number of stops, which are left there in driving order."""
    metres = stops = int64(0)
    for position in range(count):
        school, earlier = schools[position], 0
        while earlier < stops and schools[earlier] != school:
            earlier += 1
        if earlier < stops:
            metres += distances_m[school, school]
        else:
            schools[stops] = school
            stops += 1
    if stops > EXACT_STOPS:
        _order_by_insertion(distances_m, home, schools, stops)
    elif stops > 1:
        _order_by_held_karp(distances_m, home, schools, stops, tables)
    here = home
    for position in range(stops):
        metres += distances_m[here, schools[position]]
        here = schools[position]
    return metres + (distances_m[here, home] if stops else 0), stops


@inlined
def _order_by_held_karp(distances_m: Matrix, home: int, schools: Ints, stops: int, tables: TourTables) -> None:
    paths_m, legs_m, order = tables
    for last in range(stops):
        for before in range(stops):
            legs_m[last, before] = distances_m[schools[before], schools[last]]
    for visited in range(1, 1 << stops):
        for last in range(stops):
            rest, best_m = visited ^ 1 << last, _UNREACHED
            if rest == 0:
                best_m = distances_m[home, schools[last]]
            elif rest < visited:
                for before in range(stops):
                    best_m = min(best_m, paths_m[rest, before] + legs_m[last, before])
            paths_m[visited, last] = best_m
    visited, after = (1 << stops) - 1, home
    for position in range(stops - 1, -1, -1):
        best_m, chosen = _UNREACHED, 0
        for last in range(stops):
            if paths_m[visited, last] + distances_m[schools[last], after] < best_m:
                best_m, chosen = paths_m[visited, last] + distances_m[schools[last], after], last
        order[position] = after = schools[chosen]
        visited ^= 1 << chosen
    for position in range(stops):
        schools[position] = order[position]


@inlined
def _order_by_insertion(distances_m: Matrix, home: int, schools: Ints, stops: int) -> None:
    """Insert each stop where it adds least, then take each out and insert it again."""
    # Sorted first, so that a set of stops has one length however it is listed.
    for position in range(1, stops):
        while position and schools[position - 1] > schools[position]:
            schools[position - 1], schools[position] = schools[position], schools[position - 1]
            position -= 1
    for step in range(1, stops * (1 + _RELOCATION_ROUNDS)):
        placed, taken = min(step, stops - 1), step % stops
        school = schools[taken]
        for position in range(taken, placed):
            schools[position] = schools[position + 1]
        best_m, chosen, before = _UNREACHED, 0, home
        for position in range(placed + 1):
            after = schools[position] if position < placed else home
            added_m = int64(distances_m[before, school]) + distances_m[school, after] - distances_m[before, after]
            if added_m < best_m:
                best_m, chosen = added_m, position
            before = after
        for position in range(placed, chosen, -1):
            schools[position] = schools[position - 1]
        schools[chosen] = school
