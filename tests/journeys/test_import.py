from playwright.sync_api import expect

from planning.models import Campus, Scenario, School
from tests.planning.imports.looking import visits
from tests.planning.imports.test_timetables import ANN, BO, LISTS, VISITS
from tests.workbooks import table, xlsx


def test_from_her_own_workbook_to_her_own_timetable(page, log_in, planner, built_ins, tmp_path):
    sheets = LISTS | {"Ann": table(ANN.replace("Ivy C.", "Yvi")), "Bo": table(BO)}
    gym = ["Gym", "tue 10u-11u4", "", "tue 10u-11u4", ""]
    sheets["Caseload"] = [[*row, cell] for row, cell in zip(LISTS["Caseload"], gym, strict=True)]
    (path := tmp_path / "team.xlsx").write_bytes(xlsx(sheets).content)
    log_in(page, "planner")
    page.goto("/import/")
    page.get_by_label("Name of the school year").fill("2026-27")
    page.get_by_label("Workbook, or one or more CSV files").set_input_files(path)
    page.get_by_role("button", name="Check the file").click()
    expect(page.get_by_role("row", name="13:20-14:10").first).to_contain_text("needs an answer")
    page.get_by_role("group", name="11u4").get_by_role("textbox").fill("tue 10u-11u40")
    page.get_by_role("group", name="Yvi").get_by_role("textbox").fill("Ivy")
    page.get_by_role("button", name="Use these answers").click()

    expect(page.get_by_role("row", name="13:20-14:10").first).to_contain_text("Ivy Claes")
    expect(page.get_by_role("row", name="Tom Baert").first).to_contain_text("tue 10:00-11:40")
    assert not Scenario.objects.exists()
    page.get_by_role("button", name="Load", exact=True).click()
    expect(page.get_by_text("The file is loaded.")).to_be_visible()
    assert visits(Scenario.objects.get()) == VISITS


def test_picking_a_campus_keeps_her_on_her_page_of_the_list(page, log_in, planner):
    Campus.objects.bulk_create(Campus(code=f"{n}-1", name=f"School {n:02}", postcode="9000") for n in range(60))
    log_in(page, "planner")
    page.goto("/schools/campus-list/")

    page.get_by_role("button", name="Next").click()
    page.get_by_role("button", name="Add School 55").click()

    expect(page.get_by_role("row", name="School 55")).to_contain_text("added")
    assert School.objects.get().code == "55-1"
