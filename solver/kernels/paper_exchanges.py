"""The neighbourhoods of the paper's section 4.3, as lists of moves.

A move is up to three rows of (pupil, new assistant, new days), padded with NOBODY. The paper's assistants have
no spare hour, so its exchanges keep every day's load. Here a free hour may stand in for a pupil, and so
hours need not match. A listed move respects skills and days; whether the hours fit is for the descent to see.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.kernels.jit import inlined, int64
from solver.kernels.packed import NOBODY, Ints, Packed
from solver.kernels.paper_week import PaperWeek

PUPIL, ASSISTANT, DAYS = range(3)
MOVE_ROWS = 3
# Only an assistant with about a hundred pupils offers more moves to one pupil.
_MOST_MOVES = 4096

# A pupil who goes the other way, and her new days.
_Return = tuple[Any, Any]
_NO_ONE = (NOBODY, 0)


class Exchanges(NamedTuple):
    moves: Ints  # [_MOST_MOVES, MOVE_ROWS, 3]
    is_pattern: NDArray[np.bool_]  # [pupils, masks]


def new_exchanges(packed: Packed) -> Exchanges:
    is_pattern = np.zeros((len(packed.school), 2 ** packed.capacity.shape[1]), np.bool_)
    np.put_along_axis(is_pattern, packed.patterns, True, axis=1)
    is_pattern[:, 0] = False
    return Exchanges(np.zeros((_MOST_MOVES, MOVE_ROWS, 3), np.int64), is_pattern)


@inlined
def list_simple(packed: Packed, week: PaperWeek, exchanges: Exchanges, pupil: int, target: int) -> int:
    """Moves of the pupil to the target: into free hours, or in exchange for one pupil. Returns their number."""
    source, own_days, count = week.assistant[pupil], week.days[pupil], int64(0)
    unserved = source == len(packed.home)
    least, most = _hours_in_return(packed, week, pupil, target)
    for pattern in range(packed.pattern_count[pupil] if least <= 0 or unserved else 0):
        days = int64(packed.patterns[pupil, pattern])
        count = _add(exchanges.moves, count, pupil, source, target, days, _NO_ONE, _NO_ONE)
        # An unserved pupil has no place to offer, so the other becomes unserved.
        for position in range(week.team_size[target] if unserved else 0):
            other = int64(week.team[target, position])
            if week.worth[other] <= week.worth[pupil] and days & week.days[other]:
                count = _add(exchanges.moves, count, pupil, source, target, days, (other, int64(0)), _NO_ONE)
    for position in range(0 if unserved else week.team_size[target]):
        other = int64(week.team[target, position])
        days = week.days[other]
        if (
            (pupil < other) & packed.allowed[other, source]
            & exchanges.is_pattern[pupil, days] & exchanges.is_pattern[other, own_days]
            & (least <= packed.visits[other] * packed.hours[other] <= most)
        ):  # fmt: skip
            count = _add(exchanges.moves, count, pupil, source, target, days, (other, own_days), _NO_ONE)
    return count


@inlined
def list_combined(packed: Packed, week: PaperWeek, exchanges: Exchanges, pupil: int, target: int) -> int:
    """Moves of the pupil in exchange for two who have one visit a week. Returns their number.

    For a pupil with one visit the two share a day (case 1). For one with two visits they do not (cases 2 and 3).
    """
    source, own_days, count = week.assistant[pupil], week.days[pupil], int64(0)
    if packed.visits[pupil] > 2 or source == len(packed.home):
        return 0
    twice = packed.visits[pupil] == 2
    earlier = own_days & -own_days
    later = own_days - earlier if twice else own_days
    least, most = _hours_in_return(packed, week, pupil, target)
    for position in range(week.team_size[target]):
        first = int64(week.team[target, position])
        if first == pupil or packed.visits[first] > 1 or not packed.allowed[first, source] or count == _MOST_MOVES:
            continue
        for other_position in range(0 if twice else position + 1, week.team_size[target]):
            second = int64(week.team[target, other_position])
            days = week.days[first] | week.days[second]
            if (
                (second != pupil) & packed.allowed[second, source] & exchanges.is_pattern[pupil, days]
                & exchanges.is_pattern[first, earlier] & exchanges.is_pattern[second, later]
                & (least <= packed.hours[first] + packed.hours[second] <= most)
            ):  # fmt: skip
                count = _add(exchanges.moves, count, pupil, source, target, days, (first, earlier), (second, later))
        # Cases 2 and 3 with free hours as the second pupil.
        for pattern in range(2 * packed.pattern_count[pupil] if twice and least <= packed.hours[first] <= most else 0):
            days, back = int64(packed.patterns[pupil, pattern // 2]), later if pattern % 2 else earlier
            if days & week.days[first] and exchanges.is_pattern[first, back]:
                count = _add(exchanges.moves, count, pupil, source, target, days, (first, back), _NO_ONE)
    return count


@inlined
def _hours_in_return(packed: Packed, week: PaperWeek, pupil: int, target: int) -> tuple[int, int]:
    """The least and most weekly hours that can leave the target for the pupil's assistant."""
    source = week.assistant[pupil]
    least = most = packed.visits[pupil] * packed.hours[pupil]
    for day in range(week.free_hours.shape[1]):
        least, most = least - week.free_hours[target, day], most + week.free_hours[source, day]
    return least, most


@inlined
def _add(
    moves: Ints, count: int, pupil: int, source: int, target: int, days: int, first: _Return, second: _Return
) -> int:
    if count == _MOST_MOVES:
        return count
    for row, (who, their_days) in enumerate(((pupil, days), first, second)):
        moves[count, row, PUPIL], moves[count, row, DAYS] = who, their_days
        moves[count, row, ASSISTANT] = source if row else target
    return count + 1
