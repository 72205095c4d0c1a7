"""Where an unserved pupil would cost least. The best offer so far is kept in the pupil's pick."""

import math

from solver.kernels.edits import (
    estimate_lateness,
    first_day,
    fortnight_m,
    list_stops,
    measure_gaps,
    more_hours,
    weeks_differ,
)
from solver.kernels.jit import inlined, int64
from solver.kernels.lateness import lateness
from solver.kernels.pricing import (
    affordable_late_s,
    ceiling_penalty,
    days_cost,
    detour_m,
    hours_penalty,
    late_penalty,
    load_cost,
    match_cost,
    more_moves,
    moves_penalty,
    school_cost,
    uneven_cost,
    week_penalty,
)
from solver.kernels.state import Record, Search, Timing


@inlined
def ask(search: Search, timing: Timing | None, pick: Record, assistant_number: int, to_beat: float) -> float:
    """Note this assistant's best offer if it costs less than `to_beat`, and return the lower of the two."""
    status, pupil, match = search.status, search.pupils[pick.pupil], search.matches[pick.pupil, assistant_number]
    assistant = search.assistants[assistant_number]
    moves = more_moves(search, pupil, match, assistant_number)
    base = week_penalty(assistant, pupil.mean_hours) + moves_penalty(status, moves) + match_cost(match)
    if status.weeks_are_priced:
        base += uneven_cost(status, assistant, int64(0), pupil.mean_hours) + load_cost(assistant, pupil.mean_hours)
        base += school_cost(search, pupil, assistant_number)
    if base >= to_beat or match.days == 0:
        return to_beat
    needed = int(pick.needed_days)
    usable = match.days & needed if needed and pupil.visits == 1 else int(match.days)
    usable = _price_days(search, timing, pick.pupil, assistant_number, usable, to_beat - base)
    if usable == 0:
        return to_beat
    status.timed_days = 0
    for option in range(pupil.pattern_count):
        days = int(pupil.patterns[option])
        if (days & ~usable) | (needed & ~days):
            continue
        fixed = base + days_cost(status, pupil, days)
        cost, metres, left = fixed, 0, days
        while left:
            cost += status.day_cost[first_day(left)]
            metres += status.day_m[first_day(left)]
            left &= left - 1
        if timing is not None:
            if cost >= to_beat:
                continue
            cost, metres = price_timed_week(
                search, timing, pick.pupil, assistant_number, days, cost - fixed, to_beat - fixed
            )
            cost += fixed
        if status.weeks_are_priced:
            cost += ceiling_penalty(status, assistant, metres) + uneven_cost(
                status, assistant, metres, pupil.mean_hours
            )
            cost -= uneven_cost(status, assistant, int64(0), pupil.mean_hours)
        if cost < to_beat:
            to_beat, pick.assistant, pick.days = cost, assistant_number, days
            for day in range(len(pick.before)):
                pick.before[day] = status.day_before[day]
                if timing is not None:
                    pick.visits[day], pick.late_s[day] = status.day_visit[day], status.day_late_s[day]
    return to_beat


@inlined
def _price_days(search: Search, timing: Timing | None, number: int, assistant: int, days: int, to_beat: float) -> int:
    """Note the cheapest place on each of these days, and return the days that cost less than `to_beat`.

    It looks at hours and metres alone, so with a clock the cost is a lower bound.
    """
    status, home, hours = search.status, search.assistants[assistant].home, search.pupils[number].hours
    usable = 0
    while days:
        day = first_day(days)
        days &= days - 1
        if timing is not None and (search.routes[assistant, day].fortnightly or search.pupils[number].is_fortnightly):
            status.day_cost[day], usable = 0.0, usable | 1 << day
            continue
        penalty = hours_penalty(search.routes[assistant, day], hours)
        if penalty >= to_beat:
            continue
        least_m, best, node = 1 << 40, home, home
        while True:
            link = search.links[day, node]
            metres = detour_m(search, node, number, link.after, link.onward_m)
            best = node if metres < least_m else best
            least_m = min(metres, least_m)
            node = link.after
            if node == home:
                break
        status.day_cost[day], status.day_m[day], status.day_before[day] = penalty + least_m, least_m, best
        usable |= (penalty + least_m < to_beat) << day
    return usable


@inlined
def price_timed_week(
    search: Search, timing: Timing, number: int, assistant: int, days: int, least: float, to_beat: float
) -> tuple[float, int]:
    """The cost and the metres of the pupil's visits on these days, whose places are noted in the status.

    `status.day_cost` has a lower bound for each day, and `least` is their sum. The bounds rise as days are timed.
    The cost is infinite if it cannot be below `to_beat`.
    """
    own, status = timing.pupils[number], search.status
    left = days & ~status.timed_days
    while left:
        day = first_day(left)
        left &= left - 1
        others = least - status.day_cost[day]
        cheapest = to_beat - others
        for length in range(own.lengths):
            timing.offers[length, day].cost = math.inf
        for index in range(own.first_visit[day], own.first_visit[day + 1]):
            visit = timing.times.visits[index]
            if status.keeps_starts or not visit.keeps_start:
                offer = timing.offers[visit.length, day]
                _price_visit(
                    search, timing, number, assistant, day, int64(index), offer, min(to_beat - others, offer.cost)
                )
                cheapest = min(cheapest, offer.cost)
        status.day_cost[day], least = cheapest, others + cheapest
        if cheapest >= to_beat - others:
            return math.inf, 0
        status.timed_days |= (own.lengths == 1) << day
    order, cost, metres = _cheapest_order(timing, own, days), 0.0, 0
    while days:
        day = first_day(days)
        offer = timing.offers[order & 7, day]
        status.day_before[day], status.day_visit[day], status.day_late_s[day] = offer.before, offer.visit, offer.late_s
        cost, metres, order, days = cost + offer.cost, metres + offer.metres, order >> 3, days & days - 1
    return cost, metres


@inlined
def _cheapest_order(timing: Timing, own: Record, days: int) -> int:
    """The cheapest way to deal the pupil's visit lengths over these days."""
    best, least = timing.orders[own.first_order], math.inf
    for index in range(own.first_order, own.order_end if own.lengths > 1 else own.first_order):
        order, cost, left = timing.orders[index], 0.0, days
        while left:
            cost += timing.offers[order & 7, first_day(left)].cost
            order, left = order >> 3, left & left - 1
        if cost < least:
            best, least = timing.orders[index], cost
    return best


@inlined
def _price_visit(
    search: Search, timing: Timing, number: int, assistant: int, day: int, index: int, offer: Record, to_beat: float
) -> None:
    """Places are timed in the order of their estimates, for as long as one of those could win."""
    status, route, workday = search.status, search.routes[assistant, day], timing.workdays[assistant, day]
    visit = timing.times.visits[index]
    base = visit.price_m + hours_penalty(route, more_hours(workday, visit, int64(1)))
    if base >= to_beat or visit.hours > route.capacity:
        return
    penalty_now = late_penalty(status, route, route.late_s)
    count = _list_insertions(search, timing, number, assistant, day, visit, to_beat - base)
    while count:
        best = timing.insertions[0]
        for other in range(1, count):
            best = timing.insertions[other] if timing.insertions[other].least_cost < best.least_cost else best
        if base + best.least_cost >= to_beat:
            return
        stops = list_stops(search, timing, assistant, day, int64(best.before), index)
        enough_s = affordable_late_s(status, route, to_beat - base - best.metres + penalty_now)
        late_s = lateness(timing.times, workday, stops, enough_s)
        cost = base + best.metres + (late_penalty(status, route, late_s) - penalty_now)
        if cost < to_beat and late_s < enough_s:
            offer.cost = to_beat = cost
            offer.metres, offer.before, offer.visit, offer.late_s = best.metres, best.before, index, late_s
        count -= 1
        last = timing.insertions[count]
        best.before, best.metres, best.least_cost = last.before, last.metres, last.least_cost


@inlined
def _list_insertions(
    search: Search, timing: Timing, number: int, assistant: int, day: int, visit: Record, to_beat: float
) -> int:
    status, route, workday = search.status, search.routes[assistant, day], timing.workdays[assistant, day]
    home, is_fortnight = search.assistants[assistant].home, weeks_differ(route, visit)
    penalty_now, node, count = late_penalty(status, route, route.late_s), home, 0
    while True:
        link = search.links[day, node]
        if is_fortnight:
            metres = fortnight_m(search, timing, assistant, day, int64(node), number, int64(visit.weeks))
            metres -= workday.metres
        else:
            metres = detour_m(search, node, number, link.after, link.onward_m)
        if metres < to_beat:
            cost = float(metres)
            if not is_fortnight:
                if not workday.has_gaps:
                    measure_gaps(search, timing, assistant, day)
                late_s = estimate_lateness(timing.times, workday, timing.gaps[day, node], visit)
                cost += max(late_penalty(status, route, late_s) - penalty_now, 0.0)
            insertion = timing.insertions[count]
            insertion.before, insertion.metres, insertion.least_cost = node, metres, cost
            count += cost < to_beat
        node = link.after
        if node == home:
            return count
