"""Tiny problems that trip other routing tools."""

from dataclasses import replace

import numpy as np

from solver.plan import Reason, Route, SolverPlan, placements
from solver.problem import SolverAssistant, SolverPupil
from tests.solver.builders import FULL_WEEK, along_a_road, solved, teachers


def test_three_visits_fall_on_monday_wednesday_and_friday():
    plan = solved(along_a_road([SolverAssistant("A", 0, FULL_WEEK)], [SolverPupil("p", 7, 3, 1)]))
    assert placements(plan.routes) == {"p": ("A", (0, 2, 4))}
    assert plan.total_m == 42_000


def test_two_near_assistants_cannot_share_a_pupil():
    near = [SolverAssistant("A", 11, (3, 0, 0, 0, 0)), SolverAssistant("B", 13, (0, 0, 0, 0, 3))]
    plan = solved(along_a_road([*near, SolverAssistant("far", 0, FULL_WEEK)], [SolverPupil("p", 12, 2, 1)]))
    assert (teachers(plan.routes), plan.total_m) == ({"p": "far"}, 48_000)


def test_working_days_that_are_too_close_leave_a_pupil_out():
    plan = solved(along_a_road([SolverAssistant("A", 0, (0, 0, 5, 5, 0))], [SolverPupil("p", 3, 2, 1)]))
    assert plan == SolverPlan((), (("p", Reason.NO_DAY_PATTERN),), 0)


def test_a_pupil_whom_nobody_may_teach_does_not_hold_up_the_others():
    pupils = [SolverPupil("p", 2, 1, 1), SolverPupil("q", 6, 1, 1), SolverPupil("deaf", 9, 1, 1, "signing")]
    plan = solved(along_a_road([SolverAssistant("A", 0, FULL_WEEK)], pupils))
    assert (plan.unserved, plan.total_m) == ((("deaf", Reason.NO_QUALIFIED_TA),), 12_000)


def test_when_a_skill_is_short_the_furthest_pupil_is_left_out():
    assistants = [SolverAssistant("A", 0, (0, 6, 0, 0, 0), frozenset({"signing"})), SolverAssistant("B", 0, FULL_WEEK)]
    plan = solved(along_a_road(assistants, [SolverPupil(f"km{km}", km, 1, 3, "signing") for km in (8, 2, 5)]))
    assert (plan.unserved, plan.total_m) == ((("km8", Reason.SHORT_OF_HOURS),), 10_000)


def test_the_specialist_is_kept_free_at_any_distance():
    assistants = [SolverAssistant("specialist", 0, (1,), frozenset({"signing"})), SolverAssistant("far", 90, (1,))]
    plan = solved(along_a_road(assistants, [SolverPupil("p", 1, 1, 1), SolverPupil("deaf", 3, 1, 1, "signing")]))
    assert (teachers(plan.routes), plan.total_m) == ({"p": "far", "deaf": "specialist"}, 184_000)


def test_pupils_of_one_school_share_one_trip():
    assistants = [SolverAssistant(id_, 0, FULL_WEEK) for id_ in "AB"]
    plan = solved(along_a_road(assistants, [SolverPupil(id_, 6, 1, 1) for id_ in "pqrs"]))
    assert (len(plan.routes), plan.total_m) == (1, 12_000)


def test_one_way_streets_are_driven_the_right_way():
    problem = along_a_road([SolverAssistant("A", 0, (2,))], [SolverPupil("p", 1, 1, 1), SolverPupil("q", 2, 1, 1)])
    ring_m = np.array([[0, 9000, 700], [700, 0, 9000], [9000, 700, 0]], np.int32)
    assert solved(replace(problem, distances_m=ring_m)) == SolverPlan((Route("A", 0, ("q", "p")),), (), 2100)


def test_a_pin_holds_and_others_join_that_trip():
    pupils = [SolverPupil("pinned", 2, 1, 1, pinned_ta="far"), SolverPupil("p", 4, 1, 1)]
    plan = solved(along_a_road([SolverAssistant("near", 0, FULL_WEEK), SolverAssistant("far", 30, FULL_WEEK)], pupils))
    assert (teachers(plan.routes), plan.total_m) == ({"pinned": "far", "p": "far"}, 56_000)


def test_the_one_move_allowed_goes_where_it_saves_most():
    assistants = [SolverAssistant("A", 0, FULL_WEEK), SolverAssistant("B", 30, FULL_WEEK)]
    pupils = [SolverPupil(f"km{km}", km, 1, 1, current_ta="B") for km in (2, 12, 28)]
    plan = solved(along_a_road(assistants, pupils, max_moves=1))
    assert (teachers(plan.routes), plan.total_m) == ({"km2": "A", "km12": "B", "km28": "B"}, 40_000)


def test_one_hour_with_priority_goes_before_any_number_without():
    pupils = [SolverPupil("long", 1, 1, 200), SolverPupil("urgent", 50, 1, 1, priority=True)]
    assert teachers(solved(along_a_road([SolverAssistant("A", 0, (200,))], pupils)).routes) == {"urgent": "A"}


def test_no_pupils_need_no_routes():
    assert solved(along_a_road([SolverAssistant("A", 0, FULL_WEEK)], [])) == SolverPlan((), (), 0)


def test_without_assistants_nobody_is_served():
    assert solved(along_a_road([], [SolverPupil("p", 1, 1, 1)])) == SolverPlan((), (("p", Reason.NO_QUALIFIED_TA),), 0)


def test_a_day_of_forty_stops_is_driven_in_order():
    angles = np.random.default_rng(1).permutation(41) * 2 * np.pi / 41
    points = 20_000 * np.exp(1j * angles)
    problem = along_a_road([SolverAssistant("A", 0, (40,))], [SolverPupil(f"p{n}", n, 1, 1) for n in range(1, 41)])
    circle = replace(problem, distances_m=abs(points[:, None] - points).round().astype(np.int32))
    assert solved(circle).total_m == 41 * round(40_000 * np.sin(np.pi / 41))
