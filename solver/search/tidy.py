"""The last pass without a clock: each day in its best order, and no change of assistant or days that gains nothing."""

import math
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import pairwise, permutations
from typing import NamedTuple

import numpy as np

from solver.kernels.packed import Ints, Packed
from solver.kernels.paper_tours import EXACT_STOPS, new_tour_tables, shortest_tour
from solver.kernels.state import ABSENT, MAX_DAYS
from solver.options import Prices
from solver.plan import Route
from solver.problem import Problem
from solver.search.assignments import Days, assignments_of, days_of, routes_of
from solver.search.priced import PricedProblem, price_problem

_LONGEST_CHAIN = 6
SECONDS_WHEN_STOPPED = 0.25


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
        """Insert the pupil where that adds least, which matters in a day too long to order exactly."""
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


@cache
def _routes(assistant: int, days: int) -> tuple[tuple[int, int], ...]:
    return tuple((assistant, day) for day in range(MAX_DAYS) if days >> day & 1)


class Allocation(NamedTuple):
    assistant: int
    days: int  # a mask

    @property
    def routes(self) -> tuple[tuple[int, int], ...]:
        return _routes(*self)


Reallocation = dict[int, Allocation]  # by pupil


class Draft:
    def __init__(self, priced: PricedProblem, days: Days) -> None:
        packed = priced.packed
        self._priced, self._tours = priced, Tours(packed)
        self._hours, self._capacity = packed.hours.tolist(), packed.capacity.tolist()
        self._schools = packed.school.tolist()
        self._usable_days, self._surcharges_m = priced.matches.days, priced.matches.surcharge_m
        self._moves = priced.matches.moves
        self.patterns = [[days for days in row if days] for row in packed.patterns.tolist()]
        self.current = list(map(Allocation, packed.current_assistant.tolist(), packed.current_days.tolist()))
        self.days: Days = defaultdict(tuple)
        self.allocations: dict[int, Allocation] = {}
        self.touched = {assistant for assistant, _ in days}  # gains the assistants of every change taken
        for (assistant, day), pupils in days.items():
            self.days[assistant, day] = self._tours.best(assistant, pupils).pupils
            for pupil in pupils:
                self.allocations[pupil] = Allocation(
                    assistant, self.allocations.get(pupil, Allocation(assistant, 0)).days | 1 << day
                )

    def team(self, assistant: int) -> list[int]:
        return sorted({pupil for day in range(MAX_DAYS) for pupil in self.days[assistant, day]})

    def load(self, route: tuple[int, int]) -> int:
        return sum(map(self._hours.__getitem__, self.days[route]))

    def differences(self, pupil: int, allocation: Allocation) -> tuple[int, bool]:
        """How many of the pupil's children would change assistant, and whether the days would change."""
        return self._moves.item(pupil, allocation.assistant), 0 != self.current[pupil].days != allocation.days

    def may_have(self, pupil: int, allocation: Allocation) -> bool:
        return allocation.days in self.patterns[pupil] and not allocation.days & ~self._usable_days.item(
            pupil, allocation.assistant
        )

    def overbooked_by(self, change: Reallocation) -> list[tuple[int, int]]:
        more: dict[tuple[int, int], int] = defaultdict(int)
        for pupil, allocation in change.items():
            for route in self.allocations[pupil].routes:
                more[route] -= self._hours[pupil]
            for route in allocation.routes:
                more[route] += self._hours[pupil]
        gaining = ((route, hours) for route, hours in more.items() if hours > 0)
        return [route for route, hours in gaining if self.load(route) + hours > self._capacity[route[0]][route[1]]]

    def take_if_free(self, change: Reallocation) -> None:
        if not change or self.overbooked_by(change) or not all(self.may_have(*item) for item in change.items()):
            return
        before = {pupil: self.allocations[pupil] for pupil in change}
        if self._count_differences(change) >= self._count_differences(before):
            return
        days = self._days_after(change)
        touched = {assistant for assistant, _ in days}
        if self._cost(change, touched, days) > self._cost(before, touched, {}) or self._passes_the_cap(change):
            return
        self.days.update({route: self._tours.best(route[0], pupils).pupils for route, pupils in days.items()})
        self.allocations.update(change)
        self.touched |= touched

    def _passes_the_cap(self, change: Reallocation) -> bool:
        """Fewer moved pupils can be more moved children."""
        taught_by = np.full(len(self.current), ABSENT)
        allocations = self.allocations | change
        taught_by[list(allocations)] = [allocation.assistant for allocation in allocations.values()]
        return self._priced.is_over_the_cap(taught_by)

    def _count_differences(self, change: Reallocation) -> list[int]:
        return [sum(kind) for kind in zip(*(self.differences(*item) for item in change.items()), strict=True)]

    def _days_after(self, change: Reallocation) -> Days:
        """The routes that a change touches."""
        left = dict.fromkeys(route for pupil in change for route in self.allocations[pupil].routes)
        entered = [route for allocation in change.values() for route in allocation.routes]
        days = {route: tuple(p for p in self.days[route] if p not in change) for route in [*left, *entered]}
        for pupil in dict.fromkeys(pupil for route in left for pupil in self.days[route] if pupil in change):
            for route in change[pupil].routes:
                days[route] = self._tours.with_pupil(route[0], days[route], pupil)
        return days

    def _cost(self, allocations: Reallocation, assistants: set[int], days: Days) -> float:
        """The cost of these allocations and these assistants' weeks, with `days` in place of the draft's."""
        prices, max_week_m = self._priced.prices, self._priced.packed.max_week_m
        cost = 0.0
        for pupil, allocation in allocations.items():
            cost += (
                self._surcharges_m.item(pupil, allocation.assistant)
                + prices.changed_days_m * self.differences(pupil, allocation)[1]
            )
        for assistant in assistants:
            week = [days.get((assistant, day), self.days[assistant, day]) for day in range(MAX_DAYS)]
            metres = sum(self._tours.best(assistant, pupils).metres for pupils in week)
            hours = sum(self._hours[pupil] for pupils in week for pupil in pupils)
            if metres > max_week_m[assistant] or hours > self._priced.packed.week_hours[assistant]:
                return float("inf")
            schools = {self._schools[pupil] for pupils in week for pupil in pupils}
            cost += int(self._priced.load_prices[assistant] * hours * hours) + prices.assistant_at_school_m * len(
                schools
            )
            cost += metres + int(prices.uneven * max(metres - prices.even_m_per_hour * hours, 0))
        return cost


def tidy_routes(problem: Problem, routes: tuple[Route, ...]) -> tuple[Route, ...]:
    """Tidy a valid plan from any method. The result is valid, serves the same pupils, and is no longer."""
    priced = price_problem(problem, Prices())
    return routes_of(problem, tidy(priced, days_of(assignments_of(problem, priced, routes))))


def tidy(priced: PricedProblem, days: Days, stop: threading.Event | None = None) -> Days:
    """Undo needless changes. After `stop` it goes on for a moment, which is enough for all but the largest problems."""
    draft, deadline = Draft(priced, days), math.inf
    reversals = _Reversals(priced, draft)
    while draft.touched:
        assistants, draft.touched = draft.touched, set()
        for change in reversals.involving(assistants):
            draft.take_if_free(change)
            if stop and stop.is_set():
                deadline = min(deadline, time.perf_counter() + SECONDS_WHEN_STOPPED)
                if time.perf_counter() > deadline:
                    return draft.days
    return draft.days


class _Reversals:
    """Changes that undo differences from the current plan. Each is made up from the draft as it is by then."""

    def __init__(self, priced: PricedProblem, draft: Draft) -> None:
        self._packed, self._draft = priced.packed, draft

    def involving(self, assistants: set[int]) -> Iterator[Reallocation]:
        draft = self._draft
        pupils = [pupil for pupil, allocation in draft.allocations.items() if self._differs(pupil)]
        yield self._returning(pupils)
        for assistant in sorted(assistants & {draft.allocations[pupil].assistant for pupil in pupils}):
            yield self._best_order_of_days(assistant)
            yield self._returning(draft.team(assistant))
        for pupil in pupils:
            if self._differs(pupil) and assistants & {
                draft.allocations[pupil].assistant,
                draft.current[pupil].assistant,
            }:
                yield self._chain(pupil)
                yield from self._of_one_pupil(pupil)
                yield from self._of_whole_days(pupil)

    def _differs(self, pupil: int) -> bool:
        return any(self._draft.differences(pupil, self._draft.allocations[pupil]))

    def _reversal(self, pupil: int) -> Allocation:
        """The pupil's current assistant and days, as far as they are known and still allowed."""
        draft = self._draft
        (assistant, days), allocation = draft.current[pupil], draft.allocations[pupil]
        if not (0 <= assistant < len(self._packed.home) and self._packed.allowed[pupil, assistant]):
            assistant = allocation.assistant
        return Allocation(assistant, days if draft.may_have(pupil, Allocation(assistant, days)) else allocation.days)

    def _returning(self, pupils: list[int]) -> Reallocation:
        return {pupil: self._reversal(pupil) for pupil in pupils if self._differs(pupil)}

    def _chain(self, pupil: int) -> Reallocation:
        """Send the pupil back, and also the pupils who are then in the way, and so on."""
        change = self._returning([pupil])
        while len(change) < _LONGEST_CHAIN:
            in_the_way = [other for route in self._draft.overbooked_by(change) for other in self._draft.days[route]]
            if (more := self._returning(in_the_way)).keys() <= change.keys():
                break
            change |= more
        return change

    def _of_one_pupil(self, pupil: int) -> Iterator[Reallocation]:
        """Send the pupil back alone, on any days, or in exchange for a pupil of the same school."""
        draft, school = self._draft, self._packed.school
        back = self._reversal(pupil)
        for assistant in dict.fromkeys([back.assistant, draft.allocations[pupil].assistant]):
            for days in draft.patterns[pupil] if assistant != draft.allocations[pupil].assistant else [back.days]:
                yield {pupil: Allocation(assistant, days)}
            for other in draft.team(assistant):
                if other != pupil and self._are_one_place(school[pupil], school[other]):
                    yield {pupil: draft.allocations[other], other: draft.allocations[pupil]}

    def _of_whole_days(self, pupil: int) -> Iterator[Reallocation]:
        """Send the pupil back with all who share the day, or swap days or weeks of assistants who share a home."""
        draft, home = self._draft, self._packed.home
        allocation, back = draft.allocations[pupil], self._reversal(pupil)
        yield self._returning([other for route in allocation.routes for other in draft.days[route]])
        one, other = allocation.assistant, back.assistant
        if one != other and self._are_one_place(home[one], home[other]):
            yield self._swap([((one, day), (other, day)) for day in range(self._packed.capacity.shape[1])])
            yield self._swap(list(zip(allocation.routes, back.routes, strict=True)))

    def _swap(self, pairs: list[tuple[tuple[int, int], tuple[int, int]]]) -> Reallocation:
        """Swap routes of two assistants. A pupil with another visit elsewhere is left with too few, and refused."""
        change: Reallocation = {}
        for source, (assistant, day) in [*pairs, *((second, first) for first, second in pairs)]:
            for pupil in self._draft.days[source]:
                change[pupil] = Allocation(assistant, change.get(pupil, Allocation(assistant, 0)).days | 1 << day)
        return change

    def _best_order_of_days(self, assistant: int) -> Reallocation:
        """Deal the assistant's routes over the week so that most pupils are on their current days."""
        draft, capacity, team = self._draft, self._packed.capacity[assistant], self._draft.team(assistant)
        orders, masks = _orders_of_days(len(capacity))
        loads = [draft.load((assistant, day)) for day in range(len(capacity))]
        days = masks[(capacity[orders] >= loads).all(axis=1)][:, [draft.allocations[pupil].days for pupil in team]]
        days = days[(days[:, :, None] == self._packed.patterns[team]).any(axis=2).all(axis=1)]
        best = days[(days == self._packed.current_days[team]).sum(axis=1).argmax()]
        return {pupil: Allocation(assistant, mask) for pupil, mask in zip(team, best.tolist(), strict=True)}

    def _are_one_place(self, one: int, other: int) -> bool:
        return one == other or self._packed.distances_m[one, other] == 0


@cache
def _orders_of_days(count: int) -> tuple[Ints, Ints]:
    """[orders, days]: where each day goes; and [orders, masks]: what each mask becomes."""
    orders = np.array(list(permutations(range(count))))
    bits = np.arange(1 << count)[:, None] >> np.arange(count) & 1
    return orders, ((1 << orders) @ bits.T).astype(np.uint8)
