"""What things cost, in metres: the objective itself, and the fines for breaking a limit during the search."""

from solver.kernels.jit import inlined
from solver.kernels.state import Record, Search

# Among plans of equal cost the one with fewer changes wins. All of them together stay below one metre.
_CHANGED_ASSISTANT_M = 2.0**-14
CHANGED_DAYS_M = 2.0**-16


@inlined
def detour_m(search: Search, before: int, node: int, after: int, direct_m: int) -> int:
    """What a stop between two others adds to a day's route. Every change to a route is priced here."""
    return search.distances_m[before, node] + search.distances_m[node, after] - direct_m


@inlined
def more_over(amount: int, change: int, limit: int) -> int:
    """By how much a change raises the excess of an amount over its limit."""
    return max(amount + change, limit) - max(amount, limit)


@inlined
def hours_fine(booked: Record, hours: int) -> float:
    """For more hours, or fewer, in a route or in an assistant's week."""
    return booked.hour_price * more_over(booked.load, hours, booked.capacity)


@inlined
def week_fine(assistant: Record, hours: int) -> float:
    return hours_fine(assistant, hours) + assistant.rent * hours


@inlined
def moves_fine(tally: Record, moves: int) -> float:
    return tally.move_price * more_over(tally.moves, moves, tally.max_moves)


@inlined
def ceiling_fine(tally: Record, assistant: Record, metres: int) -> float:
    """The first metre over counts as many, or a ceiling missed by a hair would need an absurd price."""
    breaches = int(assistant.metres + metres > assistant.max_week_m) - int(assistant.metres > assistant.max_week_m)
    return assistant.metre_price * (
        more_over(assistant.metres, metres, assistant.max_week_m) + breaches * tally.scale_m
    )


@inlined
def unserved_fine(tally: Record, pupil: Record) -> float:
    return tally.unserved_price[pupil.rank] * pupil.week_hours


@inlined
def match_cost(match: Record) -> float:
    return match.toll_m + match.is_move * _CHANGED_ASSISTANT_M


@inlined
def days_cost(tally: Record, pupil: Record, days: int) -> float:
    return tally.changed_days_m * ((pupil.current_days != 0) & (pupil.current_days != days))


@inlined
def uneven_cost(tally: Record, assistant: Record, metres: int, hours: int) -> float:
    """For more metres and hours in a week. Whole metres, so that sums of changes do not drift."""
    above_m = assistant.metres - tally.even_m_per_hour * assistant.load
    then_above_m = above_m + metres - tally.even_m_per_hour * hours
    return float(int(tally.uneven * max(then_above_m, 0)) - int(tally.uneven * max(above_m, 0)))
