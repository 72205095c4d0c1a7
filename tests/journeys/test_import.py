from playwright.sync_api import expect

from planning.models import Campus, Scenario, School
from planning.plans.queries.plans import hand_plan_of
from tests.workbooks import flat, xlsx


def test_from_her_own_sheet_to_a_hand_made_plan(page, log_in, planner, built_ins, tmp_path):
    rows = flat()
    rows[0][7], rows[1][5] = "LT", "type 9"
    (path := tmp_path / "leerlingen.xlsx").write_bytes(xlsx({"Blad1": [["Schooljaar 2026"], *rows]}).content)
    log_in(page, "planner")

    page.goto("/import/")
    page.get_by_label("Name of the new scenario").fill("2026-27")
    page.get_by_label("Workbook, or one or more CSV files").set_input_files(path)
    page.get_by_role("button", name="Check the file").click()
    expect(page.get_by_text("Blad1, row 3, column F (Nood)")).to_be_visible()

    page.get_by_role("link", name="Match columns and words").click()
    expect(page.get_by_label("type 9")).to_have_value("autism")
    page.get_by_label("H LT").select_option(label="hours a visit")
    page.get_by_role("button", name="Continue").click()
    expect(page.get_by_role("row", name="Zoë Peeters").first).to_contain_text("autism")
    expect(page.get_by_label("The school’s")).to_be_checked()
    expect(page.get_by_text("2 assistants have no home address")).to_be_visible()
    assert not Scenario.objects.exists()

    page.get_by_role("button", name="Load", exact=True).click(timeout=120_000)
    expect(page.get_by_role("row", name="Bart Baert")).to_contain_text("1800 Vilvoorde")
    plan = hand_plan_of(Scenario.objects.get())
    assert (plan.has_guessed_days, plan.faults, plan.unserved) == (True, (), ())


def test_picking_a_campus_keeps_her_on_her_page_of_the_list(page, log_in, planner):
    Campus.objects.bulk_create(Campus(code=f"{n}-1", name=f"School {n:02}", postcode="9000") for n in range(60))
    log_in(page, "planner")
    page.goto("/schools/campus-list/")

    page.get_by_role("button", name="Next").click()
    page.get_by_role("button", name="Add School 55").click()

    expect(page.get_by_role("row", name="School 55")).to_contain_text("added")
    assert School.objects.get().code == "55-1"
