"""The only two changes to a plan: placing a pupil and releasing him.

Both return the rise in cost and penalties, but for lateness: see `workdays.time_changed_days`.
"""

from solver.kernels.jit import inlined, int64, trailing_zeros
from solver.kernels.pricing import (
    ceiling_penalty,
    days_cost,
    detour_m,
    hours_penalty,
    load_cost,
    match_cost,
    more_over,
    moves_penalty,
    school_cost,
    uneven_cost,
    unserved_penalty,
    week_penalty,
)
from solver.kernels.state import Record, Search
from solver.kernels.timing import Timing
from solver.kernels.workdays import book_visit


@inlined
def first_day(days: int) -> int:
    return trailing_zeros(days) & 7


@inlined
def place(
    search: Search, timing: Timing | None, number: int, assistant: int, days: int, before: Record, visits: Record
) -> float:
    """Serve an unserved pupil. On each day he follows the node `before[day]`, with a clock as `visits[day]`."""
    pupil = search.pupils[number]
    pupil.assistant, pupil.days = assistant, days
    metres, prices_m, penalties, left = 0, 0.0, 0.0, int(days)
    while left:
        day = first_day(left)
        left &= left - 1
        previous = before[day]
        link, own = search.links[day, previous], search.links[day, number]
        following = link.after
        more_m, hours = detour_m(search, previous, number, following, link.onward_m), pupil.hours
        own.before, own.after, own.onward_m = previous, following, search.distances_m[number, following]
        link.after, link.onward_m = number, search.distances_m[previous, number]
        search.links[day, following].before = number
        if timing is not None:
            timing.gaps[day, number].visit = visits[day]
            prices_m += timing.times.visits[visits[day]].price_m
            more_m, hours = book_visit(search, timing, int64(assistant), day, int64(number), more_m, int64(1))
        metres += more_m
        penalties += _book_day(search, search.routes[assistant, day], hours, int64(1))
    return penalties + _book_week(search, number, metres, prices_m, int64(1))


@inlined
def release(search: Search, timing: Timing | None, number: int, before: Record, visits: Record) -> float:
    """Leave a served pupil unserved, and note in `before` and `visits` how to place him again."""
    pupil = search.pupils[number]
    metres, prices_m, penalties, left = 0, 0.0, 0.0, int(pupil.days)
    while left:
        day = first_day(left)
        left &= left - 1
        own = search.links[day, number]
        previous, following = own.before, own.after
        direct_m = search.distances_m[previous, following]
        more_m, hours = -detour_m(search, previous, number, following, direct_m), -pupil.hours
        link = search.links[day, previous]
        link.after, link.onward_m = following, direct_m
        search.links[day, following].before = previous
        before[day] = previous
        if timing is not None:
            visits[day] = timing.gaps[day, number].visit
            prices_m += timing.times.visits[visits[day]].price_m
            more_m, hours = book_visit(search, timing, int64(pupil.assistant), day, int64(number), more_m, int64(-1))
        metres += more_m
        penalties += _book_day(search, search.routes[pupil.assistant, day], hours, int64(-1))
    penalties += _book_week(search, number, metres, prices_m, int64(-1))
    pupil.days = 0
    return penalties


@inlined
def _book_day(search: Search, route: Record, hours: int, stops: int) -> float:
    penalty = hours_penalty(route, hours)
    search.status.overload += more_over(route.load, hours, route.capacity)
    route.load += hours
    route.size += stops
    return penalty


@inlined
def _book_week(search: Search, number: int, metres: int, prices_m: float, sign: int) -> float:
    status, pupil = search.status, search.pupils[number]
    assistant, match = search.assistants[pupil.assistant], search.matches[number, pupil.assistant]
    hours = sign * pupil.mean_hours
    cost = metres + sign * (match_cost(match) + days_cost(status, pupil, pupil.days) + prices_m)
    moves = _book_moves(search, pupil, match, sign)
    penalties = week_penalty(assistant, hours) + moves_penalty(status, moves) - sign * unserved_penalty(status, pupil)
    if status.weeks_are_priced:
        search.pupils_at_school[pupil.school, pupil.assistant] -= sign < 0
        cost += sign * school_cost(search, pupil, pupil.assistant)
        search.pupils_at_school[pupil.school, pupil.assistant] += sign > 0
        cost += uneven_cost(status, assistant, metres, hours) + load_cost(assistant, hours)
        penalties += ceiling_penalty(status, assistant, metres)
        status.overload += more_over(assistant.metres, metres, assistant.max_week_m)
    if assistant.has_week_hours:
        status.overload += int(2 * more_over(assistant.load, hours, assistant.capacity))  # it can be half an hour
    assistant.load += hours
    assistant.metres += metres
    status.cost += cost
    status.moves += moves
    status.unserved_hours[pupil.rank] -= sign * pupil.week_hours
    return cost + penalties


@inlined
def _book_moves(search: Search, pupil: Record, match: Record, sign: int) -> int:
    """The change in the number of moved children. Only the first moved support of a child counts."""
    moves = int64(match.moves)
    for row in range(pupil.first_tie, pupil.end_tie):
        tie = search.ties[row]
        if tie.assistant != pupil.assistant:
            moves -= search.moved_supports[tie.child] > (sign < 0)
            search.moved_supports[tie.child] += sign
    return sign * moves


@inlined
def breaks_a_limit(search: Search, number: int) -> bool:
    """Whether a served pupil is in a day that is over its hours or runs late, or in a week over a ceiling."""
    pupil = search.pupils[number]
    assistant = search.assistants[pupil.assistant]
    over, left = assistant.metres > assistant.max_week_m, int(pupil.days)
    over |= assistant.has_week_hours & (assistant.load > assistant.capacity)
    while left:
        route = search.routes[pupil.assistant, first_day(left)]
        over |= (route.load > route.capacity) | (route.late_s > 0)
        left &= left - 1
    return over
