"""From the planner's agreed start to the assistant's phone."""

from datetime import date
from pathlib import Path

from django.urls import reverse
from django.utils import timezone
from playwright.sync_api import expect

from planning.plans.queries.plans import newest_plan_of
from tests.planning.visits.helpers import pages_of
from tests.world import put_in_force


def fits_the_screen(page):
    return page.evaluate("document.documentElement.scrollWidth <= window.innerWidth")


def downloaded_page(page, link):
    with page.expect_download() as download:
        page.get_by_role("link", name=link).click()
    (text,) = pages_of(Path(download.value.path()).read_bytes())
    return text


def test_an_agreed_start_reaches_her_phone_and_she_claims_her_km(
    world, planner, assistant, page, new_page, live_server, log_in, monkeypatch
):
    monkeypatch.setattr(timezone, "localdate", lambda *args, **kwargs: date(2026, 11, 16))
    put_in_force(world.hand_plan, date(2026, 9, 1))
    log_in(page, "planner")
    page.goto(reverse("plan_times", args=[world.hand_plan.pk]))
    page.get_by_role("link", name="Ann Aerts").click()
    start = page.get_by_label("Agreed start Rosa Raes, Monday")
    start.fill("09:30")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("Clash: arrives 18 min late.")).to_be_visible()
    start.fill("10:00")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("10:00–11:40")).to_be_visible()
    put_in_force(newest_plan_of(world.scenario), date(2026, 11, 16))

    phone = new_page(live_server.url, viewport={"width": 375, "height": 667}, has_touch=True)
    log_in(phone, "ann")
    expect(phone.locator("#today")).to_contain_text("10:00–11:40 agreed")
    expect(phone.get_by_role("link", name="Navigate West School").first).to_be_in_viewport()
    expect(phone.get_by_text("The visit to Rosa Raes on Monday starts at 10:00.")).to_be_visible()
    assert fits_the_screen(phone)
    assert "Version 2, from 16 November 2026" in downloaded_page(phone, "Roster as PDF")
    phone.locator("iframe.map").scroll_into_view_if_needed()
    expect(phone.frame_locator("iframe.map").locator(".leaflet-container")).to_be_visible()

    link = phone.get_by_label("Your secret link").input_value()
    assert phone.request.get(link).text().startswith("BEGIN:VCALENDAR")
    phone.get_by_role("link", name="Revoke this link").click()
    phone.get_by_role("button", name="Revoke").click()
    expect(phone.get_by_label("Your secret link")).not_to_have_value(link)
    assert phone.request.get(link).status == 404

    phone.get_by_role("link", name="My km").click()
    phone.get_by_role("link", name="State or confirm them").click()
    phone.get_by_role("button", name="Confirm these km").click()
    phone.get_by_role("button", name="Strike 9 November", exact=True).click()
    expect(phone.get_by_role("button", name="Restore 9 November", exact=True)).to_be_focused()
    assert fits_the_screen(phone)
    assert "Allowance €99.67" in downloaded_page(phone, "As PDF")
