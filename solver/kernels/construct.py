"""A first plan for a search: given assignments, made valid, and filled up."""

from solver.kernels.anneal import keep_if_best
from solver.kernels.edits import breaks_a_limit, place, release
from solver.kernels.jit import boolean, inlined, int64, lean_kernel, uint16
from solver.kernels.offers import ask
from solver.kernels.packed import Ints
from solver.kernels.state import ABSENT, Records, Search
from solver.kernels.timing import Timing
from solver.kernels.trial import take_offer
from solver.kernels.workdays import close_changes, time_changed_days


@lean_kernel
def load_plan(search: Search, timing: Timing | None, assignments: Records) -> None:
    """Place the pupils of an empty plan as in `assignments`, ASSIGNMENT [pupils], even where that breaks limits."""
    pick, count = search.picks[0], len(assignments)
    for number in range(count):
        own, days = assignments[number], 0
        if own.assistant == ABSENT:
            continue
        pick.pupil, pick.assistant = number, own.assistant
        for day in range(len(search.links)):
            if own.position[day] != ABSENT:
                days |= 1 << day
                node = int64(search.assistants[own.assistant].home)
                if timing is not None and own.meetings_before[day]:
                    node = int64(timing.workdays[own.assistant, day].first_meeting + own.meetings_before[day]) - 1
                after = search.links[day, node].after
                while after < count and assignments[after].position[day] <= own.position[day]:
                    node, after = int64(after), search.links[day, after].after
                pick.before[day], pick.visits[day] = node, own.visit[day]
        pick.days = days
        place(search, timing, pick.pupil, pick.assistant, pick.days, pick.before, pick.visits)
    _time_days(search, timing)
    keep_if_best(search, timing)


@lean_kernel
def drop_until_valid(search: Search, timing: Timing | None, order: Ints) -> None:
    """Release pupils, in this order, until no limit is broken."""
    status, pick = search.status, search.picks[0]
    # Without the triangle inequality a release can lengthen a week, so one pass may not do.
    while status.overload or status.moves > status.max_moves:
        for number in order:
            pick.pupil = number
            if search.pupils[number].days and (breaks_a_limit(search, number) or _is_over_the_cap(search, number)):
                release(search, timing, pick.pupil, pick.before, pick.visits)
                _time_days(search, timing)
    keep_if_best(search, timing)


@lean_kernel
def fill(search: Search, timing: Timing | None, order: Ints, dearest: float) -> None:
    """Give each unserved pupil, in this order, the best offer of all assistants if it costs less than `dearest`."""
    pick = search.picks[0]
    for number in order:
        if search.pupils[number].days:
            continue
        pick.pupil, pick.needed_days, pick.days = number, 0, 0
        to_beat = dearest
        for assistant in range(len(search.assistants)):
            to_beat = ask(search, timing, pick, uint16(assistant), to_beat)
        if pick.days:
            take_offer(search, timing, pick)
            _time_days(search, timing)
    keep_if_best(search, timing)


@inlined
def _time_days(search: Search, timing: Timing | None) -> None:
    if timing is not None:
        time_changed_days(search, timing, boolean(True))
        close_changes(search, timing, boolean(True))


@inlined
def _is_over_the_cap(search: Search, number: int) -> bool:
    is_move = search.matches[number, search.pupils[number].assistant].moves != 0
    return is_move and search.status.moves > search.status.max_moves
