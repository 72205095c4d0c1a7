"""The only two changes to a plan: placing a pupil and releasing him. Both return the rise in cost and fines."""

from solver.kernels.jit import inlined, trailing_zeros
from solver.kernels.pricing import (
    ceiling_fine,
    days_cost,
    detour_m,
    hours_fine,
    match_cost,
    more_over,
    moves_fine,
    uneven_cost,
    unserved_fine,
    week_fine,
)
from solver.kernels.state import Record, Search


@inlined
def first_day(days: int) -> int:
    return trailing_zeros(days) & 7


@inlined
def place(search: Search, number: int, assistant: int, days: int, before: Record) -> float:
    """Serve an unserved pupil; on each day he follows the node `before[day]`."""
    pupil = search.pupils[number]
    pupil.assistant, pupil.days = assistant, days
    metres, fines, left = 0, 0.0, int(days)
    while left:
        day = first_day(left)
        left &= left - 1
        previous = before[day]
        link, own = search.links[day, previous], search.links[day, number]
        following = link.after
        metres += detour_m(search, previous, number, following, link.onward_m)
        own.before, own.after, own.onward_m = previous, following, search.distances_m[number, following]
        link.after, link.onward_m = number, search.distances_m[previous, number]
        search.links[day, following].before = number
        fines += _book_day(search, search.routes[assistant, day], pupil.hours, 1)
    return fines + _book_week(search, number, metres, 1)


@inlined
def release(search: Search, number: int, before: Record) -> float:
    """Leave a served pupil unserved, and note in `before` whom he followed."""
    pupil = search.pupils[number]
    metres, fines, left = 0, 0.0, int(pupil.days)
    while left:
        day = first_day(left)
        left &= left - 1
        own = search.links[day, number]
        previous, following = own.before, own.after
        direct_m = search.distances_m[previous, following]
        metres -= detour_m(search, previous, number, following, direct_m)
        link = search.links[day, previous]
        link.after, link.onward_m = following, direct_m
        search.links[day, following].before = previous
        before[day] = previous
        fines += _book_day(search, search.routes[pupil.assistant, day], pupil.hours, -1)
    fines += _book_week(search, number, metres, -1)
    pupil.days = 0
    return fines


@inlined
def _book_day(search: Search, route: Record, hours: int, sign: int) -> float:
    fine = hours_fine(route, sign * hours)
    search.tally.overload += more_over(route.load, sign * hours, route.capacity)
    route.load += sign * hours
    route.size += sign
    return fine


@inlined
def _book_week(search: Search, number: int, metres: int, sign: int) -> float:
    tally, pupil = search.tally, search.pupils[number]
    assistant, match = search.assistants[pupil.assistant], search.matches[number, pupil.assistant]
    hours = sign * pupil.week_hours
    cost = metres + sign * (match_cost(match) + days_cost(tally, pupil, pupil.days))
    fines = week_fine(assistant, hours) + moves_fine(tally, sign * match.is_move) - sign * unserved_fine(tally, pupil)
    if tally.weeks_are_priced:
        cost += uneven_cost(tally, assistant, metres, hours)
        fines += ceiling_fine(tally, assistant, metres)
        tally.overload += more_over(assistant.metres, metres, assistant.max_week_m)
    assistant.load += hours
    assistant.metres += metres
    tally.cost += cost
    tally.moves += sign * match.is_move
    tally.unserved_hours[pupil.rank] -= hours
    return cost + fines


@inlined
def is_overbooked(search: Search, number: int) -> bool:
    """Whether a served pupil is in a day over its hours, or a week over its ceiling."""
    pupil = search.pupils[number]
    assistant = search.assistants[pupil.assistant]
    over, left = assistant.metres > assistant.max_week_m, int(pupil.days)
    while left:
        route = search.routes[pupil.assistant, first_day(left)]
        over |= route.load > route.capacity
        left &= left - 1
    return over
