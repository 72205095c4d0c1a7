"""The board, by mouse, keyboard and finger."""

from playwright.sync_api import expect

from tests.journeys.test_editing import PHONE, chip, day, open_board, status, where
from tests.journeys.test_week import fits_the_screen

__all__ = ["open_board"]


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_a_drag_by_way_of_another_days_name_sets_the_time_under_the_pointer(world, page, open_board):
    open_board(page)
    chip(page, "Rosa Raes").hover()
    page.mouse.down()
    page.mouse.move(*middle(page.locator("[data-show='4']")), steps=3)
    expect(day(page, "Bart Baert, Friday").locator(".opening.fits").first).to_be_visible()
    # The middle of a visit of 100 minutes, at ten o'clock.
    ten = page.locator(".board-axis span", has_text="10:00").bounding_box()["x"]
    page.mouse.move(ten, middle(day(page, "Bart Baert, Friday"))[1], steps=3)
    expect(status(page)).to_contain_text("Rosa Raes to Bart Baert on Friday 09:10.")
    page.mouse.up()
    expect(chip(day(page, "Bart Baert, Friday"), "Rosa Raes")).to_contain_text("09:10")
    assert where(world, world.rosa) == [(world.bart.pk, 4, "09:10")]
    page.reload()
    expect(chip(page, "Rosa Raes")).to_be_visible()


def test_the_keyboard_finds_a_pupil_moves_his_start_and_undoes_it(world, page, open_board):
    open_board(page).get_by_label("Find a pupil or a school").fill("smets")
    expect(page.locator("#board-found")).to_contain_text("Tuesday 13:00")
    page.keyboard.press("Enter")
    expect(chip(page, "Sam Smets")).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.locator("[data-show='4']")).to_contain_text("✓")
    for key in ("Shift+ArrowRight", "Shift+ArrowRight", "Enter"):
        page.keyboard.press(key)
    expect(chip(page, "Sam Smets")).to_contain_text("13:10")

    page.keyboard.press("Enter")
    expect(page.locator("[data-show='4']")).to_contain_text("✓")
    page.keyboard.press("PageDown")
    expect(status(page)).to_contain_text("Sam Smets to Bart Baert on Wednesday 08:30.")
    for key in ("Shift+ArrowRight", "Enter"):
        page.keyboard.press(key)
    expect(chip(day(page, "Bart Baert, Wednesday"), "Sam Smets")).to_be_focused()
    assert where(world, world.sam) == [(world.bart.pk, 2, "08:35")]
    page.keyboard.press("Control+z")
    expect(chip(day(page, "Bart Baert, Tuesday"), "Sam Smets")).to_be_focused()


def test_on_a_phone_a_tap_takes_a_free_stretch_and_a_start_is_typed_and_agreed(
    world, new_page, live_server, open_board
):
    phone = open_board(new_page(live_server.url, **PHONE))
    chip(phone, "Rosa Raes").tap()
    day(phone, "Bart Baert, Monday").locator(".opening.fits").first.tap()
    expect(status(phone)).to_contain_text("Saved.")
    chip(phone, "Rosa Raes").tap()
    assert fits_the_screen(phone)
    phone.get_by_label("Start", exact=True).fill("13:20")
    phone.get_by_role("button", name="Set the start").tap()
    chip(phone, "13:20–15:00").tap()
    phone.get_by_role("button", name="Mark as agreed").tap()
    expect(chip(phone, "Rosa Raes").get_by_role("img", name="agreed")).to_be_visible()
    assert where(world, world.rosa) == [(world.bart.pk, 0, "13:20")]


def test_the_rosters_open_beside_the_board(page, open_board):
    open_board(page).get_by_role("button", name="Rosters").click()
    expect(page.get_by_role("link", name="By school")).to_be_visible()
    page.get_by_role("link", name="Board").click()
    page.locator("[data-show='0']").click()
    expect(chip(page, "Rosa Raes")).to_be_visible()
