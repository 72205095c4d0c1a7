"""A small institute, entered by forms alone."""

from datetime import date

from django.urls import reverse
from openpyxl import load_workbook
from playwright.sync_api import expect

from planning.contacts import links
from planning.models import AssistantTerms, Scenario
from planning.scenarios.terms import terms_of
from tests.world import add_pupil, put_in_force

_CONTROLS = "main form[method=post] :is(input, select, textarea):visible"


def test_five_assistants_and_twenty_pupils_need_no_folded_field_and_no_list(built_ins, planner, page, log_in):
    year, controls = Scenario.objects.create(name="2026-27"), {}
    log_in(page, planner.username)

    def enter(route, args, rows):
        page.goto(reverse(route, args=args))
        controls[route] = page.locator(_CONTROLS).count()
        for row in rows:
            for name, value in row.items():
                field = page.locator(f"main [name={name}]")
                field.select_option(label=value) if name in ("school", "level", "need") else field.fill(value)
            page.get_by_role("button", name="Save and add another").click()
            expect(page.get_by_role("status")).to_contain_text(f"{row['name']} was saved")

    enter("school_add", [], [{"name": f"School {number}", "postcode": "3000"} for number in range(5)])
    enter("assistant_add", [year.pk], [{"name": f"Assistant {number}", "postcode": "3001"} for number in range(5)])
    pupils = [{"name": f"Pupil {number}", "need": "autism"} for number in range(20)]
    for number in range(5):
        pupils[4 * number] |= {"school": f"School {number} (S00{number + 1})", "level": "primary"}
    enter("pupil_add", [year.pk], pupils)

    # An assistant's five days off and her transport are among hers.
    assert controls == {"school_add": 6, "assistant_add": 13, "pupil_add": 7}
    assert [terms.week_hours for terms in AssistantTerms.objects.all()] == [22] * 5
    problem = terms_of(year).problem
    assert sum(pupil.allows(assistant) for pupil in problem.pupils for assistant in problem.assistants) == 100


def test_the_pupil_list_is_filtered_and_downloaded(world, planner, page, log_in):
    put_in_force(world.hand_plan, date(2026, 11, 9))
    add_pupil(world.scenario, "P5", "Tuur Thys", world.west, waiting_since=date(2026, 10, 1))
    log_in(page, planner.username)
    page.goto(reverse("pupils", args=[world.scenario.pk]))
    page.get_by_label("Assistant", exact=True).select_option(label="Bart Baert")
    expect(page.locator("tbody tr")).to_have_count(2)
    with page.expect_download() as download:
        page.get_by_role("button", name="As spreadsheet").click()
    with download.value.path().open("rb") as file:
        assert [row[0] for row in load_workbook(file).active.values] == ["Code", "P2", "P4"]
    page.get_by_role("link", name="Waiting list").click()
    expect(page.get_by_role("link", name="Start Tuur Thys")).to_be_visible()


def test_asking_for_other_hours_is_readable_on_a_phone(world, assistant, page, log_in):
    put_in_force(world.hand_plan, date(2026, 11, 9))
    links.turn(None, is_on=True)
    page.set_viewport_size({"width": 375, "height": 700})
    log_in(page, assistant.username)
    page.goto(reverse("ask_for_change"))
    widths = [field.bounding_box()["width"] for field in page.locator(_CONTROLS).all()]
    assert (len(widths), min(widths) > 130) == (15, True)
    assert page.evaluate("document.documentElement.scrollWidth") == 375
