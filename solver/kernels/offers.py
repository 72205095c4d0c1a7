"""Where an unserved pupil would cost least. The best offer so far is kept in his pick."""

from solver.kernels.edits import first_day
from solver.kernels.jit import inlined
from solver.kernels.pricing import (
    ceiling_fine,
    days_cost,
    detour_m,
    hours_fine,
    match_cost,
    moves_fine,
    uneven_cost,
    week_fine,
)
from solver.kernels.state import Record, Search


@inlined
def ask(search: Search, pick: Record, assistant_number: int, to_beat: float) -> float:
    """Note this assistant's best offer if it costs less than `to_beat`, and return the lower of the two."""
    tally, pupil, match = search.tally, search.pupils[pick.pupil], search.matches[pick.pupil, assistant_number]
    assistant = search.assistants[assistant_number]
    base = week_fine(assistant, pupil.week_hours) + moves_fine(tally, match.is_move) + match_cost(match)
    if tally.weeks_are_priced:
        base += uneven_cost(tally, assistant, 0, pupil.week_hours)
    if base >= to_beat or match.days == 0:
        return to_beat
    needed = int(pick.needed_days)
    usable = match.days & needed if needed and pupil.visits == 1 else int(match.days)
    usable = _price_days(search, pick.pupil, assistant_number, usable, to_beat - base)
    if usable == 0:
        return to_beat
    for option in range(pupil.pattern_count):
        days = int(pupil.patterns[option])
        if (days & ~usable) | (needed & ~days):
            continue
        cost, metres, left = base + days_cost(tally, pupil, days), 0, days
        while left:
            cost += tally.day_cost[first_day(left)]
            metres += tally.day_m[first_day(left)]
            left &= left - 1
        if tally.weeks_are_priced:
            cost += ceiling_fine(tally, assistant, metres) + uneven_cost(tally, assistant, metres, pupil.week_hours)
            cost -= uneven_cost(tally, assistant, 0, pupil.week_hours)
        if cost < to_beat:
            to_beat, pick.assistant, pick.days = cost, assistant_number, days
            for day in range(len(pick.before)):
                pick.before[day] = tally.day_before[day]
    return to_beat


@inlined
def _price_days(search: Search, number: int, assistant: int, days: int, to_beat: float) -> int:
    """Note the cheapest place on each of these days in the tally, and return the days that cost less than `to_beat`."""
    tally, home, hours = search.tally, search.assistants[assistant].home, search.pupils[number].hours
    usable = 0
    while days:
        day = first_day(days)
        days &= days - 1
        fine = hours_fine(search.routes[assistant, day], hours)
        if fine >= to_beat:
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
        tally.day_cost[day], tally.day_m[day], tally.day_before[day] = fine + least_m, least_m, best
        usable |= (fine + least_m < to_beat) << day
    return usable
