from django.contrib.sessions.models import Session
from playwright.sync_api import expect

from tests.planning.accounts.steps import NEW_PASSWORD, app_code


def _press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_an_invited_assistant_sets_a_password_enrols_and_logs_in_with_a_code(
    page, new_page, live_server, log_in, world, admin
):
    log_in(page, "admin")
    page.goto("/manage/accounts/")
    page.get_by_role("link", name="Second factor").click()
    page.get_by_label("Assistant").check()
    _press(page, "Save")
    page.get_by_role("link", name="Invite assistants").click()
    _press(page, "Invite")
    page.context.grant_permissions(["clipboard-read"])
    page.get_by_role("row", name="ann.aerts").get_by_role("button").click()

    phone = new_page(live_server.url, viewport={"width": 375, "height": 700})
    phone.goto(page.evaluate("navigator.clipboard.readText()"))
    expect(phone.get_by_label("Your username")).to_have_value("ann.aerts")
    phone.get_by_label("New password").fill(NEW_PASSWORD)
    phone.get_by_label("The same password again").fill(NEW_PASSWORD)
    _press(phone, "Save and log in")
    expect(phone.get_by_role("img", name="QR code")).to_be_visible()
    key = phone.inner_text("#key")
    phone.fill("[name=code]", app_code(key))
    _press(phone, "Turn on")
    expect(phone.locator(".recovery-codes li")).to_have_count(10)
    phone.get_by_role("link", name="I have kept them").click()
    expect(phone).to_have_url("/week/")

    _press(phone, "Log out")
    log_in(phone, "ann.aerts", NEW_PASSWORD)
    expect(phone.get_by_role("heading")).to_have_text("Enter your code")
    phone.fill("[name=code]", app_code(key, steps_ahead=1))
    _press(phone, "Continue")
    expect(phone).to_have_url("/week/")


def test_a_search_after_the_login_has_ended_leads_to_the_login_page(page, log_in, world, planner):
    log_in(page, "planner")
    page.goto("/schools/")
    Session.objects.all().delete()
    page.get_by_role("searchbox", name="Search").fill("west")
    expect(page).to_have_url("/accounts/login/?next=/schools/")
    expect(page.get_by_role("heading")).to_have_text("Log in")
