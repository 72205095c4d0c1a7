from datetime import time

import numpy as np
import pytest

from planning.formats.clock import clock, clock_span
from planning.models import Institute
from planning.plans import days
from planning.plans.days import PlannedDay, PlannedStop, describe_driving_times, with_suggested_times
from planning.plans.rosters import roster_of
from planning.scenarios.snapshots import thaw
from solver.clock import Week


def timed(hours, drives, fixed=None, day=0, **settings):
    stops = (
        PlannedStop(str(at), (), None, 0, 0, 0, 0, count, 0, 0, Week.BOTH, False) for at, count in enumerate(hours)
    )
    agreed = {str(at): start for at, start in (fixed or {}).items()}
    return with_suggested_times(PlannedDay(1, day, tuple(stops), 0, 0), drives, agreed, Institute(**settings).bells)


def spans(day):
    return [clock_span(stop.start, stop.end) for stop in day.stops]


def test_a_day_starts_with_school_and_drives_are_rounded_up_to_five_minutes():
    day = timed([1, 1, 1], [22, 0, 11, 31])
    assert spans(day) == ["08:30–09:20", "09:20–10:10", "10:25–11:15"]
    assert (clock(day.leaves), clock(day.back), day.overrun_minutes) == ("08:05", "11:50", 0)


def test_a_period_that_would_run_into_lunch_waits_until_after_it():
    assert spans(timed([3, 1], [5, 20, 5])) == ["08:30–11:00", "13:00–13:50"]


def test_a_period_may_end_just_as_lunch_starts():
    assert spans(timed([3, 1], [5, 15, 5])) == ["08:30–11:00", "11:15–12:05"]


def test_a_long_visit_pauses_for_lunch():
    day = timed([3, 2], [5, 5, 5])
    assert spans(day) == ["08:30–11:00", "11:05–13:50"]
    assert [visit.pauses_for_lunch for visit in day.stops] == [False, True]


def test_times_follow_the_settings():
    day = timed([2, 3], [5, 10, 5], day_start=time(9), period_minutes=45, lunch_minutes=0, day_end=time(12, 30))
    assert (spans(day), day.overrun_minutes) == (["09:00–10:30", "10:40–12:55"], 25)


def test_wednesday_ends_early_and_has_no_lunch_break():
    day = timed([3, 2], [5, 10, 5], day=2)
    assert (spans(day), day.overrun_minutes) == (["08:30–11:00", "11:10–12:50"], 45)


def test_a_fixed_start_holds_even_in_the_lunch_break_and_moves_what_follows():
    day = timed([1, 1], [5, 10, 5], {0: 12 * 60 + 15})
    assert spans(day) == ["12:15–13:05", "13:15–14:05"]


def test_half_a_period_takes_half_the_time():
    assert spans(timed([1.5, 0.5], [5, 0, 5])) == ["08:30–09:45", "09:45–10:10"]


@pytest.mark.parametrize(("start", "late"), [(9 * 60 + 31, 0), (9 * 60 + 30, 1), (8 * 60, 91)])
def test_a_fixed_start_that_cannot_be_reached_is_late_by_the_exact_minutes(start, late):
    assert timed([1, 1], [5, 11, 5], {1: start}).stops[1].late_minutes == late


def test_driving_times_are_estimates_that_say_so_unless_the_snapshot_has_its_own(world, monkeypatch):
    plan = world.hand_plan
    roster = roster_of(plan, world.ann.pk)
    assert spans(days.planned_days(plan, Week.A, world.ann.pk)[0]) == ["08:30–09:20", "09:50–11:30"]
    assert describe_driving_times(plan) == "Driving times are estimated from the km."

    frozen = thaw(plan.snapshot)
    seconds = np.zeros((4, 4), np.int32)
    seconds[tuple(visit.place for visit in roster.days[0].visits)] = 601
    monkeypatch.setattr(days, "thaw", lambda _: frozen._replace(seconds=seconds))
    assert spans(days.planned_days(plan, Week.A, world.ann.pk)[0]) == ["08:30–09:20", "09:35–11:15"]
