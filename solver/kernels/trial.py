"""One trial: take the picked pupils out, give each the best offer, and keep the outcome or undo it."""

import math

from solver.kernels.edits import close_changes, first_day, place, release, set_lateness, time_changed_days
from solver.kernels.jit import below, inlined, int64, uint16
from solver.kernels.offers import ask
from solver.kernels.packed import NOBODY
from solver.kernels.pricing import unserved_penalty
from solver.kernels.state import MAX_PICKS, Record, Search, Timing

_BLINK = 20  # one assistant in so many is passed over, so that the cheapest place is not always taken


@inlined
def try_picks(search: Search, timing: Timing | None, limit: float) -> float:
    """Keep the outcome if it adds less than `limit` to cost and penalties, and return what it adds; else infinity."""
    status = search.status
    change = owed = 0.0
    for slot in range(status.pick_count):
        pick = search.picks[slot]
        pupil = search.pupils[pick.pupil]
        pick.old_assistant, pick.old_days, pick.days = pupil.assistant, pupil.days, 0
        if pupil.days:
            change += release(search, timing, pick.pupil, pick.old_before, pick.old_visits)
        owed += _old_scarcity_cost(search, pick)
        change -= unserved_penalty(status, pupil)
    if search.picks[0].target == NOBODY:
        _list_losers(search)
    placed = int64(0)
    while True:
        is_done = placed == status.pick_count
        if timing is not None:
            change += time_changed_days(search, timing, is_done or status.has_siblings)
        if is_done:
            break
        pick = search.picks[placed]
        left_out = unserved_penalty(status, search.pupils[pick.pupil])
        owed -= _old_scarcity_cost(search, pick)
        # Those still to come will hardly ever cost less than is owed, so a trial can end before it is past its limit.
        room = limit - change - owed
        change += _best_offer(search, timing, pick, min(room, left_out))
        if pick.days:
            take_offer(search, timing, pick)
        elif left_out >= room:
            break
        placed += 1
    is_kept = is_done and (timing is None or change <= limit)
    if not is_kept:
        _undo(search, timing, placed)
    if timing is not None:
        close_changes(search, timing, is_kept)
    return change if is_kept else math.inf


@inlined
def take_offer(search: Search, timing: Timing | None, pick: Record) -> None:
    place(search, timing, pick.pupil, pick.assistant, pick.days, pick.before, pick.visits)
    if timing is not None:
        left = int(pick.days)
        while left:
            day = first_day(left)
            left &= left - 1
            set_lateness(search, search.routes[pick.assistant, day], pick.late_s[day])
            # The offer has the day's lateness, but not the starts that other supports must avoid.
            timing.workdays[pick.assistant, day].is_timed = not search.status.has_siblings


@inlined
def _old_scarcity_cost(search: Search, pick: Record) -> float:
    return (
        search.assistants[pick.old_assistant].scarcity_price
        * search.pupils[pick.pupil].mean_hours
        * (pick.old_days != 0)
    )


@inlined
def _best_offer(search: Search, timing: Timing | None, pick: Record, to_beat: float) -> float:
    status, count = search.status, 1
    if pick.target == NOBODY:
        count = _list_candidates(search, search.pupils[pick.pupil])
    for slot in range(count):
        if pick.target != NOBODY or below(search.rng, _BLINK):
            assistant = status.candidates[slot] if pick.target == NOBODY else uint16(pick.target)
            to_beat = ask(search, timing, pick, assistant, to_beat)
    return to_beat


@inlined
def _list_losers(search: Search) -> None:
    """Put the assistants who have just lost a pupil at the head of the candidates, to be asked about every pick."""
    status, count = search.status, int64(0)
    status.calls += MAX_PICKS + 1
    for slot in range(status.pick_count):
        count = _add_candidate(search, count, search.picks[slot].old_assistant, status.calls, status.calls + MAX_PICKS)
    status.loser_count = count


@inlined
def _list_candidates(search: Search, pupil: Record) -> int:
    """Add the current assistant, some who teach or live nearby, and one at random. Returns how many there are."""
    status = search.status
    status.calls += 1
    call, count = status.calls, status.loser_count
    if pupil.current_assistant != NOBODY:
        count = _add_candidate(search, count, uint16(pupil.current_assistant), call, call)
    for rank in range(min(status.near_pupils_asked, status.near_pupil_count)):
        count = _add_candidate(search, count, search.pupils[pupil.near_pupils[rank]].assistant, call, call)
    for rank in range(min(status.near_assistants_asked, pupil.near_assistant_count)):
        count = _add_candidate(search, count, pupil.near_assistants[rank], call, call)
    count = _add_candidate(
        search, count, pupil.near_assistants[below(search.rng, pupil.near_assistant_count)], call, call
    )
    return _add_candidate(search, count, uint16(below(search.rng, len(search.assistants))), call, call)


@inlined
def _add_candidate(search: Search, count: int, number: int, call: int, until: int) -> int:
    """Add an assistant who is not yet listed for this call, to stay listed up to the call `until`."""
    assistant = search.assistants[number]
    search.status.candidates[count], listed_until = number, assistant.listed_until
    assistant.listed_until = max(listed_until, until)
    return count + (listed_until < call)


@inlined
def _undo(search: Search, timing: Timing | None, placed: int) -> None:
    for slot in range(placed - 1, -1, -1):
        pick = search.picks[slot]
        if pick.days:
            release(search, timing, pick.pupil, pick.before, pick.visits)
    for slot in range(search.status.pick_count - 1, -1, -1):
        pick = search.picks[slot]
        if pick.old_days:
            place(search, timing, pick.pupil, pick.old_assistant, pick.old_days, pick.old_before, pick.old_visits)
