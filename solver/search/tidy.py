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
from solver.search.draft import Change, Draft, Spot
from solver.search.seats import Days, days_of, routes_of, seats_of
from solver.search.terms import Terms, terms_of

_LONGEST_CHAIN = 6
_SECONDS_WHEN_STOPPED = 0.25


def tidy_routes(problem: Problem, routes: tuple[Route, ...]) -> tuple[Route, ...]:
    """For a valid plan from any method. The result is valid, serves the same pupils, and is no longer."""
    terms = terms_of(problem, Prices())
    return routes_of(problem, tidy(terms, days_of(seats_of(problem, terms, routes))))


def tidy(terms: Terms, days: Days, stop: threading.Event | None = None) -> Days:
    """Once `stop` is set it goes on for a moment, which is enough for all but the largest problems."""
    draft, deadline = Draft(terms, days), math.inf
    ways_back = _WaysBack(terms, draft)
    while draft.touched:
        assistants, draft.touched = draft.touched, set()
        for change in ways_back.involving(assistants):
            draft.take_if_free(change)
            if stop and stop.is_set():
                deadline = min(deadline, time.perf_counter() + _SECONDS_WHEN_STOPPED)
                if time.perf_counter() > deadline:
                    return draft.days
    return draft.days


class _WaysBack:
    """Changes that undo differences from the current plan. Each is made up from the draft as it is by then."""

    def __init__(self, terms: Terms, draft: Draft) -> None:
        self._packed, self._draft = terms.packed, draft

    def involving(self, assistants: set[int]) -> Iterator[Change]:
        draft = self._draft
        pupils = [pupil for pupil, spot in draft.spots.items() if self._differs(pupil)]
        yield self._returning(pupils)
        for assistant in sorted(assistants & {draft.spots[pupil].assistant for pupil in pupils}):
            yield self._best_order_of_days(assistant)
            yield self._returning(draft.team(assistant))
        for pupil in pupils:
            if self._differs(pupil) and assistants & {draft.spots[pupil].assistant, draft.current[pupil].assistant}:
                yield self._chain(pupil)
                yield from self._of_one_pupil(pupil)
                yield from self._of_whole_days(pupil)

    def _differs(self, pupil: int) -> bool:
        return any(self._draft.differences(pupil, self._draft.spots[pupil]))

    def _way_back(self, pupil: int) -> Spot:
        """His current assistant and days, as far as they are known and still allowed."""
        draft = self._draft
        (assistant, days), spot = draft.current[pupil], draft.spots[pupil]
        if not (0 <= assistant < len(self._packed.home) and self._packed.allowed[pupil, assistant]):
            assistant = spot.assistant
        return Spot(assistant, days if draft.may_have(pupil, Spot(assistant, days)) else spot.days)

    def _returning(self, pupils: list[int]) -> Change:
        return {pupil: self._way_back(pupil) for pupil in pupils if self._differs(pupil)}

    def _chain(self, pupil: int) -> Change:
        """He goes back, and so do those in his way, and those in theirs."""
        change = self._returning([pupil])
        while len(change) < _LONGEST_CHAIN:
            in_the_way = [other for route in self._draft.overbooked_by(change) for other in self._draft.days[route]]
            if (more := self._returning(in_the_way)).keys() <= change.keys():
                break
            change |= more
        return change

    def _of_one_pupil(self, pupil: int) -> Iterator[Change]:
        """Alone, on any days, or in exchange for a pupil of the same school."""
        draft, school = self._draft, self._packed.school
        back = self._way_back(pupil)
        for assistant in dict.fromkeys([back.assistant, draft.spots[pupil].assistant]):
            for days in draft.patterns[pupil] if assistant != draft.spots[pupil].assistant else [back.days]:
                yield {pupil: Spot(assistant, days)}
            for other in draft.team(assistant):
                if other != pupil and self._are_one_place(school[pupil], school[other]):
                    yield {pupil: draft.spots[other], other: draft.spots[pupil]}

    def _of_whole_days(self, pupil: int) -> Iterator[Change]:
        """With all who share his day, or his assistant's week."""
        draft, home = self._draft, self._packed.home
        spot, back = draft.spots[pupil], self._way_back(pupil)
        yield self._returning([other for route in spot.routes for other in draft.days[route]])
        one, other = spot.assistant, back.assistant
        if one != other and self._are_one_place(home[one], home[other]):
            yield self._swap([((one, day), (other, day)) for day in range(self._packed.capacity.shape[1])])
            yield self._swap(list(zip(spot.routes, back.routes, strict=True)))

    def _swap(self, pairs: list[tuple[tuple[int, int], tuple[int, int]]]) -> Change:
        """Of routes of two assistants. A pupil with another visit elsewhere is left with too few, and refused."""
        change: Change = {}
        for source, (assistant, day) in [*pairs, *((second, first) for first, second in pairs)]:
            for pupil in self._draft.days[source]:
                change[pupil] = Spot(assistant, change.get(pupil, Spot(assistant, 0)).days | 1 << day)
        return change

    def _best_order_of_days(self, assistant: int) -> Change:
        """Of all ways to deal her routes over the week, the one that leaves most pupils on their current days."""
        draft, capacity, team = self._draft, self._packed.capacity[assistant], self._draft.team(assistant)
        orders, masks = _orders_of_days(len(capacity))
        loads = [draft.load((assistant, day)) for day in range(len(capacity))]
        days = masks[(capacity[orders] >= loads).all(axis=1)][:, [draft.spots[pupil].days for pupil in team]]
        days = days[(days[:, :, None] == self._packed.patterns[team]).any(axis=2).all(axis=1)]
        best = days[(days == self._packed.current_days[team]).sum(axis=1).argmax()]
        return {pupil: Spot(assistant, mask) for pupil, mask in zip(team, best.tolist(), strict=True)}

    def _are_one_place(self, one: int, other: int) -> bool:
        return one == other or self._packed.distances_m[one, other] == 0


@cache
def _orders_of_days(count: int) -> tuple[Ints, Ints]:
    """[orders, days]: where each day goes; and [orders, masks]: what each mask becomes."""
    orders = np.array(list(permutations(range(count))))
    bits = np.arange(1 << count)[:, None] >> np.arange(count) & 1
    return orders, ((1 << orders) @ bits.T).astype(np.uint8)
