"""Painting "not during"."""

from django.urls import reverse
from playwright.sync_api import expect

from tests.world import with_clock


def test_blocked_times_are_painted_by_mouse_keyboard_and_touch(world, planner, live_server, new_page, log_in):
    with_clock(world)
    page = new_page(live_server.url, has_touch=True)
    log_in(page, "planner")
    page.goto(reverse("pupil_edit", args=[world.scenario.pk, world.pia.pk]))
    page.get_by_text("When the pupil is not free").click()
    text, grid = page.get_by_label("Not during"), page.get_by_role("grid")

    def cell(name):
        return grid.get_by_label(f"{name}, ")

    text.fill("10:10-10:25")
    expect(cell("Friday 10:15")).to_have_attribute("aria-label", "Friday 10:15, blocked")
    cell("Tuesday 13:00").drag_to(cell("Tuesday 14:15"))
    expect(text).to_have_value("10:10-10:25; tue 13:00-14:30")
    grid.focus()
    for key in ("Space", "ArrowLeft", "Shift+ArrowDown"):
        page.keyboard.press(key)
    grid.get_by_role("button", name="Thursday").click()
    cell("Friday 09:00").tap()
    expect(text).to_have_value("10:10-10:25; mon 14:15-14:45; tue 13:00-14:15; thu; fri 09:00-09:15")

    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.get_by_text("was saved")).to_be_visible()
    stored = [[None, 610, 625], [0, 855, 885], [1, 780, 855], [3, 0, 1440], [4, 540, 555]]
    assert world.pia.enrolments.get().not_during == stored
