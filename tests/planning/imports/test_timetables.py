"""Workbooks with a timetable for each assistant, in the layouts that coordinators keep."""

from datetime import date, time

import pytest
import time_machine

from planning.formats.sheets.grids import find_grids
from planning.imports.changes import Changes
from planning.models import Meeting, Pupil, School
from planning.plans.queries import hand_plan_of
from planning.scenarios.snapshots import problem_of
from tests.planning.imports.looking import asked, assert_changes_nothing, cells, export, terms, visits
from tests.workbooks import load, read, table, xlsx
from tests.world import add_school

pytestmark = pytest.mark.usefixtures("quick")

LISTS = {
    "Caseload": table("""
        First name|Surname|School|Periods/week
        Lena|De Vos|Oak School|2
        Lena|Dumont|Elm School|1.5
        Tom|Baert|Elm School|3
        Ivy|Claes|Oak School|1"""),
    "Staff": table("Name|Postcode|Contract\nAnn Aerts|9000|18/22\nBo Jacobs|9050|11/22"),
    "Schools": table("School|Postcode\nOak School|9000\nElm School|9040"),
}
ANN = """|Monday|Tuesday|Wednesday
    8:30-9:20|Lena D. (Oak School)||off
    9:20-10:10|Lena D. (Oak School)|Tom|off
    lunch|||
    13:20-14:10|Ivy C.||off"""
BO = """|Monday|Tuesday|Wednesday
    8:30-9:20|Lena Dumont||Tom B.
    9:20-10:10|Lena Dumont||Tom B.
    lunch|||
    13:20-14:10|||"""
VISITS = ["Ann 0 08:30 Lena", "Ann 0 13:20 Ivy", "Ann 1 09:20 Tom", "Bo 0 08:30 Lena", "Bo 2 08:30 Tom"]
TERMS = [(1, 2), (1, 1.5), (2, [2, 1]), (1, 1)]


def turned(text):
    return [list(row) for row in zip(*table(text), strict=True)]


def beside(left, right):
    return [[*one, "", *other] for one, other in zip(left, right, strict=True)]


def in_french(text):
    days = text.replace("Monday|Tuesday|Wednesday", "lu|ma|me").replace("lunch", "midi").replace("off", "congé")
    return days.replace(":", "h")


def titled(title, rows):
    return [[title, *[""] * (len(rows[0]) - 1)], *rows]


def labelled(*labels, title=""):
    """Both timetables with other labels beside their three times."""
    column = [row[0] for row in table("\n".join([f"{title}|", *labels[:2], "lunch", labels[2]]))]
    grids = {"Ann": table(ANN), "Bo": table(BO)}
    return {name: [[one, *row[1:]] for one, row in zip(column, rows, strict=True)] for name, rows in grids.items()}


LAYOUTS = {
    "times that became numbers": labelled("8.3", "9.2", "13.2"),
    "numbers in two columns": {
        name: [[*one[:1], *other] for one, other in zip(rows, labelled("9.2", "10.1", "14.1")[name], strict=True)]
        for name, rows in labelled("8.3", "9.2", "13.2").items()
    },
    "a block for each day": {
        "Ann": table(ANN),
        "Bo": [[row[0], row[day]] for day in (1, 3) for row in table(BO)],
    },
    "a sheet each": {"Ann": table(ANN), "Sheet7": titled("Timetable of Bo Jacobs (11/22)", table(BO))},
    "blocks below each other": {"Week": [*titled("Ann", table(ANN)), [], *titled("B. Jacobs", table(BO))]},
    "blocks side by side": {"Week": beside(titled("Ann", table(ANN)), titled("Bo", table(BO)))},
    "blocks that share their times": {
        "Week": beside(titled("", table(ANN)), [row[1:] for row in titled("", table(BO))]),
    },
    "names in the corners": {"Week": [*table(f"Ann{ANN}"), *table(f"Bo{BO}")]},
    "one table with a column of names": {
        "Week": [
            ["Assistant", "Time", *table(ANN)[0][1:]],
            *(["Ann Aerts", *row] for row in table(ANN)[1:]),
            *(["Bo" * (not at), *row] for at, row in enumerate(table(BO)[1:])),
        ]
    },
    "names below one row of days": {"Week": [table(ANN)[0], ["Ann"], *table(ANN)[1:], ["Bo"], *table(BO)[1:]]},
    "days with dates, and ditto marks": {
        "Ann": table(ANN.replace("Monday|Tuesday", "Monday 7 September 2026|Tuesday 8 Sep")),
        "Bo": table(BO.replace("10:10|Lena Dumont||Tom B.", '10:10|"||idem')),
    },
    "a copy of a sheet": {"Ann": table(ANN), "Ann (2)": table(ANN), "Bo": table(BO)},
    "days down the side": {"Ann": turned(ANN), "Bo": turned(BO)},
    "blocks with days down the side": {"Week": [["Ann Aerts"], *turned(ANN), [], ["Bo"], *turned(BO)]},
    "French": {"Horaires": [["Horaire de Ann"], *table(in_french(ANN)), ["Horaire de Bo"], *table(in_french(BO))]},
    "starts alone": {
        name: table(text.replace("-9:20", "").replace("-10:10", "").replace("-14:10", ""))
        for name, text in (("Ann", ANN), ("Bo", BO))
    },
}
LAYOUTS["blocks that share their times"]["Week"][0][1:6] = ["Ann", "", "", "", "Bo"]


@pytest.mark.parametrize("grids", LAYOUTS.values(), ids=LAYOUTS)
def test_each_layout_gives_her_visits_at_her_times_without_a_question(grids):
    scenario = load(LISTS | grids)
    assert (visits(scenario), terms(scenario), hand_plan_of(scenario).has_guessed_days) == (VISITS, TERMS, False)
    assert list(scenario.assistant_terms.order_by("pk").values_list("max_week_hours", "hours")) == [
        (18, [8, 8, 0, 8, 8]),
        (11, [8, 8, 4, 8, 8]),
    ]
    assert_changes_nothing(LISTS | grids)


@pytest.mark.parametrize("is_on_tabs", [True, False])
def test_a_timetable_for_each_of_two_weeks(is_on_tabs):
    weeks = {"Ann week A": table(ANN), "Ann week B": table(ANN.replace("Ivy C.", ""))}
    blocks = {"Ann": [row for name, rows in weeks.items() for row in titled(name[4:], rows)]}
    scenario = load(LISTS | (weeks if is_on_tabs else blocks) | {"Bo": table(BO)})
    assert visits(scenario) == [one.replace("Ivy", "IvyA") for one in VISITS]
    assert terms(scenario) == [*TERMS[:3], (0.5, 1)]


@pytest.mark.parametrize(("answer", "visit"), [("mon 13:20", "Ann 0 13:20 Ivy"), ("tue 13:20", "Ann 1 13:20 Ivy")])
def test_she_chooses_the_day_of_a_pupil_whose_weeks_differ(answer, visit):
    sheets = LISTS | {"Ann week A": table(ANN), "Ann week B": table(ANN.replace("Ivy C.||", "|Ivy|")), "Bo": table(BO)}
    (question,) = read(sheets).findings.open
    assert [*question.choices.values()] == [f"Ann Aerts: {day} 13:20 (hours a week: 1)" for day in ("mon", "tue")]
    scenario = load(sheets, answers={"unequal weeks": answer})
    assert (visits(scenario), terms(scenario)) == (sorted({*VISITS} - {"Ann 0 13:20 Ivy"} | {visit}), TERMS)
    assert_changes_nothing(sheets)


@pytest.mark.parametrize(
    ("one", "other", "hours"),
    [("Ivy|Ivy", "Ivy|", "21"), ("Ivy|Ivy", "|", "112"), ("Ivy (fortnightly)|Ivy (fortnightly)", None, "112")],
)
def test_other_unequal_weeks_are_a_question_too(one, other, hours):
    weeks = {"Ann week A": one, "Ann week B": other} if other else {"Ann": one}
    sheets = LISTS | {name: table(f"|mon|thu\n9:00-9:50|{cells}") for name, cells in weeks.items()}
    question = next(one for one in read(sheets).findings.open if "unequal weeks" in one.text)
    assert "".join(label[-2] for label in question.choices.values()) == hours
    assert terms(load(sheets, answers={"unequal weeks": "week: 1"}))[3] == (1, 1)


@pytest.mark.parametrize(
    ("labels", "title", "answer", "starts"),
    [
        ("8.5 9.4 13", "", None, ["08:50", "13:00"]),
        ("9 10 1", "Uur", None, ["09:00", "13:00"]),
        ("8.5 9.5 13.5", "", "As hours", ["08:30", "13:30"]),
        ("8.5 9.5 13.5", "Uur", "As on a clock", ["08:50", "13:50"]),
        ("1 2 4", "", "periods", ["08:30", "11:15"]),
    ],
)
def test_numbers_beside_a_timetable_are_a_question_if_they_have_two_meanings(labels, title, answer, starts):
    sheets = LISTS | labelled(*labels.split(), title=title)
    assert len(asked(sheets)) == bool(answer)
    scenario = load(sheets, answers=answer and {"a timetable": answer})
    assert (visits(scenario)[:2], terms(scenario)) == ([f"Ann 0 {starts[0]} Lena", f"Ann 0 {starts[1]} Ivy"], TERMS)
    assert_changes_nothing(sheets)


@pytest.mark.parametrize(("labels", "answers"), [(("VM", "NM"), {}), ("12", {"numbered": "order"})])
def test_a_timetable_without_times_gives_the_days_and_leaves_the_hours_to_the_list(labels, answers):
    grid = table("|ma|di|do\n{}|Ivy, De Vos|Tom|overleg\n{}||Tom|Dumont\n|||Tom".format(*labels))
    reading = read(LISTS | {"Ann": grid}, answers=answers)
    found = sorted((one.day, one.support[0], one.start) for one in reading.visits)
    assert found == [(0, "P001", None), (0, "P004", None), (1, "P003", None), (3, "P002", None), (3, "P003", None)]
    assert "“overleg” has no time beside it" in " ".join(map(str, reading.findings.all))
    scenario = load(LISTS | {"Ann": grid}, answers=answers)
    assert (terms(scenario), scenario.pupil_terms.exclude(group="").count()) == (TERMS, 0)
    assert_changes_nothing(LISTS | {"Ann": grid})


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("|ma\n8:30|Ivy\n9:20|Tom", [[0]]),
        ("|8:30|9:20\ndi|Ivy|Tom", [[1]]),
        ("|ma|di\n8:30|Ivy|\n|Mo|\n9:20|Tom|\n10:10|Tom|", [[0, 1]]),
        ("|ma|di\n8:30|Ivy|\n9:20|Tom|woensdag\n10:10|Tom|Ivy\n11:00|Tom|Ivy", [[0, 1]]),
        ("|Monday|\n|Ann|Bo\n8:30|Ivy|Tom\n9:20|Ivy|Tom", []),
        ("Who||ma|di\nAnn|18|4|6\nBo|11|x|x", []),
    ],
)
def test_one_day_is_a_timetable_but_not_each_table_with_days_is(text, days):
    assert [[*grid.lines[0].cells] for grid in find_grids(table(text))] == days


def test_two_timetables_of_one_assistant_are_a_question():
    sheets = LISTS | {"Ann": table(ANN.replace("Ivy C.||", "|Ivy|")), "Ann (2)": table(ANN), "Bo": table(BO)}
    assert asked(sheets) == ["Ann Aerts has several timetables. Which counts?"]
    assert visits(load(sheets, answers={"several timetables": "Ann (2)"})) == VISITS


def test_lists_with_days_and_times_are_no_timetables():
    lines = (f"Team|all|{day}|13:00|14:00|Oak School" for day in ("fri", "mon", "tue"))
    load(
        LISTS | {"Ann": table(ANN), "Other": table("\n".join(["name|TAs|day|start|end|place", *lines]))},
        answers={"other hours": "list"},
    )
    assert [one.day for one in Meeting.objects.all()] == [0, 1, 4]


def test_two_rows_for_each_time_and_a_name_without_a_time():
    grid = table("""
        van|tot|ma 7/9|di 8/9
        8u30|9u20|Lena|
        ||Oak School|
        9u20|10u10|Lena|
        ||Oak School|
        13u20|14u10||
        |middag||Tom
        14u10|15u||""")
    reading = read(LISTS | {"Ann": grid})
    assert [(one.day, one.start, one.support[0]) for one in reading.visits] == [(0, 510, "P001")]
    assert "“Tom” has no time beside it" in " ".join(map(str, reading.findings.all))


def test_a_new_assistant_is_named_after_the_tab_and_not_after_any_title():
    lists = {name: rows for name, rows in LISTS.items() if name != "Staff"}
    grids = {"Ann": titled("Week of 7 September", table(ANN)), "Bo": titled("Timetable of Bo Jacobs", table(BO))}
    assert [one.assistant.name for one in load(lists | grids).assistant_terms.order_by("pk")] == ["Ann", "Bo Jacobs"]


@pytest.mark.parametrize(("answer", "staff"), [("Els", ["Ann", "Bo", "Els"]), ("Ann [", ["Ann", "Bo"])])
def test_a_timetable_adds_no_assistant_unasked_beside_those_that_the_pupils_name(answer, staff):
    caseload = [[*row, name] for row, name in zip(LISTS["Caseload"], ["TA", "Ann", "Bo", "Ann", "Ann"], strict=True)]
    sheets = {"Caseload": caseload, "Schools": LISTS["Schools"], "Els": table(ANN), "Bo": table(BO)}
    assert any("Whose timetable" in one for one in asked(sheets))
    scenario = load(sheets, answers={"Whose timetable": answer})
    assert [one.assistant.name for one in scenario.assistant_terms.order_by("pk")] == staff
    assert_changes_nothing(sheets)


def test_merged_cells_and_numbered_periods():
    grid = table("Lesuur|ma|di\n1|Ivy|\n2||Lena De Vos\n3||\n4|Tom|")
    files = [xlsx(LISTS | {"Ann": grid}, [("Ann", 2, 2, 3, 2)])]
    scenario = load(files, answers={"other hours": "list"})
    assert visits(scenario) == ["Ann 0 08:30 Ivy", "Ann 0 11:15 Tom", "Ann 1 09:20 Lena"]


def test_a_name_that_fits_several_is_asked_for_each_assistant_unless_the_list_says_whose_pupil_it_is():
    grids = {"Ann": table(ANN.replace(" (Oak School)", "")), "Bo": table(BO.replace("Lena Dumont", "Lena D."))}
    questions = read(LISTS | grids).findings.open
    assert [list(one.choices) for one in questions] == [
        ["Lena De Vos, Oak School [P001]", "Lena Dumont, Elm School [P002]"]
    ] * 2
    caseload = [[*row, name] for row, name in zip(LISTS["Caseload"], ["Who", "Ann", "Bo", "Ann", "Ann"], strict=True)]
    assert visits(load(LISTS | grids | {"Caseload": caseload})) == VISITS


def test_the_preview_shows_a_grid_as_understood_while_a_cell_is_open():
    (grid,) = read(LISTS | {"Ann": table(ANN.replace("Ivy C.", "Yvi"))}).grids
    assert (grid.title, grid.days) == ("Ann Aerts", ["mon", "tue", "wed"])
    assert grid.rows[1:] == [("9:20-10:10", [["Lena De Vos"], ["Tom Baert"], []]), ("13:20-14:10", [None, [], []])]


@time_machine.travel(date(2026, 10, 5))
def test_groups_fortnights_and_a_meeting():
    lists = LISTS | {"Caseload": [row[:3] for row in LISTS["Caseload"]]}
    grids = {
        "Ann": table("|mon|tue\n9:00-9:50|Ivy + Lena, Oak School|team meeting\n9:50-10:40||team meeting"),
        "Bo": table("|mon|tue\n9:00-9:50|Tom (even weeks) / Dumont (odd weeks)|team meeting\n9:50-10:40||team meeting"),
    }
    assert len(asked(lists | grids)) == 1
    answers = {"Where is": "Office, Markt 1, 9000 Gent"}
    changes = Changes(read(lists | grids, answers=answers))
    assert [len(one.added) for one in changes.lists if one.kind == "schools"] == [2]
    assert "Office" in changes.entries
    scenario = load(lists | grids, answers=answers)
    assert visits(scenario) == ["Ann 0 09:00 Ivy", "Ann 0 09:00 Lena", "Bo 0 09:00 LenaB", "Bo 0 09:00 TomA"]
    meeting = Meeting.objects.get()
    assert (meeting.day, meeting.start, meeting.end, meeting.is_for_all) == (1, time(9), time(10, 40), True)
    assert (meeting.school.name, meeting.school.street, School.objects.count()) == ("Office", "Markt 1", 3)
    assert meeting.school.is_office
    assert_changes_nothing(lists | grids)


def test_timetables_can_name_the_assistants_and_can_come_alone():
    lists = {name: rows for name, rows in LISTS.items() if name != "Staff"}
    scenario = load(lists | LAYOUTS["a sheet each"])
    assert visits(scenario) == VISITS
    load({"Ann": table(ANN.replace("Ivy C.||", "|Ivy|"))})
    assert set(visits(scenario)) ^ set(VISITS) == {"Ann 0 13:20 Ivy", "Ann 1 13:20 Ivy"}


@time_machine.travel(date(2026, 10, 5))
def test_a_waiting_list_is_not_planned_until_he_moves_to_the_caseload():
    waiting = table("Referred on|Pupil|School|Requested|Priority|Status\n3/6/2026|Otis Nys|Oak School|2h|high|no place")
    sheets = LISTS | LAYOUTS["a sheet each"] | {"Waiting list": waiting}
    scenario = load(sheets)
    otis = scenario.pupil_terms.exclude(waiting_since=None).get()
    assert (otis.waiting_since, otis.hours, otis.priority, otis.enrolment.note) == (
        date(2026, 6, 3),
        2,
        True,
        "no place",
    )
    assert (len(problem_of(hand_plan_of(scenario).snapshot).pupils), visits(scenario)) == (4, VISITS)
    assert "2026-06-03" in cells(export(scenario))["Pupils"][5]
    load(sheets | {"Waiting list": waiting[:1], "Caseload": [*LISTS["Caseload"], ["Otis", "Nys", "Oak School", 2.0]]})
    assert list(scenario.pupil_terms.values_list("waiting_since", flat=True)) == [None] * 5


@pytest.mark.parametrize("language", ["en", "nl", "fr"])
def test_offices_teachers_teams_and_the_hours_of_a_meeting_come_through_a_workbook(world, language):
    office = add_school("O1", "Office", 50.9, 4.5, is_office=True)
    times = {"day": 1, "start": time(13), "end": time(15)}
    Meeting.objects.create(scenario=world.scenario, name="Team", school=office, is_for_all=True, hours=1.5, **times)
    for pupil, audience in ((world.rosa, "teacher"), (world.sam, "team")):
        Pupil.objects.filter(pk=pupil.pk).update(audience=audience)
    files = export(world.scenario, language)
    assert_changes_nothing(files, world.scenario.name)
    Pupil.objects.update(audience="pupil")
    School.objects.update(is_office=False)
    Meeting.objects.all().delete()
    world.scenario.delete()

    meeting = load(files).meetings.get()
    assert (meeting.hours, meeting.school) == (1.5, School.objects.get(is_office=True))
    assert [*Pupil.objects.order_by("code").values_list("audience", flat=True)] == ["pupil", "pupil", "teacher", "team"]


@pytest.mark.parametrize(
    ("answer", "starts"), [("At the times", ["08:30", "13:20"]), ("As much earlier", ["08:45", "13:15"])]
)
def test_she_says_whether_a_visit_outside_the_schools_hours_keeps_its_time(answer, starts):
    schools = table("School|Postcode|School hours\nOak School|9000|8:45-12:20, 13:15-15:40\nElm School|9040|")
    assert len(asked(LISTS | LAYOUTS["a sheet each"] | {"Schools": schools})) == 1
    scenario = load(LISTS | LAYOUTS["a sheet each"] | {"Schools": schools}, answers={"earlier or later": answer})
    assert visits(scenario) == [f"Ann 0 {starts[0]} Lena", f"Ann 0 {starts[1]} Ivy", *VISITS[2:]]
