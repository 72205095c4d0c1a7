"""The last pass: every day in its best order, and no change of assistant or days that gains nothing."""

import math
import threading
import time
from collections.abc import Iterator
from functools import cache
from itertools import permutations

import numpy as np

from solver.kernels.packed import Ints
from solver.options import Prices
from solver.plan import Route
from solver.problem import Problem
from solver.search.assignments import Days, assignments_of, days_of, routes_of
from solver.search.draft import Allocation, Draft, Reallocation
from solver.search.priced import PricedProblem, price_problem

_LONGEST_CHAIN = 6
SECONDS_WHEN_STOPPED = 0.25


def tidy_routes(problem: Problem, routes: tuple[Route, ...]) -> tuple[Route, ...]:
    """For a valid plan from any method. The result is valid, serves the same pupils, and is no longer."""
    priced = price_problem(problem, Prices())
    return routes_of(problem, tidy(priced, days_of(assignments_of(problem, priced, routes))))


def tidy(priced: PricedProblem, days: Days, stop: threading.Event | None = None) -> Days:
    """Once `stop` is set it goes on for a moment, which is enough for all but the largest problems."""
    draft, deadline = Draft(priced, days), math.inf
    ways_back = _WaysBack(priced, draft)
    while draft.touched:
        assistants, draft.touched = draft.touched, set()
        for change in ways_back.involving(assistants):
            draft.take_if_free(change)
            if stop and stop.is_set():
                deadline = min(deadline, time.perf_counter() + SECONDS_WHEN_STOPPED)
                if time.perf_counter() > deadline:
                    return draft.days
    return draft.days


class _WaysBack:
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

    def _way_back(self, pupil: int) -> Allocation:
        """His current assistant and days, as far as they are known and still allowed."""
        draft = self._draft
        (assistant, days), allocation = draft.current[pupil], draft.allocations[pupil]
        if not (0 <= assistant < len(self._packed.home) and self._packed.allowed[pupil, assistant]):
            assistant = allocation.assistant
        return Allocation(assistant, days if draft.may_have(pupil, Allocation(assistant, days)) else allocation.days)

    def _returning(self, pupils: list[int]) -> Reallocation:
        return {pupil: self._way_back(pupil) for pupil in pupils if self._differs(pupil)}

    def _chain(self, pupil: int) -> Reallocation:
        """He goes back, and so do those in his way, and those in theirs."""
        change = self._returning([pupil])
        while len(change) < _LONGEST_CHAIN:
            in_the_way = [other for route in self._draft.overbooked_by(change) for other in self._draft.days[route]]
            if (more := self._returning(in_the_way)).keys() <= change.keys():
                break
            change |= more
        return change

    def _of_one_pupil(self, pupil: int) -> Iterator[Reallocation]:
        """Alone, on any days, or in exchange for a pupil of the same school."""
        draft, school = self._draft, self._packed.school
        back = self._way_back(pupil)
        for assistant in dict.fromkeys([back.assistant, draft.allocations[pupil].assistant]):
            for days in draft.patterns[pupil] if assistant != draft.allocations[pupil].assistant else [back.days]:
                yield {pupil: Allocation(assistant, days)}
            for other in draft.team(assistant):
                if other != pupil and self._are_one_place(school[pupil], school[other]):
                    yield {pupil: draft.allocations[other], other: draft.allocations[pupil]}

    def _of_whole_days(self, pupil: int) -> Iterator[Reallocation]:
        """With all who share his day, or his assistant's week."""
        draft, home = self._draft, self._packed.home
        allocation, back = draft.allocations[pupil], self._way_back(pupil)
        yield self._returning([other for route in allocation.routes for other in draft.days[route]])
        one, other = allocation.assistant, back.assistant
        if one != other and self._are_one_place(home[one], home[other]):
            yield self._swap([((one, day), (other, day)) for day in range(self._packed.capacity.shape[1])])
            yield self._swap(list(zip(allocation.routes, back.routes, strict=True)))

    def _swap(self, pairs: list[tuple[tuple[int, int], tuple[int, int]]]) -> Reallocation:
        """Of routes of two assistants. A pupil with another visit elsewhere is left with too few, and refused."""
        change: Reallocation = {}
        for source, (assistant, day) in [*pairs, *((second, first) for first, second in pairs)]:
            for pupil in self._draft.days[source]:
                change[pupil] = Allocation(assistant, change.get(pupil, Allocation(assistant, 0)).days | 1 << day)
        return change

    def _best_order_of_days(self, assistant: int) -> Reallocation:
        """Of all ways to deal her routes over the week, the one that leaves most pupils on their current days."""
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
