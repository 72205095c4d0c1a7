"""A cap on moves counts children: a group of three is three, and a child with two supports is one."""

from dataclasses import replace

import numpy as np
import pytest

from solver.bound import lower_bound
from solver.check import Rule, check
from solver.files.reading import problem_from_json
from solver.files.writing import problem_to_json
from solver.generate import paper_problem
from solver.options import Options, Watch
from solver.plan import Route, placements
from solver.problem import Problem, SolverAssistant, SolverPupil
from solver.solve import solve
from solver.studies import Trials
from solver.studies.curve import curve
from tests.solver.exhaustive import best_score, moved_children, score, tiny_problem, with_children
from tests.solver.timed_tiny import tiny_timed_problem

BRIEF = Options(iterations=5000, threads=1)


def far_from_their_assistant(*children, max_moves=None):
    """A pupil for each string of children. Each that goes to Near saves a day's drive."""
    pupils = tuple(
        SolverPupil(f"P{day}", 1, 1, 1, days=(day,), current_ta="Far", current_days=(day,), children=frozenset(own))
        for day, own in enumerate(children)
    )
    assistants = (SolverAssistant("Far", 0, (1,) * 5), SolverAssistant("Near", 1, (1,) * 5))
    return Problem(5, 1, np.array([[0, 500], [500, 0]], np.int32), assistants, pupils, max_moves)


def moved_by(problem, plan):
    return moved_children((problem.pupil_by_id[id_], at.assistant) for id_, at in placements(plan.routes).items())


@pytest.mark.parametrize(
    ("children", "cap", "moved", "total_m"),
    [
        (["abc"], 2, "", 1000),
        (["abc"], 3, "abc", 0),
        (["a", "a", "b"], 1, "a", 1000),
        (["ab", "a", "b", "d"], 2, "ab", 1000),
    ],
)
def test_the_cap_counts_each_child_once(children, cap, moved, total_m):
    problem = far_from_their_assistant(*children, max_moves=cap)
    plan = solve(problem, BRIEF).plan
    assert (moved_by(problem, plan), plan.total_m, plan.unserved) == (set(moved), total_m, ())
    assert check(problem, plan).moves == len(moved)


def test_the_checker_finds_a_group_over_the_cap():
    problem = far_from_their_assistant("abc")
    (fault,) = check(replace(problem, max_moves=2), solve(problem, BRIEF).plan).faults
    assert (fault.rule, fault.found, fault.limit) == (Rule.TOO_MANY_MOVES, 3, 2)


def test_the_cap_of_a_problem_file_counts_its_pupils():
    problem = problem_from_json(problem_to_json(far_from_their_assistant("abc", "a", max_moves=1)))
    plan = solve(problem, BRIEF).plan
    assert (plan.total_m, check(problem, plan).moves) == (1000, 1)


def test_the_curve_counts_children():
    problem = far_from_their_assistant("abc", "d", "d")
    now = tuple(Route("Far", day, (f"P{day}",)) for day in range(3))
    *_, points = curve(problem, now, Trials(Options(iterations=50_000, threads=1), Watch()))
    assert [(point.figures.moves, point.plan.total_m) for point in points] == [(0, 3000), (1, 1000), (4, 0)]
    assert {point.figures.pupils for point in points} == {4}


@pytest.mark.parametrize("seed", range(40))
def test_search_and_bound_agree_with_trying_every_plan(seed):
    problem = with_children(tiny_problem(seed, ceilings=False), seed)
    plan = solve(problem, BRIEF).plan
    assert score(problem, plan) == best_score(problem)
    assert (lower_bound(problem, plan).lower_bound_m or 0) <= plan.total_m


@pytest.mark.parametrize("seed", range(10))
def test_the_cap_holds_with_a_clock(seed):
    problem = with_children(tiny_timed_problem(seed), seed)
    assert len(moved_by(problem, solve(problem, BRIEF).plan)) <= problem.max_moves


def test_the_cap_holds_when_a_large_problem_is_searched_in_parts():
    problem = replace(with_children(paper_problem(1, 480, 56, 5), 1), max_moves=300)
    plan = solve(problem, Options(iterations=400_000, threads=2)).plan
    assert 290 <= len(moved_by(problem, plan)) <= 300
