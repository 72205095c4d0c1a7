"""A first plan for a search: given seats, made valid, and filled up."""

from solver.kernels.anneal import keep_if_best
from solver.kernels.edits import is_overbooked, place, release
from solver.kernels.jit import inlined, lean_kernel
from solver.kernels.offers import ask
from solver.kernels.packed import Ints
from solver.kernels.state import ABSENT, Records, Search


@lean_kernel
def seat(search: Search, seats: Records) -> None:
    """Place the pupils of an empty plan as in `seats`, SEAT [pupils], even where that breaks limits."""
    before = search.picks[0].before
    for number in range(len(seats)):
        own, days = seats[number], 0
        if own.assistant == ABSENT:
            continue
        home = search.assistants[own.assistant].home
        for day in range(len(search.links)):
            if own.position[day] != ABSENT:
                days |= 1 << day
                node = search.links[day, home].before
                while node != home and seats[node].position[day] > own.position[day]:
                    node = search.links[day, node].before
                before[day] = node
        place(search, number, own.assistant, days, before)
    keep_if_best(search)


@lean_kernel
def shed(search: Search, order: Ints) -> None:
    """Release pupils, in this order, until no limit is broken."""
    tally = search.tally
    # Without the triangle inequality a release can lengthen a week, so one pass may not do.
    while tally.overload or tally.moves > tally.max_moves:
        for number in order:
            if search.pupils[number].days and _breaks_a_limit(search, number):
                release(search, number, search.picks[0].before)
    keep_if_best(search)


@lean_kernel
def fill(search: Search, order: Ints, dearest: float) -> None:
    """Give each unserved pupil, in this order, the best offer of all assistants if it costs less than `dearest`."""
    pick = search.picks[0]
    for number in order:
        if search.pupils[number].days:
            continue
        pick.pupil, pick.needed_days, pick.days = number, 0, 0
        to_beat = dearest
        for assistant in range(len(search.assistants)):
            to_beat = ask(search, pick, assistant, to_beat)
        if pick.days:
            place(search, number, pick.assistant, pick.days, pick.before)
    keep_if_best(search)


@inlined
def _breaks_a_limit(search: Search, number: int) -> bool:
    is_move = search.matches[number, search.pupils[number].assistant].is_move != 0
    return is_overbooked(search, number) or (is_move and search.tally.moves > search.tally.max_moves)
