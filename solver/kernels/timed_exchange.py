"""A quick look at the times of an exchange. Most exchanges that would save metres fail on the clock."""

from solver.kernels.edits import first_day
from solver.kernels.jit import inlined, int64
from solver.kernels.lateness import lateness
from solver.kernels.pricing import affordable_late_s, late_penalty
from solver.kernels.state import Search
from solver.kernels.timing import Timing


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
