from datetime import date

from playwright.sync_api import expect

from planning.studies.copies import copy_scenario
from tests.world import put_in_force


def test_the_menu_is_one_row_on_a_laptop_and_folded_on_a_phone(new_page, live_server, log_in, world, admin):
    put_in_force(world.hand_plan, date(2027, 6, 21))
    copy_scenario(None, world.scenario, "A year with a very long name", 2, None, is_next_year=True)
    for locale in ("nl-BE", "fr-BE", "en-GB"):
        page = new_page(live_server.url, locale=locale, viewport={"width": 1100, "height": 700})
        log_in(page, "admin")
        page.goto("/schools/")
        expect(page.locator("#menu nav a")).to_have_count(6)
        assert page.locator(".top").bounding_box()["height"] < 60
        assert page.evaluate("document.documentElement.scrollWidth") == 1100

    page.set_viewport_size({"width": 375, "height": 700})
    expect(page.get_by_role("link", name="Savings")).to_be_hidden()
    page.get_by_role("button", name="Menu").click()
    page.locator(".drop summary").first.click()
    page.get_by_role("button", name="A year with a very long name").click()
    expect(page.locator(".crumbs")).to_have_text("A year with a very long name")
