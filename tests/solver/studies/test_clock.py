"""The studies on a problem with a clock. Each plan is judged on the variant that it answers."""

from dataclasses import replace

import numpy as np
import pytest

from solver.check import check
from solver.clock import FixedStop, TravelMode
from solver.problem import SolverAssistant
from solver.studies import FindingKind
from solver.studies.alternatives import alternatives
from solver.studies.curve import curve
from solver.studies.fairness import fairness
from solver.studies.staffing import new_hire, staffing
from tests.solver.studies.streets import last, trials
from tests.solver.timed import at, day_of, hourly, timed

MONDAY = (4, 0, 0, 0, 0)
TEAM = [SolverAssistant("A", 0, MONDAY), SolverAssistant("B", 40, MONDAY)]
MEETING = FixedStop("m", 20, 0, at("14:00"), 3600, frozenset("AB"))
# Hours alone would give both to A.
AT_ONCE = [hourly(id_, 10, "9:00-10:00", days=(0,), current_ta=who) for id_, who in ("pA", "qB")]
NOW = day_of("A", 0, "p 9:00"), day_of("B", 0, "q 9:00")


@pytest.mark.parametrize(("study", "more"), [(curve, ()), (fairness, (0.1,)), (alternatives, (0.1,)), (staffing, ())])
def test_every_plan_of_a_study_keeps_the_clock(study, more):
    findings = last(study(timed(TEAM, AT_ONCE, meetings=(MEETING,)), NOW, trials(), *more))
    assert findings[0].plan.total_m == 100_000
    assert [check(finding.problem, finding.plan).faults for finding in findings] == [()] * len(findings)


def test_an_assistant_who_is_left_out_goes_to_no_meeting():
    findings = last(staffing(timed(TEAM, AT_ONCE, meetings=(MEETING,)), NOW, trials()))
    without = {one.details["assistant"]: one.plan for one in findings if one.kind == FindingKind.WITHOUT}
    assert (without["B"].total_m, len(without["B"].unserved)) == (40_000, 1)


def test_pupils_who_are_free_at_the_same_time_need_the_hours_of_two_people():
    pupils = [*(replace(pupil, skill="x", current_ta=None) for pupil in AT_ONCE), hourly("never", 10, "9:00-9:30")]
    (more,) = (one for one in last(staffing(timed(TEAM, pupils), (), trials())) if one.kind == FindingKind.MORE_HOURS)
    assert [request["hours"] for request in more.details["requests"]] == [[1, 0, 0, 0, 0]] * 2
    assert [entry.pupil for entry in more.plan.unserved] == ["never"]


def test_a_new_hire_drives_at_the_mean_pace_of_the_table():
    problem = timed(TEAM, AT_ONCE)
    problem = replace(problem, clock=replace(problem.clock, travel=TravelMode(durations_s=problem.distances_m // 10)))
    metres = 1000 * abs(np.arange(61) - 12)
    _, hired = last(new_hire(problem, NOW, trials(), SolverAssistant("new", 0, MONDAY), metres, metres))
    assert (hired.plan.total_m, hired.problem.clock.travel.durations_s[-1, 10]) == (24_000, 200)
