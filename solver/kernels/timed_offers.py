"""Where a visit would cost least in one assistant's days, with a clock."""

import math

from solver.kernels.edits import first_day
from solver.kernels.jit import inlined, int64
from solver.kernels.lateness import lateness
from solver.kernels.pricing import affordable_late_s, detour_m, hours_penalty, late_penalty
from solver.kernels.state import Record, Search
from solver.kernels.timing import Timing
from solver.kernels.workdays import estimate_lateness, fortnight_m, list_stops, measure_gaps, more_hours, weeks_differ


@inlined
def price_timed_week(
    search: Search, timing: Timing, number: int, assistant: int, days: int, least: float, to_beat: float
) -> tuple[float, int]:
    """The cost and the metres of his visits on these days, whose places are noted in the status.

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
    """Of his lengths over these days."""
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
