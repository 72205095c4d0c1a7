from datetime import time

import numpy as np
import pytest

from planning.formats.clock import clock_span
from planning.models import Institute
from planning.plans import rosters
from planning.plans.rosters import DayInWeek, describe_times, roster_of
from planning.scenarios.snapshots import thaw
from solver.check import lateness_s
from solver.itinerary import Itinerary, TimedStop
from solver.plan import Stop


def school_day(day=0, **settings):
    return rosters._school_day(Institute(**settings).bells, day, parts_per_hour=2)


def timed(hours, drives, fixed=None, day=0, **settings):
    visits = (TimedStop(0, 0, 0, 0, 0, int(count * 2), Stop(str(at)), None) for at, count in enumerate(hours))
    agreed_s = {str(at): start * 60 for at, start in (fixed or {}).items()}
    untimed = Itinerary(None, day, tuple(visits), 0, 0, False)
    return school_day(day, **settings).timed(untimed, [minutes * 60 for minutes in drives], agreed_s)


def spans(day):
    return [clock_span(visit.start_s // 60, visit.end_s // 60) for visit in day.appointments]


def test_a_day_starts_with_school_and_drives_are_rounded_up_to_five_minutes():
    day = timed([1, 1, 1], [22, 0, 11, 31])
    assert spans(day) == ["08:30–09:20", "09:20–10:10", "10:25–11:15"]
    shown = DayInWeek("", day, (), 3)
    assert (shown.leaves_at, shown.home_at, school_day().overrun_s(day)) == ("08:05", "11:50", 0)


def test_a_period_that_would_run_into_lunch_waits_until_after_it():
    assert spans(timed([3, 1], [5, 20, 5])) == ["08:30–11:00", "13:00–13:50"]


def test_a_period_may_end_just_as_lunch_starts():
    assert spans(timed([3, 1], [5, 15, 5])) == ["08:30–11:00", "11:15–12:05"]


def test_a_long_visit_pauses_for_lunch():
    day = timed([3, 2], [5, 5, 5])
    assert spans(day) == ["08:30–11:00", "11:05–13:50"]
    assert [school_day().pauses_for_lunch(visit) for visit in day.appointments] == [False, True]


def test_times_follow_the_settings():
    settings = {"day_start": time(9), "period_minutes": 45, "lunch_minutes": 0, "day_end": time(12, 30)}
    day = timed([2, 3], [5, 10, 5], **settings)
    assert (spans(day), school_day(**settings).overrun_s(day) / 60) == (["09:00–10:30", "10:40–12:55"], 25)


def test_wednesday_ends_early_and_has_no_lunch_break():
    day = timed([3, 2], [5, 10, 5], day=2)
    assert (spans(day), school_day(2).overrun_s(day) / 60) == (["08:30–11:00", "11:10–12:50"], 45)


def test_a_fixed_start_holds_even_in_the_lunch_break_and_moves_what_follows():
    day = timed([1, 1], [5, 10, 5], {0: 12 * 60 + 15})
    assert spans(day) == ["12:15–13:05", "13:15–14:05"]


def test_half_a_period_takes_half_the_time():
    assert spans(timed([1.5, 0.5], [5, 0, 5])) == ["08:30–09:45", "09:45–10:10"]


@pytest.mark.parametrize(("start", "late"), [(9 * 60 + 31, 0), (9 * 60 + 30, 1), (8 * 60, 91)])
def test_a_fixed_start_that_cannot_be_reached_is_late_by_the_exact_minutes(start, late):
    assert lateness_s(timed([1, 1], [5, 11, 5], {1: start}).appointments) == [0, late * 60]


def test_driving_times_are_estimates_that_say_so_unless_the_snapshot_has_its_own(world, monkeypatch):
    plan = world.hand_plan
    roster = roster_of(plan, world.ann.pk)
    assert spans(roster_of(plan, world.ann.pk).days[0].in_week("A").planned) == ["08:30–09:20", "09:50–11:30"]
    assert (
        describe_times(plan)
        == "Times are suggestions unless marked as agreed. Driving times are estimated from the km."
    )

    frozen = thaw(plan.snapshot)
    seconds = np.zeros((4, 4), np.int32)
    seconds[tuple(visit.at.place for visit in roster.days[0].visits)] = 601
    monkeypatch.setattr(rosters, "thaw", lambda _: frozen._replace(seconds=seconds))
    assert spans(roster_of(plan, world.ann.pk).days[0].in_week("A").planned) == ["08:30–09:20", "09:35–11:15"]
