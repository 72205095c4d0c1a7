"""The only two changes to a plan, placing a pupil and releasing one, and keeping the routes' times in step with them.

Both changes return the rise in cost and penalties, without lateness: `time_changed_days` adds that when it is needed.
"""

from solver.kernels.jit import inlined, int64, trailing_zeros
from solver.kernels.lateness import drive, earliest_start, lateness
from solver.kernels.packed import NOBODY
from solver.kernels.pricing import (
    ceiling_penalty,
    days_cost,
    detour_m,
    hours_penalty,
    late_penalty,
    load_cost,
    match_cost,
    more_over,
    moves_penalty,
    school_cost,
    uneven_cost,
    unserved_penalty,
    week_penalty,
)
from solver.kernels.state import BOTH_WEEKS, NEVER, WEEK_A, WEEK_B, Record, Search, Times, Timing


@inlined
def first_day(days: int) -> int:
    return trailing_zeros(days) & 7


@inlined
def place(
    search: Search, timing: Timing | None, number: int, assistant: int, days: int, before: Record, visits: Record
) -> float:
    """Serve an unserved pupil, on each day after the node `before[day]`, and with a clock as `visits[day]`."""
    pupil = search.pupils[number]
    pupil.assistant, pupil.days = assistant, days
    metres, prices_m, penalties, left = 0, 0.0, 0.0, int(days)
    while left:
        day = first_day(left)
        left &= left - 1
        previous = before[day]
        link, own = search.links[day, previous], search.links[day, number]
        following = link.after
        more_m, hours = detour_m(search, previous, number, following, link.onward_m), pupil.hours
        own.before, own.after, own.onward_m = previous, following, search.distances_m[number, following]
        link.after, link.onward_m = number, search.distances_m[previous, number]
        search.links[day, following].before = number
        if timing is not None:
            timing.gaps[day, number].visit = visits[day]
            prices_m += timing.times.visits[visits[day]].price_m
            more_m, hours = book_visit(search, timing, int64(assistant), day, int64(number), more_m, int64(1))
        metres += more_m
        penalties += _book_day(search, search.routes[assistant, day], hours, int64(1))
    return penalties + _book_week(search, number, metres, prices_m, int64(1))


@inlined
def release(search: Search, timing: Timing | None, number: int, before: Record, visits: Record) -> float:
    """Leave a served pupil unserved, and note in `before` and `visits` how to undo that."""
    pupil = search.pupils[number]
    metres, prices_m, penalties, left = 0, 0.0, 0.0, int(pupil.days)
    while left:
        day = first_day(left)
        left &= left - 1
        own = search.links[day, number]
        previous, following = own.before, own.after
        direct_m = search.distances_m[previous, following]
        more_m, hours = -detour_m(search, previous, number, following, direct_m), -pupil.hours
        link = search.links[day, previous]
        link.after, link.onward_m = following, direct_m
        search.links[day, following].before = previous
        before[day] = previous
        if timing is not None:
            visits[day] = timing.gaps[day, number].visit
            prices_m += timing.times.visits[visits[day]].price_m
            more_m, hours = book_visit(search, timing, int64(pupil.assistant), day, int64(number), more_m, int64(-1))
        metres += more_m
        penalties += _book_day(search, search.routes[pupil.assistant, day], hours, int64(-1))
    penalties += _book_week(search, number, metres, prices_m, int64(-1))
    pupil.days = 0
    return penalties


@inlined
def _book_day(search: Search, route: Record, hours: int, stops: int) -> float:
    penalty = hours_penalty(route, hours)
    search.status.overload += more_over(route.load, hours, route.capacity)
    route.load += hours
    route.size += stops
    return penalty


@inlined
def _book_week(search: Search, number: int, metres: int, prices_m: float, sign: int) -> float:
    status, pupil = search.status, search.pupils[number]
    assistant, match = search.assistants[pupil.assistant], search.matches[number, pupil.assistant]
    hours = sign * pupil.mean_hours
    cost = metres + sign * (match_cost(match) + days_cost(status, pupil, pupil.days) + prices_m)
    moves = _book_moves(search, pupil, match, sign)
    penalties = week_penalty(assistant, hours) + moves_penalty(status, moves) - sign * unserved_penalty(status, pupil)
    if status.weeks_are_priced:
        search.pupils_at_school[pupil.school, pupil.assistant] -= sign < 0
        cost += sign * school_cost(search, pupil, pupil.assistant)
        search.pupils_at_school[pupil.school, pupil.assistant] += sign > 0
        cost += uneven_cost(status, assistant, metres, hours) + load_cost(assistant, hours)
        penalties += ceiling_penalty(status, assistant, metres)
        status.overload += more_over(assistant.metres, metres, assistant.max_week_m)
    if assistant.has_week_hours:
        status.overload += int(2 * more_over(assistant.load, hours, assistant.capacity))  # it can be half an hour
    assistant.load += hours
    assistant.metres += metres
    status.cost += cost
    status.moves += moves
    status.unserved_hours[pupil.rank] -= sign * pupil.week_hours
    return cost + penalties


@inlined
def _book_moves(search: Search, pupil: Record, match: Record, sign: int) -> int:
    """The change in the number of moved children. Only the first moved support of a child counts."""
    moves = int64(match.moves)
    for row in range(pupil.first_tie, pupil.end_tie):
        tie = search.ties[row]
        if tie.assistant != pupil.assistant:
            moves -= search.moved_supports[tie.child] > (sign < 0)
            search.moved_supports[tie.child] += sign
    return sign * moves


@inlined
def breaks_a_limit(search: Search, number: int) -> bool:
    """Whether a served pupil is in a day that is over its hours or runs late, or in a week over a ceiling."""
    pupil = search.pupils[number]
    assistant = search.assistants[pupil.assistant]
    over, left = assistant.metres > assistant.max_week_m, int(pupil.days)
    over |= assistant.has_week_hours & (assistant.load > assistant.capacity)
    while left:
        route = search.routes[pupil.assistant, first_day(left)]
        over |= (route.load > route.capacity) | (route.late_s > 0)
        left &= left - 1
    return over


@inlined
def book_visit(
    search: Search, timing: Timing, assistant: int, day: int, node: int, detour_m: int, sign: int
) -> tuple[int, int]:
    """Note that a visit joined or left a route. Returns the change in its metres, and in its fuller week's hours."""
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
    """The day's lateness with the visit in this gap. It is 0 if the true lateness is, and often equal to it."""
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
