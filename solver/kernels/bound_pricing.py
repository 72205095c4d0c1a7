"""Finds each day's most profitable route when every visit earns a prize, for the lower bound.

The distances must keep the triangle inequality. A route's value is its metres less its prizes. A cheap
relaxation, in which a pupil may be visited again after two others, prunes a search through real routes.
Where that search would take too long the relaxation's answer stands, so a value is never too high.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.kernels.jit import inlined, int64, lean_kernel
from solver.kernels.packed import NOBODY, Ints
from solver.problem import Matrix

Floats = NDArray[np.float64]

MOST_UNITS = 256
_MOST_CANDIDATES = 700
_SWEEPS = 8


class WorkingDays(NamedTuple):
    """The working days of all assistants. A day is at most MOST_UNITS units long, and a visit at least one."""

    distances_m: Matrix  # [places, places]
    home: Ints  # [days]
    capacity: Ints  # [days], in hours
    school: Ints  # [pupils]
    hours: Ints  # [pupils]
    outwards: NDArray[np.int32]  # [days, pupils], the pupils by their round trip from home
    unit_hours: int
    most_branches: int  # of one day's search


class BestRoutes(NamedTuple):
    value_m: Floats  # [days], 0 for staying at home
    route: Ints  # [days, units + 1], pupils in order, then NOBODY


class PricingTables(NamedTuple):
    """Indexed by candidate: a pupil who might be on the best route. Home comes after the last."""

    pupil: Ints  # [pupils]
    richest_m: Floats  # [units], the most that visits of so many units can earn
    step_m: Floats  # [candidates, candidates], a leg less the prize at its end
    units: Ints  # [candidates]
    rest_m: Floats  # [2, units left, candidates], the best way on to home, and the best by another next stop
    rest_via: Ints  # [2, units left, candidates], that next stop
    path: Ints  # [depth]
    path_m: Floats  # [depth]
    taken: NDArray[np.bool_]  # [candidates]
    branch: Ints  # [depth, candidates]
    branch_m: Floats  # [depth, candidates], a bound on the routes that go that way
    branch_count: Ints  # [depth]


def new_tables(pupils: int, units: int) -> PricingTables:
    size, depth = min(pupils, _MOST_CANDIDATES) + 1, units + 2
    return PricingTables(
        pupil=np.zeros(pupils, np.int64),
        richest_m=np.zeros(depth),
        step_m=np.zeros((size, size)),
        units=np.zeros(size, np.int64),
        rest_m=np.zeros((2, depth, size)),
        rest_via=np.zeros((2, depth, size), np.int64),
        path=np.zeros(depth, np.int64),
        path_m=np.zeros(depth),
        taken=np.zeros(size, np.bool_),
        branch=np.zeros((depth, size), np.int64),
        branch_m=np.zeros((depth, size)),
        branch_count=np.zeros(depth, np.int64),
    )


@lean_kernel
def shorten_via(distances_m: Matrix, first: int, last: int) -> None:
    """Run rounds `first` to `last` of Floyd and Warshall's shortest paths. Two distances must add up within 32 bits."""
    for via in range(first, last):
        onward_m = distances_m[via]
        for start in range(len(distances_m)):
            row_m, to_via_m = distances_m[start], distances_m[start, via]
            for end in range(len(row_m)):
                row_m[end] = min(row_m[end], np.int32(to_via_m + onward_m[end]))


@lean_kernel
def price_days(
    days: WorkingDays, prizes_m: Floats, tables: PricingTables, offers: BestRoutes, day: int, work: int
) -> int:
    """Fill in the offers from `day` on until the work is spent, and return the next day. Prizes are [days, pupils]."""
    while day < len(days.home) and work > 0:
        units = days.capacity[day] // days.unit_hours
        count, crude_m = _list_candidates(days, prizes_m, tables, day)
        offers.value_m[day], offers.route[day, 0] = crude_m, NOBODY
        if 0 < count <= _MOST_CANDIDATES:
            _fill_steps(days, prizes_m, tables, day, count)
            _relax(tables, count, units)
            branches = _search(days, tables, offers, day, count)
            if branches > days.most_branches:
                _follow_relaxation(tables, offers, day, count, units)
            work -= count * (count * units + branches)
        work -= len(days.school) * units
        day += 1
    return day


@inlined
def _round_trip_m(days: WorkingDays, day: int, pupil: int) -> int:
    home, school = days.home[day], days.school[pupil]
    return days.distances_m[home, school] + days.distances_m[school, home]


@inlined
def _list_candidates(days: WorkingDays, prizes_m: Floats, tables: PricingTables, day: int) -> tuple[int, float]:
    """A route is at least its farthest pupil's round trip. That rules out pupils, and bounds the value crudely."""
    units, richest_m = days.capacity[day] // days.unit_hours, tables.richest_m
    for used in range(units + 1):
        richest_m[used] = 0
    seen, reach, crude_m = 0, 0, 0.0
    for position in range(len(days.school)):
        pupil = int64(days.outwards[day, position])
        prize_m, own = prizes_m[day, pupil], days.hours[pupil] // days.unit_hours
        if prize_m > 0:
            tables.pupil[seen] = pupil
            seen += 1
            value_m = _round_trip_m(days, day, pupil) - prize_m - richest_m[units - own]
            reach, crude_m = seen if value_m < 0 else reach, min(crude_m, value_m)
            for used in range(units, own - 1, -1):
                richest_m[used] = max(richest_m[used], richest_m[used - own] + prize_m)
    count = int64(0)
    for position in range(reach):
        pupil = tables.pupil[position]
        tables.pupil[count] = pupil
        others_m = richest_m[units - days.hours[pupil] // days.unit_hours]
        count += _round_trip_m(days, day, pupil) < prizes_m[day, pupil] + others_m
    return count, crude_m


@inlined
def _fill_steps(days: WorkingDays, prizes_m: Floats, tables: PricingTables, day: int, count: int) -> None:
    for start in range(count + 1):
        here = days.school[tables.pupil[start]] if start < count else days.home[day]
        tables.step_m[start, count] = days.distances_m[here, days.home[day]]
        for end in range(count):
            pupil = tables.pupil[end]
            # Within a school one order will do.
            backwards = here == days.school[pupil] and end <= start < count
            leg_m = np.inf if backwards else days.distances_m[here, days.school[pupil]]
            tables.step_m[start, end] = leg_m - prizes_m[day, pupil]
        tables.units[start] = days.hours[tables.pupil[start]] // days.unit_hours if start < count else 0
        tables.taken[start] = False


@inlined
def _relax(tables: PricingTables, count: int, units: int) -> None:
    for left in range(units + 1):
        for start in range(count + 1):
            if left + tables.units[start] > units:
                continue
            best_m, best, second_m, second = tables.step_m[start, count], count, np.inf, count
            for end in range(count):
                after = left - tables.units[end]
                if after >= 0 and tables.step_m[start, end] + tables.rest_m[0, after, end] < second_m:
                    value_m = tables.step_m[start, end] + _rest_m(tables, after, end, start, count)
                    if value_m < best_m:
                        best_m, best, second_m, second = value_m, end, best_m, best
                    elif value_m < second_m:
                        second_m, second = value_m, end
            tables.rest_m[0, left, start], tables.rest_via[0, left, start] = best_m, best
            tables.rest_m[1, left, start], tables.rest_via[1, left, start] = second_m, second


@inlined
def _rest_m(tables: PricingTables, left: int, here: int, before: int, home: int) -> float:
    return tables.rest_m[int64(tables.rest_via[0, left, here] == before != home), left, here]


@inlined
def _search(days: WorkingDays, tables: PricingTables, offers: BestRoutes, day: int, count: int) -> int:
    """Depth first, the most promising branch first. Returns the branches taken."""
    path, hours_left = tables.path, days.capacity[day]
    best_m, branches, depth, arrived = 0.0, 0, int64(0), True
    path[0], tables.path_m[0] = count, 0
    while depth >= 0 and branches <= days.most_branches:
        here = path[depth]
        if arrived:
            if tables.path_m[depth] + tables.step_m[here, count] < best_m:
                best_m = tables.path_m[depth] + tables.step_m[here, count]
                for position in range(depth + 1):
                    offers.route[day, position] = tables.pupil[path[position + 1]] if position < depth else NOBODY
            _list_branches(days, tables, depth, count, hours_left, best_m)
        chosen, chosen_m = NOBODY, best_m
        for position in range(tables.branch_count[depth]):
            if tables.branch_m[depth, position] < chosen_m:
                chosen, chosen_m = position, tables.branch_m[depth, position]
        arrived = chosen != NOBODY
        if arrived:
            there, tables.branch_m[depth, chosen] = tables.branch[depth, chosen], np.inf
            path[depth + 1], tables.path_m[depth + 1] = there, tables.path_m[depth] + tables.step_m[here, there]
            tables.taken[there], hours_left = True, hours_left - days.hours[tables.pupil[there]]
            depth, branches = depth + 1, branches + 1
        else:
            tables.taken[here], hours_left = False, hours_left + (days.hours[tables.pupil[here]] if depth else 0)
            depth -= 1
    offers.value_m[day] = best_m
    return branches


@inlined
def _list_branches(
    days: WorkingDays, tables: PricingTables, depth: int, count: int, hours_left: int, best_m: float
) -> None:
    here, before, listed = tables.path[depth], tables.path[max(depth - 1, 0)], 0
    for there in range(count if hours_left else 0):
        hours = days.hours[tables.pupil[there]]
        # If the stop here does not pay for its detour, the same route without it is as good.
        pays = not depth or tables.step_m[before, here] + tables.step_m[here, there] < tables.step_m[before, there]
        if pays and hours <= hours_left and not tables.taken[there]:
            rest_m = _rest_m(tables, (hours_left - hours) // days.unit_hours, there, here, count)
            bound_m = tables.path_m[depth] + tables.step_m[here, there] + rest_m
            tables.branch[depth, listed], tables.branch_m[depth, listed] = there, bound_m
            listed += bound_m < best_m
    tables.branch_count[depth] = listed


@inlined
def _follow_relaxation(tables: PricingTables, offers: BestRoutes, day: int, count: int, left: int) -> None:
    offers.value_m[day] = tables.rest_m[0, left, count]
    before, here, stops = count, tables.rest_via[0, left, count], 0
    while here != count:
        offers.route[day, stops] = tables.pupil[here]
        left, stops = left - tables.units[here], stops + 1
        before, here = here, tables.rest_via[int64(tables.rest_via[0, left, here] == before != count), left, here]
    offers.route[day, stops] = NOBODY


@lean_kernel
def lift_shifts(shifts_m: Floats, patterns: NDArray[np.uint8], pushes: Floats) -> None:
    """Move each row [pairs, days] to about the nearest one whose sum over each of its patterns is not negative.

    Hildreth's projection, with `pushes` [patterns] to work in; the last sweep only adds, so the sums do hold.
    """
    for pair in range(len(patterns)):
        for sweep in range(_SWEEPS):
            for pattern in range(len(pushes)):
                days, total_m, visits = int64(patterns[pair, pattern]), 0.0, 0
                if not days:
                    break
                for day in range(shifts_m.shape[1]):
                    total_m, visits = total_m + shifts_m[pair, day] * (days >> day & 1), visits + (days >> day & 1)
                earlier_m = pushes[pattern] if 0 < sweep < _SWEEPS - 1 else 0.0
                pushes[pattern] = max(0.0, earlier_m - total_m / visits)
                for day in range(shifts_m.shape[1]):
                    shifts_m[pair, day] += (pushes[pattern] - earlier_m) * (days >> day & 1)
