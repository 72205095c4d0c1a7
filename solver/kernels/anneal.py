"""The kernels that a search calls: loading a plan, making it valid, and annealing it.

Penalties adapt: a limit's price rises while it is broken and falls while it holds. As in the paper's auction, the
price of an overbooked day goes up until somebody moves out.
"""

import math
from typing import NamedTuple

from solver.kernels.edits import breaks_a_limit, close_changes, place, release, time_changed_days
from solver.kernels.jit import boolean, inlined, int64, lean_kernel, uint16, uniform
from solver.kernels.moves import may_be_in_time, pick_exchange, pick_ruin
from solver.kernels.offers import ask
from solver.kernels.packed import Ints
from solver.kernels.state import ABSENT, Record, Records, Search, Timing
from solver.kernels.trial import take_offer, try_picks

PRIORITY_FACTOR = 3.0  # an unserved hour with priority costs at least so many without
_LOWEST_METRE_PRICE = 0.05
_HIGHEST_PRICE = 1e18


class Cooling(NamedTuple):
    """The settings at one moment of an annealing."""

    temperature_m: float
    broken_share: float  # of the time, that each limit should be broken
    price_step: float  # the share by which a price may move in one round
    scarcity_step: float
    lowest_price: float
    lowest_unserved_price: float
    highest_unserved_price: float
    focus: int
    exchanges: int  # in an iteration


@lean_kernel
def anneal(search: Search, timing: Timing | None, start: Cooling, end: Cooling, rounds: int, round_length: int) -> None:
    """The temperature and the broken share go from `start` to `end`. Prices move after each round of iterations."""
    search.status.focus = start.focus
    for done in range(rounds):
        share = (done + 0.5) / rounds
        temperature_m = start.temperature_m * (end.temperature_m / start.temperature_m) ** share
        for _ in range(round_length):
            # Drawn first, so that a trial can give up as soon as it is past it.
            _iterate(search, timing, start.exchanges, -temperature_m * math.log(uniform(search.rng)))
        _reprice(search, start, start.broken_share * (end.broken_share / start.broken_share) ** share)


@inlined
def _iterate(search: Search, timing: Timing | None, exchanges: int, limit: float) -> None:
    """Try one ruin, and several exchanges, which are much quicker."""
    status = search.status
    for step in range(1 + exchanges):
        status.trials += 1
        status.pick_count = 0
        if step:
            pick_exchange(search, limit)
            if timing is not None and status.pick_count and not may_be_in_time(search, timing):
                continue
        else:
            pick_ruin(search)
        if status.pick_count and try_picks(search, timing, limit) <= limit:
            keep_if_best(search, timing)


@inlined
def keep_if_best(search: Search, timing: Timing | None) -> None:
    status = search.status
    if status.overload or status.moves > status.max_moves:
        return
    unserved, best = status.unserved_hours, status.best_unserved_hours
    if (unserved[1], unserved[0], status.cost) >= (best[1], best[0], status.best_cost):
        return
    best[1], best[0], status.best_cost = unserved[1], unserved[0], status.cost
    for number in range(len(search.pupils)):
        search.best[number].assistant = ABSENT
        for day in range(len(search.links)):
            search.best[number].position[day] = ABSENT
    status.best_metres = 0
    for assistant in range(len(search.assistants)):
        status.best_metres += search.assistants[assistant].metres
        for day in range(len(search.links)):
            node, meetings = search.assistants[assistant].home, 0
            for position in range(search.routes[assistant, day].size):
                node = search.links[day, node].after
                if node >= len(search.pupils):
                    meetings += 1
                    continue
                own = search.best[node]
                own.assistant, own.position[day] = assistant, position
                if timing is not None:
                    own.meetings_before[day], own.visit[day] = meetings, timing.gaps[day, node].visit
                    own.start_s[day] = timing.times.bookings[timing.times.visits[own.visit[day]].pupil, day].start_s


@inlined
def _reprice(search: Search, cooling: Cooling, share: float) -> None:
    status, step, lowest = search.status, cooling.price_step, cooling.lowest_price
    for number in range(len(search.assistants)):
        assistant = search.assistants[number]
        over, under = assistant.load > assistant.capacity, assistant.load < assistant.capacity
        assistant.hour_price = _moved(assistant.hour_price, over, share, step, lowest)
        # A sought-after assistant's hours get dearer until one is free now and then for other pupils to try.
        assistant.scarcity_price = max(
            0.0, assistant.scarcity_price + cooling.scarcity_step * (over - under + 2 * share)
        )
        over = assistant.metres > assistant.max_week_m
        assistant.metre_price = _moved(assistant.metre_price, over, share, step, _LOWEST_METRE_PRICE)
        for day in range(len(search.links)):
            route = search.routes[number, day]
            route.hour_price = _moved(route.hour_price, route.load > route.capacity, share, step, lowest)
            route.late_price = _moved(route.late_price, route.late_s > 0, share, step, lowest)
    # There is one cap and there are many days, so it can be broken more often and all still hold at once.
    cap_share = min(0.4, 20 * share)
    status.move_price = _moved(status.move_price, status.moves > status.max_moves, cap_share, step, lowest)
    _reprice_unserved(status, cooling)


@inlined
def _reprice_unserved(status: Record, cooling: Cooling) -> None:
    """Just high enough to serve as many hours as the best plan does. A lower price lets the search move more freely."""
    for rank in range(2):
        behind = status.unserved_hours[rank] > status.best_unserved_hours[rank]
        price = _moved(status.unserved_price[rank], behind, 0.2, cooling.price_step / 2, cooling.lowest_unserved_price)
        status.unserved_price[rank] = min(price, cooling.highest_unserved_price)
    status.unserved_price[1] = max(status.unserved_price[1], PRIORITY_FACTOR * status.unserved_price[0])


@inlined
def _moved(price: float, broken: bool, share: float, step: float, lowest: float) -> float:
    """The next price. On average it stays level if the limit is broken for `share` of the time."""
    return min(max(price * (1 + step * (broken - share)), lowest), _HIGHEST_PRICE)


@lean_kernel
def load_plan(search: Search, timing: Timing | None, assignments: Records) -> None:
    """Place the pupils of an empty plan as in `assignments`, ASSIGNMENT [pupils], even where that breaks limits."""
    pick, count = search.picks[0], len(assignments)
    for number in range(count):
        own, days = assignments[number], 0
        if own.assistant == ABSENT:
            continue
        pick.pupil, pick.assistant = number, own.assistant
        for day in range(len(search.links)):
            if own.position[day] != ABSENT:
                days |= 1 << day
                node = int64(search.assistants[own.assistant].home)
                if timing is not None and own.meetings_before[day]:
                    node = int64(timing.workdays[own.assistant, day].first_meeting + own.meetings_before[day]) - 1
                after = search.links[day, node].after
                while after < count and assignments[after].position[day] <= own.position[day]:
                    node, after = int64(after), search.links[day, after].after
                pick.before[day], pick.visits[day] = node, own.visit[day]
        pick.days = days
        place(search, timing, pick.pupil, pick.assistant, pick.days, pick.before, pick.visits)
    _time_days(search, timing)
    keep_if_best(search, timing)


@lean_kernel
def drop_until_valid(search: Search, timing: Timing | None, order: Ints) -> None:
    """Release pupils, in this order, until no limit is broken."""
    status, pick = search.status, search.picks[0]
    # Without the triangle inequality a release can lengthen a week, so one pass may not do.
    while status.overload or status.moves > status.max_moves:
        for number in order:
            pick.pupil = number
            if search.pupils[number].days and (breaks_a_limit(search, number) or _is_over_the_cap(search, number)):
                release(search, timing, pick.pupil, pick.before, pick.visits)
                _time_days(search, timing)
    keep_if_best(search, timing)


@lean_kernel
def fill(search: Search, timing: Timing | None, order: Ints, dearest: float) -> None:
    """Give each unserved pupil, in this order, the best offer of all assistants if it costs less than `dearest`."""
    pick = search.picks[0]
    for number in order:
        if search.pupils[number].days:
            continue
        pick.pupil, pick.needed_days, pick.days = number, 0, 0
        to_beat = dearest
        for assistant in range(len(search.assistants)):
            to_beat = ask(search, timing, pick, uint16(assistant), to_beat)
        if pick.days:
            take_offer(search, timing, pick)
            _time_days(search, timing)
    keep_if_best(search, timing)


@inlined
def _time_days(search: Search, timing: Timing | None) -> None:
    if timing is not None:
        time_changed_days(search, timing, boolean(True))
        close_changes(search, timing, boolean(True))


@inlined
def _is_over_the_cap(search: Search, number: int) -> bool:
    is_move = search.matches[number, search.pupils[number].assistant].moves != 0
    return is_move and search.status.moves > search.status.max_moves
