from itertools import combinations

import numpy as np
import pytest

from solver.diagnose import Shortage, explain, shortages
from solver.plan import Reason, Route, Unserved
from solver.problem import Problem, SolverAssistant, SolverPupil
from tests.solver.exhaustive import tiny_problem


def _problem(assistants, pupils):
    return Problem(3, 2, np.zeros((1, 1), dtype=np.int32), tuple(assistants), tuple(pupils))


def test_each_pupil_left_out_gets_the_strongest_proven_reason():
    problem = _problem(
        [SolverAssistant("A", 0, (4, 4, 0), frozenset("a")), SolverAssistant("B", 0, (2, 0, 0), frozenset("b"))],
        [
            SolverPupil("unskilled", 0, 1, 1, "c"),
            SolverPupil("barred", 0, 1, 1, "a", barred_tas=frozenset("A")),
            SolverPupil("too close", 0, 2, 1, "a"),
            SolverPupil("too long", 0, 1, 5),
            SolverPupil("served", 0, 1, 2, "b"),
            SolverPupil("crowded out", 0, 1, 1, "b"),
            SolverPupil("forgotten", 0, 1, 1),
        ],
    )
    assert explain(problem, [Route("B", 0, ("served",))]) == (
        Unserved("unskilled", Reason.NO_QUALIFIED_TA),
        Unserved("barred", Reason.NO_QUALIFIED_TA),
        Unserved("too close", Reason.NO_DAY_PATTERN),
        Unserved("too long", Reason.NO_DAY_PATTERN),
        Unserved("crowded out", Reason.SHORT_OF_HOURS),
        Unserved("forgotten", Reason.NOT_PLACED),
    )


def test_a_shortage_that_no_single_skill_shows_is_found():
    problem = _problem(
        [SolverAssistant("A", 0, (3, 0, 0), frozenset("ab")), SolverAssistant("C", 0, (2, 0, 0), frozenset("c"))],
        [SolverPupil("a", 0, 1, 2, "a"), SolverPupil("b", 0, 1, 2, "b"), SolverPupil("c", 0, 1, 2, "c")],
    )
    assert shortages(problem) == (Shortage(("a", "b"), ("A",), 4, 3),)


def test_without_assistants_nobody_is_qualified():
    assert explain(_problem([], [SolverPupil("P", 0, 1, 1)]), []) == (Unserved("P", Reason.NO_QUALIFIED_TA),)


def _fits(problem, pupil):
    return any(
        pupil.allows(assistant) and all(assistant.hours[day] >= pupil.hours for day in days)
        for assistant in problem.assistants
        for days in problem.day_patterns(pupil)
    )


def _missing_hours(problem, pupils):
    allowed = [assistant for assistant in problem.assistants if any(pupil.allows(assistant) for pupil in pupils)]
    return sum(pupil.week_hours for pupil in pupils) - sum(sum(assistant.hours) for assistant in allowed)


@pytest.mark.parametrize("first_seed", range(0, 1000, 250))
def test_no_reason_claims_more_or_less_than_is_true(first_seed):
    for seed in range(first_seed, first_seed + 250):
        problem = tiny_problem(seed, most_pupils=9)
        groups = shortages(problem)
        for pupil, (_, reason) in zip(problem.pupils, explain(problem, []), strict=True):
            qualified = any(pupil.allows(assistant) for assistant in problem.assistants)
            assert (reason == Reason.NO_QUALIFIED_TA) == (not qualified)
            assert (reason == Reason.NO_DAY_PATTERN) == (qualified and not _fits(problem, pupil))
            assert (reason == Reason.SHORT_OF_HOURS) == any(pupil.id in group.pupils for group in groups)
        for group in groups:
            pupils = [problem.pupil_by_id[id_] for id_ in group.pupils]
            assert group.hours_needed - group.hours_available == _missing_hours(problem, pupils) > 0
        servable = [pupil for pupil in problem.pupils if _fits(problem, pupil)]
        every_group = (group for size in range(len(servable) + 1) for group in combinations(servable, size))
        worst = max(_missing_hours(problem, group) for group in every_group)
        assert sum(group.hours_needed - group.hours_available for group in groups) == worst
