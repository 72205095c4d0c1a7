"""Simulated annealing in which limits may be broken, for fines that rise while they are and fall while they are not.

It is the auction's idea kept going: the price of an overbooked day goes up until somebody moves out.
"""

import math
from typing import NamedTuple

from solver.kernels.jit import inlined, lean_kernel
from solver.kernels.moves import pick_exchange, pick_ruin
from solver.kernels.rng import uniform
from solver.kernels.state import ABSENT, Record, Search
from solver.kernels.trial import try_picks

PRIORITY_FACTOR = 3.0  # an unserved hour with priority costs at least so many without
_EXCHANGES = 10  # in an iteration
_LOWEST_METRE_PRICE = 0.05
_HIGHEST_PRICE = 1e18


class Climate(NamedTuple):
    temperature_m: float
    broken_share: float  # of the time, that each limit should be broken
    price_step: float  # the share by which a price may move in one round
    rent_step: float
    lowest_price: float
    lowest_unserved_price: float
    highest_unserved_price: float
    focus: int


@lean_kernel
def anneal(search: Search, start: Climate, end: Climate, rounds: int, round_length: int) -> None:
    """Go from one climate's temperature and share to the other's. Prices move after each round of iterations."""
    search.tally.focus = start.focus
    for done in range(rounds):
        share = (done + 0.5) / rounds
        temperature_m = start.temperature_m * (end.temperature_m / start.temperature_m) ** share
        for _ in range(round_length):
            # Drawn first, so that a trial can give up as soon as it is past it.
            _iterate(search, -temperature_m * math.log(uniform(search.rng)))
        _reprice(search, start, start.broken_share * (end.broken_share / start.broken_share) ** share)


@inlined
def _iterate(search: Search, limit: float) -> None:
    """One ruin, and several exchanges, which are much quicker."""
    tally = search.tally
    for step in range(1 + _EXCHANGES):
        tally.trials += 1
        tally.pick_count = 0
        if step:
            pick_exchange(search, limit)
        else:
            pick_ruin(search)
        if tally.pick_count and try_picks(search, limit) <= limit:
            keep_if_best(search)


@inlined
def keep_if_best(search: Search) -> None:
    tally = search.tally
    if tally.overload or tally.moves > tally.max_moves:
        return
    unserved, best = tally.unserved_hours, tally.best_unserved_hours
    if (unserved[1], unserved[0], tally.cost) >= (best[1], best[0], tally.best_cost):
        return
    best[1], best[0], tally.best_cost = unserved[1], unserved[0], tally.cost
    for number in range(len(search.pupils)):
        search.best[number].assistant = ABSENT
        for day in range(len(search.links)):
            search.best[number].position[day] = ABSENT
    tally.best_metres = 0
    for assistant in range(len(search.assistants)):
        tally.best_metres += search.assistants[assistant].metres
        for day in range(len(search.links)):
            node = search.assistants[assistant].home
            for position in range(search.routes[assistant, day].size):
                node = search.links[day, node].after
                search.best[node].assistant = assistant
                search.best[node].position[day] = position


@inlined
def _reprice(search: Search, climate: Climate, share: float) -> None:
    tally, step, lowest = search.tally, climate.price_step, climate.lowest_price
    for number in range(len(search.assistants)):
        assistant = search.assistants[number]
        over, under = assistant.load > assistant.capacity, assistant.load < assistant.capacity
        assistant.hour_price = _moved(assistant.hour_price, over, share, step, lowest)
        # A sought-after assistant's rent rises until she too has a free hour now and then for others to try.
        assistant.rent = max(0.0, assistant.rent + climate.rent_step * (over - under + 2 * share))
        over = assistant.metres > assistant.max_week_m
        assistant.metre_price = _moved(assistant.metre_price, over, share, step, _LOWEST_METRE_PRICE)
        for day in range(len(search.links)):
            route = search.routes[number, day]
            route.hour_price = _moved(route.hour_price, route.load > route.capacity, share, step, lowest)
    # There is one cap and there are many days, so it can be broken more often and all still hold at once.
    cap_share = min(0.4, 20 * share)
    tally.move_price = _moved(tally.move_price, tally.moves > tally.max_moves, cap_share, step, lowest)
    _reprice_unserved(tally, climate)


@inlined
def _reprice_unserved(tally: Record, climate: Climate) -> None:
    """As low as keeps the best plan's hours served: the lower, the freer the others move."""
    for rank in range(2):
        behind = tally.unserved_hours[rank] > tally.best_unserved_hours[rank]
        price = _moved(tally.unserved_price[rank], behind, 0.2, climate.price_step / 2, climate.lowest_unserved_price)
        tally.unserved_price[rank] = min(price, climate.highest_unserved_price)
    tally.unserved_price[1] = max(tally.unserved_price[1], PRIORITY_FACTOR * tally.unserved_price[0])


@inlined
def _moved(price: float, broken: bool, share: float, step: float, lowest: float) -> float:
    """Steady where the limit is broken for this share of the time."""
    return min(max(price * (1 + step * (broken - share)), lowest), _HIGHEST_PRICE)
