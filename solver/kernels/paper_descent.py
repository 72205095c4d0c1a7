"""The paper's Algorithm 1: make the best simple exchange, or failing that the best combined one, until none gains.

A move of its section 4.3 is up to three rows of (pupil, new assistant, new days), padded with NOBODY. The paper's
assistants have no spare hour, so its exchanges keep every day's load. Here a free hour may stand in for a pupil, and
so hours need not match. A listed move respects skills and days; `_change` sees whether the hours fit.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.kernels.jit import inlined, int64, lean_kernel, trailing_zeros
from solver.kernels.packed import NOBODY, Ints, Packed
from solver.kernels.paper_auction import PaperWeek, reassign
from solver.kernels.paper_tours import EXACT_STOPS, TourTables, new_tour_tables, shortest_tour

PUPIL, ASSISTANT, DAYS = range(3)
MOVE_ROWS = 3
# Only an assistant with about a hundred pupils offers more moves to one pupil.
_MOST_MOVES = 4096

# A pupil who goes the other way, with that pupil's new days.
_Return = tuple[Any, Any]
_NO_ONE = (NOBODY, 0)
# A change is in metres, plus this for each unit of unserved worth, up to a limit that keeps it within 64 bits.
WORTH_M, _MOST_WORTH = 10**14, 10**4
_STALE = 1
_PAIRS_A_MOVE = 100  # looking over so many pairs of pupils is the work of costing one move
_REMEMBERED_TOURS = 2**15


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


class Descent(NamedTuple):
    # A day is known by the sum of random keys: one for the assistant and one for each pupil's school.
    assistant_key: Ints  # [assistants]
    pupil_key: Ints  # [pupils]
    day_key: Ints  # [assistants, days]
    day_m: Ints  # [assistants, days]
    known_tours: Ints  # [_REMEMBERED_TOURS, 2]: a day's key and its metres
    # A move touches two assistants, so what is known about all other pairs still holds after it.
    best_change: Ints  # [neighbourhoods, assistants + 1, assistants], by source and target; or _STALE
    move: Ints  # [MOVE_ROWS, 3], the best of the last pair scanned
    schools: Ints  # [pupils]
    work_left: Ints  # [1], in moves costed
    exchanges: Exchanges
    tables: TourTables


def new_descent(packed: Packed) -> Descent:
    assistants = len(packed.home)
    keys = np.random.default_rng(0).integers(-(2**63), 2**63, assistants + len(packed.distances_m))
    return Descent(
        assistant_key=keys[:assistants],
        pupil_key=keys[assistants + packed.school],
        day_key=np.zeros_like(packed.capacity),
        day_m=np.zeros_like(packed.capacity),
        known_tours=np.zeros((_REMEMBERED_TOURS, 2), np.int64),
        best_change=np.zeros((2, assistants + 1, assistants), np.int64),
        move=np.zeros((MOVE_ROWS, 3), np.int64),
        schools=np.zeros(len(packed.school), np.int64),
        work_left=np.zeros(1, np.int64),
        exchanges=new_exchanges(packed),
        tables=new_tour_tables(),
    )


@lean_kernel
def descend(packed: Packed, week: PaperWeek, descent: Descent, most_steps: int) -> int:
    """Improve the week while steps and work last, and leave `day_m` right. Returns the change predicted."""
    for assistant in range(len(packed.home)):
        _route(packed, week, descent, assistant)
    # A literal 0 is a type of its own to numba, and would have every callee compiled twice.
    predicted = neighbourhood = zero = int64(0)
    while neighbourhood < 2 and most_steps and descent.work_left[0] > 0 and not week.halt[0]:
        best = best_source = best_target = zero
        for source in range(len(packed.home) + 1):
            for target in range(len(packed.home)):
                change = descent.best_change[neighbourhood, source, target]
                if change == _STALE:
                    change = _scan(packed, week, descent, neighbourhood, source, target)
                    descent.best_change[neighbourhood, source, target] = change
                if change < best:
                    best, best_source, best_target = change, source, target
        if best and _scan(packed, week, descent, neighbourhood, best_source, best_target):
            for row in range(MOVE_ROWS):
                pupil = descent.move[row, PUPIL]
                if pupil != NOBODY:
                    reassign(week, pupil, packed.hours[pupil], descent.move[row, ASSISTANT], descent.move[row, DAYS])
            _route(packed, week, descent, best_source)
            _route(packed, week, descent, best_target)
            predicted, neighbourhood, most_steps = predicted + best, zero, most_steps - 1
        else:
            neighbourhood += 1
    return predicted


@lean_kernel
def _route(packed: Packed, week: PaperWeek, descent: Descent, assistant: int) -> None:
    """Cost the assistant's days afresh, and forget every move that involves the assistant."""
    assistants, days = descent.day_m.shape
    for neighbourhood in range(2):
        for other in range(assistants):
            descent.best_change[neighbourhood, assistant, other] = _STALE
        for other in range(assistants + 1 if assistant < assistants else 0):
            descent.best_change[neighbourhood, other, assistant] = _STALE
    for day in range(days if assistant < assistants else 0):
        key, count = descent.assistant_key[assistant], int64(0)
        for position in range(week.team_size[assistant]):
            pupil = week.team[assistant, position]
            if week.days[pupil] >> day & 1:
                descent.schools[count] = packed.school[pupil]
                key, count = key + descent.pupil_key[pupil], count + 1
        metres, _ = shortest_tour(packed.distances_m, packed.home[assistant], descent.schools, count, descent.tables)
        descent.day_key[assistant, day], descent.day_m[assistant, day] = key, metres


@lean_kernel
def _scan(packed: Packed, week: PaperWeek, descent: Descent, neighbourhood: int, source: int, target: int) -> int:
    """The best change from moving a pupil of the source to the target, or 0. The move is left in `descent.move`."""
    moves, best = descent.exchanges.moves, 0
    for position in range(week.team_size[source]):
        pupil = int64(week.team[source, position])
        if not packed.allowed[pupil, target] or not _spend(week, descent, week.team_size[target] ** 2 // _PAIRS_A_MOVE):
            continue
        if neighbourhood:
            count = list_combined(packed, week, descent.exchanges, pupil, target)
        else:
            count = list_simple(packed, week, descent.exchanges, pupil, target)
        for move in range(count):
            if not _spend(week, descent, int64(1)):
                break
            change = _change(packed, week, descent, move, source, target)
            if change < best:
                best = change
                for row in range(MOVE_ROWS):
                    for column in range(3):
                        descent.move[row, column] = moves[move, row, column]
    return best if _spend(week, descent, int64(0)) else 0


@inlined
def _spend(week: PaperWeek, descent: Descent, work: int) -> bool:
    descent.work_left[0] -= work
    return descent.work_left[0] > 0 and not week.halt[0]


@inlined
def _change(packed: Packed, week: PaperWeek, descent: Descent, move: int, source: int, target: int) -> int:
    """What the move would change, or 0 if some day lacks the hours."""
    moves, nobody = descent.exchanges.moves, len(packed.home)
    pupil, first, second = moves[move, 0, PUPIL], moves[move, 1, PUPIL], moves[move, 2, PUPIL]
    # The days of both assistants in one mask: the target's in the low byte, and a different source's above it.
    shift = 0 if source == target else 8
    leaves = (week.days[pupil] << shift, week.days[first] * (first != NOBODY), week.days[second] * (second != NOBODY))
    joins = (moves[move, 0, DAYS], moves[move, 1, DAYS] << shift, moves[move, 2, DAYS] << shift)
    touched = leaves[0] | leaves[1] | leaves[2] | joins[0] | joins[1] | joins[2]
    change = 0
    for costing in range(2):
        left = touched
        while left:
            bit = trailing_zeros(left)
            left &= left - 1
            assistant, day = source if bit >= 8 else target, bit & 7
            hours, key = 0, descent.day_key[assistant, day]
            for row in range(MOVE_ROWS):
                more = (joins[row] >> bit & 1) - (leaves[row] >> bit & 1)
                hours += more * packed.hours[moves[move, row, PUPIL]]
                key += more * descent.pupil_key[moves[move, row, PUPIL]]
            if hours > week.free_hours[assistant, day]:
                return 0
            if costing:
                change += (
                    _metres_after(packed, week, descent, move, assistant, day, key) - descent.day_m[assistant, day]
                )
    if source == nobody:
        change -= WORTH_M * min(week.worth[pupil] - week.worth[first] * (first != NOBODY), _MOST_WORTH)
    return change


@inlined
def _metres_after(
    packed: Packed, week: PaperWeek, descent: Descent, move: int, assistant: int, day: int, key: int
) -> int:
    moves, slot = descent.exchanges.moves, key & _REMEMBERED_TOURS - 1
    if descent.known_tours[slot, 0] != key:
        count = int64(0)
        for position in range(week.team_size[assistant]):
            pupil = week.team[assistant, position]
            descent.schools[count] = packed.school[pupil]
            moved = (
                (pupil == moves[move, 0, PUPIL]) | (pupil == moves[move, 1, PUPIL]) | (pupil == moves[move, 2, PUPIL])
            )
            count += week.days[pupil] >> day & (not moved)
        for row in range(MOVE_ROWS):
            if moves[move, row, ASSISTANT] == assistant and moves[move, row, DAYS] >> day & 1:
                descent.schools[count] = packed.school[moves[move, row, PUPIL]]
                count += 1
        metres, stops = shortest_tour(
            packed.distances_m, packed.home[assistant], descent.schools, count, descent.tables
        )
        descent.known_tours[slot, 0], descent.known_tours[slot, 1] = key, metres
        descent.work_left[0] -= stops * stops // EXACT_STOPS
    return descent.known_tours[slot, 1]
