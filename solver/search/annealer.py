"""One annealed search of one part: its budget, temperatures and prices, and the best valid plan that it has seen."""

import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from solver.kernels.anneal import PRIORITY_FACTOR, Cooling, anneal, drop_until_valid, fill, load_plan
from solver.kernels.jit import Rng
from solver.kernels.pricing import CHANGED_START_M
from solver.kernels.state import Records
from solver.search.part import Part

_SLICE = 2000  # iterations between two looks at the clock and the stop flag: about 5 ms
# In typical steps for a typical visit's hours.
_FIRST_HOUR_PRICE = 1.8
_SCARCITY_STEP = 0.01
_EXCHANGES, _EXCHANGES_WITH_CLOCK = 10, 6  # in an iteration
_HEAT_STOPS, _MOST_HEAT, _COLD_WITH_CLOCK = 11, 2.8, 1.3
_BROKEN_WITH_CLOCK, _PRICE_STEP_WITH_CLOCK = 0.65, 0.06
_PROHIBITIVE = 1e30
_BROKEN_AT_ONCE = 3
_MAIN_SHARE, _MAIN_SHARE_WITH_CLOCK = 0.87, 0.91  # the rest is for settling, if need be
_SETTLING_SECONDS_WHEN_STOPPED = 0.2


@dataclass
class Budget:
    seconds: float | None
    iterations: int | None
    stop: threading.Event
    started: float = field(default_factory=time.perf_counter)
    spent: int = 0

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    @property
    def share(self) -> float:
        """How much is used, from 0 to 1."""
        pairs = ((self.elapsed, self.seconds), (self.spent, self.iterations))
        return max(used / given if used < given else 1.0 for used, given in pairs if given is not None)

    @property
    def is_over(self) -> bool:
        return self.share == 1 or self.stop.is_set()

    def portion(self, share: float, threads: int = 1, most: int | None = None) -> "Budget":
        """A share of what is left, for each of some threads, but no more than `most` iterations."""
        seconds = None if self.seconds is None else share * (self.seconds - self.elapsed)
        iterations = most
        if self.iterations is not None:
            iterations = min(int(share * (self.iterations - self.spent) / threads), most or self.iterations)
        return Budget(seconds, iterations, self.stop)

    def slices(self, unit: int, longest: int = _SLICE) -> Iterator[tuple[float, float, int]]:
        """Until it is over: the shares used before and after a slice, and how many units of iterations that is."""
        while not self.is_over:
            wanted = min(_SLICE, longest, longest if self.iterations is None else self.iterations - self.spent)
            units, before = max(wanted // unit, 1), self.share
            self.spent += units * unit
            yield before, self.share, units


class CoolingSchedule(NamedTuple):
    """Each pair goes from its first to its second value."""

    temperature: tuple[float, float]  # in typical steps
    broken_share: tuple[float, float]  # of the time, that each limit may be broken
    price_step: float
    focus: int = 0  # see `state.STATUS`


WHOLE = CoolingSchedule((0.65, 0.07), (0.2, 0.015), 0.02)
DISTRICT = CoolingSchedule((0.5, 0.07), (0.15, 0.01), 0.03)
PART = CoolingSchedule((0.4, 0.06), (0.1, 0.03), 0.15)
_SERVE_MORE = CoolingSchedule((0.5, 0.5), (0.05, 0.05), 0.2, focus=8)
_DESCENT = CoolingSchedule((1.0, 1.0), (1e-9, 1e-9), 0.0)
_SETTLE = CoolingSchedule((0.15, 0.15), (1e-9, 1e-9), 0.15, focus=16)


def _with_clock(schedule: CoolingSchedule, stops_a_day: float) -> CoolingSchedule:
    """Times block most small changes to a day of few stops, so it takes more heat to get anywhere."""
    (hot, cold), (loose, tight) = schedule.temperature, schedule.broken_share
    temperature = hot * min(max(_HEAT_STOPS / stops_a_day, 1), _MOST_HEAT), _COLD_WITH_CLOCK * cold
    broken_share = _BROKEN_WITH_CLOCK * loose, _BROKEN_WITH_CLOCK * tight
    return CoolingSchedule(temperature, broken_share, max(schedule.price_step, _PRICE_STEP_WITH_CLOCK), schedule.focus)


class Score(NamedTuple):
    """Lower is better."""

    unserved_priority_hours: int
    unserved_other_hours: int
    cost: float
    metres: int

    @property
    def unserved_hours(self) -> int:
        return self.unserved_priority_hours + self.unserved_other_hours

    def after(self, old: "Score", new: "Score") -> "Score":
        """The whole plan's score once a part's score has gone from `old` to `new`."""
        return Score._make(whole - before + then for whole, before, then in zip(self, old, new, strict=True))


class Annealer:
    def __init__(self, part: Part, assignments: Records, rng: Rng) -> None:
        """Start from the part's share of the whole problem's assignments. They may break limits."""
        self.part, self.search, self._timing = part, part.new_search(rng), part.new_timing(assignments)
        self._status = self.search.status
        self._main_share = _MAIN_SHARE_WITH_CLOCK if self._timing else _MAIN_SHARE
        self._step_m = float(self._status.scale_m)
        self._hour_m = self._step_m / float(self.search.pupils.hours.mean())
        self._dearest_hour_m = 4.0 * part.dearest_visit_m
        self._round_length = max(len(part.pupils) // 2, 8)
        # Focused trials reach the few pupils in trouble soon, however many others there are.
        self._focused_round_length = min(self._round_length, 250)
        load_plan(self.search, self._timing, part.cut(assignments))
        self._set_penalties(_FIRST_HOUR_PRICE * self._hour_m, 1.0, 3 * self._step_m)
        self._note_prices()

    @property
    def best(self) -> Records:
        return self.search.best

    @property
    def score(self) -> Score:
        other, priority = self._status.best_unserved_hours.tolist()
        return Score(priority, other, float(self._status.best_cost), int(self._status.best_metres))

    @property
    def is_settled(self) -> bool:
        """Whether the plan in hand is valid, and serves as many hours as the best."""
        status = self._status
        is_valid = status.overload == 0 and status.moves <= status.max_moves
        return bool(is_valid and tuple(status.unserved_hours[::-1]) <= self.score[:2])

    def forget_best(self) -> None:
        """The next valid plan that serves as many hours becomes the best. Until then the score's cost is infinite."""
        self._status.best_cost = np.inf

    def take_prices(self, whole: "Annealer") -> None:
        """Go on from the prices that a search of the whole problem has found."""
        chosen = self.part.assistants
        routes, assistants, self._status.move_price = whole._noted_prices
        for price in ("hour_price", "late_price"):
            self.search.routes[price] = routes[price][chosen]
        for price in ("hour_price", "metre_price", "scarcity_price"):
            self.search.assistants[price] = assistants[price][chosen]

    def make_valid(self) -> None:
        """Drop pupils until no limit is broken, and serve all who then fit. It spoils the prices for annealing."""
        pupils = self.search.pupils
        hardest_first = np.lexsort((-pupils.week_hours, pupils.near_assistant_count, 1 - pupils.rank))
        drop_until_valid(self.search, self._timing, hardest_first[::-1].copy())
        self._set_penalties(_PROHIBITIVE, _PROHIBITIVE, _PROHIBITIVE)
        # Pupils stay with their current assistants first, so that no move is spent on whoever happens to come early.
        for max_moves in (self._status.moves, self.part.max_moves):
            self._status.max_moves = max_moves
            fill(self.search, self._timing, hardest_first, _PROHIBITIVE / 2)

    def serve_more(self, budget: Budget, enough_hours: int) -> None:
        """Look for room for the unserved at any distance, until only `enough_hours` without priority are left."""
        self._price_unserved(insist=True)
        cooling = self._cooling(_SERVE_MORE, 1)
        trying = budget.portion(self._main_share)
        for _, _, rounds in trying.slices(self._focused_round_length):
            anneal(self.search, self._timing, cooling, cooling, rounds, self._focused_round_length)
            if self.score[:2] <= (0, enough_hours):
                break
        budget.spent += trying.spent
        self.settle(budget)

    def cool(self, budget: Budget, schedule: CoolingSchedule, insist: bool = False) -> None:
        """Anneal, and settle. It tries to serve everyone if `insist`, else only as many hours as its best plan does."""
        self._price_unserved(insist or not self.score.unserved_hours)
        if self._timing:
            schedule = _with_clock(schedule, self.part.stops_a_day)
        main = budget.portion(self._main_share)
        for before, after, rounds in main.slices(self._round_length):
            start, end = self._cooling(schedule, before), self._cooling(schedule, after)
            anneal(self.search, self._timing, start, end, rounds, self._round_length)
        budget.spent += main.spent
        self._note_prices()
        if budget.stop.is_set():
            budget = Budget(_SETTLING_SECONDS_WHEN_STOPPED, budget.iterations, threading.Event())
        self.settle(budget)

    def settle(self, budget: Budget) -> None:
        """Raise the penalties until no limit is broken: all that was gained is lost unless it ends in a valid plan."""
        cooling = self._cooling(_SETTLE, 0)
        for _, _, rounds in budget.slices(self._focused_round_length, 4 * self._focused_round_length):
            if self.is_settled:
                return
            anneal(self.search, self._timing, cooling, cooling, rounds, self._focused_round_length)

    def finish(self) -> None:
        """Save what can be saved of a plan that has not settled."""
        if not self.is_settled:
            self.make_valid()

    def descend(self, budget: Budget) -> None:
        """Take only what costs nothing. The small prices of changes then bring back what the pupils have now."""
        self._status.keeps_starts = True
        self._price_unserved(insist=True)
        self._set_penalties(_PROHIBITIVE, _PROHIBITIVE, _PROHIBITIVE)
        cooling = self._cooling(_DESCENT, 0)._replace(temperature_m=CHANGED_START_M / 100, scarcity_step=0.0)
        for _, _, rounds in budget.slices(self._round_length):
            anneal(self.search, self._timing, cooling, cooling, rounds, self._round_length)

    def _note_prices(self) -> None:
        """Remember the prices for parts to start from, before settling drives them up."""
        self._noted_prices = self.search.routes.copy(), self.search.assistants.copy(), self._status.move_price

    def _set_penalties(self, hour_price: float, metre_price: float, move_price: float) -> None:
        self.search.routes["hour_price"] = self.search.assistants["hour_price"] = hour_price
        self.search.routes["late_price"] = hour_price
        self.search.assistants["metre_price"] = metre_price
        self._status.move_price = move_price

    def _price_unserved(self, insist: bool) -> None:
        lowest = self._dearest_hour_m if insist else 5 * self._hour_m
        self._unserved_prices = lowest, 100 * self._dearest_hour_m
        self._status.unserved_price = 2 * lowest, 2 * lowest * PRIORITY_FACTOR ** (1 + 2 * insist)

    def _cooling(self, schedule: CoolingSchedule, done: float) -> Cooling:
        (hot, cold), (loose, tight) = schedule.temperature, schedule.broken_share
        # The more days there are, the less often each may be overbooked if all are ever to be valid at once.
        tight = min(tight, _BROKEN_AT_ONCE / self.search.routes.size)
        return Cooling(
            self._step_m * hot * (cold / hot) ** done,
            loose * (tight / loose) ** done,
            schedule.price_step,
            _SCARCITY_STEP * self._hour_m,
            self._hour_m / 12,
            *self._unserved_prices,
            schedule.focus * (1 + len(self.best) // 1000),
            _EXCHANGES_WITH_CLOCK if self._timing else _EXCHANGES,
        )
