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


class Climate(NamedTuple):
    temperature_m: float
    overbooked_share: float  # of the time, that each limit should be broken
    price_step: float  # the share by which a price may move in one round
    lowest_price: float
    lowest_unserved_price: float
    highest_unserved_price: float


@lean_kernel
def anneal(search: Search, start: Climate, end: Climate, rounds: int, round_length: int) -> None:
    """Go from one climate to the other. Prices move after each round of iterations."""
    tally = search.tally
    exchanges = int(tally.knobs[11])
    for done in range(rounds):
        share = (done + 0.5) / rounds
        temperature_m = start.temperature_m * (end.temperature_m / start.temperature_m) ** share
        for _ in range(round_length):
            limit = -temperature_m * math.log(uniform(search.rng))
            for step in range(exchanges + 1):
                tally.trials += 1
                tally.pick_count = 0
                if step:
                    pick_exchange(search, limit)
                else:
                    pick_ruin(search)
                kind = 4 * (step > 0)
                tally.stats[kind] += 1
                tally.stats[kind + 1] += tally.pick_count > 0
                old = tally.cost
                if tally.pick_count and try_picks(search, limit):
                    tally.stats[kind + 2] += 1
                    tally.stats[kind + 3] += old != tally.cost
                    keep_if_best(search)
        _reprice(search, start, start.overbooked_share * (end.overbooked_share / start.overbooked_share) ** share)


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
def _reprice(search: Search, climate: Climate, overbooked_share: float) -> None:
    tally = search.tally
    _reprice_unserved(tally, climate)
    step, lowest = climate.price_step, climate.lowest_price
    for number in range(len(search.assistants)):
        assistant = search.assistants[number]
        over = assistant.load > assistant.capacity
        assistant.hour_price = _moved(assistant.hour_price, over, overbooked_share, step, lowest)
        assistant.rent = max(
            0.0,
            assistant.rent * (1 - tally.knobs[17])
            + tally.knobs[15]
            * tally.scale_m
            * (over - (assistant.load < assistant.capacity) + tally.knobs[16] * overbooked_share),
        )
        over = assistant.metres > assistant.max_week_m
        assistant.metre_price = _moved(assistant.metre_price, over, overbooked_share, 2 * step, 0.05)
        for day in range(len(search.links)):
            route = search.routes[number, day]
            route.hour_price = _moved(route.hour_price, route.load > route.capacity, overbooked_share, step, lowest)
    share = min(tally.knobs[12], tally.knobs[13] * overbooked_share)
    tally.move_price = _moved(tally.move_price, tally.moves > tally.max_moves, share, step, lowest)


@inlined
def _reprice_unserved(tally: Record, climate: Climate) -> None:
    """As low as keeps the best plan's hours served: the lower, the freer the others move."""
    for rank in range(2):
        behind = tally.unserved_hours[rank] > tally.best_unserved_hours[rank]
        price = _moved(tally.unserved_price[rank], behind, 0.2, climate.price_step / 2, climate.lowest_unserved_price)
        tally.unserved_price[rank] = min(price, climate.highest_unserved_price)
    tally.unserved_price[1] = max(tally.unserved_price[1], tally.knobs[14] * tally.unserved_price[0])


@inlined
def _moved(price: float, broken: bool, share: float, step: float, lowest: float) -> float:
    """Steady where the limit is broken for this share of the time."""
    return min(max(price * (1 + step * (broken - share)), lowest), 1e15)
