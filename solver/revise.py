"""Improving a plan with the default search, around the visits that the planner has pinned."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from solver.check import Fault
from solver.clock import Meeting, Span, Windows
from solver.files.limits import MAX_TIME_S
from solver.openings import without_spans
from solver.options import Options, Watch
from solver.plan import Route
from solver.problem import Assistant, Problem, Pupil
from solver.solve import solve
from solver.starts import fit_routes
from solver.timetable import Days, Timetable, added_faults


def improve(timetable: Timetable, pinned: Collection[str], options: Options, watch: Watch) -> tuple[Route, ...]:
    """Pinned pupils keep their visits, even those that break a rule. The others break none."""
    pinned = set(pinned) & set(timetable.teachers)
    if timetable.problem.clock:
        return _improve_around_times(timetable, pinned, options, watch)
    problem, start, real_ids = _with_pins_as_pupils(timetable, pinned)
    routes = solve(problem, replace(options, start=start), watch).plan.routes
    visited = {pupil for route in routes for pupil in route.pupils}
    if crowded := {problem.pupil_by_id[id_].pinned_ta for id_ in real_ids if id_ not in visited}:
        # A pupil with priority took a pinned pupil's hours. From a valid start with the pins first, none can.
        kept = [route for route in routes if route.assistant not in crowded]
        pins = [_only(route, real_ids) for route in start if route.assistant in crowded]
        pupils = tuple(replace(pupil, priority=pupil.id in real_ids) for pupil in problem.pupils)
        routes = solve(replace(problem, pupils=pupils), replace(options, start=(*kept, *pins)), watch).plan.routes
    return tuple(route._replace(pupils=tuple(real_ids.get(id_, id_) for id_ in route.pupils)) for route in routes)


def pins_that_hold(before: Timetable, after: Problem, pinned: Collection[str]) -> set[str]:
    """The pins less those that the new terms turn into a broken rule, however the other pupils are planned."""
    routes = [_only(route, pinned) for route in before.routes()]
    old, new = Timetable(before.problem, routes), Timetable(after, routes)
    return set(new.teachers) - pupils_in_faults(added_faults(old.faults(), new.faults()), routes)


def pupils_in_faults(faults: Iterable[Fault], routes: Sequence[Route]) -> set[str]:
    """The pupil whom a fault names, else everyone in the day or the week that it is about."""
    found = set()
    for fault in faults:
        days = (route for route in routes if route.assistant == fault.assistant and fault.day in (None, route.day))
        found |= {fault.pupil} if fault.pupil else {pupil for route in days for pupil in route.pupils}
    return found


def _only(route: Route, pupils: Collection[str]) -> Route:
    return Route.of(route.assistant, route.day, (stop for stop in route.stops if stop.pupil in pupils))


def _improve_around_times(timetable: Timetable, pinned: set[str], options: Options, watch: Watch) -> tuple[Route, ...]:
    """To the search, each pinned visit is a meeting. One of every other week keeps its time free in both weeks."""
    problem, routes = timetable.problem, timetable.routes()
    assert problem.clock
    pins = [_only(route, pinned) for route in routes]
    meetings, taken = list(problem.clock.meetings), defaultdict(list)
    for route in pins:
        for stop in route.stops:
            pupil, start_s = problem.pupil_by_id[stop.pupil], stop.start_s or 0
            duration_s = pupil.length(stop.length).duration_s
            meetings.append(
                Meeting(pupil.id, pupil.school, route.day, start_s, duration_s, frozenset([route.assistant]))
            )
            for sibling in problem.same_person.get(pupil.id, ()):
                taken[sibling].append((route.day, (start_s, start_s + duration_s)))
    assistants = []
    for terms in problem.assistants:
        week = _pinned(timetable, terms, pinned)
        hours = tuple(max(free, 0) for free in timetable.free_hours(terms.id, week))
        week_hours = terms.week_hours and max(terms.week_hours - math.ceil(timetable.mean_hours(week)), 0)
        assistants.append(replace(terms, hours=hours, week_hours=week_hours))
    free = {
        pupil.id: not_during(pupil, taken[pupil.id], problem.days) for pupil in problem.pupils if pupil.id not in pinned
    }
    clock, cap = replace(problem.clock, meetings=tuple(meetings)), problem.moves_left(pins)
    around = replace(problem, assistants=tuple(assistants), pupils=tuple(free.values()), clock=clock, max_moves=cap)
    start = tuple(_only(route, free) for route in routes)
    return fit_routes(problem, (*pins, *solve(around, replace(options, start=start), watch).plan.routes))


def not_during(pupil: Pupil, taken: list[tuple[int, Span]], days: int) -> Pupil:
    def less(windows: Windows | None) -> Windows:
        return tuple(
            tuple(without_spans(spans, (span for on, span in taken if on == day)))
            for day, spans in enumerate(windows or (((0, MAX_TIME_S),),) * days)
        )

    if not taken:
        return pupil
    lengths = (length._replace(windows=length.windows and less(length.windows)) for length in pupil.lengths)
    return replace(pupil, windows=less(pupil.windows), lengths=tuple(lengths))


def _pinned(timetable: Timetable, assistant: Assistant, pinned: set[str]) -> Days:
    return tuple(tuple(stop for stop in day if stop.pupil in pinned) for day in timetable.weeks[assistant.id])


def _with_pins_as_pupils(timetable: Timetable, pinned: set[str]) -> tuple[Problem, tuple[Route, ...], dict[str, str]]:
    """Each pinned visit becomes a pupil of its own, bound to its assistant and day and free of every other rule.

    Returns that problem, the routes in its ids, and the real id of each such pupil.
    """
    problem = timetable.problem
    free = tuple(pupil for pupil in problem.pupils if pupil.id not in pinned)
    visits, real_ids, start = [], {}, []
    for assistant, day, pupils, *_ in timetable.routes():
        ids = tuple(f"{id_}\0{assistant}\0{day}\0{at}" if id_ in pinned else id_ for at, id_ in enumerate(pupils))
        start.append(Route(assistant, day, ids))
        for id_, real_id in zip(ids, pupils, strict=True):
            if id_ != real_id:
                real, real_ids[id_] = problem.pupil_by_id[real_id], real_id
                visits.append(Pupil(id_, real.school, 1, real.hours, None, (day,), assistant, priority=True))

    assistants = []
    for terms in problem.assistants:
        week = _pinned(timetable, terms, pinned)
        hours = tuple(map(max, terms.hours, map(timetable.hours, week)))
        ceiling_m = None if terms.max_week_m is None else max(terms.max_week_m, timetable.week_m(terms.id, week))
        week_hours = None if terms.week_hours is None else max(terms.week_hours, int(timetable.mean_hours(week)))
        assistants.append(replace(terms, hours=hours, max_week_m=ceiling_m, week_hours=week_hours))
    cap = problem.moves_left(_only(route, pinned) for route in timetable.routes())
    around = replace(problem, assistants=tuple(assistants), pupils=(*free, *visits), max_moves=cap)
    return around, tuple(start), real_ids
