from playwright.sync_api import expect

NARROW = {"width": 375, "height": 700}


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth") <= NARROW["width"]


def test_from_one_button_to_who_moves_and_the_report(page, log_in, world, planner):
    page.set_viewport_size(NARROW)
    log_in(page, "planner")
    page.goto(f"/scenarios/{world.scenario.pk}/questions/")
    page.get_by_role("button", name="Show what each change saves").click()
    expect(page.get_by_text("If 2 pupils change assistant")).to_be_visible()
    assert fits(page)
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the PDF").click()
    assert download.value.path().read_bytes().startswith(b"%PDF")

    page.locator(".chart").get_by_role("link", name="2 pupils change assistant").focus()
    page.keyboard.press("Enter")
    moves = page.get_by_role("region", name="Pupils who change assistant")
    expect(moves.get_by_role("rowheader")).to_contain_text(["Quinten Quarles", "Rosa Raes"])
    expect(page.locator("#split").get_by_role("rowheader")).to_contain_text(
        ["Better order", "Better days", "Other assistants", "Total"]
    )
    assert fits(page)


def test_what_if_two_short_visits_replace_one_long_one(page, log_in, world, planner):
    log_in(page, "planner")
    page.goto(f"/scenarios/{world.scenario.pk}/questions/")
    page.get_by_role("link", name="Try it on a copy").click()
    page.get_by_role("button", name="Make the copy").click()
    for label, value in (("Hours a visit", "2"), ("New visits a week", "2"), ("New hours a visit", "1")):
        page.get_by_label(label, exact=True).select_option(value)
    page.get_by_role("button", name="See what would change").click()
    page.get_by_role("button", name="Change them").click()
    expect(page.get_by_text("2 pupils were changed.")).to_be_visible()
    expect(page.locator("tbody tr")).to_have_text(["111", "213"])
