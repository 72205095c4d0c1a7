"""Where a visit would cost least in one assistant's days, with a clock."""

import math

from solver.kernels.edits import first_day
from solver.kernels.jit import inlined, int64
from solver.kernels.lateness import lateness
from solver.kernels.pricing import detour_m, hours_penalty, late_penalty
from solver.kernels.state import Record, Search
from solver.kernels.timing import NEVER, Timing
from solver.kernels.workdays import estimate_lateness, fortnight_m, list_stops, measure_gaps, more_hours, weeks_differ


@inlined
def price_timed_days(search: Search, timing: Timing, number: int, assistant: int, days: int, to_beat: float) -> int:
    """Note the best offer for each of his lengths on these days, and return the days with one below `to_beat`."""
    own, usable = timing.pupils[number], 0
    while days:
        day = first_day(days)
        days &= days - 1
        for length in range(own.lengths):
            timing.offers[length, day].cost = math.inf
        for index in range(own.first_visit[day], own.first_visit[day + 1]):
            visit = timing.times.visits[index]
            if visit.keeps_start and not search.status.keeps_starts:
                continue
            offer = timing.offers[visit.length, day]
            _price_visit(search, timing, number, assistant, day, int64(index), offer, min(to_beat, offer.cost))
            usable |= (offer.cost < to_beat) << day
    return usable


@inlined
def choose_lengths(search: Search, timing: Timing, number: int, days: int) -> None:
    """Copy to the status the offers that make the cheapest week on these days."""
    own, status = timing.pupils[number], search.status
    best_order, least = timing.orders[own.first_order], math.inf
    for index in range(own.first_order, own.order_end if own.lengths > 1 else own.first_order):
        order, cost, left = timing.orders[index], 0.0, days
        while left:
            cost += timing.offers[order & 7, first_day(left)].cost
            order, left = order >> 3, left & left - 1
        if cost < least:
            best_order, least = timing.orders[index], cost
    while days:
        day = first_day(days)
        offer = timing.offers[best_order & 7, day]
        status.day_cost[day], status.day_m[day], status.day_before[day] = offer.cost, offer.metres, offer.before
        status.day_visit[day], status.day_late_s[day] = offer.visit, offer.late_s
        best_order, days = best_order >> 3, days & days - 1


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
        affordable = (to_beat - base - best.metres + penalty_now) / route.late_price
        enough_s = int(min(max(affordable * status.seconds_per_hour - status.least_late_s, 0.0), NEVER)) + 1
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
    home, is_fortnight = search.assistants[assistant].home, weeks_differ(workday, visit)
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
