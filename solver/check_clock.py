"""The checker's rules of the clock."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations, pairwise

from solver.clock import Span, Week
from solver.faults import Fault, Rule
from solver.itinerary import Appointment, Itinerary
from solver.plan import Route
from solver.problem import Problem


def clock_faults(problem: Problem, day: Itinerary) -> Iterator[Fault]:
    """Those of one assistant's day in one week, if its visits have starts."""
    if not (problem.clock and day.is_timed):
        return
    assistant = day.assistant

    def fault(rule: Rule, found: int | None, limit: int | None, at: Appointment | None = None) -> Fault:
        pupil, meeting = at and at.stop and at.stop.pupil, at and at.meeting and at.meeting.id
        return Fault(rule, assistant.id, pupil or None, day.day, found, limit, meeting=meeting or None)

    for before, after in pairwise(day.appointments):
        if (arrival_s := before.end_s + after.drive_s) > after.start_s:
            yield fault(Rule.LATE_ARRIVAL, arrival_s, after.start_s, after)
    for at in day.appointments:
        windows = at.stop and problem.pupil_by_id[at.stop.pupil].length(at.stop.length).windows
        if windows and (nearest_s := _nearest_start_s(windows[day.day], at)) != at.start_s:
            yield fault(Rule.OUTSIDE_WINDOWS, at.start_s, nearest_s, at)

    earliest_s, latest_s = assistant.shift(day.day) or (0, None)
    if day.leave_s < earliest_s:
        yield fault(Rule.LEAVES_TOO_EARLY, day.leave_s, earliest_s)
    if latest_s is not None and day.back_s > latest_s:
        yield fault(Rule.BACK_TOO_LATE, day.back_s, latest_s)
    if assistant.max_day_s is not None and day.back_s - day.leave_s > assistant.max_day_s:
        yield fault(Rule.DAY_TOO_LONG, day.back_s - day.leave_s, assistant.max_day_s)
    if assistant.lunch and not day.lunch_breaks():
        yield fault(Rule.NO_LUNCH, None, assistant.lunch.duration_s)
    if (max_leg_m := problem.clock.mode(assistant.mode).max_leg_m) is not None:
        longest_m = max(day.home_leg_m, *(at.leg_m for at in day.appointments))
        if longest_m > max_leg_m:
            yield fault(Rule.LEG_TOO_LONG, longest_m, max_leg_m)


def _nearest_start_s(windows: Iterable[Span], visit: Appointment) -> int | None:
    duration_s = visit.end_s - visit.start_s
    starts_s = [
        min(max(visit.start_s, opens_s), closes_s - duration_s)
        for opens_s, closes_s in windows
        if opens_s + duration_s <= closes_s
    ]
    return min(starts_s, key=lambda start_s: abs(start_s - visit.start_s), default=None)


def overlap_faults(problem: Problem, routes: Iterable[Route]) -> list[Fault]:
    """Visits at the same time to pupils who are one person. The fault is that of the later visit."""
    visits: dict[tuple[str, int], list[tuple[int, int, str, str, Week]]] = defaultdict(list)
    for route in routes:
        for stop in route.stops:
            pupil = problem.pupil_by_id[stop.pupil]
            for person in sorted(pupil.persons) if stop.start_s is not None else ():
                start_s = stop.start_s or 0
                end_s = start_s + pupil.length(stop.length).duration_s
                visits[person, route.day].append((start_s, end_s, pupil.id, route.assistant, stop.week))
    faults = [
        Fault(Rule.AT_THE_SAME_TIME, assistant, pupil, day, start_s, other_end_s, other_pupil=other)
        for (_, day), own in visits.items()
        for (_, other_end_s, other, _, other_week), (start_s, _, pupil, assistant, week) in combinations(sorted(own), 2)
        if start_s < other_end_s and week.meets(other_week) and pupil != other
    ]
    return list(dict.fromkeys(faults))
