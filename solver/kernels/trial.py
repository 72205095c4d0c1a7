"""One trial: take the picked pupils out, give each the best offer, and keep the outcome or undo it."""

import math

from solver.kernels.edits import place, release
from solver.kernels.jit import inlined
from solver.kernels.offers import ask
from solver.kernels.packed import NOBODY
from solver.kernels.pricing import unserved_fine
from solver.kernels.rng import below
from solver.kernels.state import Record, Search

_NEAR_PUPILS_ASKED = 8
_NEAR_ASSISTANTS_ASKED = 5
_BLINK = 20  # one assistant in so many is passed over, so that the cheapest place is not always taken


@inlined
def try_picks(search: Search, limit: float) -> float:
    """Keep the outcome if it adds less than `limit` to cost and fines, and return what it adds; else infinity."""
    tally = search.tally
    change = owed = 0.0
    for slot in range(tally.pick_count):
        pick = search.picks[slot]
        pupil = search.pupils[pick.pupil]
        pick.old_assistant, pick.old_days, pick.days = pupil.assistant, pupil.days, 0
        if pupil.days:
            change += release(search, pick.pupil, pick.old_before)
        owed += _old_rent(search, pick)
        change -= unserved_fine(tally, pupil)
    # Putting a pupil back hardly ever costs less than his rent, so a trial ends as soon as it is bound to be too dear.
    for slot in range(tally.pick_count):
        pick = search.picks[slot]
        left_out = unserved_fine(tally, search.pupils[pick.pupil])
        owed -= _old_rent(search, pick)
        room = limit - change - owed
        change += _best_offer(search, pick, min(room, left_out))
        if pick.days:
            place(search, pick.pupil, pick.assistant, pick.days, pick.before)
        elif left_out >= room:
            _undo(search, slot)
            return math.inf
    return change


@inlined
def _old_rent(search: Search, pick: Record) -> float:
    return search.assistants[pick.old_assistant].rent * search.pupils[pick.pupil].week_hours * (pick.old_days != 0)


@inlined
def _best_offer(search: Search, pick: Record, to_beat: float) -> float:
    tally = search.tally
    tally.calls += 1
    tally.candidate_count = 0
    if pick.target == NOBODY:
        _list_candidates(search, search.pupils[pick.pupil])
    else:
        _add_candidate(search, pick.target)
    for slot in range(tally.candidate_count):
        if pick.target != NOBODY or below(search.rng, _BLINK):
            to_beat = ask(search, pick, tally.candidates[slot], to_beat)
    return to_beat


@inlined
def _list_candidates(search: Search, pupil: Record) -> None:
    """Those who have just lost a pupil, who teach or live nearby, his current assistant, and one at random."""
    tally = search.tally
    for slot in range(tally.pick_count):
        _add_candidate(search, search.picks[slot].old_assistant)
    if pupil.current_assistant != NOBODY:
        _add_candidate(search, pupil.current_assistant)
    for rank in range(min(_NEAR_PUPILS_ASKED, tally.near_pupil_count)):
        _add_candidate(search, search.pupils[pupil.near_pupils[rank]].assistant)
    for rank in range(min(_NEAR_ASSISTANTS_ASKED, pupil.near_assistant_count)):
        _add_candidate(search, pupil.near_assistants[rank])
    _add_candidate(search, pupil.near_assistants[below(search.rng, pupil.near_assistant_count)])
    _add_candidate(search, below(search.rng, len(search.assistants)))


@inlined
def _add_candidate(search: Search, number: int) -> None:
    tally, assistant = search.tally, search.assistants[number]
    tally.candidates[tally.candidate_count] = number
    tally.candidate_count += assistant.asked_in != tally.calls
    assistant.asked_in = tally.calls


@inlined
def _undo(search: Search, placed: int) -> None:
    for slot in range(placed - 1, -1, -1):
        pick = search.picks[slot]
        if pick.days:
            release(search, pick.pupil, pick.before)
    for slot in range(search.tally.pick_count - 1, -1, -1):
        pick = search.picks[slot]
        if pick.old_days:
            place(search, pick.pupil, pick.old_assistant, pick.old_days, pick.old_before)
