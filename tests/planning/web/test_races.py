"""Requests at the same moment end in a page, never a crash. PostgreSQL lets them overlap; SQLite takes turns."""

import threading
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from datetime import timedelta
from functools import partial

import pytest
from django.db import connection
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from planning.models import Holiday, Plan, Publication, Scenario, School, Snapshot
from planning.people.services import save_school
from planning.plans import services
from planning.plans.queries import hand_plan_of
from planning.plans.services import enter_week, entered_week, store_plan
from planning.timetable.publishing import Concern
from planning.timetable.taking import take_plan
from planning.web.responses import refusal_of
from tests.pages import open_form

pytestmark = pytest.mark.django_db(transaction=True)


def _at_once(*acts):
    together = threading.Barrier(len(acts))

    def act_with_the_others(act):
        together.wait()
        try:
            return act()
        finally:
            connection.close()

    with ThreadPoolExecutor(len(acts)) as pool:
        return list(pool.map(act_with_the_others, acts))


def _click(client, path, **values):
    """The form is opened now, and sent when the result is called."""
    form = open_form(client, path)
    form.client = Client(raise_request_exception=False)
    form.client.cookies = deepcopy(client.cookies)
    return lambda: form.send(**values).status_code


def test_two_who_add_the_same_get_one_row_and_a_message(as_planner):
    for number in range(3):
        values = {"name": f"North {number}", "code": f"N{number}", "postcode": "2000"}
        statuses = _at_once(*(_click(as_planner, reverse("school_add"), **values) for _ in range(4)))
        assert (sorted(statuses), School.objects.count()) == ([200, 200, 200, 302], number + 1)


def test_of_two_who_save_one_row_the_second_is_told(world, as_planner):
    path = reverse("pupil_edit", args=[world.scenario.pk, world.pia.pk])
    for number in range(3):
        clicks = [_click(as_planner, path, phone=f"0{number}"), _click(as_planner, path, name=f"Pia {number}")]
        assert sorted(_at_once(*clicks)) == [200, 302]


def test_invitations_and_holidays_from_two_admins_at_once(world, as_admin):
    assert _at_once(*(_click(as_admin, reverse("accounts_invite")) for _ in range(3))) == [200] * 3
    assert _at_once(*(_click(as_admin, reverse("school_calendar")) for _ in range(3))) == [302] * 3
    assert Holiday.objects.count() == len(set(Holiday.objects.values_list("first_day", "last_day"))) > 0


@pytest.mark.parametrize("other", ["take_plan", "plan_rename"])
def test_a_plan_is_removed_while_another_planner_works_on_it(world, as_planner, other):
    for _ in range(5):
        plan = store_plan(world.scenario, world.hand_plan.snapshot, world.hand_plan.routes, "solved")
        removing = _click(as_planner, reverse("plan_remove", args=[plan.pk]))
        statuses = _at_once(removing, _click(as_planner, reverse(other, args=[plan.pk]), name="Mine"))
        assert set(statuses) <= {200, 302, 404}
        assert Plan.objects.filter(pk=plan.pk).exists() == (statuses[0] == 200)


def test_publishing_and_ending_the_year_before_it_do_not_both_pass(world, planner, as_planner):
    yesterday = timezone.localdate() - timedelta(days=1)
    for _ in range(3):
        take_plan(planner, world.hand_plan)
        _at_once(
            _click(as_planner, reverse("publish", args=[world.scenario.pk]), accept=Concern.values),
            _click(as_planner, reverse("scenario_edit", args=[world.scenario.pk]), ends_on=yesterday),
        )
        assert Publication.objects.exists() != Scenario.objects.filter(ends_on=yesterday).exists()
        Publication.objects.all().delete()
        world.scenario.slots.all().delete()
        Scenario.objects.update(starts_on=None, ends_on=None)
        world.scenario.refresh_from_db()


def test_recosting_does_not_undo_a_week_that_is_entered_meanwhile(world, monkeypatch):
    Snapshot.objects.update(sources={"approximate": 1})
    seen, week = entered_week(world.hand_plan, world.bart.pk), ((), (), (str(world.sam.pk),), (), ())
    has_read, is_entered, present_of = threading.Event(), threading.Event(), services.present_of

    def slowly(scenario):
        has_read.set()
        is_entered.wait(0.5)
        return present_of(scenario)

    def enter():
        assert has_read.wait(20)
        enter_week(None, world.scenario, world.bart.pk, week, seen)
        is_entered.set()

    monkeypatch.setattr(services, "present_of", slowly)
    _at_once(partial(services.recost_hand_plan, world.scenario), enter)
    assert entered_week(hand_plan_of(world.scenario), world.bart.pk) == week


def test_saving_a_row_that_has_just_gone_does_not_put_it_back():
    school = School.objects.create(code="S1", name="North")
    School.objects.all().delete()
    assert (refusal_of(lambda: save_school(None, school)).code, School.objects.count()) == ("overtaken", 0)
