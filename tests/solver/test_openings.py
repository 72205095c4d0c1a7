"""Openings, starts and the board's drops with a clock, held against the checker."""

import random
from dataclasses import replace
from itertools import product

import pytest

from solver.check import Fault, Rule, route_faults
from solver.clock import FixedStop, Lunch, Week
from solver.edits import BoardSpot, Held, drop, openings_for, pupil_at, spots_of
from solver.itinerary import route_m
from solver.openings import has_hours, openings_in_time
from solver.placing import best_places
from solver.plan import Route, Stop
from solver.problem import SolverAssistant, VisitLength
from solver.starts import fit_routes, in_order_of_time
from solver.timetable import Timetable, added_faults
from tests.solver.builders import FULL_WEEK
from tests.solver.test_edits import judged
from tests.solver.timed import at, day_of, hourly, span, timed, tiny_timed_problem

ANN = SolverAssistant("A", 0, FULL_WEEK, lunch=Lunch(1800, span("11:30-13:00")))
BEA = replace(ANN, id="B")
SCHOOL_DAY = "8:30-12:00", "13:00-15:30"
P, Q, R = hourly("p", 10, *SCHOOL_DAY), hourly("q", 30, *SCHOOL_DAY), hourly("r", 20, *SCHOOL_DAY)


def any_visit(rng, pupil):
    week = rng.choice([Week.A, Week.B]) if pupil.every_other_week else Week.BOTH
    return Stop(pupil.id, None, week, rng.randrange(len(pupil.lengths) or 1))


def test_openings_are_just_the_starts_that_the_checker_accepts():
    tried = 0
    for seed in range(150):
        problem, rng = tiny_timed_problem(seed, most_pupils=8), random.Random(seed)
        for assistant in problem.assistants:
            route = Route(assistant.id, rng.randrange(problem.days), ())
            for pupil in (pupil for pupil in problem.pupils if pupil.days is None or route.day in pupil.days):
                visit, marks = any_visit(rng, pupil), range(at("6:00"), at("18:00"), 900)
                days = {
                    s: Route.of(*route[:2], in_order_of_time([*route.stops, visit._replace(start_s=s)])) for s in marks
                }
                valid = {s: route_m(problem, day) for s, day in days.items() if not route_faults(problem, day)}
                before_m = route_m(problem, route)
                question = problem, route.assistant, route.day, route.stops, visit
                found = openings_in_time(*question) if has_hours(*question) else []
                assert {
                    s: before_m + one.extra_m for one in found for s in marks if one.first_s <= s <= one.last_s
                } == valid
                if valid:
                    route, tried = days[rng.choice(list(valid))], tried + bool(route.pupils)
    assert tried > 50


def test_starts_that_break_no_rule_are_found_where_there_are_any():
    mendable = 0
    for seed in range(120):
        problem, rng = tiny_timed_problem(seed, most_pupils=8), random.Random(seed)
        pupils = tuple(replace(pupil, persons=frozenset(), lengths=()) for pupil in problem.pupils[:2])
        problem = replace(problem, pupils=pupils, assistants=(replace(problem.assistants[0], hours=(9,) * 7),))
        stops = [any_visit(rng, pupil) for pupil in pupils]
        routes = (
            Route.of("T0", 0, (stop._replace(start_s=s) for stop, s in zip(stops, starts, strict=True)))
            for starts in product(range(at("7:00"), at("17:00"), 900), repeat=len(stops))
            if list(starts) == sorted(starts)
        )
        if any(not route_faults(problem, route) for route in routes):
            mendable += 1
            assert not route_faults(problem, *fit_routes(problem, [Route.of("T0", 0, stops)])), seed
    assert mendable > 20


def fitted(pupils, *routes, **clock):
    return fit_routes(timed([ANN, BEA], pupils, start_step_s=300, change_s=300, **clock), routes)


def test_a_hand_made_day_keeps_its_order_and_waits_as_little_as_it_can():
    assert fitted([P, Q, R], day_of("A", 0, "q", "p", "r")) == (day_of("A", 0, "q 9:35", "p 11:00", "r 13:00"),)


def test_a_start_that_was_given_is_kept_even_if_it_breaks_a_rule():
    assert fitted([P, Q], day_of("A", 0, "p", "q 12:15")) == (day_of("A", 0, "p 10:20", "q 12:15"),)


def test_a_day_that_is_too_full_runs_over_as_little_as_it_can():
    pupils = [hourly(id_, 10, "8:30-11:00") for id_ in "pqr"]
    assert fitted(pupils, day_of("A", 0, *"pqr")) == (day_of("A", 0, "p 8:30", "q 9:30", "r 10:30"),)


def test_starts_go_round_a_meeting_and_round_the_same_childs_other_support():
    one_child = [replace(pupil, persons=frozenset("x")) for pupil in (P, Q)]
    meeting = FixedStop("m", 10, 0, at("8:30"), 1800, frozenset("A"))
    routes = fitted(one_child, day_of("A", 0, "p"), day_of("B", 0, "q 9:30"), meetings=(meeting,))
    assert routes[0] == day_of("A", 0, "p 10:30")


def test_weeks_and_lengths_are_filled_in_and_go_with_the_clock():
    uneven = replace(R, visits=2, lengths=(VisitLength(2, 7200), VisitLength(1, 3600)))
    pupils = [replace(P, every_other_week=True), replace(Q, every_other_week=True), uneven]
    problem, given = timed([ANN], pupils), (day_of("A", 0, "p", "q"), day_of("A", 1, "r"), day_of("A", 3, "r"))
    routes = fit_routes(problem, given)
    assert (set(routes[0].weeks), judged(problem, routes)[1]) == ({Week.A, Week.B}, [])
    assert fit_routes(problem.without_clock(), routes) == given


@pytest.fixture
def timetable():
    problem = timed([ANN, BEA], [P, Q, R, replace(P, id="s", every_other_week=True)], start_step_s=300)
    return Timetable(problem, [day_of("A", 0, "p 8:30", "q 10:00"), day_of("B", 0, "r 13:00")])


def test_picking_up_shows_the_free_times_and_a_drop_takes_one(timetable):
    held = Held("r", BoardSpot("B", 0, 0))
    found = openings_for(timetable, held, "A", 0)
    assert [(one.first_s, one.last_s, one.extra_m) for one in found] == [(at("13:00"), at("14:30"), 0)]
    change = drop(timetable, held, BoardSpot("A", 0, start_s=at("14:00")))
    assert timetable.routes(change) == (day_of("A", 0, "p 8:30", "q 10:00", "r 14:00"),)
    assert (timetable.extra_m(change), timetable.new_faults(change)) == (-40_000, [])


def test_a_drop_at_a_taken_time_is_made_and_breaks_a_rule(timetable):
    change = drop(timetable, Held("p", BoardSpot("A", 0, 0)), BoardSpot("A", 0, start_s=at("9:00")))
    assert timetable.new_faults(change) == [Fault(Rule.LATE_ARRIVAL, "A", "q", 0, at("10:20"), at("10:00"))]


def test_a_swap_exchanges_times_and_a_fortnightly_visit_takes_the_week_of_the_drop(timetable):
    swapped = drop(timetable, Held("r", BoardSpot("B", 0, 0)), BoardSpot("A", 0, 1))
    assert timetable.routes(swapped) == (day_of("A", 0, "p 8:30", "r 10:00"), day_of("B", 0, "q 13:00"))
    added = drop(timetable, Held("s"), BoardSpot("B", 1, None, at("9:00"), Week.B))
    assert timetable.routes(added)[-1] == day_of("B", 1, "s 9:00 B")


def untidy(seed):
    problem, rng = tiny_timed_problem(seed, most_pupils=7), random.Random(seed)
    problem = replace(problem, max_moves=None)
    routes = [
        Route(assistant, day, (pupil.id,))
        for pupil in problem.pupils[1:]
        for assistant in [rng.choice(problem.assistants).id]
        for day in rng.choice(problem.day_patterns(pupil) or [()])
    ]
    return Timetable(problem, routes)


@pytest.mark.parametrize("first_seed", range(0, 60, 20))
def test_the_predicted_km_and_faults_of_drops_and_places_are_the_checkers(first_seed):
    for timetable in map(untidy, range(first_seed, first_seed + 20)):
        problem, spots = timetable.problem, list(spots_of(timetable, timetable.weeks))
        before_m, faults_before = judged(problem, timetable.routes())
        holds = [Held("P0"), *(Held(pupil, spot) for spot in spots if (pupil := pupil_at(timetable, spot)))][:3]
        spots += [spot._replace(start_s=at("10:00")) for spot in spots if spot.position is None]
        for change in filter(None, (drop(timetable, held, spot) for held in holds for spot in spots)):
            after_m, faults = judged(problem, timetable.routes(change))
            assert timetable.extra_m(change) == after_m - before_m
            assert set(timetable.new_faults(change)) == set(added_faults(faults_before, faults))
            assert fit_routes(problem, timetable.routes(change)) == timetable.routes(change)
        for place in best_places(timetable, "P0"):
            after_m, faults = judged(
                problem, timetable.routes(timetable.reseated({"P0": place.placement} | place.shifts))
            )
            assert (place.extra_m, added_faults(faults_before, faults)) == (after_m - before_m, [])


def test_a_best_place_shifts_a_pupil_for_his_time_alone():
    only_then = hourly("new", 10, "9:00-10:00", days=(0,), pinned_ta="A")
    timetable = Timetable(timed([ANN, BEA], [replace(P, days=(0,)), only_then]), [day_of("A", 0, "p 9:00")])
    (place,) = best_places(timetable, "new")
    change = timetable.reseated({"new": place.placement} | place.shifts)
    assert timetable.routes(change) == (day_of("A", 0, "new 9:00", "p 10:00"),)
