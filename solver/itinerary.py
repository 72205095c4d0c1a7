"""What a route comes to: its legs, metres, hours and times. The checker and the pages read these; no search does."""

from collections.abc import Iterable, Iterator
from enum import StrEnum
from itertools import pairwise
from typing import NamedTuple

from solver.clock import FixedStop, Lunch, Span, Week
from solver.plan import Route, Stop
from solver.problem import Problem, SolverAssistant


class TimedStop(NamedTuple):
    """A visit or a meeting, with the drive to it. Without a clock or a start, its times mean nothing."""

    place: int
    start_s: int
    end_s: int
    leg_m: int
    drive_s: int  # with the margin for parking
    hours: int
    stop: Stop | None
    meeting: FixedStop | None


class Activity(StrEnum):
    DRIVE = "drive"
    VISIT = "visit"
    MEETING = "meeting"
    LUNCH = "lunch"


class TimelineEntry(NamedTuple):
    activity: Activity
    start_s: int
    end_s: int
    appointment: TimedStop | None = None  # of a drive: where it leads, or None for home
    distance_m: int = 0


class Itinerary(NamedTuple):
    """One assistant's day in one week. Its times need `is_timed`."""

    assistant: SolverAssistant
    day: int
    appointments: tuple[TimedStop, ...]
    home_leg_m: int
    home_drive_s: int
    is_timed: bool  # there is a clock, something takes place, and every visit has a start

    @property
    def distance_m(self) -> int:
        return sum([appointment.leg_m for appointment in self.appointments]) + self.home_leg_m

    @property
    def hours(self) -> int:
        return sum([appointment.hours for appointment in self.appointments])

    @property
    def has_visits(self) -> bool:
        return any(appointment.stop for appointment in self.appointments)

    @property
    def leave_s(self) -> int:
        return self.appointments[0].start_s - self.appointments[0].drive_s

    @property
    def back_s(self) -> int:
        return self.appointments[-1].end_s + self.home_drive_s

    def lunch_breaks(self) -> dict[int, Span]:
        """The earliest break that fits before each appointment, by its index. One past the last is after the day."""
        if not (self.appointments and (lunch := self.assistant.lunch)):
            return {}
        length_s, (opens_s, closes_s) = lunch
        breaks = {
            index: span
            for index, (before, after) in enumerate(pairwise(self.appointments), start=1)
            if (span := _break_between(lunch, before, after))
        }
        if opens_s + length_s <= self.appointments[0].start_s:
            breaks[0] = (opens_s, opens_s + length_s)
        if self.appointments[-1].end_s + length_s <= closes_s:
            breaks[len(self.appointments)] = (closes_s - length_s, closes_s)
        return breaks

    def timeline(self) -> list[TimelineEntry]:
        """The day in order. Each drive is just in time, unless lunch needs it sooner; the rest is waiting.

        Lunch is there only if it falls between two appointments. Entries overlap where the assistant arrives late.
        """
        if not self.is_timed:
            return []
        between = (item for item in self.lunch_breaks().items() if 0 < item[0] < len(self.appointments))
        lunch_index, lunch = next(between, (None, (0, 0)))
        entries = []
        for index, to in enumerate(self.appointments):
            arrival_s = to.start_s
            if index == lunch_index and lunch[1] + to.drive_s > to.start_s:
                arrival_s = lunch[0]
            before = [TimelineEntry(Activity.DRIVE, arrival_s - to.drive_s, arrival_s, to, to.leg_m)]
            before *= bool(to.drive_s or to.leg_m)
            before += [TimelineEntry(Activity.LUNCH, *lunch)] * (index == lunch_index)
            entries += sorted(before, key=lambda entry: entry.start_s)
            entries.append(TimelineEntry(Activity.VISIT if to.stop else Activity.MEETING, to.start_s, to.end_s, to))
        if self.home_drive_s or self.home_leg_m:
            entries.append(TimelineEntry(Activity.DRIVE, entries[-1].end_s, self.back_s, None, self.home_leg_m))
        return entries


def _break_between(lunch: Lunch, before: TimedStop, after: TimedStop) -> Span | None:
    length_s, (opens_s, closes_s) = lunch
    for free_s, until_s in (
        (before.end_s, after.start_s - after.drive_s),
        (before.end_s + after.drive_s, after.start_s),
    ):
        if (start_s := max(free_s, opens_s)) + length_s <= min(until_s, closes_s):
            return start_s, start_s + length_s
    return None


def drive_s(problem: Problem, assistant: SolverAssistant, origin: int, to: int, is_home_leg: bool = False) -> int:
    """The seconds of a drive, with the margin for parking where that applies. 0 without a clock."""
    if not (clock := problem.clock):
        return 0
    mode, margin_s = clock.mode(assistant.mode), 0 if is_home_leg or origin == to else clock.change_s
    if mode.durations_s is not None:
        return mode.durations_s.item(origin, to) + margin_s
    return -(-problem.distances_m.item(origin, to) * mode.seconds_per_km // 1000) + margin_s


def itinerary(problem: Problem, route: Route, week: Week = Week.A) -> Itinerary:
    """The route in week A or B, with that day's meetings. Its ids must be the problem's."""
    return itinerary_of(problem, route.assistant, route.day, route.stops, week)


def itinerary_of(problem: Problem, assistant_id: str, day: int, stops: Iterable[Stop], week: Week) -> Itinerary:
    assistant, metres = problem.assistant_by_id[assistant_id], problem.distances_m.item
    meetings = problem.meetings_by_day.get((assistant_id, day), ())
    appointments, here, is_timed = [], assistant.home, problem.clock is not None
    for entry in _in_order([stop for stop in stops if week in stop.week], meetings):
        if isinstance(entry, FixedStop):
            hours, duration_s = 0, entry.duration_s
            place, start_s, stop, meeting = entry.place, entry.start_s, None, entry
        else:
            pupil = problem.pupil_by_id[entry.pupil]
            hours, duration_s, _ = pupil.length(entry.length)
            place, start_s, stop, meeting = pupil.school, entry.start_s or 0, entry, None
            is_timed &= entry.start_s is not None
        leg = metres(here, place), drive_s(problem, assistant, here, place)
        appointments.append(TimedStop(place, start_s, start_s + duration_s, *leg, hours, stop, meeting))
        here = place
    if not appointments:
        return Itinerary(assistant, day, (), 0, 0, False)
    home_leg = metres(here, assistant.home), drive_s(problem, assistant, here, assistant.home, is_home_leg=True)
    return Itinerary(assistant, day, tuple(appointments), *home_leg, is_timed)


def _in_order(stops: list[Stop], meetings: Iterable[FixedStop]) -> Iterator[Stop | FixedStop]:
    waiting = list(meetings)
    for stop in stops:
        while waiting and stop.start_s is not None and waiting[0].start_s <= stop.start_s:
            yield waiting.pop(0)
        yield stop
    yield from waiting


def weeks_of_route(stops: Iterable[Stop]) -> tuple[Week, ...]:
    """The weeks to look at: A alone stands for both where they are the same."""
    return (Week.A, Week.B) if any(stop.week != Week.BOTH for stop in stops) else (Week.A,)


def itineraries(problem: Problem, route: Route) -> list[Itinerary]:
    """The day in week A and in week B, or only once if both are the same."""
    stops = route.stops
    return [itinerary_of(problem, route.assistant, route.day, stops, week) for week in weeks_of_route(stops)]


def mean_m(days: list[Itinerary]) -> int:
    return -(-sum([day.distance_m for day in days]) // len(days))


def route_m(problem: Problem, route: Route) -> int:
    """The metres of a day with its meetings: the mean of the two weeks, rounded up."""
    if not route.pupils and (route.assistant, route.day) not in problem.meetings_by_day:
        home = problem.assistant_by_id[route.assistant].home
        return problem.distances_m.item(home, home)
    return mean_m(itineraries(problem, route))


def route_hours(problem: Problem, route: Route) -> int:
    """The day's hours in the fuller of its two weeks."""
    return max(day.hours for day in itineraries(problem, route))


def with_meeting_days(problem: Problem, routes: Iterable[Route]) -> list[Route]:
    """The routes, and then an empty one for each day on which an assistant has nothing but meetings."""
    routes = list(routes)
    listed = {(route.assistant, route.day) for route in routes}
    return routes + [Route(*key, ()) for key in problem.meetings_by_day if key not in listed]


def metres_by_assistant(problem: Problem, routes: Iterable[Route]) -> dict[str, int]:
    """A week's metres of every assistant of the problem."""
    metres = dict.fromkeys(problem.assistant_by_id, 0)
    for route in with_meeting_days(problem, routes):
        metres[route.assistant] += route_m(problem, route)
    return metres


def total_m(problem: Problem, routes: Iterable[Route]) -> int:
    return sum(metres_by_assistant(problem, routes).values())
