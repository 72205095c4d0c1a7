"""The auction of the paper's section 4.2, in which pupils bid for assistants' hours.

A pupil's hours are similar agents: they bid together, for an assistant and a set of days, and pay one price.
The hours of an assistant's day are similar objects. A price is in metres for an hour.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.kernels.jit import Rng, below, inlined, int64, lean_kernel
from solver.kernels.packed import Ints, Packed

# The paper's L: bids without progress after which free hours cost nothing again.
_PERTURB_AFTER = 10
# A war of prices: this many bids for each pupil, without a better assignment. The paper counts seconds.
_RESTART_AFTER = 40


class PaperWeek(NamedTuple):
    """A valid week, whole or partial. An extra assistant, the last, stands for nobody and has the unserved pupils."""

    assistant: Ints  # [pupils]
    days: Ints  # [pupils], a mask; 0 if unserved
    team: NDArray[np.int32]  # [assistants + 1, pupils], each one's pupils
    team_size: Ints  # [assistants + 1]
    free_hours: Ints  # [assistants + 1, days]
    worth: Ints  # [pupils]: weekly hours, scaled so that one hour with priority outweighs all others
    halt: NDArray[np.bool_]  # [1], set from another thread to end every loop


def new_week(packed: Packed, halt: NDArray[np.bool_]) -> PaperWeek:
    """Nobody is served yet."""
    pupils, (assistants, days) = len(packed.school), packed.capacity.shape
    team = np.zeros((assistants + 1, pupils), np.int32)
    team[assistants] = np.arange(pupils)
    hours = packed.visits * packed.hours * packed.allowed.any(axis=1)
    return PaperWeek(
        assistant=np.full(pupils, assistants, np.int64),
        days=np.zeros(pupils, np.int64),
        team=team,
        team_size=np.array([0] * assistants + [pupils], np.int64),
        free_hours=np.vstack([packed.capacity, np.zeros(days, np.int64)]),
        worth=np.where(packed.priority, hours * (hours[~packed.priority].sum() + 1), hours),
        halt=halt,
    )


@inlined
def reassign(week: PaperWeek, pupil: int, hours: int, assistant: int, days: int) -> None:
    """The pupil goes last in the new team, and the old team keeps its order."""
    former = week.assistant[pupil]
    kept = 0
    for position in range(week.team_size[former]):
        if week.team[former, position] != pupil:
            week.team[former, kept] = week.team[former, position]
            kept += 1
    week.team_size[former] = kept
    for day in range(week.free_hours.shape[1]):
        week.free_hours[former, day] += hours * (week.days[pupil] >> day & 1)
        week.free_hours[assistant, day] -= hours * (days >> day & 1)
    week.team[assistant, week.team_size[assistant]] = pupil
    week.team_size[assistant] += 1
    week.assistant[pupil] = assistant
    week.days[pupil] = days


class Market(NamedTuple):
    paid: NDArray[np.float64]  # [pupils], for each hour held; every team is sorted by it
    asked: NDArray[np.float64]  # [assistants, days], for a free hour
    day_cost: NDArray[np.float64]  # [days], of one visit, for the bidder and the assistant in hand
    bidding: NDArray[np.bool_]  # [pupils]
    best_assistant: Ints  # [pupils]
    best_days: Ints  # [pupils]


def new_market(packed: Packed) -> Market:
    pupils = len(packed.school)
    return Market(
        paid=np.zeros(pupils),
        asked=np.zeros(packed.capacity.shape),
        day_cost=np.zeros(packed.capacity.shape[1]),
        bidding=np.zeros(pupils, np.bool_),
        best_assistant=np.zeros(pupils, np.int64),
        best_days=np.zeros(pupils, np.int64),
    )


@lean_kernel
def auction(packed: Packed, week: PaperWeek, market: Market, epsilon_m: float, most_bids: int, rng: Rng) -> bool:
    """Let the `bidding` pupils bid until all are served, and say whether they are.

    After a war of prices, or `most_bids`, the week is left at the fullest that it has been.
    """
    nobody = len(packed.home)
    least_worth, fewest_waiting, stalled, fruitless = 2**62, len(week.days) + 1, 0, 0
    while True:
        bidder, waiting, waiting_worth = _select(packed, week, market, rng)
        if not waiting:
            return True
        stalled, fruitless, most_bids = stalled + 1, fruitless + 1, most_bids - 1
        if waiting_worth < least_worth:
            least_worth, fruitless = waiting_worth, 0
            for pupil in range(len(week.days)):
                market.best_assistant[pupil], market.best_days[pupil] = week.assistant[pupil], week.days[pupil]
        if fruitless > _RESTART_AFTER * len(week.days) or most_bids < 0 or week.halt[0]:
            break
        if waiting < fewest_waiting:
            fewest_waiting, stalled = waiting, 0
        elif stalled >= _PERTURB_AFTER:
            fewest_waiting, stalled = waiting, 0
            for assistant in range(nobody):
                for day in range(len(market.day_cost)):
                    market.asked[assistant, day] = 0
        assistant, days, price = _bid(packed, week, market, bidder)
        _award(packed, week, market, bidder, assistant, days, price + epsilon_m)
    for pupil in range(len(week.days)):
        reassign(week, pupil, packed.hours[pupil], market.best_assistant[pupil], market.best_days[pupil])
    return False


@inlined
def _select(packed: Packed, week: PaperWeek, market: Market, rng: Rng) -> tuple[int, int, int]:
    """A random waiting pupil, one with priority if any waits; how many wait; and their worth."""
    nobody = len(packed.home)
    waiting = urgent = worth = int64(0)
    for position in range(week.team_size[nobody]):
        pupil = week.team[nobody, position]
        if market.bidding[pupil]:
            waiting, urgent, worth = waiting + 1, urgent + packed.priority[pupil], worth + week.worth[pupil]
    skipped = below(rng, urgent if urgent else waiting)
    for position in range(week.team_size[nobody]):
        pupil = week.team[nobody, position]
        skipped -= market.bidding[pupil] and (packed.priority[pupil] or not urgent)
        if skipped < 0:
            return int64(pupil), waiting, worth
    return 0, 0, 0


@inlined
def _bid(packed: Packed, week: PaperWeek, market: Market, pupil: int) -> tuple[int, int, float]:
    """The best offer, and the price at which the second best would be as good (equations 10 to 12)."""
    hours, school = packed.hours[pupil], packed.school[pupil]
    best, second, best_price, best_assistant, best_days = np.inf, np.inf, 0.0, int64(0), int64(0)
    for assistant in range(len(packed.home)):
        home = packed.home[assistant]
        metres = 0.5 * packed.distances_m[school, home] + 0.5 * packed.distances_m[home, school]
        if not packed.allowed[pupil, assistant] or metres >= second:
            continue
        for day in range(len(market.day_cost)):
            market.day_cost[day] = _cost_of_hours(packed, week, market, assistant, day, hours)
        for pattern in range(packed.pattern_count[pupil]):
            days, price = int64(packed.patterns[pupil, pattern]), 0.0
            for day in range(len(market.day_cost)):
                price += market.day_cost[day] if days >> day & 1 else 0.0
            price /= hours * packed.visits[pupil]
            second = min(second, max(best, metres + price))
            if metres + price < best:
                best, best_price, best_assistant, best_days = metres + price, price, assistant, days
    return best_assistant, best_days, best_price + (second - best if second < np.inf else 0.0)


@inlined
def _cost_of_hours(packed: Packed, week: PaperWeek, market: Market, assistant: int, day: int, hours: int) -> float:
    """Free hours first, then those of the pupils who paid least."""
    if packed.capacity[assistant, day] < hours:
        return np.inf
    taken = min(hours, week.free_hours[assistant, day])
    cost, position = taken * market.asked[assistant, day], 0
    while taken < hours:
        holder = week.team[assistant, position]
        more = min(hours - taken, packed.hours[holder]) * (week.days[holder] >> day & 1)
        cost, taken, position = cost + more * market.paid[holder], taken + more, position + 1
    return cost


@inlined
def _award(
    packed: Packed, week: PaperWeek, market: Market, pupil: int, assistant: int, days: int, price: float
) -> None:
    """Whoever loses an hour loses them all (step 2c), and they keep their price."""
    position = 0
    while position < week.team_size[assistant]:
        holder, in_the_way = int64(week.team[assistant, position]), False
        for day in range(len(market.day_cost)):
            shared = (days & week.days[holder]) >> day & 1
            in_the_way |= shared and week.free_hours[assistant, day] < packed.hours[pupil]
        if in_the_way:
            for day in range(len(market.day_cost)):
                if week.days[holder] >> day & 1:
                    market.asked[assistant, day] = market.paid[holder]
            reassign(week, holder, packed.hours[holder], len(packed.home), int64(0))
        else:
            position += 1
    reassign(week, pupil, packed.hours[pupil], assistant, days)
    market.paid[pupil] = price
    while position and market.paid[week.team[assistant, position - 1]] > price:
        week.team[assistant, position] = week.team[assistant, position - 1]
        position -= 1
    week.team[assistant, position] = pupil
