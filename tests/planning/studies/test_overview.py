"""What the overview of a year counts, warns of and offers."""

import pytest
from django.urls import reverse

from planning.models import Pupil
from tests.world import put_in_force, with_clock


def overview(client, w):
    return client.get(w.scenario.get_absolute_url())


def test_a_teacher_needs_hours_but_is_no_pupil(world, as_planner):
    Pupil.objects.filter(pk=world.rosa.pk).update(audience="teacher")
    page = overview(as_planner, world).context
    assert (page["total"].pupils, page["total"].needed_hours) == (3, 7)
    assert sum(row.pupils for row in page["by_skill"]) == 3


def test_her_own_timetable_is_offered_until_one_is_in_force(world, as_planner):
    link = reverse("take_plan", args=[world.hand_plan.pk])
    assert link in overview(as_planner, world).text
    put_in_force(world.hand_plan)
    assert link not in overview(as_planner, world).text


@pytest.mark.parametrize(("week_hours", "is_told"), [(26, False), (27, True)])
def test_a_short_day_is_no_obstacle_if_her_hours_a_week_still_fit(world, as_planner, week_hours, is_told):
    with_clock(world).ann.terms.update(hours=[8, 8, 4, 4, 4], max_week_hours=week_hours)
    assert ("that school day holds at most 7" in overview(as_planner, world).text) == is_told
