"""No page's number of queries grows with its rows."""

from django.db import connection
from django.test.utils import CaptureQueriesContext

from planning.audit import services as audit
from planning.models import Action, Diploma, Holiday, Plan, Publication, Run, Scenario, User
from planning.plans.services.plans import store_hand_plan
from tests.routes import furnish, paths_of, routes
from tests.world import add_assistant, add_pupil, add_school, route

_ALL_VARIANTS = {"plan", "study", "person_export"}


def _counts(world, client):
    counts = []
    for name in routes():
        for path in paths_of(world, name)[: None if name in _ALL_VARIANTS else 1]:
            # The first request fills the caches.
            if client.get(path).status_code == 200:
                with CaptureQueriesContext(connection) as queries:
                    client.get(path)
                counts.append((name, len(queries)))
    return counts


def _grow(world):
    week = [route(world.ann, 0, world.pia, world.rosa), route(world.ann, 3, world.pia)]
    for number in range(8):
        school = add_school(f"S1{number}", f"School {number}", 50.8 + number / 100, 4.5)
        teacher = add_assistant(world.scenario, f"T1{number}", f"Teacher {number}", 50.9, 4.4 + number / 100)
        pupils = [add_pupil(world.scenario, f"P1{number}{half}", f"Pupil {number}{half}", school) for half in "ab"]
        week += [route(teacher, 0, pupils[0]), route(world.ann, 1 if number < 4 else 2, pupils[1])]
        account = User.objects.create_user(f"teacher{number}", assistant=teacher)
        audit.record(account, Action.CHANGED, pupils[0])
        Scenario.objects.create(name=f"Scenario {number}")
        Diploma.objects.create(name=f"Diploma {number}", full_time_hours=20)
        Holiday.objects.create(name=f"Day {number}", first_day=f"2026-02-0{number + 1}", last_day="2026-02-09")
    world.hand_plan = store_hand_plan(None, world.scenario, [*week, route(world.bart, 1, world.quinten, world.sam)])


def test_no_page_makes_more_queries_for_more_rows(world, admin, as_admin, assistant, as_assistant):
    furnish(world, admin, assistant)
    audit.record(admin, Action.CHANGED, world.pia)
    few = _counts(world, as_admin) + _counts(world, as_assistant)
    for model in (Publication, Plan, Run):
        model.objects.all().delete()
    _grow(world)
    furnish(world, admin, assistant)
    many = _counts(world, as_admin) + _counts(world, as_assistant)
    assert [(name, before, after) for (name, before), (_, after) in zip(few, many, strict=True) if after > before] == []
