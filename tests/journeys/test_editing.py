"""The planner's week-to-week work, in a browser."""

from datetime import date

import pytest
from django.urls import reverse
from django.utils import timezone
from playwright.sync_api import expect

from planning.models import Plan, Pupil
from planning.plans.queries.plans import newest_plan_of
from tests.journeys.test_week import fits_the_screen
from tests.outbox import sent_mail
from tests.world import put_in_force, route

PHONE = {"viewport": {"width": 375, "height": 740}, "has_touch": True, "is_mobile": True}


def day(page, name):
    return page.get_by_role("group", name=name)


def chip(place, name):
    return place.locator(".chip", has_text=name)


def status(page):
    return page.locator("#board-status")


@pytest.fixture
def open_board(world, planner, log_in):
    def open_(page, username="planner"):
        log_in(page, username)
        page.goto(reverse("board", args=[newest_plan_of(world.scenario).pk]))
        return page

    return open_


def test_a_drag_shows_its_km_before_the_drop_and_can_be_undone(world, page, open_board):
    open_board(page)
    chip(day(page, "Ann Aerts, Monday"), "Pia Peeters").hover()
    page.mouse.down()
    slot = day(page, "Bart Baert, Monday").locator(".slot")
    slot.hover(force=True)
    expect(slot).to_contain_text("✓")
    slot.hover(position={"x": 9, "y": 9})
    expect(status(page)).to_contain_text("Pia Peeters to Bart Baert on Monday, Thursday.")
    promised = slot.locator(".offer").inner_text().removeprefix("✓ ")
    page.mouse.up()

    expect(status(page)).to_contain_text(f"Saved. {promised} a week. You are now in a new draft")
    expect(chip(day(page, "Bart Baert, Thursday"), "Pia Peeters")).to_be_visible()
    expect(page).to_have_url(reverse("board", args=[newest_plan_of(world.scenario).pk]))
    page.get_by_role("button", name="Undo").click()
    expect(chip(day(page, "Ann Aerts, Thursday"), "Pia Peeters")).to_be_visible()
    assert newest_plan_of(world.scenario).routes == world.hand_plan.routes
    page.get_by_role("button", name="Redo").click()
    expect(chip(day(page, "Bart Baert, Thursday"), "Pia Peeters")).to_be_visible()


def test_the_keyboard_alone_moves_breaks_a_rule_undoes_and_pins(world, page, open_board):
    open_board(page).get_by_text("How it works").focus()
    for key in ("Tab", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    expect(day(page, "Bart Baert, Tuesday").locator(".slot")).to_contain_text("⚠")
    for key in ("ArrowRight", "PageDown"):
        page.keyboard.press(key)
    expect(status(page)).to_contain_text("Bart Baert teaches 5 h on Tuesday but has 4 h.")
    page.keyboard.press("Enter")
    expect(chip(day(page, "Bart Baert, Tuesday"), "Rosa Raes")).to_be_focused()
    expect(page.get_by_role("link", name="1 broken rule")).to_be_visible()

    page.keyboard.press("Control+z")
    expect(chip(day(page, "Ann Aerts, Monday"), "Rosa Raes")).to_be_focused()
    for key in ("Enter", "Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(chip(page, "Rosa Raes")).to_contain_text("pinned")
    assert newest_plan_of(world.scenario).routes == world.hand_plan.routes


def test_two_taps_swap_pupils_on_a_phone_and_names_stay_text(world, new_page, live_server, open_board):
    Pupil.objects.filter(pk=world.rosa.pk).update(name="<img src=x> Rosa")
    phone = open_board(new_page(live_server.url, **PHONE))
    chip(phone, "Rosa").tap()
    expect(status(phone)).to_contain_text("<img src=x> Rosa")
    expect(chip(phone, "Quinten")).to_contain_text("✓ ⇄")
    assert fits_the_screen(phone)
    chip(phone, "Quinten").tap()
    expect(chip(day(phone, "Ann Aerts, Monday"), "Quinten")).to_be_visible()
    assert route(world.bart, 1, world.sam, world.rosa) in newest_plan_of(world.scenario).routes


def test_a_planner_who_picks_up_a_pupil_first_sees_her_colleagues_change(
    world, admin, page, new_page, live_server, open_board
):
    chip(open_board(page), "Sam Smets").click()
    page.get_by_role("button", name="Pin", exact=True).click()
    expect(status(page)).to_contain_text("Saved.")
    other = open_board(new_page(live_server.url), "admin")
    chip(other, "Rosa Raes").click()
    other.get_by_role("button", name="Take out").click()
    expect(status(other)).to_contain_text("Saved.")

    chip(page, "Quinten").click()
    expect(status(page)).to_contain_text("Someone else has changed this plan.")
    chip(page.locator(".board-waiting"), "Rosa Raes").drag_to(day(page, "Bart Baert, Friday"))
    expect(chip(day(page, "Bart Baert, Friday"), "Rosa Raes")).to_be_visible()
    assert Plan.objects.count() == 2


def test_a_new_pupil_in_november_goes_from_the_form_to_the_assistants_phone(
    world, planner, other_assistant, page, new_page, live_server, log_in, monkeypatch, settings
):
    monkeypatch.setattr(timezone, "localdate", lambda *args, **kwargs: date(2026, 11, 12))
    settings.TAARP_MAIL_ENABLED, settings.TAARP_PUBLIC_URL = True, live_server.url
    put_in_force(world.hand_plan, date(2026, 9, 1))
    log_in(page, "planner")
    page.goto(reverse("pupil_add", args=[world.scenario.pk]))
    page.fill("[name=name]", "Tess Thys")
    page.select_option("[name=school]", str(world.east.pk))
    page.select_option("[name=level]", label="primary")
    page.select_option("[name=need]", label="autism")
    page.get_by_role("button", name="Save").first.click()

    expect(page.locator(".places li")).to_have_count(5)
    page.locator(".places li", has_text="Bart Baert · Tuesday").get_by_role("button").click()
    page.get_by_role("link", name="Publish…").click()
    page.get_by_label("In force from").fill("2026-11-16")
    expect(page.get_by_text("New: Tess Thys at East School, on Tuesday.")).to_be_visible()
    page.get_by_role("button", name="Publish from 16 November 2026").click()
    expect(page.get_by_text("Mails on their way: 1.")).to_be_visible()

    monkeypatch.setattr(timezone, "localdate", lambda *args, **kwargs: date(2026, 11, 17))
    phone = new_page(live_server.url, **PHONE)
    log_in(phone, "bart")
    phone.goto(sent_mail()[0].body.splitlines()[-1])
    expect(phone.locator("#today")).to_contain_text("Tess Thys")
    expect(phone.get_by_text("New: Tess Thys at East School, on Tuesday.")).to_be_visible()
