"""The two kinds of trial, a ruin and an exchange. Each only picks pupils to take out, and says where they may go."""

from typing import NamedTuple

import numpy as np

from solver.kernels.edits import breaks_a_limit, first_day
from solver.kernels.jit import below, inlined, int64, uniform
from solver.kernels.lateness import lateness
from solver.kernels.packed import NOBODY
from solver.kernels.pricing import (
    affordable_late_s,
    ceiling_penalty,
    hours_penalty,
    late_penalty,
    load_cost,
    more_moves,
    moves_penalty,
    week_penalty,
)
from solver.kernels.state import MAX_DAYS, MAX_PICKS, Search, Timing

_LONGEST_EXCHANGE = MAX_PICKS // 2
_WHOLE_DAYS_SHARE = 1 / 6
_ESTIMATE_MARGIN = 0.4  # of a typical step: how much better than its estimate an exchange may turn out
# For each mask its days, repeated to fill a row: a look-up draws one without a loop.
_SOME_DAY = np.array(
    [np.resize([day for day in range(MAX_DAYS) if mask >> day & 1], 32) for mask in range(1 << MAX_DAYS)], np.uint8
)


class _Segment(NamedTuple):
    """Consecutive stops of a route, on their way to another assistant or day."""

    first: int
    last: int
    size: int
    hours: int
    week_hours: float
    moves: int  # the change in the number of moved children, at the least
    surcharge_m: int  # the change in surcharges
    allowed: bool


@inlined
def pick_ruin(search: Search) -> None:
    """A few short segments near one pupil, free to go to anyone, in random order or the hardest first."""
    status, rng = search.status, search.rng
    seed = _any_pupil(search)
    wanted = 1 + below(rng, status.most_ruined)
    number = seed
    for _ in range(wanted + 1):
        pupil = search.pupils[number]
        _pick(search, number, NOBODY, 0)
        if pupil.days:
            day, forward = _any_day(search, pupil.days), below(rng, 2)
            for _ in range(below(rng, min(status.longest_segment, wanted - status.pick_count + 1))):
                link = search.links[day, number]
                number = link.after if forward else link.before
                if number >= len(search.pupils):
                    break
                _pick(search, number, NOBODY, 0)
        if status.pick_count >= wanted:
            break
        number = _near_pupil(search, seed)
    for slot in range(1, status.pick_count):
        one, other = search.picks[slot], search.picks[below(rng, slot + 1)]
        one.pupil, other.pupil = other.pupil, one.pupil
    if status.hardest_first_share and uniform(rng) < status.hardest_first_share:
        for slot in range(1, status.pick_count):
            for later in range(slot, 0, -1):
                one, other = search.picks[later - 1], search.picks[later]
                if search.pupils[one.pupil].difficulty >= search.pupils[other.pupil].difficulty:
                    break
                one.pupil, other.pupil = other.pupil, one.pupil


@inlined
def pick_exchange(search: Search, limit: float) -> None:
    """Two segments that change routes; nothing if an estimate says that they would cost more than `limit`."""
    rng, number = search.rng, _any_pupil(search)
    pupil = search.pupils[number]
    if pupil.days == 0:
        return
    giver, day = int(pupil.assistant), _any_day(search, pupil.days)
    taker, other_day, anchor = _other_route(search, number)
    if not search.matches[number, taker].days >> other_day & 1 or (taker == giver and other_day == day):
        return
    route, other_route = search.routes[giver, day], search.routes[taker, other_day]
    kind = uniform(rng)
    whole, tails = kind < _WHOLE_DAYS_SHARE, kind > 1 - search.status.tails_share
    size = _LONGEST_EXCHANGE if whole or tails else 1 + below(rng, 1 + below(rng, search.status.longest_segment + 1))
    given = _grow(search, number, day, taker, other_day, size, route.load, tails)
    if not given.allowed:
        return
    # Take back about as many hours as make both days fit.
    least = other_route.load + given.hours - other_route.capacity
    most = route.capacity - route.load + given.hours
    hours = other_route.load if whole or tails else least + below(rng, max(most - least, 0) + 1) - (below(rng, 3) == 0)
    taken = _grow(search, anchor, other_day, giver, day, _LONGEST_EXCHANGE, hours, tails)
    if not taken.allowed:
        return
    cost = hours_penalty(route, taken.hours - given.hours) + hours_penalty(other_route, given.hours - taken.hours)
    cost += _handover_cost(search, giver, given, taker, taken) - _ESTIMATE_MARGIN * search.status.scale_m
    cost -= _saved_m(search, given, day) + _saved_m(search, taken, other_day)
    if route.late_s | other_route.late_s:
        cost -= late_penalty(search.status, route, route.late_s)
        cost -= late_penalty(search.status, other_route, other_route.late_s)
    if cost > limit:
        return
    cost += _added_m(search, given, taker, other_day, taken)
    if cost > limit:
        return
    cost += _added_m(search, taken, giver, day, given)
    if cost > limit:
        return
    _pick_segment(search, given, day, taker, other_day)
    search.status.given_count, search.status.exchange_spare = search.status.pick_count, limit - cost
    _pick_segment(search, taken, other_day, giver, day)


@inlined
def _handover_cost(search: Search, giver: int, given: _Segment, taker: int, taken: _Segment) -> float:
    """An exchange's effect on the two weeks. Where that is slow to work out, the estimate is optimistic."""
    if giver == taker:
        return 0.0
    status, one, other = search.status, search.assistants[giver], search.assistants[taker]
    hours = given.week_hours - taken.week_hours
    cost = week_penalty(one, -hours) + week_penalty(other, hours)
    cost += moves_penalty(status, given.moves + taken.moves) + given.surcharge_m + taken.surcharge_m
    if given.week_hours + taken.week_hours > given.hours + taken.hours:
        cost -= _ESTIMATE_MARGIN * status.scale_m
    if status.weeks_are_priced:
        cost += ceiling_penalty(status, one, -one.metres) + ceiling_penalty(status, other, -other.metres)
        cost += load_cost(one, -hours) + load_cost(other, hours)
        cost -= status.uneven * status.scale_m + status.school_price_m * (given.size + taken.size)
    return cost


@inlined
def _other_route(search: Search, number: int) -> tuple[int, int, int]:
    """Draw an assistant, day and node in a near pupil's route, or in the week of the pupil's or a near assistant."""
    rng, pupil = search.rng, search.pupils[number]
    kind = below(rng, 5)
    near = _near_pupil(search, number)
    if kind < 3 and search.pupils[near].days:
        assistant, day = int(search.pupils[near].assistant), _any_day(search, search.pupils[near].days)
        if kind == 0:
            return assistant, day, near
    else:
        assistant = int(pupil.assistant)
        if kind == 4:
            assistant = int(pupil.near_assistants[below(rng, below(rng, pupil.near_assistant_count) + 1)])
        day = _any_day(search, search.matches[number, assistant].days)
    node = search.links[day, search.assistants[assistant].home].after
    for _ in range(below(rng, search.routes[assistant, day].size)):
        node = search.links[day, node].after
    return assistant, day, int(node)


@inlined
def _grow(
    search: Search, node: int, day: int, taker: int, to_day: int, most_stops: int, enough_hours: int, is_tail: bool
) -> _Segment:
    """The segment around a node, or from there to the end of the day. Empty if it is no pupil or no hour is wanted."""
    count = len(search.pupils)
    first = last = node
    size = hours = moves = surcharge_m = 0
    week_hours, allowed, forward = 0.0, True, (below(search.rng, 2) == 0) | is_tail
    while node < count and size < most_stops and hours < enough_hours:
        pupil = search.pupils[node]
        old, new = search.matches[node, pupil.assistant], search.matches[node, taker]
        allowed &= new.days >> to_day & 1 != 0
        first, last = (first, node) if forward else (node, last)
        size, hours, week_hours = size + 1, hours + pupil.hours, week_hours + pupil.mean_hours
        moves += more_moves(search, pupil, new, int64(taker)) - old.moves
        surcharge_m += new.surcharge_m - old.surcharge_m
        after, before = int(search.links[day, last].after), int(search.links[day, first].before)
        forward = is_tail or before >= count or (forward and after < count)
        node = after if forward else before
    return _Segment(first, last, size, hours, week_hours, moves, surcharge_m, allowed)


@inlined
def _saved_m(search: Search, segment: _Segment, day: int) -> int:
    """The metres saved by leaving the segment out. The legs within it go along, and do not count."""
    if segment.size == 0:
        return 0
    before, last = search.links[day, segment.first].before, search.links[day, segment.last]
    return search.links[day, before].onward_m + last.onward_m - search.distances_m[before, last.after]


@inlined
def _added_m(search: Search, segment: _Segment, assistant: int, day: int, leaving: _Segment) -> int:
    """The metres that the segment adds in its best place and direction, in a route that another segment leaves."""
    if segment.size == 0:
        return 0
    distances_m, home = search.distances_m, search.assistants[assistant].home
    skipped = leaving.first if leaving.size else NOBODY
    beyond = search.links[day, leaving.last].after
    least_m, node = 1 << 40, home
    while True:
        after = search.links[day, node].after
        after = beyond if after == skipped else after
        ahead_m = distances_m[node, segment.first] + distances_m[segment.last, after]
        reversed_m = distances_m[node, segment.last] + distances_m[segment.first, after]
        least_m = min(least_m, min(ahead_m, reversed_m) - distances_m[node, after])
        node = after
        if node == home:
            return least_m


@inlined
def _pick_segment(search: Search, segment: _Segment, day: int, taker: int, to_day: int) -> None:
    node = segment.first
    for _ in range(segment.size):
        _pick(search, node, taker, 1 << to_day)
        node = int(search.links[day, node].after)


@inlined
def _pick(search: Search, number: int, target: int, needed_days: int) -> None:
    status, pupil = search.status, search.pupils[number]
    if pupil.picked_in != status.trials:
        pupil.picked_in = status.trials
        pick = search.picks[status.pick_count]
        pick.pupil, pick.target, pick.needed_days = number, target, needed_days
        status.pick_count += 1


@inlined
def _any_pupil(search: Search) -> int:
    """Draw a pupil. `status.focus` makes pupils who are unserved or break a limit come up more often."""
    number = below(search.rng, len(search.pupils))
    for _ in range(search.status.focus):
        if search.pupils[number].days == 0 or breaks_a_limit(search, number):
            break
        number = below(search.rng, len(search.pupils))
    return number


@inlined
def _near_pupil(search: Search, number: int) -> int:
    rank = below(search.rng, below(search.rng, search.status.near_pupil_count) + 1)
    return int(search.pupils[number].near_pupils[rank])


@inlined
def _any_day(search: Search, days: int) -> int:
    return int(_SOME_DAY[days, below(search.rng, _SOME_DAY.shape[1])])


@inlined
def may_be_in_time(search: Search, timing: Timing) -> bool:
    """Whether both picked segments fit somewhere in their new routes, for what the estimate left to spend."""
    status = search.status
    spare, first = status.exchange_spare, int64(0)
    while first < status.pick_count and spare >= 0:
        end = status.pick_count if first else status.given_count
        spare -= _cost_of_times(search, timing, first, end, spare)
        first = end
    return spare >= 0


@inlined
def _cost_of_times(search: Search, timing: Timing, first: int, end: int, spare: float) -> float:
    """How much dearer than in metres alone the picks from `first` to `end` are, in their best place and direction."""
    status, picks, stops = search.status, search.picks, timing.times.stops
    assistant, day = picks[first].target, first_day(int64(picks[first].needed_days))
    route, home = search.routes[assistant, day], search.assistants[assistant].home
    for slot in range(first, end):
        if route.fortnightly or search.pupils[picks[slot].pupil].has_choices:
            return 0.0
    head, tail, staying = picks[first].pupil, picks[end - 1].pupil, timing.insertions
    node, count, least_m = home, 0, 1 << 40
    while True:
        after = search.links[day, node].after
        while after < len(search.pupils) and search.pupils[after].picked_in == status.trials:
            after = search.links[day, after].after
        direct_m, place = search.distances_m[node, after], staying[count]
        place.before, place.metres = node, search.distances_m[node, head] + search.distances_m[tail, after] - direct_m
        place.reversed_m = search.distances_m[node, tail] + search.distances_m[head, after] - direct_m
        node, count, least_m = after, count + 1, min(least_m, place.metres, place.reversed_m)
        if node == home:
            break
    least, size = spare + 1, end - first
    for option in range(count * (1 + (size > 1))):
        is_reversed = option >= count
        at = option - count * is_reversed
        more_m = (staying[at].reversed_m if is_reversed else staying[at].metres) - least_m
        if more_m >= least:
            continue
        for position in range(1, count):
            stops[position - 1 + size * (position > at)].visit = timing.gaps[day, staying[position].before].visit
        for offset in range(size):
            pupil = picks[end - 1 - offset if is_reversed else first + offset].pupil
            stops[at + offset].visit = timing.pupils[pupil].first_visit[day]
        enough_s = affordable_late_s(status, route, least - more_m)
        late_s = lateness(timing.times, timing.workdays[assistant, day], count - 1 + size, enough_s)
        if late_s < enough_s:
            least = more_m + late_penalty(status, route, late_s)
    return least
