from dataclasses import replace

from solver.check import Fault, Rule
from solver.clock import FixedStop
from solver.diagnose import (
    NobodyInTime,
    OverfullDay,
    Shortage,
    TooFewDays,
    VisitTooLong,
    clock_obstacle,
    explain,
    meeting_faults,
    overfull_days,
    shortages,
    unservable,
)
from solver.plan import Reason
from solver.problem import SolverAssistant
from tests.solver.builders import FULL_WEEK
from tests.solver.timed import at, hourly, span, timed, tiny_timed_problem

ANN = SolverAssistant("A", 0, FULL_WEEK, shifts=(span("9:00-17:00"),) * 5)


def test_each_pupil_whom_only_the_clock_keeps_out_is_told_what_is_in_the_way():
    two_days = ((span("10:00-12:00"),),) * 2 + ((),) * 3
    pupils = [
        hourly("long", 10, "9:00-9:30", "10:00-10:50"),
        hourly("close", 10, visits=2, windows=two_days),
        hourly("early", 10, "8:30-10:00"),
        hourly("fine", 10, "8:30-10:10"),
        hourly("unskilled", 10, "9:00-9:30", skill="x"),
    ]
    problem = timed([ANN], pupils)
    assert [found for pupil in problem.pupils if (found := clock_obstacle(problem, pupil))] == [
        VisitTooLong("long", 3600, 3000, 0, span("10:00-10:50")),
        TooFewDays("close", (0, 1)),
        NobodyInTime("early", at("9:00"), Fault(Rule.LEAVES_TOO_EARLY, "A", None, 0, at("8:50"), at("9:00"))),
    ]
    reasons = [entry.reason for entry in explain(problem, [])]
    assert reasons == [*[Reason.NO_DAY_PATTERN] * 3, Reason.NOT_PLACED, Reason.NO_QUALIFIED_TA]


def test_there_is_an_obstacle_just_where_hours_alone_would_let_a_pupil_in():
    for seed in range(150):
        problem = tiny_timed_problem(seed)
        kept_out = unservable(problem).keys() - unservable(problem.without_clock()).keys()
        even = [pupil for pupil in problem.pupils if not pupil.lengths]
        assert [bool(clock_obstacle(problem, pupil)) for pupil in even] == [pupil.id in kept_out for pupil in even]


def test_more_periods_than_the_school_day_holds_are_seen_beforehand():
    problem = timed([replace(ANN, hours=(5, 6, 0, 0, 0))], [hourly("p", 10, "8:30-12:00", "13:00-15:30")])
    assert overfull_days(problem) == [OverfullDay("A", 1, 6, 5)]


def test_a_meeting_outside_her_shift_is_seen_beforehand():
    problem = timed([ANN], [], meetings=(FixedStop("m", 10, 2, at("16:00"), 3600, frozenset("A")),))
    assert meeting_faults(problem) == [Fault(Rule.BACK_TOO_LATE, "A", None, 2, at("17:10"), at("17:00"))]


def test_a_visit_every_other_week_needs_half_its_hours():
    pupils = [hourly(id_, 10, every_other_week=True) for id_ in "pqr"]
    problem = timed([replace(ANN, hours=(1, 0, 0, 0, 0))], pupils)
    assert shortages(replace(problem, pupils=problem.pupils[:2])) == ()
    assert shortages(problem) == (Shortage(("p", "q", "r"), ("A",), 2, 1),)
