"""Where an unserved pupil would cost least. The best offer so far is kept in his pick."""

from solver.kernels.edits import first_day
from solver.kernels.jit import inlined, int64
from solver.kernels.pricing import (
    ceiling_penalty,
    days_cost,
    detour_m,
    hours_penalty,
    load_cost,
    match_cost,
    more_moves,
    moves_penalty,
    school_cost,
    uneven_cost,
    week_penalty,
)
from solver.kernels.state import Record, Search
from solver.kernels.timed_offers import price_timed_week
from solver.kernels.timing import Timing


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
