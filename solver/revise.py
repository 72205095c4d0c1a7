"""Improving a plan with the default search, around the visits that the planner has pinned."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from solver.check import Fault
from solver.clock import FixedStop, Span, Windows
from solver.files.fields import MAX_TIME_S
from solver.openings import without_spans
from solver.options import Options, Watch
from solver.plan import Route, visits_to
from solver.problem import SolverPupil
from solver.solve import solve
from solver.starts import fit_routes
from solver.timetable import Timetable


def pupils_in_faults(faults: Iterable[Fault], routes: Sequence[Route]) -> set[str]:
    """The pupil whom a fault names, else everyone in the day or the week that it is about."""
    found = set()
    for fault in faults:
        days = (route for route in routes if route.assistant == fault.assistant and fault.day in (None, route.day))
        found |= {fault.pupil} if fault.pupil else {pupil for route in days for pupil in route.pupils}
    return found


def improve(timetable: Timetable, pinned: Collection[str], options: Options, watch: Watch) -> tuple[Route, ...]:
    """A shorter timetable in which pinned pupils keep their visits, even those that break a rule. Others break none.

    To the search, each pinned visit is a meeting. One of every other week keeps its time free in both weeks.
    """
    problem, routes = timetable.problem, timetable.routes()
    assert problem.clock
    pins = visits_to(routes, pinned)
    held = Timetable(problem, pins)
    meetings, taken = list(problem.clock.meetings), defaultdict(list)
    for route in pins:
        for stop in route.stops:
            pupil, start_s = problem.pupil_by_id[stop.pupil], stop.start_s or 0
            duration_s = pupil.length(stop.length).duration_s
            meetings.append(
                FixedStop(pupil.id, pupil.school, route.day, start_s, duration_s, frozenset([route.assistant]))
            )
            for sibling in problem.same_person.get(pupil.id, ()):
                taken[sibling].append((route.day, (start_s, start_s + duration_s)))
    assistants = []
    for terms in problem.assistants:
        week = held.weeks[terms.id]
        hours = tuple(max(free, 0) for free in timetable.free_hours(terms.id, week))
        week_hours = terms.week_hours and max(terms.week_hours - math.ceil(timetable.mean_hours(week)), 0)
        assistants.append(replace(terms, hours=hours, week_hours=week_hours))
    free = {
        pupil.id: not_during(pupil, taken[pupil.id], problem.days)
        for pupil in problem.pupils
        if pupil.id not in held.teachers
    }
    clock, cap = replace(problem.clock, meetings=tuple(meetings)), problem.moves_left(pins)
    around = replace(problem, assistants=tuple(assistants), pupils=tuple(free.values()), clock=clock, max_moves=cap)
    start = visits_to(routes, free)
    return fit_routes(problem, (*pins, *solve(around, replace(options, start=start), watch).plan.routes))


def not_during(pupil: SolverPupil, taken: list[tuple[int, Span]], days: int) -> SolverPupil:
    """The pupil with these times, each a day and a span, taken out of every window."""

    def less(windows: Windows | None) -> Windows:
        return tuple(
            tuple(without_spans(spans, (span for on, span in taken if on == day)))
            for day, spans in enumerate(windows or (((0, MAX_TIME_S),),) * days)
        )

    if not taken:
        return pupil
    lengths = (length._replace(windows=length.windows and less(length.windows)) for length in pupil.lengths)
    return replace(pupil, windows=less(pupil.windows), lengths=tuple(lengths))
