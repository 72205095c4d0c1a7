"""Km against the number of pupils who change assistant."""

import math
from collections.abc import Iterable
from dataclasses import replace

from solver.check import check
from solver.diagnose import explain
from solver.itinerary import total_m
from solver.plan import Route, SolverPlan
from solver.problem import Problem
from solver.starts import fit_routes
from solver.studies import Answers, FindingKind, StudyPlan, Trials
from solver.studies.split import split_saving, take_steps

# Shares of the pupils. They lie closer together at the start, where the curve is steep.
_CAPS = (0.025, 0.05, 0.1, 0.18, 0.28, 0.45)
_ROUND_NUMBERS = (1, 1.5, 2, 3, 4, 5, 6, 8, 10)
_NO_MOVES_SHARE, _NO_LIMIT_SHARE, _CAPS_SHARE, _SPLIT_SHARE = 0.04, 0.18, 0.77, 0.04


def curve(
    problem: Problem,
    now: tuple[Route, ...],
    trials: Trials,
    earlier: Problem | None = None,
    known: Iterable[tuple[Route, ...]] = (),
) -> Answers:
    """Points in order of moves, each better than the one before. The two ends come first, the split last.

    `earlier` is the problem for which `now` was made, if that is another one. No point is worse than
    one of the `known` plans within its cap, as far as those keep the problem's rules.
    """

    def point(cap: int | None, share: float, start: tuple[Route, ...]) -> StudyPlan:
        capped = replace(problem, max_moves=cap)
        return StudyPlan(FindingKind.POINT, capped, trials.solve(capped, share, start), {"cap": cap})

    given = [found for routes in known if (found := _as_point(problem, routes))]
    unmoved = _front(found for found in given if not found.figures.moves)
    first = point(0, _NO_MOVES_SHARE, unmoved[0].plan.routes if unmoved else fit_routes(problem, now))
    yield (points := _front([first, *given]))
    points = _front([points[0], point(None, _NO_LIMIT_SHARE, points[-1].plan.routes), *points[1:]])
    yield points
    caps = caps_between(problem.most_moves, points[-1].figures.moves)
    for cap in caps:
        start = [found for found in points if found.figures.moves <= cap][-1]
        points = _front([*points, point(cap, _CAPS_SHARE / len(caps), start.plan.routes)])
        yield points

    steps = take_steps(problem, earlier or problem, now, points[-1].plan.routes, trials, _SPLIT_SHARE, points[0].plan)
    yield [
        replace(found, details=found.details | {"parts": split_saving(problem, steps, found.plan.routes)})
        for found in points
    ]


def _as_point(problem: Problem, routes: tuple[Route, ...]) -> StudyPlan | None:
    """The routes as a point of the curve, or None if they break a rule."""
    routes = fit_routes(problem, routes)
    capped = replace(problem, max_moves=problem.moves(routes))
    plan = SolverPlan(routes, explain(capped, routes), total_m(capped, routes))
    return None if check(capped, plan).faults else StudyPlan(FindingKind.POINT, capped, plan, {"cap": capped.max_moves})


def caps_between(pupils: int, most_moves: int) -> list[int]:
    """Up to six round numbers between none and the moves of the shortest plan."""
    if most_moves <= len(_CAPS) + 1:
        return list(range(1, most_moves))
    span = min(pupils, 2 * most_moves)
    caps = [0]
    for share in _CAPS:
        caps.append(max(_round_number(span * share), caps[-1] + 1))
    return [cap for cap in caps if 0 < cap < most_moves]


def _round_number(value: float) -> int:
    power = 10 ** math.floor(math.log10(value))
    return round(power * min(_ROUND_NUMBERS, key=lambda digits: abs(digits * power - value)))


def _front(points: Iterable[StudyPlan]) -> list[StudyPlan]:
    """The points that no other matches with as few moves. This is why the curve never rises."""
    front: list[StudyPlan] = []
    for point in sorted(points, key=lambda point: (point.figures.moves, point.rank)):
        if not front or point.rank < front[-1].rank:
            front.append(point)
    return front
