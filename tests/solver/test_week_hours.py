import random
from dataclasses import replace

import pytest

from solver.bound import lower_bound
from solver.check import Fault, Rule
from solver.clock import FixedStop
from solver.diagnose import HelpfulHours, helpful_hours, shortages
from solver.files import problem_from_json, problem_to_json
from solver.options import Method, Options, UnsupportedRuleError, Watch
from solver.placing import best_places
from solver.plan import Reason, Route
from solver.problem import SolverAssistant, SolverPupil
from solver.revise import improve
from solver.timetable import Timetable
from tests.solver.builders import FULL_WEEK, along_a_road, solved, teachers
from tests.solver.exhaustive import score, tiny_problem, valid_plans
from tests.solver.timed import at, day_of, hourly, timed

NEAR, FAR = SolverAssistant("N", 0, FULL_WEEK, week_hours=2), SolverAssistant("F", 9, FULL_WEEK)
PUPILS = [SolverPupil(id_, school, 1, 1) for school, id_ in enumerate("abc", 1)]
MEETING = FixedStop("M", 0, 4, at("9:00"), 3600, frozenset("N"), hours=1)


def test_the_checker_adds_up_her_days():
    routes = [Route("N", day, (id_,)) for day, id_ in enumerate("abc")]
    problem = along_a_road([NEAR], PUPILS)
    assert Timetable(problem, routes[:2]).faults() == []
    assert Timetable(problem, routes).faults() == [Fault(Rule.OVER_WEEK_HOURS, "N", found=3, limit=2)]


def test_a_meeting_counts_and_a_visit_every_other_week_counts_half():
    problem = timed([NEAR], [hourly(id_, 1, every_other_week=True) for id_ in "abc"], meetings=(MEETING,))
    routes = [day_of("N", day, f"{id_} 9:00 A") for day, id_ in enumerate("abc")]
    assert Timetable(problem, routes[:2]).faults() == []
    assert Timetable(problem, routes).faults() == [Fault(Rule.OVER_WEEK_HOURS, "N", found=3, limit=2)]
    plan = solved(problem)
    assert [entry.reason for entry in plan.unserved] == [Reason.SHORT_OF_HOURS]
    assert lower_bound(problem, plan).lower_bound_m == plan.total_m


@pytest.mark.parametrize("seed", range(40))
def test_the_search_and_the_bound_meet_at_the_best_of_all_plans(seed):
    free, rng = tiny_problem(seed), random.Random(seed)
    assistants = tuple(replace(one, week_hours=rng.choice([None, 0, 2, 3, 4, 5])) for one in free.assistants)
    problem = replace(free, assistants=assistants)
    best = min(found for found, routes in valid_plans(free) if not Timetable(problem, routes).faults())
    plan = solved(problem)
    assert score(problem, plan) == best
    assert lower_bound(problem, plan).lower_bound_m == plan.total_m


def test_the_bound_prices_her_hours_where_routes_cannot_be_listed():
    pupils = [SolverPupil(str(number), 1, 1, 1) for number in range(70)]
    problem = along_a_road(
        [SolverAssistant("N", 0, (20,) * 5, week_hours=20), SolverAssistant("F", 50, (10,) * 5)], pupils
    )
    plan = solved(problem)
    assert 0.95 * plan.total_m < lower_bound(problem, plan).lower_bound_m <= plan.total_m == 492_000


def test_a_pupil_who_needs_more_than_her_week_has_no_days():
    assert solved(along_a_road([NEAR], [SolverPupil("long", 1, 1, 3)])).unserved[0].reason == Reason.NO_DAY_PATTERN


def test_a_shortage_names_whose_hours_would_help_and_which():
    near, far = replace(NEAR, skills=frozenset("x")), SolverAssistant("F", 9, (1, 0, 0, 0, 0), frozenset("x"))
    problem = along_a_road([far, near, replace(FAR, id="other")], [SolverPupil(str(n), 1, 1, 1, "x") for n in range(5)])
    (shortage,) = shortages(problem)
    assert helpful_hours(problem, shortage) == [HelpfulHours("N", 2, ("x",), True), HelpfulHours("F", 2, ("x",), False)]


def test_the_papers_method_refuses_it():
    with pytest.raises(UnsupportedRuleError, match="week_hours"):
        solved(along_a_road([NEAR], PUPILS), method=Method.PAPER)


@pytest.mark.parametrize(
    "problem", [along_a_road([NEAR], PUPILS), timed([NEAR], [hourly("a", 1)], meetings=(MEETING,))]
)
def test_a_file_with_it_says_version_3_and_reads_back(problem):
    data = problem_to_json(problem)
    again = problem_from_json(data)
    assert (data["format"], again.assistants, again.meetings_by_day) == (
        "taarp-problem/3",
        (NEAR,),
        problem.meetings_by_day,
    )


def test_a_place_in_her_full_week_shifts_someone_though_her_days_have_room():
    timetable = Timetable(along_a_road([NEAR, FAR], PUPILS), [Route("N", 0, ("b", "c"))])
    places = best_places(timetable, "a", only="N")
    assert places
    assert all([shift.assistant for shift in place.shifts.values()] == ["F"] for place in places)


def test_pinned_visits_use_her_hours():
    pupils = [hourly(id_, 1) for id_ in "abc"]
    problem = timed([NEAR, FAR], pupils)
    before = Timetable(problem, [day_of("N", 0, "a 9:00", "b 10:00"), day_of("F", 0, "c 9:00")])
    routes = improve(before, {"a", "b"}, Options(iterations=2000, threads=1), Watch())
    assert teachers(routes) == {"a": "N", "b": "N", "c": "F"}
