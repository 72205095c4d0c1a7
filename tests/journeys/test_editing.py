"""The planner's week-to-week work, in a browser."""

from datetime import date

import pytest
from django.urls import reverse
from playwright.sync_api import expect

from planning.models import Pupil, User, Visit
from planning.timetable.changes import Desk
from tests.journeys.test_week import fits_the_screen
from tests.outbox import sent_mail
from tests.planning.timetable.steps import NOW, start_year, words

PHONE = {"viewport": {"width": 375, "height": 740}, "has_touch": True, "is_mobile": True}


def day(page, name):
    return page.get_by_role("group", name=name)


def chip(place, name):
    return place.locator(".chip", has_text=name)


def status(page):
    return page.locator("#board-status")


def where(world, pupil):
    """With the planner's changes."""
    return words(Desk(User.objects.get(username="planner"), world.scenario).layout.weeks[str(pupil.pk)])


@pytest.fixture
def open_board(world, planner, log_in, time_machine):
    time_machine.move_to(NOW)
    start_year(world)

    def open_(page, username="planner"):
        log_in(page, username)
        page.goto(reverse("timetable", args=[world.scenario.pk], query={"day": 0}))
        return page

    return open_


def test_two_taps_swap_pupils_on_a_phone_and_names_stay_text(world, new_page, live_server, open_board):
    Pupil.objects.filter(pk=world.rosa.pk).update(name="<img src=x> Rosa")
    phone = open_board(new_page(live_server.url, **PHONE))
    chip(phone, "Rosa").tap()
    expect(status(phone)).to_contain_text("<img src=x> Rosa")
    phone.locator("[data-show='1']").tap()
    expect(chip(phone, "Quinten")).to_contain_text("✓ ⇄")
    assert fits_the_screen(phone)
    chip(phone, "Quinten").tap()
    expect(phone.get_by_text("2 unpublished changes")).to_be_visible()
    assert where(world, world.rosa)[0][:2] == (world.bart.pk, 1)


def test_a_planner_who_picks_up_a_pupil_first_sees_what_her_colleague_published(
    world, admin, page, new_page, live_server, open_board
):
    open_board(page).goto(reverse("timetable", args=[world.scenario.pk], query={"date": "2026-11-16"}))
    other = open_board(new_page(live_server.url), "admin")
    chip(other, "Rosa Raes").click()
    other.get_by_role("button", name="Take out").click()
    other.get_by_role("link", name="Publish from 16 Nov").click()
    other.get_by_label("Pupils who have visits now are left out.").check()
    other.get_by_role("button", name="Publish from 16 November 2026").click()
    expect(other.get_by_text("Published from 16 November 2026.")).to_be_visible()

    chip(page, "Pia Peeters").first.click()
    expect(status(page)).to_contain_text("The timetable has changed.")
    expect(chip(page.locator(".board-waiting"), "Rosa Raes")).to_be_visible()


def test_a_new_pupil_in_november_goes_from_the_form_to_the_assistants_week(
    world, page, live_server, log_in, open_board, settings
):
    settings.TAARP_MAIL_ENABLED, settings.TAARP_PUBLIC_URL = True, live_server.url
    log_in(page, "planner")
    page.goto(reverse("pupil_add", args=[world.scenario.pk]))
    page.fill("[name=name]", "Tess Thys")
    page.select_option("[name=school]", str(world.east.pk))
    page.select_option("[name=level]", label="primary")
    page.select_option("[name=need]", label="autism")
    page.get_by_role("button", name="Save").first.click()

    expect(page.locator(".places li")).to_have_count(5)
    page.locator(".places li", has_text="Bart Baert · Tuesday").get_by_role("button").click()
    expect(page.get_by_role("button", name="Publish from 13 November 2026")).to_be_visible()
    page.get_by_label("In force from").fill("2026-11-16")
    page.get_by_role("button", name="Publish from 16 November 2026").click()
    expect(page.get_by_text("Published from 16 November 2026.")).to_be_visible()
    assert Visit.objects.filter(pupil__name="Tess Thys", assistant=world.bart).earliest("day").day == date(2026, 11, 17)
    assert [mail.to for mail in sent_mail()] == [["bart@example.org"]]
