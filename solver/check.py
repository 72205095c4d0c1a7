"""The judge of every plan. It shares no code with the search, so that one bug cannot fool both."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from solver.check_clock import clock_faults, overlap_faults
from solver.clock import Week
from solver.faults import Fault, Rule
from solver.itinerary import Itinerary, itineraries, legs_m, metres_by_assistant
from solver.plan import Plan, Route, Stop
from solver.problem import Problem, Pupil

__all__ = ["Fault", "Rule", "Verdict", "check", "legs_m", "pupil_faults", "route_faults"]


@dataclass(frozen=True)
class Verdict:
    total_m: int
    metres_by_assistant: dict[str, int]
    moves: int
    faults: tuple[Fault, ...]


def check(problem: Problem, plan: Plan) -> Verdict:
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


def _known_routes(problem: Problem, plan: Plan) -> tuple[list[Route], list[Fault]]:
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
    """Meetings are given, so a week of nothing else is no fault of the plan."""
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


def pupil_faults(problem: Problem, pupil: Pupil, visits: list[tuple[int, str, Stop]]) -> Iterator[Fault]:
    """The rules that his own week breaks. Each visit is a day, an assistant and a stop, in order of days."""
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
