"""Tiny problems that mix every rule, and a slow, obvious way to their best plan."""

import random
from dataclasses import replace
from functools import cache
from itertools import pairwise, permutations
from math import prod
from typing import NamedTuple

import numpy as np

from solver.plan import Route
from solver.problem import Problem, SolverAssistant, SolverPupil

_MOST_ASSIGNMENTS = 10_000


class Score(NamedTuple):
    """Less is better, in this order."""

    unserved_priority_hours: int
    unserved_hours: int
    total_m: int


def tiny_problem(seed, *, ceilings=True, cap=True, most_pupils=6):
    """`ceilings` and `cap` say whether max_week_m and max_moves may occur."""
    rng = random.Random(seed)
    days, places = rng.choice([1, 2, 3, 3, 4, 5, 7]), rng.randint(2, 6)
    ids = [f"T{number}" for number in range(rng.choice([1, 2, 2, 3]))]

    def sometimes(chance, value):
        return value if rng.random() < chance else None

    def some_days(count):
        return tuple(sorted(rng.sample(range(days), min(count, days))))

    assistants = tuple(
        SolverAssistant(
            id=id_,
            home=rng.randrange(places),
            hours=tuple(rng.choice([0, 2, 3, 4, 6] if days < 5 else [0, 0, 2, 3, 5]) for _ in range(days)),
            skills=frozenset(skill for skill in "ab" if rng.random() < 0.8),
            max_week_m=sometimes(0.25 * ceilings, rng.randint(0, 60_000)),
        )
        for id_ in ids
    )
    pupils = []
    for number in range(rng.randint(1, most_pupils)):
        visits = rng.choice([1, 1, 1, 2, 2, 3] if days > 2 else [1, 1, 1, 2])
        current_ta = sometimes(0.5, rng.choice(ids))
        pupils.append(
            SolverPupil(
                id=f"P{number}",
                school=rng.randrange(places),
                visits=visits,
                hours=rng.choice([1, 1, 2, 2, 3]),
                skill=rng.choice([None, "a", "b"]),
                days=sometimes(0.25, some_days(rng.randint(1, days))),
                pinned_ta=sometimes(0.12, rng.choice(ids)),
                barred_tas=frozenset(id_ for id_ in ids if rng.random() < 0.08),
                current_ta=current_ta,
                current_days=current_ta and sometimes(0.6, some_days(visits)),
                priority=rng.random() < 0.2,
            )
        )
    max_moves = sometimes(0.35 * cap, rng.randint(0, 2))
    problem = Problem(days, rng.choice([1, 1, 2, 2, 3]), _distances(rng, places), assistants, tuple(pupils), max_moves)
    while prod(len(_options(problem, pupil)) + 1 for pupil in problem.pupils) > _MOST_ASSIGNMENTS:
        problem = replace(problem, pupils=problem.pupils[:-1])
    return problem


def with_children(problem, seed):
    """With a cap, groups, children who are in several pupils, and groups whose children had different assistants."""
    rng, ids = random.Random(seed), [assistant.id for assistant in problem.assistants]
    pupils = []
    for pupil in problem.pupils:
        children = rng.sample(range(len(problem.pupils) + 2), rng.choice([1, 1, 2, 3]))
        mixed = tuple((str(child), rng.choice(ids)) for child in children[1:]) if rng.random() < 0.3 else ()
        children = frozenset(map(str, children))
        pupils.append(replace(pupil, current_ta=rng.choice(ids), children=children, mixed_current_tas=mixed))
    return replace(problem, pupils=tuple(pupils), max_moves=rng.randint(0, len(pupils)))


def moved_children(pupils_and_assistants):
    moved = set()
    for pupil, ta in pupils_and_assistants:
        had = pupil.mixed_current_tas or [(child, pupil.current_ta) for child in pupil.children or [pupil.id]]
        moved |= {child for child, before in had if before not in (None, ta)}
    return moved


def _options(problem, pupil):
    return [
        (assistant, days)
        for assistant in problem.assistants
        for days in problem.day_patterns(pupil)
        if pupil.allows(assistant) and all(assistant.hours[day] >= pupil.hours for day in days)
    ]


def _distances(rng, places):
    """Half are straight lines. The rest are asymmetric and break the triangle inequality."""
    if rng.random() < 0.5:
        points = np.array([complex(rng.randint(0, 15_000), rng.randint(0, 15_000)) for _ in range(places)])
        return np.abs(points[:, None] - points).round().astype(np.int32)
    rows = [[rng.randint(1, 20_000) * (here != there) for there in range(places)] for here in range(places)]
    return np.array(rows, dtype=np.int32)


def score(problem, plan):
    left_out = [problem.pupil_by_id[entry.pupil] for entry in plan.unserved]
    return _score(left_out, plan.total_m)


def _score(left_out, total_m):
    priority_hours = sum(pupil.week_hours for pupil in left_out if pupil.priority)
    return Score(priority_hours, sum(pupil.week_hours for pupil in left_out), total_m)


def best_score(problem, serving=None):
    """The score of the best plan; with `serving`, of the best that serves just those pupil ids, or None."""
    return min((found for found, _ in valid_plans(problem, serving)), default=None)


def valid_plans(problem, serving=None):
    """The score and the routes of every valid plan whose days are driven in their best order."""
    assistants = problem.assistant_by_id

    @cache
    def tour(assistant, pupils):
        home = assistants[assistant].home

        def metres(order):
            stops = [home, *(problem.pupil_by_id[pupil].school for pupil in order), home]
            return sum(int(problem.distances_m[leg]) for leg in pairwise(stops))

        return min((metres(order), order) for order in permutations(pupils))

    for week, left_out in _assignments(problem, problem.pupils, serving):
        moved = moved_children((problem.pupil_by_id[p], ta) for (ta, _), day in week.items() for p in day)
        driven = dict.fromkeys(assistants, 0)
        for (assistant, _), pupils in week.items():
            driven[assistant] += tour(assistant, pupils)[0]
        if problem.max_moves is not None and len(moved) > problem.max_moves:
            continue
        if any(ta.max_week_m is not None and driven[ta.id] > ta.max_week_m for ta in problem.assistants):
            continue
        routes = tuple(Route(ta, day, tour(ta, pupils)[1]) for (ta, day), pupils in sorted(week.items()))
        yield _score(left_out, sum(driven.values())), routes


def _assignments(problem, pupils, serving):
    """Every way to place or leave out these pupils within the hours: ({(assistant, day): ids}, left out)."""
    if not pupils:
        yield {}, ()
        return
    pupil = pupils[-1]
    options = _options(problem, pupil)
    for week, left_out in _assignments(problem, pupils[:-1], serving):
        if serving is None or pupil.id not in serving:
            yield week, (*left_out, pupil)
        if serving is None or pupil.id in serving:
            for ta, days in options:
                joined = {(ta.id, day): (*week.get((ta.id, day), ()), pupil.id) for day in days}
                if all(sum(problem.pupil_by_id[p].hours for p in joined[ta.id, d]) <= ta.hours[d] for d in days):
                    yield week | joined, left_out
