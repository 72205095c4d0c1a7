"""How late a day runs: 0 exactly if its stops can be made in their order, within every rule of the clock.

A stop that is reached too late is set back to its last start, and the seconds are added up (time warp).
"""

from typing import NamedTuple

from solver.kernels.jit import called, inlined, int64, lean_kernel
from solver.kernels.packed import NOBODY
from solver.kernels.state import BOTH_WEEKS, NEVER, WEEK_A, WEEK_B, Record, Times

# Each later departure gets rid of all waiting or skips a window, so a few are enough.
_MOST_DEPARTURES = 16


class _Trip(NamedTuple):
    """One week's day, as far as it has been driven."""

    place: int
    free_s: int  # the end of the last stop
    left_s: int  # when the assistant left home; NEVER until then
    busy_s: int  # without waiting
    has_eaten: bool
    # Lunch is worth trying before the stops from the one to the other.
    first_lunch: int
    last_lunch: int


@called
def lateness(times: Times, workday: Record, count: int, enough_s: int) -> int:
    """The lateness of `times.stops[:count]`, counted up to `enough_s`. If it is 0, their earliest starts are filled in.

    Lunch usually falls in a gap that is there anyway. If not, it is tried before each stop in turn, in each week.
    """
    weeks = _weeks_to_time(times, count)
    if weeks == 0:
        return 0
    # Lunch before stop `count` is wherever it happens to fit.
    lunch_a = lunch_b = count
    first_a = first_b = last_a = last_b = least_s = 0
    best_s = NEVER
    while True:
        a, b, late_s = _with_best_departure(times, workday, count, weeks, lunch_a, lunch_b, min(best_s, enough_s))
        if best_s == NEVER:
            least_s, last_a, last_b = late_s, a.last_lunch, b.last_lunch
            if weeks != BOTH_WEEKS and min(workday.longest_s[0], workday.longest_s[1]) == NEVER:
                first_a, first_b = a.first_lunch, b.first_lunch
        best_s = min(best_s, late_s + _missed_lunch_s(workday, a) + _missed_lunch_s(workday, b), NEVER - 1)
        if best_s <= least_s or least_s >= enough_s:
            return best_s
        lunch_a = min(lunch_a - 1, last_a)
        if lunch_a < first_a:
            lunch_a, lunch_b = count, min(lunch_b - 1, last_b)
            if lunch_b < first_b:
                return best_s


@lean_kernel
def shortest_day(times: Times, workday: Record, count: int) -> int:
    """Fill in the starts that leave least waiting, the earliest of those. Returns the time away, or NEVER if late."""
    away_s = int64(0)
    if lateness(times, workday, count, int64(1)):
        return NEVER
    allowed_s, weeks = workday.longest_s[0], _weeks_to_time(times, count)
    for week in range(2):
        too_short_s, enough_s = -1, min(allowed_s, workday.latest_s - workday.earliest_s)
        while weeks >> week & 1 and enough_s - too_short_s > 1:
            workday.longest_s[week] = middle_s = (too_short_s + enough_s) // 2
            if lateness(times, workday, count, int64(1)):
                too_short_s = middle_s
            else:
                enough_s = middle_s
        workday.longest_s[week] = enough_s
        away_s += enough_s * (weeks >> week & 1)
    lateness(times, workday, count, int64(1))
    workday.longest_s[0] = workday.longest_s[1] = allowed_s
    return away_s


@inlined
def drive(times: Times, workday: Record, origin: int, destination: int, change_s: int) -> tuple[int, int]:
    """The drive's seconds, and the lateness that stands for a leg that is too long."""
    seconds, late_s = int64(times.drives_s[workday.mode, origin, destination]), 0
    if seconds < 0:
        seconds = late_s = -seconds
    return seconds + change_s * (origin != destination), late_s


@inlined
def earliest_start(times: Times, workday: Record, visit: Record, ready_s: int) -> int:
    """The first start within the visit's windows. One before `ready_s` means that the last window is missed."""
    number = int64(visit.first_window)
    while ready_s > times.windows[number].last_s and number < visit.last_window:
        number += 1
    window = times.windows[number]
    if workday.step_s > 1 and ready_s > window.first_s:
        ready_s += -ready_s % workday.step_s
    return min(max(ready_s, window.first_s), window.last_s)


@inlined
def _weeks_to_time(times: Times, count: int) -> int:
    """A mask of the weeks that have visits. Week A stands for both if they are the same."""
    weeks, differ = 0, False
    for position in range(count):
        visit = times.visits[times.stops[position].visit]
        weeks |= visit.weeks * (visit.pupil != NOBODY)
        differ |= visit.weeks != BOTH_WEEKS
    return weeks if differ else weeks & WEEK_A


@inlined
def _with_best_departure(
    times: Times, workday: Record, count: int, weeks: int, lunch_a: int, lunch_b: int, enough_s: int
) -> tuple[_Trip, _Trip, int]:
    """Drive both weeks from the earliest departure. A day that is too long is driven again, that much later."""
    leave_a_s = leave_b_s = workday.earliest_s
    longest_a_s, longest_b_s, departures = workday.longest_s[0], workday.longest_s[1], 0
    while True:
        a = _Trip(int64(workday.home), leave_a_s, NEVER, 0, workday.lunch_s == 0 or weeks & WEEK_A == 0, 0, -1)
        b = _Trip(int64(workday.home), leave_b_s, NEVER, 0, workday.lunch_s == 0 or weeks & WEEK_B == 0, 0, -1)
        late_s = 0
        for position in range(count):
            stop = times.stops[position]
            visit = times.visits[stop.visit]
            in_a, in_b = visit.weeks & weeks & WEEK_A, visit.weeks & weeks & WEEK_B
            ready_s = drive_a_s = drive_b_s = 0
            if in_a:
                drive_a_s, ready_s, more_s = _arrival(times, workday, a, visit, position == lunch_a)
                late_s += more_s
            if in_b:
                drive_b_s, ready_b_s, more_s = _arrival(times, workday, b, visit, position == lunch_b)
                ready_s, late_s = max(ready_s, ready_b_s), late_s + more_s
            stop.start_s, more_s = _start(times, workday, visit, ready_s)
            late_s += more_s
            if late_s >= enough_s:
                return a, b, late_s
            if in_a:
                a = _after(workday, a, visit, position, drive_a_s, stop.start_s, position == lunch_a)
            if in_b:
                b = _after(workday, b, visit, position, drive_b_s, stop.start_s, position == lunch_b)
        back_a_s, late_a_s = _way_home(times, workday, a, longest_a_s)
        back_b_s, late_b_s = _way_home(times, workday, b, longest_b_s)
        late_s += late_a_s + late_b_s
        over_a_s, over_b_s = max(back_a_s - a.left_s - longest_a_s, 0), max(back_b_s - b.left_s - longest_b_s, 0)
        departures += 1
        if late_s or over_a_s + over_b_s == 0:
            return a, b, late_s
        if departures == _MOST_DEPARTURES:
            return a, b, over_a_s + over_b_s
        leave_a_s, leave_b_s = max(leave_a_s, back_a_s - longest_a_s), max(leave_b_s, back_b_s - longest_b_s)


@inlined
def _arrival(times: Times, workday: Record, trip: _Trip, visit: Record, eats: bool) -> tuple[int, int, int]:
    """The drive's seconds, when the assistant is ready for the visit, and the lateness on the way."""
    drive_s, late_s = drive(times, workday, trip.place, visit.place, workday.change_s)
    ready_s = trip.free_s + drive_s
    if eats:
        after_drive_s = max(ready_s, workday.lunch_opens_s) + workday.lunch_s
        before_drive_s = max(trip.free_s, workday.lunch_opens_s) + workday.lunch_s
        if trip.left_s == NEVER:
            ready_s = max(ready_s, workday.lunch_opens_s + workday.lunch_s)
        elif after_drive_s <= workday.lunch_closes_s:
            ready_s = after_drive_s
        else:
            ready_s = min(before_drive_s, workday.lunch_closes_s) + drive_s
            late_s += max(before_drive_s - workday.lunch_closes_s, 0)
    return drive_s, ready_s, late_s


@inlined
def _start(times: Times, workday: Record, visit: Record, ready_s: int) -> tuple[int, int]:
    """The earliest start at which no other assistant is with the same child, and the lateness."""
    while True:
        start_s = earliest_start(times, workday, visit, ready_s)
        if start_s < ready_s or visit.first_sibling == visit.sibling_end:
            return start_s, max(ready_s - start_s, 0)
        ready_s = start_s
        for number in range(visit.first_sibling, visit.sibling_end):
            other = times.bookings[times.siblings[number], workday.day]
            end_s = other.start_s + other.duration_s
            is_elsewhere = other.weeks & visit.weeks != 0 and other.assistant != workday.assistant
            if is_elsewhere and other.start_s < start_s + visit.duration_s:
                ready_s = max(ready_s, end_s)
        if ready_s == start_s:
            return start_s, 0


@inlined
def _after(workday: Record, trip: _Trip, visit: Record, position: int, drive_s: int, start_s: int, ate: bool) -> _Trip:
    is_first = trip.left_s == NEVER
    has_eaten, first_lunch, last_lunch = trip.has_eaten | ate, trip.first_lunch, trip.last_lunch
    if workday.lunch_s:
        opens_s, closes_s, lunch_s = workday.lunch_opens_s, workday.lunch_closes_s, workday.lunch_s
        before_drive_s = max(trip.free_s, opens_s) + lunch_s
        has_eaten |= before_drive_s <= min(closes_s, start_s - drive_s)
        has_eaten |= max(trip.free_s + drive_s, opens_s) + lunch_s <= min(closes_s, start_s)
        has_eaten |= is_first & (opens_s + lunch_s <= start_s)
        first_lunch = position if trip.free_s <= opens_s else first_lunch
        last_lunch = position if is_first | (before_drive_s <= closes_s) else last_lunch
    left_s = start_s - drive_s if is_first else trip.left_s
    busy_s = trip.busy_s + drive_s + visit.duration_s + workday.lunch_s * (ate & ~is_first)
    return _Trip(int64(visit.place), start_s + visit.duration_s, left_s, busy_s, has_eaten, first_lunch, last_lunch)


@inlined
def _way_home(times: Times, workday: Record, trip: _Trip, longest_s: int) -> tuple[int, int]:
    """When the assistant is back, and the lateness that no later departure can mend."""
    if trip.left_s == NEVER:
        return 0, 0
    drive_s, late_s = drive(times, workday, trip.place, workday.home, int64(0))
    back_s = trip.free_s + drive_s
    return back_s, late_s + max(back_s - workday.latest_s, 0) + max(trip.busy_s + drive_s - longest_s, 0)


@inlined
def _missed_lunch_s(workday: Record, trip: _Trip) -> int:
    return 0 if trip.has_eaten else max(trip.free_s + workday.lunch_s - workday.lunch_closes_s, 0)
