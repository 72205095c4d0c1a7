"""From a sick call to the stand-in's phone, the register and an approved claim."""

from datetime import UTC, date, datetime

from playwright.sync_api import expect

from planning.models import REGISTERED, Claim, User, Visit
from tests.journeys.test_week import downloaded_page, fits_the_screen
from tests.planning.visits.helpers import publish_routes
from tests.world import PASSWORD, add_assistant

PHONE = {"viewport": {"width": 375, "height": 667}, "has_touch": True}


def test_a_sick_call_ends_in_the_stand_ins_approved_claim(
    world, planner, assistant, page, new_page, live_server, log_in, time_machine
):
    time_machine.move_to(datetime(2026, 11, 30, 5, tzinfo=UTC))
    cleo = add_assistant(world.scenario, "T3", "Cleo Claes", 50.9, 4.55)
    User.objects.create_user("cleo", PASSWORD, assistant=cleo)
    publish_routes(world, date(2026, 11, 1), *world.hand_plan.routes)

    sick = new_page(live_server.url, **PHONE)
    log_in(sick, "ann")
    sick.get_by_role("link", name="Report an absence").click()
    sick.get_by_label("First day", exact=True).fill("2026-11-30")
    sick.get_by_label("Last day", exact=True).fill("2026-12-11")
    sick.locator("main button.primary").click()
    expect(sick.locator("#today")).to_contain_text("You are away")

    log_in(page, "planner")
    page.get_by_role("link", name="Today", exact=True).first.click()
    page.get_by_role("link", name="Arrange cover").click()
    page.get_by_text("Hand it to one replacement").click()
    page.locator("[name=replacement]").select_option(str(cleo.pk))
    page.get_by_role("button", name="Hand over").click()
    expect(page.get_by_text("All is arranged.")).to_be_visible()

    time_machine.move_to(datetime(2026, 11, 30, 15, tzinfo=UTC))
    phone = new_page(live_server.url, **PHONE)
    log_in(phone, "cleo")
    today = phone.locator("#today")
    expect(today).to_contain_text("for Ann Aerts")
    # The map loads lazily, and its scripts must not be cut off halfway.
    phone.locator("iframe.map").scroll_into_view_if_needed()
    expect(phone.frame_locator("iframe.map").locator(".leaflet-marker-icon").first).to_be_attached()
    phone.context.set_offline(True)
    today.get_by_role("button", name="Confirm as planned").tap()
    expect(phone.get_by_role("alert")).to_contain_text("There is no connection")
    expect(today).not_to_contain_text("Confirmed")
    assert not Visit.objects.filter(status__in=REGISTERED).exists()
    phone.context.set_offline(False)
    today.get_by_role("button", name="Confirm as planned").tap()
    expect(today).to_contain_text("Confirmed")
    today.get_by_role("link", name="Change").tap()
    phone.get_by_role("combobox", name="Rosa Raes").select_option("pupil_not_there")
    assert fits_the_screen(phone)
    phone.get_by_role("button", name="Save").tap()
    expect(today).to_contain_text("Rosa Raes missed")

    phone.get_by_role("link", name="My km").tap()
    phone.get_by_role("link", name="State or confirm them").tap()
    phone.get_by_role("button", name="Confirm these km").tap()
    phone.get_by_role("link", name="Add a trip or ticket").tap()
    phone.get_by_label("Where to, or what for").fill("Parking")
    phone.get_by_label("ticket", exact=True).check()
    phone.get_by_label("Price of the ticket").fill("2,50")
    phone.get_by_role("button", name="Save").tap()
    phone.get_by_role("button", name="Submit this month").tap()
    expect(phone.get_by_text("waiting for approval")).to_be_visible()
    assert fits_the_screen(phone)

    page.context.clear_cookies()
    log_in(page, "planner")
    page.get_by_role("link", name="Km claim of Cleo Claes, November 2026").click()
    page.get_by_role("button", name="Approve").click()
    expect(page.get_by_text("The claim was approved.")).to_be_visible()
    page.get_by_role("link", name="Hours given").click()
    page.get_by_role("link", name="Rosa Raes").click()
    expect(page.get_by_text("The pupil was not there: 2.0")).to_be_visible()

    phone.reload()
    printed, claim = downloaded_page(phone, "As PDF"), Claim.objects.get(state="approved")
    assert (claim.distance_m > 0, f"Allowance €{claim.amount_eur}" in printed, "by planner" in printed) == (True,) * 3
