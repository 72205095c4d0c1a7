"""From a workbook to rosters, maps, the saving and PDFs, on a real server with its worker."""

import re

from playwright.sync_api import expect
from pypdf import PdfReader

from tests.operation.installation import PASSWORD, Installation

_COMPILING_MS = 180_000


def _download(page, name, folder):
    with page.expect_download() as started:
        page.get_by_role("link", name=name).click()
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def _figure(page, label):
    text = page.locator(".figures > div", has=page.get_by_text(label, exact=True)).locator("dd").inner_text()
    return float(re.match(r"[\d,.]+", text)[0].replace(",", ""))


def _tab(page, name):
    page.locator(".tabs").get_by_role("link", name=name).click()


def test_the_demos_workbook_becomes_a_shorter_plan_that_an_assistant_gets(tmp_path, new_page, log_in):
    with Installation(tmp_path).with_demo() as site:
        site.serve("--demo")
        page = new_page(site.url)
        log_in(page, "planner", PASSWORD)
        expect(page.get_by_text("against “Hand-made plan”")).to_be_visible()
        page.get_by_role("navigation", name="Main").get_by_role("link", name="People").click()
        _tab(page, "Import and export")
        workbook = _download(page, "Download the workbook", tmp_path)

        page.goto("/import/")
        page.get_by_label("Name of the school year").fill("Uploaded")
        page.get_by_label("Workbook, or one or more CSV files").set_input_files(workbook)
        page.get_by_role("button", name="Check the file").click()
        page.get_by_role("button", name="Load", exact=True).click()
        page.get_by_role("link", name="Hand-made plan", exact=True).click()
        by_hand_km = _figure(page, "Km a week")
        assert _figure(page, "Broken rules") == 0

        page.get_by_role("link", name="Uploaded").click()
        page.get_by_text("Advanced").click()
        page.get_by_label("Seconds of search").fill("3")
        page.get_by_role("button", name="Make a plan").click()
        page.wait_for_url(re.compile(r"/plans/\d+/$"), timeout=_COMPILING_MS)
        assert (_figure(page, "Pupils served"), _figure(page, "Broken rules")) == (212, 0)
        assert _figure(page, "Km a week") < by_hand_km
        assert len(PdfReader(_download(page, "All rosters as PDF", tmp_path)).pages) >= 24

        _tab(page, "Rosters")
        page.locator("tr:has(td.visits p)").first.get_by_role("rowheader").get_by_role("link").click()
        pupil = page.locator(".visit strong").first.inner_text()
        assert pupil in PdfReader(_download(page, "Roster as PDF", tmp_path)).pages[0].extract_text()

        _tab(page, "Map")
        expect(page.locator(".leaflet-overlay-pane path").first).to_be_attached()

        _tab(page, "Compare")
        expect(page.locator("iframe.map")).to_have_count(2)
        expect(page.locator(".figures").first).to_contain_text("€")

        _tab(page, "Use this plan")
        page.get_by_role("button", name="Publish…").click()
        # The new scenario lacks the demo's agreed starts, which must be ticked.
        expect(page.get_by_role("button", name="Publish from")).to_be_visible()
        for concern in page.locator("[name=accept]").all():
            concern.check()
        page.get_by_role("button", name="Publish from").click()
        expect(page.get_by_text("Published from")).to_be_visible()

        phone = new_page(site.url, viewport={"width": 375, "height": 700})
        log_in(phone, "assistant", PASSWORD)
        expect(phone).to_have_url(re.compile("/week/"))
        assert phone.goto(page.url).status == 403
