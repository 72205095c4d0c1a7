"""A published plan outlives its scenario's people and positions, and its pages must still open."""

import pytest
from django.urls import reverse

from planning.models import AssistantTerms, PupilTerms, School
from planning.plans.services import store_hand_plan
from planning.privacy.erasure import erase
from planning.runs.jobs import perform
from planning.timetable.changes import Desk
from planning.timetable.improve import queue_revision, revise_timetable
from tests.pages import forms_in
from tests.world import put_in_force


def erase_people(w):
    for person in (w.bart, w.rosa):
        erase(None, type(person).objects.get(pk=person.pk))


def lose_positions(w):
    School.objects.update(lat=None, lon=None)


def remove_pupils(w):
    PupilTerms.objects.all().delete()


def remove_assistants(w):
    AssistantTerms.objects.all().delete()


def publish_nothing(w):
    remove_pupils(w)
    remove_assistants(w)
    w.hand_plan = put_in_force(store_hand_plan(None, w.scenario, [])).plan


def publish_no_visits(w):
    w.hand_plan = put_in_force(store_hand_plan(None, w.scenario, [])).plan


CHANGES = [erase_people, remove_pupils, remove_assistants, publish_nothing, publish_no_visits]


def planners_pages(w):
    plan = w.hand_plan.pk
    of_plan = ("plan", "take_plan", "plan_map", "rosters", "rosters_pdf")
    return [
        *(reverse(name, args=[plan]) for name in of_plan),
        *(reverse(name, args=[w.scenario.pk]) for name in ("hand_plan", "scenario_map", "scenario_distances")),
        *(reverse(name, args=[w.scenario.pk]) for name in ("timetable", "improve", "repair", "publish")),
        *(reverse(name) for name in ("positions", "statements", "statements_sheet")),
        *(reverse("place_new_pupil", args=[w.scenario.pk, pupil.pk]) for pupil in (w.pia, w.rosa)),
        reverse("publication", args=[w.hand_plan.publications.get().version]),
        reverse("plan_map_frame", args=[plan], query={"assistant": w.bart.pk}),
    ]


@pytest.mark.parametrize("change", [*CHANGES, lose_positions])
def test_the_pages_of_a_published_plan_open(world, as_admin, as_assistant, change):
    put_in_force(world.hand_plan)
    change(world)
    hers = [reverse("my_week"), reverse("my_statement"), reverse("statement_file", args=[world.ann.pk, "pdf"])]
    asked = [*((as_admin, url) for url in planners_pages(world)), *((as_assistant, url) for url in hers)]
    assert [url for client, url in asked if client.get(url, follow=True).status_code != 200] == []


@pytest.mark.parametrize("change", CHANGES)
def test_repairing_and_improving_leave_no_broken_rule(world, planner, as_planner, change):
    put_in_force(world.hand_plan)
    change(world)
    day = Desk(planner, world.scenario).day
    page = as_planner.get(reverse("repair", args=[world.scenario.pk]), {"date": day}, follow=True)
    for way in page.context.get("remedies", [])[:1]:
        forms_in(page)[0].send(way=way["key"])
    assert Desk(planner, world.scenario, day).layout.faults == []
    run = queue_revision(planner, world.scenario, day, iterations=500)
    perform(run.pk, revise_timetable)
    run.refresh_from_db()
    assert (run.status, Desk(planner, world.scenario).layout.faults) == ("done", [])
    assert as_planner.get(run.result["url"]).status_code == 200
