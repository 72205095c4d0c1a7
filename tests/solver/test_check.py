"""For each rule, a plan that breaks just that one."""

from dataclasses import replace

import numpy as np
import pytest

from solver.check import Fault, Rule, check
from solver.clock import FixedStop, Lunch, TravelMode, Week
from solver.itinerary import itinerary, total_m
from solver.plan import Reason, Route, SolverPlan, Unserved
from solver.problem import SolverAssistant, SolverPupil, VisitLength
from tests.solver.builders import FULL_WEEK, along_a_road
from tests.solver.timed import at, daily, day_of, hourly, span, timed

ANN, BEA = SolverAssistant("A", 0, FULL_WEEK), SolverAssistant("B", 0, FULL_WEEK)
ONCE, TWICE = SolverPupil("p", 10, 1, 2), SolverPupil("p", 10, 2, 2)
MONDAY, THURSDAY = Route("A", 0, ("p",)), Route("A", 3, ("p",))
LUNCH = Lunch(1800, span("11:30-13:00"))
TEAM_MEETING = FixedStop("m", 20, 0, at("11:00"), 3600, frozenset("A"))


def by_hours(pupil=ONCE, routes=(MONDAY,), ann=ANN, max_moves=None, unserved="", **stated):
    left_out = tuple(Unserved(id_, Reason.NOT_PLACED) for id_ in unserved)
    plan = SolverPlan(tuple(routes), left_out, 20_000 * sum(route.pupils == ("p",) for route in routes))
    return along_a_road([ann, BEA], [pupil], max_moves=max_moves), replace(plan, **stated)


def by_clock(pupils, *routes, clock=None, **ann):
    problem = timed([replace(ANN, **ann), BEA], pupils, **clock or {})
    return problem, SolverPlan(routes, (), total_m(problem, routes))


P, Q = hourly("p", 10), hourly("q", 30)
UNEVEN = hourly("p", 10, visits=2, lengths=(VisitLength(2, 7200), VisitLength(1, 3600)))
ONE_CHILD = [replace(pupil, persons=frozenset("x")) for pupil in (P, Q)]
TAKING_TURNS = [replace(pupil, every_other_week=True) for pupil in ONE_CHILD]

CASES = [
    (by_hours(routes=[MONDAY, Route("Z", 1, ())]), Fault(Rule.UNKNOWN_TA, "Z", day=1)),
    (by_hours(routes=[MONDAY, Route("A", 1, ("z",))]), Fault(Rule.UNKNOWN_PUPIL, "A", "z", 1)),
    (by_hours(unserved="z"), Fault(Rule.UNKNOWN_PUPIL, pupil="z")),
    (by_hours(routes=[Route("A", 5, ("p",))]), Fault(Rule.NO_SUCH_DAY, "A", day=5)),
    (by_hours(routes=[MONDAY, Route("A", 0, ())]), Fault(Rule.SECOND_ROUTE, "A", day=0)),
    (by_hours(replace(ONCE, hours=5)), Fault(Rule.OVER_HOURS, "A", None, 0, 5, 4)),
    (by_hours(ann=replace(ANN, max_week_m=19_999)), Fault(Rule.OVER_WEEK_DISTANCE, "A", found=20_000, limit=19_999)),
    (by_hours(ann=replace(ANN, week_hours=0)), Fault(Rule.OVER_WEEK_HOURS, "A", found=ONCE.hours, limit=0)),
    (by_hours(routes=[]), Fault(Rule.MISSING_PUPIL, pupil="p")),
    (by_hours(unserved="p"), Fault(Rule.UNSERVED_BUT_VISITED, pupil="p")),
    (by_hours(TWICE, [MONDAY, Route("B", 3, ("p",))]), Fault(Rule.SEVERAL_TAS, "A", "p", found=2, limit=1)),
    (by_hours(TWICE), Fault(Rule.WRONG_VISITS, "A", "p", found=1, limit=2)),
    (by_hours(TWICE, [MONDAY, Route("A", 1, ("p",))]), Fault(Rule.DAYS_TOO_CLOSE, "A", "p", found=1, limit=2)),
    (by_hours(replace(TWICE, days=(0, 2)), [MONDAY, THURSDAY]), Fault(Rule.BLOCKED_DAY, "A", "p", 3)),
    (by_hours(replace(ONCE, skill="x")), Fault(Rule.NOT_QUALIFIED, "A", "p")),
    (by_hours(replace(ONCE, pinned_ta="B")), Fault(Rule.NOT_PINNED_TA, "A", "p")),
    (by_hours(replace(ONCE, barred_tas=frozenset("A"))), Fault(Rule.BARRED_TA, "A", "p")),
    (by_hours(replace(ONCE, current_ta="B"), max_moves=0), Fault(Rule.TOO_MANY_MOVES, found=1, limit=0)),
    (by_hours(total_m=1), Fault(Rule.WRONG_TOTAL, found=1, limit=20_000)),
    (by_hours(lower_bound_m=20_001), Fault(Rule.BOUND_OVER_TOTAL, found=20_001, limit=20_000)),
    (by_clock([P, Q], day_of("A", 0, "p 9:00", "q")), Fault(Rule.NO_START, "A", None, 0, 1, 2)),
    (
        by_clock([P, Q], day_of("A", 0, "p 9:00", "q 10:20"), clock={"change_s": 300}),
        Fault(Rule.LATE_ARRIVAL, "A", "q", 0, at("10:25"), at("10:20")),
    ),
    (
        by_clock([P], day_of("A", 0, "p 9:55"), clock={"meetings": (TEAM_MEETING,)}),
        Fault(Rule.LATE_ARRIVAL, "A", None, 0, at("11:05"), at("11:00"), meeting="m"),
    ),
    (
        by_clock([P, Q], day_of("A", 0, "p 9:00", "q 10:20"), mode="bike", clock={"modes": {"bike": TravelMode(240)}}),
        Fault(Rule.LATE_ARRIVAL, "A", "q", 0, at("11:20"), at("10:20")),
    ),
    (
        by_clock([P, TAKING_TURNS[1]], day_of("A", 0, "p 9:00", "q 10:00 B")),
        Fault(Rule.LATE_ARRIVAL, "A", "q", 0, at("10:20"), at("10:00"), Week.B),
    ),
    (
        by_clock([hourly("p", 10, "13:00-15:00", "8:30-10:00")], day_of("A", 0, "p 9:05")),
        Fault(Rule.OUTSIDE_WINDOWS, "A", "p", 0, at("9:05"), at("9:00")),
    ),
    (
        by_clock([replace(P, windows=daily())], day_of("A", 0, "p 9:00")),
        Fault(Rule.OUTSIDE_WINDOWS, "A", "p", 0, at("9:00"), None),
    ),
    (
        by_clock([P], day_of("A", 0, "p 9:00"), shifts=(span("8:55-17:00"),) * 5),
        Fault(Rule.LEAVES_TOO_EARLY, "A", None, 0, at("8:50"), at("8:55")),
    ),
    (
        by_clock([P], day_of("A", 0, "p 9:00"), shifts=(span("8:00-10:05"),) * 5, clock={"change_s": 300}),
        Fault(Rule.BACK_TOO_LATE, "A", None, 0, at("10:10"), at("10:05")),
    ),
    (by_clock([P], day_of("A", 0, "p 9:00"), max_day_s=4799), Fault(Rule.DAY_TOO_LONG, "A", None, 0, 4800, 4799)),
    (
        by_clock([P, Q], day_of("A", 0, "p 11:00", "q 12:45"), lunch=LUNCH),
        Fault(Rule.NO_LUNCH, "A", None, 0, None, 1800),
    ),
    (
        by_clock([P, Q], day_of("A", 0, "p 9:00", "q 11:00"), clock={"max_leg_m": 25_000}),
        Fault(Rule.LEG_TOO_LONG, "A", None, 0, 30_000, 25_000),
    ),
    (
        by_clock(ONE_CHILD, day_of("A", 0, "p 9:00"), day_of("B", 0, "q 9:55")),
        Fault(Rule.AT_THE_SAME_TIME, "B", "q", 0, at("9:55"), at("10:00"), other_pupil="p"),
    ),
    (by_clock([P], day_of("A", 0, "p 9:00 A")), Fault(Rule.WRONG_WEEK, "A", "p", 0)),
    (by_clock(TAKING_TURNS[:1], day_of("A", 0, "p 9:00")), Fault(Rule.WRONG_WEEK, "A", "p", 0)),
    (by_clock([UNEVEN], day_of("A", 0, "p 9:00"), day_of("A", 3, "p 9:00")), Fault(Rule.WRONG_LENGTHS, "A", "p")),
]


@pytest.mark.parametrize(("case", "fault"), CASES, ids=[fault.rule for _, fault in CASES])
def test_a_plan_breaks_just_this_rule(case, fault):
    assert check(*case).faults == (fault,)


def test_every_rule_has_a_case():
    assert {fault.rule for _, fault in CASES} == set(Rule)


@pytest.mark.parametrize(
    "case",
    [
        by_hours(replace(TWICE, hours=4), [MONDAY, Route("A", 2, ("p",))], replace(ANN, max_week_m=40_000)),
        by_clock([P, Q], day_of("A", 0, "p 11:00", "q 12:50"), lunch=LUNCH),
        by_clock([P], day_of("A", 0, "p 9:00"), shifts=(span("8:50-10:10"),) * 5, max_day_s=4800),
        by_clock(ONE_CHILD, day_of("A", 0, "p 9:00"), day_of("B", 0, "q 10:00")),
        by_clock(TAKING_TURNS, day_of("A", 0, "p 9:00 A", "q 9:00 B"), hours=(1,) * 5),
        by_clock([UNEVEN], day_of("A", 0, "p 9:00")._replace(lengths=(1,)), day_of("A", 3, "p 9:00")),
        by_clock([], clock={"meetings": (TEAM_MEETING,)}, max_day_s=1, max_week_m=1),
    ],
)
def test_a_plan_at_the_very_limit_breaks_nothing(case):
    assert check(*case).faults == ()


def test_meetings_are_on_the_route_and_make_a_trip_of_their_own():
    meetings = (replace(TEAM_MEETING, assistants=frozenset("AB")),)
    verdict = check(*by_clock([P, Q], day_of("A", 0, "q 9:00", "p 13:00"), clock={"meetings": meetings}))
    assert verdict.metres_by_assistant == {"A": 60_000, "B": 40_000}


def test_a_fortnight_costs_the_mean_of_its_weeks_rounded_up():
    problem, plan = by_clock(TAKING_TURNS[:1], day_of("A", 0, "p 9:00 B"))
    one_way = replace(problem, distances_m=problem.distances_m + np.tri(61, k=-1, dtype=np.int32))
    assert check(one_way, plan).total_m == 10_001


@pytest.mark.parametrize(
    ("first", "between"),
    [
        ("p 11:00", [("lunch", "12:00-12:30"), ("drive", "12:40-13:00")]),
        ("p 10:00", [("lunch", "11:30-12:00"), ("drive", "12:40-13:00")]),
    ],
)
def test_the_timeline_has_drives_just_in_time_and_lunch_between_visits(first, between):
    problem, plan = by_clock([P, Q], day_of("A", 0, first, "q 13:00"), lunch=LUNCH)
    entries = [(entry.activity, (entry.start_s, entry.end_s)) for entry in itinerary(problem, *plan.routes).timeline()]
    expected = [*between, ("visit", "13:00-14:00"), ("drive", "14:00-14:30")]
    assert entries[2:] == [(activity, span(times)) for activity, times in expected]


def test_she_drives_before_lunch_where_only_that_leaves_time_for_it():
    problem, plan = by_clock([P, Q], day_of("A", 0, "p 10:00", "q 12:00"), lunch=LUNCH)
    drive, lunch = itinerary(problem, *plan.routes).timeline()[2:4]
    assert (drive[:3], lunch[:3]) == (("drive", *span("11:10-11:30")), ("lunch", *span("11:30-12:00")))
