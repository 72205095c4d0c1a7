"""The default method with a clock. `solve` itself raises if a plan breaks a rule."""

from dataclasses import replace

import pytest

from solver.clock import FixedStop, Lunch, TravelMode, Week
from solver.generate import institute
from solver.options import Options, Prices, Watch
from solver.plan import Reason
from solver.problem import SolverAssistant, SolverPupil, VisitLength
from solver.solve import solve
from tests.solver.builders import solved, teachers
from tests.solver.exhaustive import score
from tests.solver.timed import at, daily, day_of, hourly, span, timed
from tests.solver.timed_tiny import best_timed_score, tiny_timed_problem

MONDAY = (8, 0, 0, 0, 0)
A, B = SolverAssistant("A", 0, MONDAY), SolverAssistant("B", 40, MONDAY)


def _now(problem, routes):
    """The problem with these routes as its current plan."""
    pupils = []
    for pupil in problem.pupils:
        own = sorted((r.day, r.assistant, stop) for r in routes for stop in r.stops if stop.pupil == pupil.id)
        if own:
            days, (assistant, *_), stops = zip(*own, strict=True)
            _, starts_s, (week, *_), lengths = zip(*stops, strict=True)
            pupil = replace(pupil, current_ta=assistant, current_days=days, current_starts_s=starts_s)
            pupil = replace(pupil, current_lengths=lengths, current_week=week if pupil.every_other_week else None)
        pupils.append(pupil)
    return replace(problem, pupils=tuple(pupils), max_moves=None)


def _visits(plan):
    return {(route.assistant, route.day, stop) for route in plan.routes for stop in route.stops}


def _timed_institute(size=1):
    """With school hours, lunch, a meeting, and some pupils of every other week or with two supports."""
    problem, _ = institute(seed=5, size=size, spare=0.5)
    windows, lunch = daily("8:30-12:10", "13:10-16:00"), Lunch(1800, span("11:30-13:45"))
    pupils = [
        replace(
            pupil,
            duration_s=3000 * pupil.hours,
            windows=windows,
            every_other_week=pupil.visits == 1 and number % 5 == 0,
            persons=frozenset({str(pupil.school)} if number % 2 else ()),
        )
        for number, pupil in enumerate(problem.pupils)
    ]
    assistants = tuple(replace(assistant, lunch=lunch) for assistant in problem.assistants)
    meeting = FixedStop("M", pupils[0].school, 1, at("15:00"), 3600, frozenset(a.id for a in assistants[:6]))
    clock = timed([], [], change_s=300, start_step_s=300, meetings=(meeting,)).clock
    return replace(problem, assistants=assistants, pupils=tuple(pupils), clock=clock)


@pytest.mark.parametrize("seed", range(40))
def test_a_tiny_problem_gets_its_best_plan(seed):
    problem = tiny_timed_problem(seed, most_pupils=4)
    assert score(problem, solved(problem, seed=seed)) == best_timed_score(problem)


@pytest.mark.parametrize("seed", range(40, 70))
def test_a_best_plan_comes_back_unchanged(seed):
    problem = tiny_timed_problem(seed)
    problem = replace(problem, max_moves=None)
    plan = solved(problem, 3000)
    assert score(problem, solved(problem, 0, start=plan.routes)) == score(problem, plan)
    again = solved(_now(problem, plan.routes), 3000, seed=2)
    assert (again.total_m, {visit[:2] + visit[2][:3] for visit in _visits(again)}) == (
        plan.total_m,
        {visit[:2] + visit[2][:3] for visit in _visits(plan)},
    )


def test_windows_can_force_a_second_trip_to_a_school():
    pupils = [hourly("p", 20, "8:00-9:00"), hourly("q", 5, "9:00-11:00"), hourly("r", 20, "11:00-12:00")]
    plan = solved(timed([A], pupils))
    assert (plan.routes, plan.total_m) == ((day_of("A", 0, "p 8:00", "q 9:15", "r 11:00"),), 70_000)


def test_a_visit_longer_than_every_window_is_left_out():
    plan = solved(timed([A], [hourly("p", 5, "9:00-9:59", "13:00-13:30")]))
    assert plan.unserved == (("p", Reason.NO_DAY_PATTERN),)


def test_a_shift_that_ends_too_soon_sends_a_farther_assistant():
    early = replace(A, shifts=(span("7:00-14:04"),) * 5)
    assert teachers(solved(timed([early, B], [hourly("p", 5, "9:00-9:30", "13:00-15:00")])).routes) == {"p": "B"}


def test_she_leaves_later_to_keep_within_her_longest_day():
    problem = timed([replace(A, max_day_s=8400)], [hourly("p", 10, "8:00-14:00"), hourly("q", 10, "14:00-15:00")])
    assert solved(problem).routes == (day_of("A", 0, "p 13:00", "q 14:00"),)


def test_nobody_has_lunch_at_the_wheel():
    hungry = replace(A, lunch=Lunch(1800, span("12:00-13:00")))
    pupils = [hourly("p", 1, "11:00-12:00", pinned_ta="A"), hourly("q", 32, "13:00-14:00")]
    assert teachers(solved(timed([hungry, replace(B, home=60)], pupils)).routes)["q"] == "B"


def test_starts_are_on_the_marks_and_leave_time_to_park():
    pupils = [hourly("p", 3, "8:02-9:02"), hourly("q", 6, "8:00-12:00")]
    assert solved(timed([A], pupils, change_s=300, start_step_s=900)).routes == (day_of("A", 0, "p 8:02", "q 9:15"),)


def test_a_cyclist_reaches_a_far_school_by_way_of_others():
    pupils = [hourly("p", 8, "8:00-9:00"), hourly("far", 16, "9:00-12:00"), hourly("q", 8, "12:00-13:00")]
    plan = solved(timed([replace(A, mode="bike")], pupils, modes={"bike": TravelMode(240, max_leg_m=10_000)}))
    assert plan.routes == (day_of("A", 0, "p 8:00", "far 9:32", "q 12:00"),)


def test_a_visit_goes_to_the_day_and_the_side_of_a_meeting_nearby():
    meeting = FixedStop("M", 20, 3, at("9:00"), 3600, frozenset("A"))
    plan = solved(timed([replace(A, hours=(1,) * 5)], [hourly("p", 15, "8:30-16:00")], meetings=(meeting,)))
    assert (plan.routes, plan.total_m) == ((day_of("A", 3, "p 10:05"),), 40_000)


def test_two_pupils_of_every_other_week_take_turns_in_one_hour():
    pupils = [hourly(id_, school, "9:00-10:00", every_other_week=True) for id_, school in (("p", 4), ("q", 9))]
    plan = solved(timed([replace(A, hours=(1, 0, 0, 0, 0))], pupils))
    assert (sorted(plan.routes[0].weeks), plan.total_m) == ([Week.A, Week.B], 13_000)


def test_two_supports_of_one_child_follow_each_other():
    child = frozenset({"child"})
    supports = [hourly("p", 5, "9:00-11:00", pinned_ta="A"), hourly("q", 5, "9:00-10:00", pinned_ta="B")]
    plan = solved(timed([A, B], [replace(support, persons=child) for support in supports]))
    assert plan.routes == (day_of("A", 0, "p 10:00"), day_of("B", 0, "q 9:00"))


def test_the_long_visit_of_an_uneven_week_goes_to_the_day_with_room():
    uneven = SolverPupil("p", 5, 2, 2, duration_s=6000, lengths=(VisitLength(2, 6000), VisitLength(1, 3000)))
    routes = solved(timed([replace(A, hours=(1, 0, 2, 0, 0))], [uneven])).routes
    assert [(route.day, route.stops[0].length) for route in routes] == [(0, 1), (2, 0)]


def test_of_equally_short_orders_the_one_without_waiting_is_taken():
    pupils = [hourly("p", 5, "8:00-9:00", "15:00-16:00"), hourly("q", 5, "14:00-15:00")]
    assert solved(timed([A], pupils)).routes == (day_of("A", 0, "q 14:00", "p 15:00"),)


def test_current_starts_stay_even_if_she_then_waits():
    current = (day_of("A", 0, "q 8:43", "p 14:00"),)
    problem = timed([A], [hourly(id_, 5, "8:00-16:00") for id_ in "pq"], start_step_s=300)
    assert solved(_now(problem, current)).routes == current


@pytest.mark.parametrize(("price_m", "start"), [(69_999, "10:00"), (70_001, "9:00")])
def test_a_start_changes_only_for_more_than_its_price(price_m, start):
    pupils = [hourly("p", 5, "9:00-11:00", pinned_ta="A"), hourly("new", 5, "9:00-10:00")]
    plan = solved(_now(timed([A, B], pupils), [day_of("A", 0, "p 9:00")]), prices=Prices(changed_start_m=price_m))
    assert [stop.start_s for *_, stop in _visits(plan) if stop.pupil == "p"] == [at(start)]


def test_an_institute_with_every_rule_is_served_and_repeats_on_two_threads():
    problem, seen = _timed_institute(), []
    first = solve(problem, Options(iterations=40_000, threads=2), Watch(seen.append)).plan
    assert (first.unserved, first) == ((), solved(problem, 40_000, 2))
    assert first.total_m <= seen[-1].best_m < 1.001 * first.total_m

    capped = replace(_now(problem, first.routes), max_moves=5)
    assert solved(capped, 5000).total_m <= first.total_m
