"""A plan as an array of ASSIGNMENT records, one for each pupil, so that parts can be cut out and pasted back."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from solver.clock import Week
from solver.kernels.packed import Ints, mask_of
from solver.kernels.state import ABSENT, ASSIGNMENT, MAX_DAYS, Record, Records, records
from solver.plan import Route, Stop
from solver.problem import Problem
from solver.search.priced import WEEK_MASKS, ClockTables, PricedProblem

# The pupils of each assistant and day, in driving order.
Days = dict[tuple[int, int], tuple[int, ...]]


def empty_assignments(count: int) -> Records:
    assignments = records(count, ASSIGNMENT)
    assignments.assistant = assignments.position = ABSENT
    return assignments


def assignments_on_days(priced: PricedProblem, assistants: Ints, days: Ints) -> Records:
    """Assignments in no particular order, for the pupils who may have this assistant on these days."""
    packed, assignments = priced.packed, empty_assignments(len(assistants))
    known = np.flatnonzero((assistants >= 0) & (assistants < len(packed.home)) & (days > 0))
    is_pattern = (packed.patterns[known] == days[known, None]).any(axis=1)
    kept = known[is_pattern & (priced.matches.days[known, assistants[known]] & days[known] == days[known])]
    assignments.assistant[kept] = assistants[kept]
    assignments.position[kept] = np.where(days[kept, None] >> np.arange(MAX_DAYS) & 1, 0, ABSENT)
    return assignments


def assignments_of(problem: Problem, priced: PricedProblem, routes: Iterable[Route]) -> Records:
    """What can be kept of any routes: each pupil's visits by the first assistant, if they make an allowed week."""
    assistant_index = {assistant.id: number for number, assistant in enumerate(problem.assistants)}
    pupil_index = {pupil.id: number for number, pupil in enumerate(problem.pupils)}
    assistants = np.full(len(pupil_index), ABSENT)
    positions: dict[int, dict[int, int]] = defaultdict(dict)
    stops: dict[tuple[int, int], Stop] = {}
    for route in routes:
        if route.assistant not in assistant_index or not 0 <= route.day < problem.days:
            continue
        known = {pupil_index[stop.pupil]: stop for stop in route.stops if stop.pupil in pupil_index}
        for position, (pupil, stop) in enumerate(known.items()):
            if assistants[pupil] in (ABSENT, assistant_index[route.assistant]):
                assistants[pupil] = assistant_index[route.assistant]
                positions[pupil][route.day], stops[pupil, route.day] = position, stop
    days = np.array([mask_of(positions[pupil]) for pupil in range(len(assistants))], np.int64)
    assignments = assignments_on_days(priced, assistants, days)
    own_positions = assignments.position
    for pupil in np.flatnonzero(assignments.assistant != ABSENT).tolist():
        own_positions[pupil, list(positions[pupil])] = list(positions[pupil].values())
        if priced.clock:
            week = {day: stops[pupil, day] for day in sorted(positions[pupil])}
            _choose_visits(problem, priced.clock, np.asarray(assignments)[pupil], pupil, week)
    return assignments


def _choose_visits(problem: Problem, clock: ClockTables, own: Record, pupil: int, stops: dict[int, Stop]) -> None:
    """Fill in a pupil's times from the stop of each day, or clear the assignment if a visit has no window there."""
    lengths, needed = [stop.length for stop in stops.values()], range(len(problem.pupils[pupil].lengths))
    if sorted(lengths) != list(needed):
        lengths = list(needed) or [0] * len(stops)
    visits, assistant = np.asarray(clock.visits), problem.assistants[own["assistant"]]
    for (day, stop), length in zip(stops.items(), lengths, strict=True):
        fitting = []
        for index in clock.visits_on(pupil, day):
            visit = visits[index]
            is_kept = bool(visit["keeps_start"])
            if visit["length"] == length and (not is_kept or clock.windows[visit["first_window"]][0] == stop.start_s):
                fitting.append((visit["weeks"] != WEEK_MASKS[stop.week], not is_kept, index))
        if not fitting:
            own["assistant"] = own["position"] = ABSENT
            return
        own["visit"][day], own["start_s"][day] = min(fitting)[-1], stop.start_s or 0
        meetings = problem.meetings_by_day.get((assistant.id, day), ())
        own["meetings_before"][day] = sum(meeting.start_s <= (stop.start_s or 0) for meeting in meetings)


def current_routes(problem: Problem) -> list[Route]:
    """What the pupils have now, each day in the order of its starts."""
    days = defaultdict(list)
    for pupil in problem.pupils:
        starts_s = dict(zip(pupil.current_days or (), pupil.current_starts_s or (), strict=False))
        lengths = dict(zip(pupil.current_days or (), pupil.current_lengths or (), strict=False))
        for day in pupil.current_days or () if pupil.current_ta else ():
            stop = Stop(pupil.id, starts_s.get(day), pupil.current_week or Week.BOTH, lengths.get(day, 0))
            days[pupil.current_ta or "", day].append(stop)
    return [Route.of(*key, sorted(stops, key=lambda stop: stop.start_s or 0)) for key, stops in days.items()]


def days_of(assignments: Records) -> Days:
    pupils, days = np.nonzero(assignments.position != ABSENT)
    order = np.argsort(assignments.position[pupils, days], kind="stable")
    pupils, days = pupils[order], days[order]
    found = defaultdict(list)
    for pupil, assistant, day in zip(
        pupils.tolist(), assignments.assistant[pupils].tolist(), days.tolist(), strict=True
    ):
        found[assistant, day].append(pupil)
    return {key: tuple(stops) for key, stops in found.items()}


def routes_of(problem: Problem, days: Days) -> tuple[Route, ...]:
    return tuple(
        Route(problem.assistants[assistant].id, day, tuple(problem.pupils[pupil].id for pupil in stops))
        for (assistant, day), stops in sorted(days.items())
        if stops
    )
