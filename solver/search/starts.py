"""The last pass with a clock: each day gets its order and its starts.

Of the orders that are no longer, it takes the one that keeps most current starts, and then the one that waits least.
"""

from collections.abc import Iterator
from itertools import combinations, pairwise, permutations
from typing import NamedTuple

import numpy as np

from solver.kernels.lateness import shortest_day
from solver.kernels.packed import NOBODY
from solver.kernels.state import NEVER, WEEK_A, WEEK_B, Records
from solver.plan import Route, Stop
from solver.problem import Problem
from solver.search.assignments import days_of
from solver.search.priced import WEEK_MASKS, ClockTables

_MOST_STOPS_IN_EVERY_ORDER = 4
_MOST_STARTS_IN_EVERY_CHOICE = 6
_WEEKS = {mask: week for week, mask in WEEK_MASKS.items()}

_Order = tuple[int, ...]  # of VISIT records


class _TimedDay(NamedTuple):
    """Lower is better."""

    cost_m: float
    away_s: int
    is_reordered: bool
    order: _Order
    starts_s: list[int]


def timed_routes(problem: Problem, clock: ClockTables, assignments: Records) -> tuple[Route, ...]:
    """The routes of a valid plan, each in its final order and with its starts."""
    scheduler = _Scheduler(problem, clock, assignments)
    return tuple(scheduler.route(*key, pupils) for key, pupils in sorted(days_of(assignments).items()))


class _Scheduler:
    def __init__(self, problem: Problem, clock: ClockTables, assignments: Records) -> None:
        self._problem, self._clock, self._times = problem, clock, clock.new_times(assignments)
        self._assignments, self._workdays = np.asarray(assignments), clock.workdays.copy()
        self._stop_visits, self._stop_starts_s = self._times.stops.visit, self._times.stops.start_s
        visits = clock.visits
        self._place, self._weeks, self._pupil = visits.place.tolist(), visits.weeks.tolist(), visits.pupil.tolist()
        self._price_m, self._length = visits.price_m.tolist(), visits.length.tolist()
        self._keeps_start = [*visits.keeps_start.tolist(), False]

    def route(self, assistant: int, day: int, pupils: tuple[int, ...]) -> Route:
        given = self._given_order(assistant, day, pupils)
        most_m = self._metres(assistant, given)
        orders = ((order, self._metres(assistant, order)) for order in _orders_near(given))
        timed = (
            self._timed(assistant, day, order, metres, order != given) for order, metres in orders if metres <= most_m
        )
        if best := min(filter(None, timed), default=None):
            visits = [pair for pair in zip(best.order, best.starts_s, strict=True) if self._pupil[pair[0]] != NOBODY]
        else:
            # Other supports have moved, and the search for a departure has given up. The old starts still hold.
            visits = [(int(own["visit"][day]), int(own["start_s"][day])) for own in self._assignments[list(pupils)]]
        self._times.bookings["start_s"][[self._pupil[visit] for visit, _ in visits], day] = [s for _, s in visits]
        stops = (
            Stop(self._problem.pupils[self._pupil[visit]].id, start_s, _WEEKS[self._weeks[visit]], self._length[visit])
            for visit, start_s in visits
        )
        return Route.of(self._problem.assistants[assistant].id, day, stops)

    def _given_order(self, assistant: int, day: int, pupils: tuple[int, ...]) -> _Order:
        own = self._assignments[list(pupils)]
        visits = zip(own["meetings_before"][:, day].tolist(), own["visit"][:, day].tolist(), strict=True)
        meetings = enumerate(self._clock.meetings.get((assistant, day), ()))
        return tuple(visit for _, visit in sorted([*visits, *meetings], key=lambda pair: pair[0]))

    def _metres(self, assistant: int, order: _Order) -> int:
        home, metres = self._problem.assistants[assistant].home, 0
        for week in (WEEK_A, WEEK_B):
            if places := [self._place[visit] for visit in order if self._weeks[visit] & week]:
                metres += sum(map(self._problem.distances_m.item, pairwise([home, *places, home])))
        return (metres + 1) // 2

    def _timed(self, assistant: int, day: int, order: _Order, metres: int, is_reordered: bool) -> _TimedDay | None:
        for chosen in self._with_starts_kept(order):
            self._stop_visits[: len(chosen)] = chosen
            if (away_s := shortest_day(self._times, self._workdays[assistant, day], len(chosen))) < NEVER:
                cost_m = metres + sum(self._price_m[visit] for visit in chosen)
                return _TimedDay(cost_m, away_s, is_reordered, chosen, self._stop_starts_s[: len(chosen)].tolist())
        return None

    def _with_starts_kept(self, order: _Order) -> Iterator[_Order]:
        """Variants of the order, those that keep most current starts first. A long day keeps all, or the search's."""
        free = [visit - self._keeps_start[visit] for visit in order]
        current = [visit for visit in free if self._keeps_start[visit + 1]]
        is_short = len(current) <= _MOST_STARTS_IN_EVERY_CHOICE
        for count in range(len(current), -1, -1) if is_short else [len(current)]:
            for kept in combinations(current, count):
                yield tuple(visit + (visit in kept) for visit in free)
        if not is_short:
            yield order


def _orders_near(order: _Order) -> Iterator[_Order]:
    if len(order) <= _MOST_STOPS_IN_EVERY_ORDER:
        yield from permutations(order)
        return
    yield order
    yield order[::-1]
    for at in range(len(order) - 1):
        yield (*order[:at], order[at + 1], order[at], *order[at + 2 :])
