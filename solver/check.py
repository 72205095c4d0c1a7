"""The rules that a plan can break, and their judge. It shares no code with any search, so one bug cannot fool both."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import combinations, pairwise

from solver.clock import Span, Week
from solver.itinerary import Itinerary, TimedStop, itineraries, metres_by_assistant
from solver.plan import Route, SolverPlan, Stop
from solver.problem import Problem, SolverPupil


class Rule(StrEnum):
    """The comments say what a fault's `found` and `limit` hold."""

    UNKNOWN_TA = "unknown_ta"
    UNKNOWN_PUPIL = "unknown_pupil"
    NO_SUCH_DAY = "no_such_day"
    SECOND_ROUTE = "second_route"
    OVER_HOURS = "over_hours"  # hours taught, hours available
    OVER_WEEK_HOURS = "over_week_hours"  # hours of visits and meetings in a mean week, rounded up; ceiling
    OVER_WEEK_DISTANCE = "over_week_distance"  # metres driven, ceiling
    MISSING_PUPIL = "missing_pupil"  # neither visited nor listed as unserved
    UNSERVED_BUT_VISITED = "unserved_but_visited"
    SEVERAL_TAS = "several_tas"  # assistants, 1
    WRONG_VISITS = "wrong_visits"  # visits made, visits needed
    DAYS_TOO_CLOSE = "days_too_close"  # days apart, least gap
    BLOCKED_DAY = "blocked_day"
    NOT_QUALIFIED = "not_qualified"
    NOT_PINNED_TA = "not_pinned_ta"
    BARRED_TA = "barred_ta"
    TOO_MANY_MOVES = "too_many_moves"  # pupils moved, cap
    WRONG_TOTAL = "wrong_total"  # metres stated, metres driven
    BOUND_OVER_TOTAL = "bound_over_total"  # bound stated, metres driven
    # The rules of the clock. Times are seconds from midnight.
    NO_START = "no_start"  # starts given, visits of the day
    LATE_ARRIVAL = "late_arrival"  # earliest arrival, start of the pupil's visit or of the meeting
    OUTSIDE_WINDOWS = "outside_windows"  # start, nearest start that fits or None if the day has none
    LEAVES_TOO_EARLY = "leaves_too_early"  # leaves home, start of the shift
    BACK_TOO_LATE = "back_too_late"  # back home, end of the shift
    DAY_TOO_LONG = "day_too_long"  # seconds away, most allowed
    NO_LUNCH = "no_lunch"  # None, seconds of the break
    LEG_TOO_LONG = "leg_too_long"  # metres of the day's longest drive, most allowed
    AT_THE_SAME_TIME = "at_the_same_time"  # start, end of the visit to `other_pupil`
    WRONG_WEEK = "wrong_week"  # a weekly visit in one week only, or a fortnightly one in both
    WRONG_LENGTHS = "wrong_lengths"  # an uneven week without one visit of each length


@dataclass(frozen=True, slots=True)
class Fault:
    rule: Rule
    assistant: str | None = None
    pupil: str | None = None
    day: int | None = None
    found: int | None = None
    limit: int | None = None
    week: Week | None = None  # A or B, where a day breaks the rule in only that week
    meeting: str | None = None
    other_pupil: str | None = None

    @property
    def excess(self) -> int:
        """By how much the rule is broken, in its own unit. 0 where there is no such measure."""
        return 0 if self.found is None or self.limit is None else abs(self.found - self.limit)


def clock_faults(problem: Problem, day: Itinerary) -> Iterator[Fault]:
    """The rules of the clock that one assistant's day breaks in one week, if its visits have starts."""
    if not (problem.clock and day.is_timed):
        return
    assistant = day.assistant

    def fault(rule: Rule, found: int | None, limit: int | None, at: TimedStop | None = None) -> Fault:
        pupil, meeting = at and at.stop and at.stop.pupil, at and at.meeting and at.meeting.id
        return Fault(rule, assistant.id, pupil or None, day.day, found, limit, meeting=meeting or None)

    for at, late_s in zip(day.appointments, lateness_s(day.appointments), strict=True):
        if late_s:
            yield fault(Rule.LATE_ARRIVAL, at.start_s + late_s, at.start_s, at)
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


def late_by_s(end_s: int, drive_s: int, start_s: int) -> int:
    """How late an assistant is for a start, after one stop's end and the drive from there."""
    return max(end_s + drive_s - start_s, 0)


def lateness_s(stops: Sequence[TimedStop]) -> list[int]:
    """How late the assistant arrives at each stop of a day. The first is never late."""
    return [0, *(late_by_s(before.end_s, after.drive_s, after.start_s) for before, after in pairwise(stops))]


def _nearest_start_s(windows: Iterable[Span], visit: TimedStop) -> int | None:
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
                visit = stop.start_s or 0, problem.end_s(stop), pupil.id, route.assistant, stop.week
                visits[person, route.day].append(visit)
    faults = [
        Fault(Rule.AT_THE_SAME_TIME, assistant, pupil, day, start_s, other_end_s, other_pupil=other)
        for (_, day), own in visits.items()
        for (_, other_end_s, other, _, other_week), (start_s, _, pupil, assistant, week) in combinations(sorted(own), 2)
        if start_s < other_end_s and week.meets(other_week) and pupil != other
    ]
    return list(dict.fromkeys(faults))


@dataclass(frozen=True)
class Verdict:
    total_m: int
    metres_by_assistant: dict[str, int]
    moves: int
    faults: tuple[Fault, ...]


def check(problem: Problem, plan: SolverPlan) -> Verdict:
    """Cost the plan and list every rule that it breaks. No plan is refused."""
    routes, faults = _known_routes(problem, plan)
    metres = metres_by_assistant(problem, routes)
    visits: dict[str, list[tuple[int, str, Stop]]] = defaultdict(list)
    for route in routes:
        for stop in route.stops:
            visits[stop.pupil].append((route.day, route.assistant, stop))
    faults += _day_faults(problem, routes)
    faults += overlap_faults(problem, routes)

    unserved = dict.fromkeys(entry.pupil for entry in plan.unserved)
    faults += [Fault(Rule.UNKNOWN_PUPIL, pupil=id_) for id_ in unserved if id_ not in problem.pupil_by_id]
    for pupil in problem.pupils:
        own = sorted(visits.get(pupil.id, ()), key=lambda visit: visit[:2])
        if bool(own) == (pupil.id in unserved):
            faults.append(Fault(Rule.UNSERVED_BUT_VISITED if own else Rule.MISSING_PUPIL, pupil=pupil.id))
        if own:
            faults += pupil_faults(problem, pupil, own)
    moves = problem.moves(routes)
    if problem.max_moves is not None and moves > problem.max_moves:
        faults.append(Fault(Rule.TOO_MANY_MOVES, found=moves, limit=problem.max_moves))

    teaching = {route.assistant for route in routes if route.pupils}
    for assistant in problem.assistants:
        driven_m, ceiling_m = metres[assistant.id], assistant.max_week_m
        if ceiling_m is not None and driven_m > ceiling_m and assistant.id in teaching:
            faults.append(Fault(Rule.OVER_WEEK_DISTANCE, assistant.id, found=driven_m, limit=ceiling_m))
    faults += _week_hours_faults(problem, routes)
    total_m = sum(metres.values())
    if plan.total_m != total_m:
        faults.append(Fault(Rule.WRONG_TOTAL, found=plan.total_m, limit=total_m))
    if plan.lower_bound_m is not None and plan.lower_bound_m > total_m:
        faults.append(Fault(Rule.BOUND_OVER_TOTAL, found=plan.lower_bound_m, limit=total_m))
    return Verdict(total_m, metres, moves, tuple(faults))


def _known_routes(problem: Problem, plan: SolverPlan) -> tuple[list[Route], list[Fault]]:
    """The part of the plan that can be costed, and a fault for everything else."""
    routes, faults = [], []
    for route in plan.routes:
        if route.assistant not in problem.assistant_by_id:
            faults.append(Fault(Rule.UNKNOWN_TA, route.assistant, day=route.day))
            continue
        unknown = [pupil for pupil in route.pupils if pupil not in problem.pupil_by_id]
        faults += [Fault(Rule.UNKNOWN_PUPIL, route.assistant, pupil, route.day) for pupil in unknown]
        known = (stop for stop in route.stops if stop.pupil in problem.pupil_by_id)
        routes.append(Route.of(route.assistant, route.day, known) if unknown else route)
    return routes, faults


def _week_hours_faults(problem: Problem, routes: list[Route]) -> Iterator[Fault]:
    """Weeks over their hours. Meetings are given, so a week of nothing else is no fault of the plan."""
    taught: dict[str, float] = defaultdict(float)
    for route in routes:
        for stop in route.stops if problem.assistant_by_id[route.assistant].week_hours is not None else ():
            taught[route.assistant] += problem.pupil_by_id[stop.pupil].length(stop.length).hours * len(stop.week) / 2
    for id_, hours in taught.items():
        found, limit = math.ceil(hours) + problem.meeting_hours(id_), problem.assistant_by_id[id_].week_hours or 0
        if found > limit:
            yield Fault(Rule.OVER_WEEK_HOURS, id_, found=found, limit=limit)


def _day_faults(problem: Problem, routes: list[Route]) -> Iterator[Fault]:
    trips: dict[tuple[str, int], list[Route]] = defaultdict(list)
    for route in routes:
        trips[route.assistant, route.day].append(route)
    for (assistant, day), own in trips.items():
        if len(own) > 1:
            yield Fault(Rule.SECOND_ROUTE, assistant, day=day)
            own = [Route.of(assistant, day, (stop for route in own for stop in route.stops))]
        if 0 <= day < problem.days:
            yield from route_faults(problem, own[0])
        else:
            yield Fault(Rule.NO_SUCH_DAY, assistant, day=day)


def route_faults(problem: Problem, route: Route) -> list[Fault]:
    """The rules that one assistant's day breaks by itself: those of its hours and its times."""
    in_a, *in_b = (_week_faults(problem, day) for day in itineraries(problem, route))
    faults = in_a
    if in_b:
        faults = [fault if fault in in_b[0] else replace(fault, week=Week.A) for fault in in_a]
        faults += [replace(fault, week=Week.B) for fault in in_b[0] if fault not in in_a]
    starts, visits = sum(start_s is not None for start_s in route.starts_s), len(route.pupils)
    if problem.clock and visits and starts != visits:
        faults.append(Fault(Rule.NO_START, route.assistant, day=route.day, found=starts, limit=visits))
    return faults


def _week_faults(problem: Problem, day: Itinerary) -> list[Fault]:
    taught, available = day.hours, day.assistant.hours[day.day]
    over = [Fault(Rule.OVER_HOURS, day.assistant.id, None, day.day, taught, available)] if taught > available else []
    # Meetings are given, so a day of nothing else is no fault of the plan.
    return [*over, *clock_faults(problem, day)] if day.has_visits else []


def pupil_faults(problem: Problem, pupil: SolverPupil, visits: list[tuple[int, str, Stop]]) -> Iterator[Fault]:
    """The rules that one pupil's week breaks. Each visit is a day, an assistant and a stop, in order of days."""
    days = [day for day, _, _ in visits]
    assistants = sorted({assistant for _, assistant, _ in visits})
    first = assistants[0]
    if len(assistants) > 1:
        yield Fault(Rule.SEVERAL_TAS, first, pupil.id, found=len(assistants), limit=1)
    if len(days) != pupil.visits:
        yield Fault(Rule.WRONG_VISITS, first, pupil.id, found=len(days), limit=pupil.visits)
    elif sorted(stop.length for _, _, stop in visits) != (list(range(len(pupil.lengths))) or [0] * len(days)):
        yield Fault(Rule.WRONG_LENGTHS, first, pupil.id)
    gap = min((later - earlier for earlier, later in pairwise(days)), default=problem.min_day_gap)
    if gap < problem.min_day_gap:
        yield Fault(Rule.DAYS_TOO_CLOSE, first, pupil.id, found=gap, limit=problem.min_day_gap)
    for day, assistant, stop in visits:
        if pupil.every_other_week == (stop.week == Week.BOTH):
            yield Fault(Rule.WRONG_WEEK, assistant, pupil.id, day)
        if pupil.days is not None and day not in pupil.days:
            yield Fault(Rule.BLOCKED_DAY, assistant, pupil.id, day)
    for assistant in (id_ for id_ in assistants if id_ not in pupil.accepted_tas):
        if pupil.skill is not None and pupil.skill not in problem.assistant_by_id[assistant].skills:
            yield Fault(Rule.NOT_QUALIFIED, assistant, pupil.id)
        if pupil.pinned_ta not in (None, assistant):
            yield Fault(Rule.NOT_PINNED_TA, assistant, pupil.id)
        if assistant in pupil.barred_tas:
            yield Fault(Rule.BARRED_TA, assistant, pupil.id)
