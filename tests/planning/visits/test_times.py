from datetime import time

import numpy as np
import pytest
from django.core.exceptions import PermissionDenied
from django.urls import reverse
from planning.editing.services.times import fix_starts

from planning.formats.clock import clock, clock_span
from planning.models import Institute, Plan
from planning.plans.queries import days
from planning.plans.queries.conflicts import conflicts_of
from planning.plans.queries.days import PlannedDay, PlannedStop, describe_driving_times, with_suggested_times
from planning.plans.queries.rosters import roster_of, rosters_of
from planning.scenarios.queries.snapshots import thaw
from solver.clock import Week
from tests.planning.visits.helpers import new_plan, text_of
from tests.world import route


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


def test_conflicts_are_listed_worst_first(world, as_planner):
    w = world
    starts = {str(w.rosa.pk): {"0": "09:40"}, str(w.sam.pk): {"1": "15:40"}}
    plan = new_plan(w, *w.hand_plan.routes, fixed_starts=starts)
    conflicts = conflicts_of(plan, rosters_of(plan))
    assert [(conflict.assistant, conflict.minutes, conflict.sentence) for conflict in conflicts] == [
        (w.bart, 45, "The last visit ends at 16:30, and school ends at 15:45."),
        (w.ann, 8, "The visit to Rosa Raes is fixed at 09:40, but the assistant arrives at 09:48."),
    ]
    text = text_of(as_planner.get(reverse("plan_times", args=[plan.pk])))
    assert text.index("16:30") < text.index("09:40")


def post_starts(client, plan, assistant, revision=0, **starts):
    data = {"revision": revision} | starts
    return client.post(reverse("roster_times", args=[plan.pk, assistant.pk]), data, follow=True)


def test_fixing_a_start_in_a_published_plan_makes_a_draft(published, as_planner):
    w = published
    response = post_starts(as_planner, w.hand_plan, w.ann, **{f"start-{w.pia.pk}-3": "10:15"})
    draft = response.context["plan"]
    assert (draft.based_on, draft.fixed_starts) == (w.hand_plan, {str(w.pia.pk): {"3": "10:15"}})
    assert Plan.objects.get(pk=w.hand_plan.pk).fixed_starts == {}
    assert "10:15–11:05 agreed" in text_of(response)


def test_the_next_assistants_starts_are_led_to_the_draft_that_has_the_first(published, as_planner):
    w = published
    draft = fix_starts(None, w.hand_plan, 0, {(w.pia.pk, 0): time(9)})
    page = as_planner.get(reverse("roster_times", args=[w.hand_plan.pk, w.bart.pk])).text
    assert f'href="{reverse("roster_times", args=[draft.pk, w.bart.pk])}">Go on in the newer draft' in page


def test_an_emptied_start_is_freed_and_other_assistants_keep_theirs(world, as_planner):
    w, bart_starts = world, {str(world.sam.pk): {"1": "14:00"}}
    draft = new_plan(w, *w.hand_plan.routes, fixed_starts={str(w.pia.pk): {"0": "09:00"}} | bart_starts)
    assert post_starts(as_planner, draft, w.ann).context["plan"].fixed_starts == bart_starts


def test_saving_no_change_makes_no_draft(published, as_planner):
    post_starts(as_planner, published.hand_plan, published.ann)
    assert Plan.objects.count() == 1


def test_a_start_typed_on_an_older_revision_is_refused(world, as_planner):
    draft = new_plan(world, route(world.ann, 0, world.pia))
    fix_starts(None, draft, 0, {(world.pia.pk, 0): time(9)})
    response = post_starts(as_planner, draft, world.ann, **{f"start-{world.pia.pk}-0": "11:00"})
    assert "Someone changed this plan" in text_of(response)
    assert response.context["plan"].fixed_starts == {str(world.pia.pk): {"0": "09:00"}}


def test_a_start_that_is_no_time_is_marked(world, as_planner):
    response = post_starts(as_planner, world.hand_plan, world.ann, **{f"start-{world.pia.pk}-0": "25:00"})
    assert "Enter a valid time." in text_of(response)
    assert Plan.objects.count() == 1


def test_an_assistant_fixes_no_start(world, assistant):
    with pytest.raises(PermissionDenied):
        fix_starts(assistant, world.hand_plan, 0, {(world.pia.pk, 0): time(9)})
