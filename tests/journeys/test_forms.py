"""A double click, a form left open, and a tap without a network."""

from datetime import timedelta

from django.urls import reverse
from django.utils import timezone
from playwright.sync_api import expect

from planning.models import Enrolment, PupilTerms, School, Workday
from tests.world import put_in_force


def test_a_double_click_adds_one_school_and_an_old_form_undoes_nothing(world, planner, page, log_in):
    log_in(page, "planner")
    page.goto(reverse("school_add"))
    page.fill("[name=name]", "North School")
    page.fill("[name=postcode]", "2000")
    # The first click's request, whose answer the browser drops when the second click comes.
    page.evaluate(
        "f => void fetch(f.action, {method: 'POST', body: new FormData(f), redirect: 'manual'})",
        page.query_selector("form.card"),
    )
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.get_by_text("North School was saved.")).to_be_visible()
    assert School.objects.filter(name="North School").count() == 1

    page.goto(reverse("pupil_edit", args=[world.scenario.pk, world.pia.pk]))
    PupilTerms.objects.filter(pupil=world.pia).update(visits=1)
    page.fill("[name=name]", "Pia Pauwels")
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.get_by_role("alert")).to_contain_text("Someone changed this")
    expect(page.locator("[name=name]")).to_have_value("Pia Pauwels")
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.get_by_text("Pia Pauwels was saved.")).to_be_visible()
    assert world.pia.terms.get().visits == 1


def test_saving_after_the_back_button_undoes_nothing(world, planner, page, log_in):
    log_in(page, "planner")
    page.goto(reverse("pupil_edit", args=[world.scenario.pk, world.pia.pk]))
    page.fill("[name=visits]", "1")
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.get_by_text("was saved.")).to_be_visible()
    PupilTerms.objects.filter(pupil=world.pia).update(visits=2)
    Enrolment.objects.filter(pupil=world.pia).update(blocked_days=[4])

    page.go_back()
    page.fill("[name=name]", "Pia Pauwels")
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.get_by_text("Pia Pauwels was saved.")).to_be_visible()
    assert world.pia.terms.values_list("visits", "enrolment__blocked_days").get() == (2, [4])


def test_a_tap_without_a_network_says_so(world, assistant, new_page, live_server, log_in):
    last_month = timezone.localdate().replace(day=1) - timedelta(days=1)
    put_in_force(world.hand_plan, last_month.replace(day=1))
    phone = new_page(live_server.url, viewport={"width": 375, "height": 667})
    log_in(phone, "ann")
    phone.goto(reverse("my_statement", query={"month": f"{last_month:%Y-%m}"}))
    strike, note = phone.get_by_role("button", name="Strike").first, phone.get_by_role("alert")
    phone.context.set_offline(True)
    strike.click()
    expect(note).to_contain_text("There is no connection")
    phone.context.set_offline(False)
    strike.click()
    expect(note).to_be_hidden()
    assert Workday.objects.filter(is_struck=True).count() == 1
