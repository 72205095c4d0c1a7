"""One annealed search of one part: its temperatures, its prices, and the best valid plan that it has seen."""

from typing import NamedTuple

import numpy as np

from solver.kernels.anneal import Climate, anneal
from solver.kernels.construct import fill, seat, shed
from solver.kernels.rng import Rng
from solver.kernels.state import Records
from solver.search.budget import Budget
from solver.search.part import Part

K = dict(
    inherit=1,
    grow=1,
    pgrow=1,
    vary=1.3,
    focus=1.5,
    any=0.05,
    home=0.4,
    near=4,
    ip=1,
    ir=1,
    cold=0.05,
    share=0.15,
    final=0.01,
    step=0.02,
    round=0.5,
    price=1.2,
    hot=0.9,
    whole=0.5,
    phot=0.4,
    pupils=38,
    per=100,
    pstep=0.15,
    pcold=0.06,
    pshare=0.1,
    pfinal=0.03,
)
_PROHIBITIVE = 1e30
_SETTLING_ROUNDS = 100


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
        """With one part's score replaced by another."""
        return Score._make(whole - before + then for whole, before, then in zip(self, old, new, strict=True))


class Annealer:
    def __init__(self, part: Part, seats: Records, rng: Rng) -> None:
        """Start from these seats, in the part's numbering. They may break limits."""
        self.part = part
        self.search = part.new_search(rng)
        self._tally = self.search.tally
        self._scale_m = float(self._tally.scale_m)
        self._hour_m = self._scale_m * 1.7 / float(self.search.pupils.hours.mean())
        self._dearest_hour = 4.0 * part.longest_m
        self._round_length = max(int(K["round"] * len(seats)), 8)
        seat(self.search, seats)
        self.reset_prices()

    @property
    def best(self) -> Records:
        return self.search.best

    @property
    def score(self) -> Score:
        other, priority = self._tally.best_unserved_hours.tolist()
        return Score(priority, other, float(self._tally.best_cost), int(self._tally.best_metres))

    def reset_prices(self) -> None:
        self._set_fines(K["price"] * self._hour_m, 1.0, 3 * self._scale_m)
        self._tally.unserved_price = self._dearest_hour, 30 * self._dearest_hour

    def take_prices(self, whole: "Annealer") -> None:
        """Go on from the prices that a search of the whole problem has found."""
        chosen = self.part.assistants
        self.search.routes.hour_price = whole.search.routes.hour_price[chosen]
        for price in ("hour_price", "metre_price", "rent"):
            self.search.assistants[price] = whole.search.assistants[price][chosen]
        self._tally.move_price = whole.search.tally.move_price

    def _set_fines(self, hour_price: float, metre_price: float, move_price: float) -> None:
        self.search.routes.hour_price = self.search.assistants.hour_price = hour_price
        self.search.assistants.metre_price = metre_price
        self._tally.move_price = move_price

    def make_valid(self) -> None:
        """Drop pupils until no limit is broken, and serve all who then fit: the hardest to place first."""
        pupils = self.search.pupils
        order = np.lexsort((-pupils.week_hours, pupils.near_assistant_count, 1 - pupils.rank))
        shed(self.search, order[::-1].copy())
        self._set_fines(_PROHIBITIVE, _PROHIBITIVE, _PROHIBITIVE)
        # Pupils stay with their current assistants first, so that no move is spent on whoever happens to come early.
        for max_moves in (self._tally.moves, self.part.max_moves):
            self._tally.max_moves = max_moves
            fill(self.search, order, _PROHIBITIVE / 2)
        self.reset_prices()

    def serve_more(self, budget: Budget) -> None:
        """Look for room for the unserved, at almost any distance, until all are served."""
        climate = Climate(self._scale_m, 0.02, 0.3, self._hour_m / 4, self._dearest_hour, 30 * self._dearest_hour)
        for _, _, rounds in budget.slices(self._round_length):
            anneal(self.search, climate, climate, rounds, self._round_length)
            if not self.score.unserved_hours:
                break

    def cool(self, budget: Budget, hot: float, cold: float, share: float, final: float, step: float) -> None:
        """Anneal from `hot` times the length of a typical step."""
        if self.score.unserved_hours:
            self._tally.unserved_price = 5 * self._hour_m, 15 * self._hour_m
            lowest, highest = 3 * self._hour_m, 30 * self._dearest_hour
        else:
            lowest = highest = 1e4 * self._dearest_hour

        def climate(done: float) -> Climate:
            temperature_m = self._scale_m * hot * (cold / hot) ** done
            return Climate(temperature_m, share * (final / share) ** done, step, self._hour_m / 20, lowest, highest)

        for before, after, rounds in budget.slices(self._round_length):
            anneal(self.search, climate(before), climate(after), rounds, self._round_length)
        self._settle(climate(1)._replace(overbooked_share=1e-9, price_step=0.3), budget)

    def _settle(self, climate: Climate, budget: Budget) -> None:
        """Raise the fines until no limit is broken."""
        for _ in range(0, _SETTLING_ROUNDS, 4):
            if budget.stop.is_set() or (self._tally.overload == 0 and self._tally.moves <= self._tally.max_moves):
                return
            anneal(self.search, climate, climate, 4, self._round_length)
