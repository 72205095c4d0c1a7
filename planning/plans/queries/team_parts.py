"""The part of a problem that some teams plan by themselves, while the weeks of all others stay as they are."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from planning.formats.teams import FrozenTeams
from solver.clock import Span
from solver.plan import Route
from solver.problem import Problem
from solver.revise import not_during


class TeamPart(NamedTuple):
    problem: Problem
    other_routes: tuple[Route, ...]


def part_of_teams(problem: Problem, teams: FrozenTeams, chosen: Collection[int], now: Sequence[Route]) -> TeamPart:
    """Their assistants, with the pupils whom those teach now and those at their schools whom nobody else does."""
    if not (chosen and teams.of_places):
        return TeamPart(problem, ())
    staff = {one.id: one for one in problem.assistants if teams.of(one.home) in chosen}
    others = tuple(
        route for route in now if route.assistant in problem.assistant_by_id and route.assistant not in staff
    )
    theirs = {id_ for route in now if route.assistant in staff for id_ in route.pupils}
    elsewhere = {id_ for route in others for id_ in route.pupils}
    taken: dict[str, list[tuple[int, Span]]] = defaultdict(list)
    for route in others if problem.clock else ():
        for stop in route.stops:
            for sibling in problem.same_person.get(stop.pupil, ()) if stop.start_s is not None else ():
                start_s, duration_s = stop.start_s or 0, problem.pupil_by_id[stop.pupil].length(stop.length).duration_s
                taken[sibling].append((route.day, (start_s, start_s + duration_s)))
    pupils = tuple(
        not_during(pupil, taken[pupil.id], problem.days)
        for pupil in problem.pupils
        if pupil.id not in elsewhere and (pupil.id in theirs or teams.of(pupil.school) in chosen)
    )
    part = replace(problem, assistants=tuple(staff.values()), pupils=pupils, max_moves=problem.moves_left(others))
    return TeamPart(part, others)
