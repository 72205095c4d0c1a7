"""Where one more visit fits in an assistant's day, while every other visit keeps its time."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

from solver.check import Rule, clock_faults
from solver.clock import Lunch, Span, Week
from solver.itinerary import Itinerary, TimedStop, drive_s, itinerary_of, weeks_of_route
from solver.plan import Stop
from solver.problem import Problem

_NEVER_S = 2**62


class Opening(NamedTuple):
    """A stretch of starts that break no rule of the clock. Without a clock it is a place in the order."""

    extra_m: int
    idle_s: int  # the waiting that `visit` leaves between itself and the rest of the day
    position: int  # in the route's stops
    visit: Stop  # at the start that leaves least waiting
    first_s: int = 0
    last_s: int = 0  # the starts between are the multiples of the clock's step

    def added_to(self, stops: Sequence[Stop]) -> tuple[Stop, ...]:
        return (*stops[: self.position], self.visit, *stops[self.position :])


class _Gap(NamedTuple):
    first_s: int
    last_s: int
    extra_m: int
    # The start that would leave no waiting after the appointment before it or, failing one, before the next.
    snug_s: int | None


def taught_hours(problem: Problem, stops: Sequence[Stop], week: Week = Week.BOTH) -> int:
    """The hours of these visits in that week, or in the fuller of the two weeks."""
    taught, pupils = {"AB": 0, "A": 0, "B": 0}, problem.pupil_by_id
    for stop in stops:
        pupil = pupils[stop.pupil]
        taught[stop.week] += pupil.length(stop.length).hours if pupil.lengths else pupil.hours
    return taught["AB"] + (max(taught["A"], taught["B"]) if week == "AB" else taught[week])


def has_hours(problem: Problem, assistant: str, day: int, stops: Sequence[Stop], visit: Stop) -> bool:
    needed = problem.pupil_by_id[visit.pupil].length(visit.length).hours
    return taught_hours(problem, stops, visit.week) + needed <= problem.assistant_by_id[assistant].hours[day]


def openings_in_time(
    problem: Problem, assistant: str, day: int, stops: Sequence[Stop], visit: Stop, busy: Sequence[Span] = ()
) -> list[Opening]:
    """The openings, shortest detour first, by the clock alone: hours, allowed days and the pair are not asked.

    `stops` are in order of their starts, and `busy` is when the pupil is with somebody else.
    """
    if not problem.clock:
        return sorted(_places_in_order(problem, assistant, stops, visit), key=lambda at: (at.extra_m, -at.position))
    pupil, step_s = problem.pupil_by_id[visit.pupil], problem.clock.start_step_s
    _, duration_s, windows = pupil.length(visit.length)
    if not (free := _free_starts(windows[day] if windows else [(0, _NEVER_S)], busy, duration_s)):
        return []
    weeks = weeks_of_route([*stops, visit])
    days = [itinerary_of(problem, assistant, day, stops, week) for week in weeks]
    gaps_by_week = [
        list(_gaps(problem, one, pupil.school, duration_s))
        for one, week in zip(days, weeks, strict=True)
        if week in visit.week
    ]
    before_m, found = sum(one.distance_m for one in days), set()
    for (from_s, until_s, is_opening), gaps in product(free, product(*gaps_by_week)):
        first_s, last_s = max(from_s, *(gap.first_s for gap in gaps)), min(until_s, *(gap.last_s for gap in gaps))
        if not (is_opening and first_s == from_s):
            first_s = on_step(first_s, step_s)
        if first_s > last_s:
            continue
        last_s = max(first_s, last_s - last_s % step_s)
        snug_s = next((gap.snug_s for gap in gaps if gap.snug_s is not None), first_s)
        start_s = first_s if snug_s <= first_s else last_s
        after_m = before_m + sum(gap.extra_m for gap in gaps)
        extra_m = -(-after_m // len(days)) + -before_m // len(days)
        position = sum((stop.start_s or 0) <= start_s for stop in stops)
        found.add(Opening(extra_m, abs(start_s - snug_s), position, visit._replace(start_s=start_s), first_s, last_s))
    return sorted(found)


def on_step(time_s: int, step_s: int) -> int:
    return time_s + -time_s % step_s


def without_spans(spans: Iterable[Span], taken: Iterable[Span]) -> list[Span]:
    left = list(spans)
    for from_s, until_s in taken:
        pieces = (piece for a, b in left for piece in ((a, min(b, from_s)), (max(a, until_s), b)))
        left = [(a, b) for a, b in pieces if a <= b]
    return left


def starts_after_lunch_s(lunch: Lunch | None, arrivals: Iterable[tuple[int, int]]) -> set[int]:
    """The soonest starts with lunch behind them. An arrival is the end of an earlier stop and the drive from there."""
    if not lunch:
        return set()
    return {lunch.window[0] + lunch.duration_s}.union(*(_earliest_after_lunch_s(lunch, *one) for one in arrivals))


def _earliest_after_lunch_s(lunch: Lunch, end_s: int, drive: int) -> list[int]:
    """When the next appointment can start, with the break before the drive and with the break after it."""
    length_s, (opens_s, closes_s) = lunch
    breaks = ((max(end_s, opens_s) + length_s, drive), (max(end_s + drive, opens_s) + length_s, 0))
    return [over_s + still_to_drive for over_s, still_to_drive in breaks if over_s <= closes_s]


def _latest_before_lunch_s(lunch: Lunch, start_s: int, drive: int) -> list[int]:
    length_s, (opens_s, closes_s) = lunch
    breaks = ((min(start_s, closes_s) - length_s, drive), (min(start_s - drive, closes_s) - length_s, 0))
    return [begins_s - driven for begins_s, driven in breaks if begins_s >= opens_s]


def _places_in_order(problem: Problem, assistant: str, stops: Sequence[Stop], visit: Stop) -> Iterator[Opening]:
    pupils, metres = problem.pupil_by_id, problem.distances_m.item
    home, school = problem.assistant_by_id[assistant].home, pupils[visit.pupil].school
    places = [home, *(pupils[stop.pupil].school for stop in stops), home]
    for at in range(len(stops) + 1):
        direct_m = metres(places[at], places[at + 1]) if stops else 0
        yield Opening(metres(places[at], school) + metres(school, places[at + 1]) - direct_m, 0, at, visit)


def _free_starts(windows: Sequence[Span], busy: Sequence[Span], duration_s: int) -> list[tuple[int, int, bool]]:
    """The first and last start of each free stretch, and whether it begins as a window opens."""
    return [
        (from_s, until_s - duration_s, from_s == window[0])
        for window in windows
        for from_s, until_s in without_spans([window], busy)
        if from_s + duration_s <= until_s
    ]


def _gaps(problem: Problem, day: Itinerary, school: int, duration_s: int) -> Iterator[_Gap]:
    """The starts that the assistant's day allows, before, between and after its appointments."""
    assert problem.clock
    assistant, metres = day.assistant, problem.distances_m.item
    earliest_s, latest_s = assistant.shift(day.day) or (0, _NEVER_S)
    max_day_s = _NEVER_S if assistant.max_day_s is None else assistant.max_day_s
    max_leg_m = problem.clock.mode(assistant.mode).max_leg_m
    lunch_gaps = set(day.lunch_breaks()) if day.appointments else {0}
    # Meetings alone break no rule, but beside meetings that cannot be kept any visit would.
    if not day.has_visits and any(fault.rule != Rule.LEG_TOO_LONG for fault in clock_faults(problem, day)):
        return
    legs_m = [*(appointment.leg_m for appointment in day.appointments), day.home_leg_m]
    neighbours: list[TimedStop | None] = [None, *day.appointments, None]
    for index, direct_m in enumerate(legs_m):
        before, after = neighbours[index : index + 2]
        origin, to = before.place if before else assistant.home, after.place if after else assistant.home
        in_s, out_s = drive_s(problem, assistant, origin, school), drive_s(problem, assistant, school, to, not after)
        first_s = (before.end_s if before else earliest_s) + in_s
        # Even a visit that takes no time starts before the next appointment does, so that starts give the order.
        last_s = after.start_s - max(out_s + duration_s, 1) if after else latest_s - out_s - duration_s
        snug_s = first_s if before else last_s if after else None
        if after and not before:
            first_s = max(first_s, day.back_s - max_day_s + in_s)
        elif before and not after:
            last_s = min(last_s, day.leave_s + max_day_s - out_s - duration_s)
        if first_s > last_s or in_s + duration_s + out_s > max_day_s:
            continue
        in_m, out_m = metres(origin, school), metres(school, to)
        # Legs of a day that holds only meetings are not yet a fault, and would become one.
        new_legs_m = [in_m, out_m, *(() if day.has_visits else legs_m[:index] + legs_m[index + 1 :])]
        if max_leg_m is not None and max(new_legs_m) > max_leg_m:
            continue
        spans = [(first_s, last_s)]
        if (lunch := assistant.lunch) and lunch_gaps == {index}:
            length_s, (opens_s, closes_s) = lunch
            ends_s = _latest_before_lunch_s(lunch, after.start_s, out_s) if after else [closes_s - length_s]
            starts_s = _earliest_after_lunch_s(lunch, before.end_s, in_s) if before else [opens_s + length_s]
            until_s, from_s = max(ends_s, default=-1) - duration_s, min(starts_s, default=_NEVER_S + 1)
            if until_s < from_s:
                spans = [(first_s, min(last_s, until_s)), (max(first_s, from_s), last_s)]
        yield from (_Gap(a, b, in_m + out_m - direct_m, snug_s) for a, b in spans if a <= b)
