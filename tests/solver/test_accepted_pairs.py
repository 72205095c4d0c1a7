from dataclasses import replace

import pytest

from solver.files import problem_from_json, problem_to_json
from solver.options import Method
from solver.plan import Route
from solver.problem import SolverAssistant, SolverPupil
from solver.timetable import Timetable
from tests.solver.builders import FULL_WEEK, along_a_road, solved, teachers

STAFF = [SolverAssistant("A", 0, FULL_WEEK), SolverAssistant("B", 9, FULL_WEEK)]
NOW = (Route("A", 0, ("p",)),)


@pytest.fixture(params=[{"skill": "rare"}, {"pinned_ta": "B"}, {"barred_tas": frozenset("A")}])
def problem(request):
    return along_a_road(STAFF, [SolverPupil("p", 1, 1, 1, current_ta="A", **request.param)], max_moves=0)


def test_with_no_moves_a_pupil_keeps_an_accepted_assistant(problem):
    assert len(Timetable(problem, NOW).faults()) == len(solved(problem).unserved) == 1
    accepted = problem.accepting(NOW)
    assert (Timetable(accepted, NOW).faults(), teachers(solved(accepted).routes)) == ([], {"p": "A"})
    assert teachers(solved(replace(accepted, max_moves=None), 5, method=Method.PAPER).routes) == {"p": "A"}


def test_it_holds_for_that_assistant_alone():
    problem = along_a_road(STAFF, [SolverPupil("p", 9, 1, 1, "rare")]).accepting(NOW)
    assert teachers(solved(problem).routes) == {"p": "A"}
    assert len(Timetable(problem, [Route("B", 0, ("p",))]).faults()) == 1


def test_a_file_keeps_it(problem):
    data = problem_to_json(problem.accepting(NOW))
    assert (data["format"], problem_from_json(data).pupils[0].accepted_tas) == ("taarp-problem/3", {"A"})
