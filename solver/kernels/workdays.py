"""Keeping the times of routes in step with their stops. A day is timed only when somebody needs to know."""

from solver.kernels.jit import inlined, int64
from solver.kernels.lateness import drive, earliest_start, lateness
from solver.kernels.packed import NOBODY
from solver.kernels.pricing import late_penalty
from solver.kernels.state import Record, Search
from solver.kernels.timing import BOTH_WEEKS, NEVER, WEEK_A, WEEK_B, Times, Timing


@inlined
def book_visit(
    search: Search, timing: Timing, assistant: int, day: int, node: int, detour_m: int, sign: int
) -> tuple[int, int]:
    """After a visit has joined or left its route: the change in the route's metres, and in its fuller week's hours."""
    workday, route, status = timing.workdays[assistant, day], search.routes[assistant, day], search.status
    visit = timing.times.visits[timing.gaps[day, node].visit]
    hours = more_hours(workday, visit, sign)
    workday.hours[0] += sign * visit.hours * (visit.weeks & WEEK_A != 0)
    workday.hours[1] += sign * visit.hours * (visit.weeks & WEEK_B != 0)
    if weeks_differ(route, visit):
        route.fortnightly += sign * (visit.weeks != BOTH_WEEKS)
        detour_m = fortnight_m(search, timing, assistant, day, int64(NOBODY), node, int64(0)) - workday.metres
    workday.metres += detour_m
    if visit.first_sibling != visit.sibling_end:
        booking = timing.times.bookings[visit.pupil, day]
        booking.weeks, booking.assistant = visit.weeks * (sign > 0), workday.assistant
        booking.duration_s = visit.duration_s
    workday.has_gaps = workday.is_timed = False
    if not workday.is_changed:
        workday.is_changed, workday.kept_late_s = True, route.late_s
        changed = timing.changed[status.changed_days]
        changed.assistant, changed.day = assistant, day
        status.changed_days += 1
    return detour_m, hours


@inlined
def more_hours(workday: Record, visit: Record, sign: int) -> int:
    in_a = workday.hours[0] + sign * visit.hours * (visit.weeks & WEEK_A != 0)
    in_b = workday.hours[1] + sign * visit.hours * (visit.weeks & WEEK_B != 0)
    return max(in_a, in_b) - max(workday.hours[0], workday.hours[1])


@inlined
def weeks_differ(route: Record, visit: Record) -> bool:
    return (route.fortnightly != 0) | (visit.weeks != BOTH_WEEKS)


@inlined
def fortnight_m(search: Search, timing: Timing, assistant: int, day: int, before: int, extra: int, weeks: int) -> int:
    """The mean of a route's two weeks, with the node `extra` after the node `before` in these weeks."""
    home = int64(search.assistants[assistant].home)
    node = in_a = in_b = home
    metres, is_extra = 0, False
    while True:
        is_extra = node == before and not is_extra
        node = node if is_extra else int64(search.links[day, node].after)
        stop, stop_weeks = int64(extra), weeks
        if not is_extra:
            stop = node
            stop_weeks = BOTH_WEEKS if node == home else int64(timing.times.visits[timing.gaps[day, node].visit].weeks)
        if stop_weeks & WEEK_A:
            metres, in_a = metres + search.distances_m[in_a, stop], stop
        if stop_weeks & WEEK_B:
            metres, in_b = metres + search.distances_m[in_b, stop], stop
        if stop == home:
            return (metres + 1) // 2


@inlined
def list_stops(search: Search, timing: Timing, assistant: int, day: int, before: int, extra_visit: int) -> int:
    """Copy a route to `times.stops`, with one more visit after the node `before`, and return how many there are."""
    stops, home = timing.times.stops, search.assistants[assistant].home
    node, count = home, 0
    while True:
        stops[count].visit = extra_visit
        count += node == before
        node = search.links[day, node].after
        if node == home:
            return count
        stops[count].visit = timing.gaps[day, node].visit
        count += 1


@inlined
def time_changed_days(search: Search, timing: Timing, every: bool) -> float:
    """Bring their lateness up to date, and return the rise in penalties.

    A day that ran on time nearly always still does without a visit, so it is left for later unless `every`.
    """
    times, rise = timing.times, 0.0
    for number in range(search.status.changed_days):
        assistant, day = timing.changed[number].assistant, timing.changed[number].day
        workday, route = timing.workdays[assistant, day], search.routes[assistant, day]
        if workday.is_timed or not (every or route.late_s):
            continue
        count = list_stops(search, timing, assistant, day, int64(NOBODY), int64(0))
        late_s = lateness(times, workday, count, int64(NEVER))
        rise += set_lateness(search, route, late_s)
        workday.is_timed = True
        for position in range(count * search.status.has_siblings):
            pupil = times.visits[times.stops[position].visit].pupil
            if pupil != NOBODY:
                times.bookings[pupil, day].start_s = times.stops[position].start_s
    return rise


@inlined
def set_lateness(search: Search, route: Record, late_s: int) -> float:
    rise = late_penalty(search.status, route, late_s) - late_penalty(search.status, route, route.late_s)
    search.status.overload += int(late_s > 0) - int(route.late_s > 0)
    route.late_s = late_s
    return rise


@inlined
def close_changes(search: Search, timing: Timing, keep: bool) -> None:
    """End a trial. Unless `keep`, the stops are back where they were, and now their times go back too."""
    times = timing.times
    for number in range(search.status.changed_days):
        assistant, day = timing.changed[number].assistant, timing.changed[number].day
        workday = timing.workdays[assistant, day]
        workday.is_changed, workday.is_timed = False, True
        if not keep:
            set_lateness(search, search.routes[assistant, day], workday.kept_late_s)
        node = search.assistants[assistant].home
        for _ in range(search.routes[assistant, day].size * search.status.has_siblings):
            node = search.links[day, node].after
            pupil = times.visits[timing.gaps[day, node].visit].pupil
            if pupil != NOBODY:
                booking = times.bookings[pupil, day]
                booking.start_s = booking.kept_start_s = booking.start_s if keep else booking.kept_start_s
    search.status.changed_days = 0


@inlined
def measure_gaps(search: Search, timing: Timing, assistant: int, day: int) -> None:
    """Forward for the earliest times and backward for the latest. Lunch and other supports are left out."""
    times, workday, home = timing.times, timing.workdays[assistant, day], search.assistants[assistant].home
    node, place, free_s, late_s, busy_s = home, workday.home, workday.earliest_s, 0, 0
    while True:
        gap = timing.gaps[day, node]
        gap.origin, gap.free_s, gap.late_s = place, free_s, late_s
        node = search.links[day, node].after
        if node == home:
            break
        visit = times.visits[timing.gaps[day, node].visit]
        gap.destination, gap.change_s = visit.place, workday.change_s
        gap.drive_s = drive(times, workday, place, visit.place, workday.change_s)[0]
        start_s = earliest_start(times, workday, visit, free_s + gap.drive_s)
        late_s += max(free_s + gap.drive_s - start_s, 0)
        place, free_s, busy_s = visit.place, start_s + visit.duration_s, busy_s + gap.drive_s + visit.duration_s
    gap.destination, gap.change_s, gap.due_s = workday.home, 0, workday.latest_s
    gap.drive_s = drive(times, workday, place, workday.home, int64(0))[0]
    workday.spare_s, workday.has_gaps = workday.longest_s[0] - busy_s - gap.drive_s, True
    node, late_s = search.links[day, home].before, 0
    while node != home:
        gap = timing.gaps[day, node]
        visit = times.visits[gap.visit]
        wanted_s = gap.due_s - gap.drive_s - visit.duration_s
        node = search.links[day, node].before
        earlier = timing.gaps[day, node]
        earlier.due_s = _latest_start(times, visit, wanted_s)
        late_s += max(earlier.due_s - wanted_s, 0)
        earlier.late_s += late_s


@inlined
def estimate_lateness(times: Times, workday: Record, gap: Record, visit: Record) -> int:
    """Of a day with the visit in this gap. It is 0 if the true lateness is, and often equal to it."""
    there_s, too_far_s = drive(times, workday, gap.origin, visit.place, workday.change_s)
    onward_s, too_far_on_s = drive(times, workday, visit.place, gap.destination, gap.change_s)
    start_s = earliest_start(times, workday, visit, gap.free_s + there_s)
    late_s = max(gap.free_s + there_s - start_s, 0) + max(start_s + visit.duration_s + onward_s - gap.due_s, 0)
    over_s = max(there_s + visit.duration_s + onward_s - gap.drive_s - workday.spare_s, 0)
    return gap.late_s + late_s + over_s + too_far_s + too_far_on_s


@inlined
def _latest_start(times: Times, visit: Record, wanted_s: int) -> int:
    number = int64(visit.last_window)
    while wanted_s < times.windows[number].first_s and number > visit.first_window:
        number -= 1
    return max(min(wanted_s, times.windows[number].last_s), times.windows[number].first_s)
