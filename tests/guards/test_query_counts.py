"""No page's number of queries grows with its rows."""

from functools import partial

from django.db import connection
from django.test.utils import CaptureQueriesContext

from planning import audit
from planning.models import Action, Diploma, Holiday, Plan, Publication, Run, Scenario, User
from planning.plans.services import store_hand_plan
from tests.guards.access_table import TABLE
from tests.guards.asking import request_for
from tests.routes import furnish, paths_of
from tests.world import add_assistant, add_pupil, add_school, route

_ALL_VARIANTS = {"plan", "study", "person_export"}


def _pages(world, clients):
    """Each route that has a page, for the admin and the assistant as far as it serves them."""
    for name, (allowed, methods) in TABLE.items():
        for who in (who for who in clients if who in allowed and "GET" in methods):
            for path in paths_of(world, name)[: None if name in _ALL_VARIANTS else 1]:
                yield name, partial(clients[who].get, path, **request_for(world, name, "GET"))


def _count(name, get):
    with CaptureQueriesContext(connection) as queries:
        status = get().status_code
    # No worker runs here, which the health check reports.
    assert status in ((503,) if name == "healthz" else (200, 302)), name
    return status, len(queries)


def _grow(world):
    week = [route(world.ann, 0, world.pia, world.rosa), route(world.ann, 3, world.pia)]
    # Ann's days stay within her hours: a broken rule would cost some pages one query, for its names.
    for number, day in enumerate([0, 1, 1, 1, 1, 2, 2, 2]):
        school = add_school(f"S1{number}", f"School {number}", 50.8 + number / 100, 4.5)
        teacher = add_assistant(world.scenario, f"T1{number}", f"Teacher {number}", 50.9, 4.4 + number / 100)
        pupils = [add_pupil(world.scenario, f"P1{number}{half}", f"Pupil {number}{half}", school) for half in "ab"]
        week += [route(teacher, 0, pupils[0]), route(world.ann, day, pupils[1])]
        account = User.objects.create_user(f"teacher{number}", assistant=teacher)
        audit.record(account, Action.CHANGED, pupils[0])
        Scenario.objects.create(name=f"Scenario {number}")
        Diploma.objects.create(name=f"Diploma {number}", full_time_hours=20)
        Holiday.objects.create(name=f"Day {number}", first_day=f"2027-02-0{number + 1}", last_day="2027-02-09")
    world.hand_plan = store_hand_plan(None, world.scenario, [*week, route(world.bart, 1, world.quinten, world.sam)])


def test_no_page_makes_more_queries_for_more_rows(has_clock, world, admin, as_admin, assistant, as_assistant):
    furnish(world, admin, assistant, has_clock)
    audit.record(admin, Action.CHANGED, world.pia)
    clients = {"admin": as_admin, "ann": as_assistant}
    # The first request fills the caches.
    few = [min(_count(*page), _count(*page)) for page in _pages(world, clients)]
    for model in (Publication, Plan, Run):
        model.objects.all().delete()
    _grow(world)
    furnish(world, admin, assistant, has_clock)
    grown = []
    for (status, before), (name, get) in zip(few, _pages(world, clients), strict=True):
        now = _count(name, get)
        if now[1] > before:
            now = _count(name, get)
        if now[0] != status or now[1] > before:
            grown.append((name, (status, before), now))
    assert not grown, "\n".join(map(str, grown))
