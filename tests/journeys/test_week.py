"""From the planner's agreed start to the assistant's phone."""

from datetime import date
from pathlib import Path

from playwright.sync_api import expect

from tests.planning.visits.helpers import pages_of, publish_routes
from tests.world import put_in_force


def fits_the_screen(page):
    return page.evaluate("document.documentElement.scrollWidth <= window.innerWidth")


def downloaded_page(page, link):
    with page.expect_download() as download:
        page.get_by_role("link", name=link).click()
    (text,) = pages_of(Path(download.value.path()).read_bytes())
    return text


def test_an_agreed_start_reaches_her_phone_and_she_claims_her_km(world, assistant, new_page, live_server, log_in):
    put_in_force(world.hand_plan, date(2026, 9, 1))
    agreed = {str(world.rosa.pk): {"0": "10:00"}}
    publish_routes(world, date(2026, 11, 16), *world.hand_plan.routes, fixed_starts=agreed)

    phone = new_page(live_server.url, viewport={"width": 375, "height": 667}, has_touch=True)
    log_in(phone, "ann")
    expect(phone.locator("#today")).to_contain_text("10:00–11:40 agreed")
    expect(phone.get_by_role("link", name="Navigate West School").first).to_be_in_viewport()
    expect(phone.locator("details.note")).to_contain_text("Rosa Raes")
    assert fits_the_screen(phone)
    assert "10:00–11:40 Rosa Raes" in downloaded_page(phone, "Roster as PDF")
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
