from collections import Counter
from dataclasses import replace

import pytest

from solver.check import Rule, check
from solver.diagnose import shortages, unservable
from solver.files import problem_to_json
from solver.generate import institute, paper_problem
from solver.generate_clock import with_clock
from solver.plan import SolverPlan


def _hours(problem):
    """Available, needed."""
    return sum(sum(one.hours) for one in problem.assistants), sum(pupil.week_hours for pupil in problem.pupils)


def _broken_rules(problem, routes):
    return Counter(
        fault.rule for fault in check(problem, SolverPlan(routes, (), 0)).faults if fault.rule != Rule.WRONG_TOTAL
    )


@pytest.mark.parametrize("seed", range(5))
def test_an_institute_has_the_shape_of_the_papers(seed):
    problem, _ = institute(seed)
    assert Counter(pupil.visits for pupil in problem.pupils) == {1: 157, 2: 53, 3: 2}
    assert (len(problem.assistants), len({pupil.school for pupil in problem.pupils})) == (24, 138)
    assert {hours for assistant in problem.assistants for hours in assistant.hours} <= {0, *range(2, 9)}
    available, needed = _hours(problem)
    assert available - needed == round(needed / 10)
    for assistant in problem.assistants:
        levels, needs = map(set, zip(*(skill.split("/") for skill in assistant.skills), strict=True))
        assert len(assistant.skills) == len(levels) * len(needs)


@pytest.mark.parametrize(("size", "spare"), [(1, 0), (3, 0.1)])
def test_the_hand_made_plan_breaks_only_the_day_gap(size, spare):
    problem, routes = institute(1, spare, size)
    assert len(problem.pupils) == 212 * size
    assert _broken_rules(problem, routes) == {Rule.DAYS_TOO_CLOSE: 4 * size}
    assert _broken_rules(replace(problem, min_day_gap=1), routes) == {}


def test_an_institute_lies_around_the_towns_given():
    problem, _ = institute(1, towns=[(45.0, 10.0)])
    assert {(round(place["lat"]), round(place["lon"] / 2) * 2) for place in problem.locations} == {(45, 10)}


@pytest.mark.parametrize("size", [(20, 3, 3), (30, 4, 3), (150, 16, 5), (4, 2, 1)])
def test_the_papers_problems_have_no_spare_hour_and_no_shortage(size):
    for seed in range(10):
        problem = paper_problem(seed, *size, clustered=seed % 2 == 0, long=seed > 4)
        available, needed = _hours(problem)
        assert (available, unservable(problem), shortages(problem)) == (needed, {}, ())


def test_a_seed_gives_one_problem():
    assert problem_to_json(institute(7)[0]) == problem_to_json(institute(7)[0]) != problem_to_json(institute(8)[0])


def test_too_many_pupils_for_the_assistants_are_refused():
    with pytest.raises(ValueError, match="1 assistants cannot teach 30 pupils in 2 days"):
        paper_problem(1, 30, 1, 2)


def test_with_a_clock_the_drawn_week_serves_everyone_in_time():
    plain, drawn = institute(1)
    problem, routes = with_clock(plain, drawn, seed=1)
    assert _broken_rules(problem, routes) == {}
    assert len(problem.pupils) > 0.75 * len(plain.pupils)
    assert _hours(problem)[0] - _hours(problem)[1] == _hours(plain)[0] - _hours(plain)[1]
    assert any(len(day) > 2 for pupil in problem.pupils for day in pupil.windows)
