"""A valid plan that takes a change only if it brings pupils closer to what they have now, at no cost."""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

import numpy as np

from solver.kernels.state import ABSENT, MAX_DAYS
from solver.search.assignments import Days
from solver.search.priced import PricedProblem
from solver.search.tours import Tours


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
        """For how many of his children this is another assistant, and whether these are other days."""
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
        """Of these pupils' allocations and these assistants' weeks, with `days` in place of the draft's."""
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
