"""Improving a plan with the default search, around the visits that the planner has pinned."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from solver.check import Fault
from solver.options import Options, Watch
from solver.plan import Route
from solver.problem import Problem, Pupil
from solver.solve import solve
from solver.timetable import Timetable, added_faults


def improve(timetable: Timetable, pinned: Collection[str], options: Options, watch: Watch) -> tuple[Route, ...]:
    """Pinned pupils keep their visits, even those that break a rule. The others break none."""
    problem, start, real_ids = _with_pins(timetable, pinned)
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
    return route._replace(pupils=tuple(id_ for id_ in route.pupils if id_ in pupils))


def _with_pins(timetable: Timetable, pinned: Collection[str]) -> tuple[Problem, tuple[Route, ...], dict[str, str]]:
    """Each pinned visit becomes a pupil of its own, bound to its assistant and day and free of every other rule.

    Returns that problem, the routes in its ids, and the real id of each such pupil.
    """
    problem, pinned = timetable.problem, set(pinned) & set(timetable.teachers)
    free = tuple(pupil for pupil in problem.pupils if pupil.id not in pinned)
    stand_ins, real_ids, start = [], {}, []
    for assistant, day, pupils, *_ in timetable.routes():
        ids = tuple(f"{id_}\0{assistant}\0{day}\0{at}" if id_ in pinned else id_ for at, id_ in enumerate(pupils))
        start.append(Route(assistant, day, ids))
        for id_, real_id in zip(ids, pupils, strict=True):
            if id_ != real_id:
                real, real_ids[id_] = problem.pupil_by_id[real_id], real_id
                stand_ins.append(Pupil(id_, real.school, 1, real.hours, None, (day,), assistant, priority=True))

    assistants = []
    for terms in problem.assistants:
        week = tuple(tuple(id_ for id_ in day if id_ in pinned) for day in timetable.weeks[terms.id])
        hours = tuple(map(max, terms.hours, map(timetable.hours, week)))
        ceiling_m = None if terms.max_week_m is None else max(terms.max_week_m, timetable.week_m(terms.id, week))
        assistants.append(replace(terms, hours=hours, max_week_m=ceiling_m))
    return replace(problem, assistants=tuple(assistants), pupils=(*free, *stand_ins)), tuple(start), real_ids
