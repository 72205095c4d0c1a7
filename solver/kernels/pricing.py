"""What things cost, in metres: the objective itself, and the penalties for breaking a limit during the search."""

from solver.kernels.jit import inlined, int64
from solver.kernels.state import NEVER, Record, Search

# Among plans of equal cost the one with fewer changes wins. All of them together stay below one metre.
_CHANGED_ASSISTANT_M = 2.0**-14
CHANGED_DAYS_M = 2.0**-16
CHANGED_START_M = 2.0**-19


@inlined
def detour_m(search: Search, before: int, node: int, after: int, direct_m: int) -> int:
    """What a stop between two others adds to a day's route. Every change to a route is priced here."""
    return search.distances_m[before, node] + search.distances_m[node, after] - direct_m


@inlined
def more_over(amount: float, change: float, limit: float) -> float:
    """By how much a change raises the excess of an amount over its limit."""
    return max(amount + change, limit) - max(amount, limit)


@inlined
def hours_penalty(booked: Record, hours: float) -> float:
    """The rise in penalty for more hours, or fewer, in a route or in an assistant's week."""
    return booked.hour_price * more_over(booked.load, hours, booked.capacity)


@inlined
def week_penalty(assistant: Record, hours: float) -> float:
    return hours_penalty(assistant, hours) + assistant.scarcity_price * hours


@inlined
def late_penalty(status: Record, route: Record, late_s: int) -> float:
    return route.late_price * (late_s + status.least_late_s) * status.hours_per_second if late_s else 0.0


@inlined
def affordable_late_s(status: Record, route: Record, penalty: float) -> int:
    """The least lateness whose penalty is more than this."""
    return int(min(max(penalty / (route.late_price * status.hours_per_second) - status.least_late_s, 0.0), NEVER)) + 1


@inlined
def more_moves(search: Search, pupil: Record, match: Record, assistant: int) -> int:
    """How many more children are moved if the assistant takes this unserved pupil. No child counts twice."""
    moves = int64(match.moves)
    for row in range(pupil.first_tie, pupil.end_tie):
        tie = search.ties[row]
        moves -= (tie.assistant != assistant) & (search.moved_supports[tie.child] > 0)
    return moves


@inlined
def moves_penalty(status: Record, moves: int) -> float:
    return status.move_price * more_over(status.moves, moves, status.max_moves)


@inlined
def ceiling_penalty(status: Record, assistant: Record, metres: int) -> float:
    """The first metre over counts as many, or a ceiling missed by a hair would need an absurd price."""
    breaches = int(assistant.metres + metres > assistant.max_week_m) - int(assistant.metres > assistant.max_week_m)
    return assistant.metre_price * (
        more_over(assistant.metres, metres, assistant.max_week_m) + breaches * status.scale_m
    )


@inlined
def unserved_penalty(status: Record, pupil: Record) -> float:
    return status.unserved_price[pupil.rank] * pupil.week_hours


@inlined
def match_cost(match: Record) -> float:
    return match.surcharge_m + match.moves * _CHANGED_ASSISTANT_M


@inlined
def days_cost(status: Record, pupil: Record, days: int) -> float:
    return status.changed_days_m * ((pupil.current_days != 0) & (pupil.current_days != days))


@inlined
def uneven_cost(status: Record, assistant: Record, metres: int, hours: float) -> float:
    """What more metres and hours in a week cost in uneven driving. Whole metres, so that sums do not drift."""
    above_m = assistant.metres - status.even_m_per_hour * assistant.load
    then_above_m = above_m + metres - status.even_m_per_hour * hours
    return float(int(status.uneven * max(then_above_m, 0)) - int(status.uneven * max(above_m, 0)))


@inlined
def load_cost(assistant: Record, hours: float) -> float:
    """What more hours in a week cost. The sum of squares is least where all use the same share of their hours."""
    then = assistant.load + hours
    return float(int(assistant.load_price * then * then) - int(assistant.load_price * assistant.load * assistant.load))


@inlined
def school_cost(search: Search, pupil: Record, assistant: int) -> float:
    """The price of an unserved pupil's school, if the assistant has no other pupil there."""
    return search.status.school_price_m * (search.pupils_at_school[pupil.school, assistant] == 0)
