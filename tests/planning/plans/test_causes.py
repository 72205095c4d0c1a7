"""A plan's page says how the plan came about, and what stood in the way."""

import pytest
from django.urls import reverse

from planning import tasks
from planning.models import AssistantTerms, Level, Need, Plan, PlanKind, PupilTerms, Run
from planning.plans.services import store_plan
from planning.runs.solving import queue_plan
from planning.studies.queries import Question
from planning.studies.services import ask
from tests.planning.studies.pages import text_of
from tests.world import put_in_force


@pytest.fixture
def page_of_new_plan(world, planner, as_planner):
    def make(**options):
        run = queue_plan(planner, world.scenario, iterations=2000, **options)
        tasks.dispatch(run)
        return text_of(as_planner.get(run.plans.get().get_absolute_url()))

    return make


def autism():
    return [Need.objects.get(name="autism").pk]


def test_a_pupil_left_out_by_a_kept_need_is_told_of_the_tick(world, page_of_new_plan):
    AssistantTerms.objects.filter(assistant=world.ann).update(hours=[1, 0, 0, 1, 0])
    text = page_of_new_plan(keep_needs=autism())
    assert "Kept with Ann Aerts, who has no room, because “Keep all pupils with this need" in text
    assert "longer search" not in text


def test_a_pupil_crowded_out_by_kept_pupils_is_told_of_the_tick(world, page_of_new_plan):
    AssistantTerms.objects.filter(assistant=world.ann).update(hours=[3, 0, 0, 1, 0])
    PupilTerms.objects.filter(pupil=world.sam).update(pinned_assistant=world.ann, priority=False)
    put_in_force(world.hand_plan)
    text = page_of_new_plan(keep_needs=autism())
    assert "was ticked for autism. Make a plan without it. Sam Smets" in text


def test_a_limit_and_a_keep_say_where_they_gave_way(world, page_of_new_plan):
    AssistantTerms.objects.filter(assistant=world.ann).delete()
    text = page_of_new_plan(max_moves=0, keep_needs=autism())
    assert "The limit of 0 gave way for 2 pupils, whose assistant no longer takes part." in text
    assert "Pia Peeters could not be kept with Ann Aerts, who no longer takes part." in text


def test_a_plan_says_who_made_it_and_how(world, page_of_new_plan, as_planner):
    text = page_of_new_plan(max_moves=1, keep_needs=autism(), keep_pupils=[world.sam.pk])
    for words in (
        "Made by planner on",
        "At most 1 pupil changes assistant.",
        "Pupils with these needs keep their assistant: autism.",
        "1 chosen pupil keeps the same assistant.",
    ):
        assert words in text
    assert "stopped early" not in text
    Run.objects.update(stop_requested=True)
    assert "The search was stopped early." in text_of(as_planner.get(Plan.objects.first().get_absolute_url()))


def test_a_point_of_a_curve_and_an_old_draft_say_what_they_are(world, planner, as_planner):
    tasks.dispatch(run := ask(planner, world.scenario, Question.CURVE, iterations=5000))
    point = run.plans.last()
    text = text_of(as_planner.get(point.get_absolute_url()))
    assert "It is a point of the curve of km against changes. Nobody gets another assistant." in text
    draft = store_plan(world.scenario, point.snapshot, point.routes, PlanKind.EDITED, based_on=point)
    assert f"It is an edit of {point}." in text_of(as_planner.get(draft.get_absolute_url()))


def test_a_bound_that_says_little_is_left_out(world, as_planner):
    Plan.objects.update(total_m=100_000, lower_bound_m=15_400)
    assert "shorter" not in text_of(as_planner.get(world.hand_plan.get_absolute_url()))


def test_a_new_pupil_leads_to_the_best_places_in_the_timetable(world, as_planner):
    put_in_force(world.hand_plan)
    level, need = Level.objects.get(name="primary"), Need.objects.get(name="autism")
    data = {"code": "P9", "name": "New", "school": world.west.pk, "level": level.pk, "need": need.pk}
    page = as_planner.post(
        reverse("pupil_add", args=[world.scenario.pk]), data | {"visits": 1, "hours": 1}, follow=True
    )
    assert (page.context["label"], len(page.context["best"])) == ("New", 5)
