"""Sheets as people type them: each cell is read as meant, or she is asked."""

from datetime import date, time

import pytest
import time_machine
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from planning.formats.sheets.files import File, unpacked
from planning.imports.changes import Changes
from planning.imports.services import preview
from planning.models import Absence, Assistant, Enrolment, Need, Pupil, School
from planning.plans.queries import hand_plan_of
from planning.scenarios.snapshots import problem_of
from tests.planning.imports.looking import HEAD, LOTTE, WOUT, asked, assert_changes_nothing, sheet, terms, told, visits
from tests.workbooks import centre, csv_file, flat, institute, load, read, table, xlsx

pytestmark = pytest.mark.usefixtures("quick")
WEEK = "ma|di|wo|do|vr"


def names(model):
    return list(model.objects.values_list("name", flat=True))


def test_all_cells_that_cannot_be_read_come_at_once_and_can_be_corrected():
    sheets = institute()
    sheets["TAs"][1][2] = "h at example"
    sheets["TAs"][1][7:9] = [2.25, "#DIV/0!"]
    sheets["Schools"][2][3:] = [9999.0, "", "", ""]
    sheets["Pupils"][1][2] = "S3"
    sheets["Pupils"][2][5:] = [date(2026, 2, 1), ""]
    sheets["Plan"][1][1] = "sat"
    sheets["Distances"][1][2] = "far"
    mended = {"h at example": "h@example.org", "2.25": "4", "#DIV/0!": "4", "9999": "3000", "“S3”": "S1"}
    mended |= {"into a date": "1", "is empty": "2", "“sat”": "mon", "“far”": "25"}
    assert len(asked([xlsx(sheets)])) == len(mended)
    assert hand_plan_of(load([xlsx(sheets)], answers=mended, clock=False)).total_m == 46_750
    assert_changes_nothing([xlsx(sheets)])


def test_one_correction_holds_for_equal_cells_and_for_later_files():
    files = sheet(f"{HEAD}|Turnen", f"{LOTTE}|di 10u-11u4", f"{WOUT}|di 10u-11u4")
    assert [one.where for one in read(files).findings.open] == ["Blad1.csv, rows 2, 3, column E (Turnen)"]
    load(files, answers={"11u4": "di 10u-11u40"})
    load(sheet(f"Klas|{HEAD}|Turnen", f"3A|{WOUT}|di 10u-11u4"), "2027")
    assert [one.not_during for one in Enrolment.objects.all()] == [[[1, 600, 700]]] * 3


def test_of_two_columns_for_one_thing_she_chooses_one():
    sheets = {"Schools": table("name|postcode|start|start\nLinde|9000|8:30|8:45")}
    assert "More than one column" in asked(sheets)[0]
    load(sheets, answers={"More than one column": "D: start"})
    assert School.objects.get().day_start == time(8, 45)


def test_a_missing_column_gets_one_value_or_one_for_each_row():
    sheets = institute()
    sheets["Pupils"] = [row[:3] + row[4:6] for row in sheets["Pupils"]]
    answers = {"column for “level”": "primary", "column for “hours”": "each row"}
    questions = read(sheets, answers=answers).findings.open
    assert [one.where for one in questions] == [f"Pupils.csv, row {row}, column (hours)" for row in (2, 3, 4)]
    scenario = load(sheets, answers=answers | {"is empty": "1.5"})
    assert terms(scenario) == [(2, 1.5), (1, 1.5), (1, 1.5)]
    assert {one.level.name for one in scenario.enrolments.all()} == {"primary"}
    assert_changes_nothing(sheets)


def test_an_unknown_column_is_a_question_while_a_needed_one_is_missing_and_can_always_be_matched():
    sheets = institute()
    sheets["Pupils"] = [[*row, "3A"] for row in sheets["Pupils"]]
    sheets["Pupils"][0][2], sheets["Pupils"][0][-1] = "Where", "Form"
    assert len(asked(sheets)) == 3
    assert "left out: Form." in told(sheets, answers={"“Where”": "school"})
    scenario = load(sheets, answers={"“Where”": "school", "“Form”": "class"})
    assert scenario.enrolments.values_list("school__code", "class_name").get(pupil__code="P3") == ("S2", "3A")


def test_a_school_without_an_address_column_is_asked_for_its_address():
    sheets = {
        "Scholen": table("School|Schooluren\nDe Linde|8u30-15u30"),
        "A": table("Leerling|School|TA\nLo|De Linde|An"),
    }
    load(sheets, answers={"Nothing says where": "Kerkstraat 1, 9000 Gent"})
    assert School.objects.values_list("street", "postcode").get() == ("Kerkstraat 1", "9000")


@pytest.mark.parametrize(
    ("line", "answers", "stored"),
    [
        ("Linde,Markt 1, bus 2,9000,51.05,3.72", ["street: Markt 1, bus 2"], [("Markt 1, bus 2", 51.05, 3.72)]),
        ("Linde,Markt 1,9000,51,05,3,72", ["lat: 51,05", "lon: 3,72"], [("Markt 1", 51.05, 3.72)]),
        ("Linde,Markt 1,9000,51.05,3.72,ask Jo", ["Leave out the cells past the header"], [("Markt 1", 51.05, 3.72)]),
        ("Linde,Markt 1,9000,51.05,3.72,ask Jo", ["Leave the row out"], []),
    ],
)
def test_an_overlong_row_is_mended_by_saying_which_cell_was_split(line, answers, stored):
    files = unpacked([File("Schools.csv", f"name,street,postcode,lat,lon\nWilg,Dorp 4,9300,,\n{line}".encode())])
    given = {}
    for answer in answers:
        (question,) = preview(None, files, None, given).findings.open
        given[question.slot] = next(key for key, label in question.choices.items() if label == answer)
    reading = preview(None, files, None, given)
    assert reading.findings.open == []
    assert [(one["street"], one["lat"], one["lon"]) for one in reading.store[School].values()][1:] == stored


def test_remarks_about_an_assistant_are_kept_as_a_note():
    team = {"Team": table("Naam|Postcode|Opdracht|Niveaus|Noden|Opm.|Info\nAnn|9000|11/22|alle|alle|Bel eerst|Nieuw")}
    assert load(team).assistant_terms.get().note == "Bel eerst; Nieuw"


@pytest.mark.parametrize(("name", "column"), [("Pupils", 2), ("Pupils", 6), ("TAs", 9), ("TAs", 13), ("Plan", 0)])
def test_a_missing_column_is_one_error(name, column):
    sheets = institute()
    for row in sheets[name]:
        del row[column]
    (message,) = asked(sheets)
    assert message.startswith(f"{name}.csv, row 1: There is no column")


@pytest.mark.parametrize(
    ("columns", "cells", "meant"),
    [
        ("Uren", "2 lestijden", (1, 2)),
        ("Uren", "1u30", (1, 1.5)),
        ("Uren per bezoek|Bezoeken", "1.5E+00|2,00E+00", (2, 1.5)),
        ("Uren", "100 min", (1, 2)),
        ("Uren", "2 + 1", (2, [2, 1])),
        ("Uren", "2 x 2u", (2, 2)),
        ("LT/week", "2 (om de 14d)", (0.5, 2)),
        ("Uren per week|Bezoeken", "3|2x", (2, [2, 1])),
        ("Uren per week|Dagen", "4|ma, do", (2, 2)),
        ("Uren per bezoek|Frequentie", "1|2x per week", (2, 1)),
        ("Uren per bezoek|Bezoeken per week", "1,5 om de 2 weken|1", (0.5, 1.5)),
        (WEEK, "1|||2|", (2, [2, 1])),
        (f"Uren per bezoek|{WEEK}", "2|1|0|0|1|0", (2, 2)),
        (WEEK, "WAAR|ONWAAR|-|✅|", (2, 1)),
    ],
)
def test_visits_and_hours_that_the_file_settles_raise_no_question(columns, cells, meant):
    assert terms(load(sheet(f"{HEAD}|{columns}", f"{LOTTE}|{cells}"))) == [meant]


@pytest.mark.parametrize(
    ("columns", "cells", "question", "answer", "meant"),
    [
        ("Uren|Bezoeken", "4|2", "whole week", "whole week", [(2, 2)]),
        ("Uren|Bezoeken", "4|2", "whole week", "one visit", [(2, 4)]),
        ("Uren per week|Frequentie", "1|14-daags", "mean", "twice as long", [(0.5, 2)]),
        ("Frequentie", "om de week", "om de week", "fortnightly", [(0.5, 1)]),
        ("Nood", "taal, gehoor", "several needs", "each need", [(1, 1), (1, 1)]),
        ("Omvang", "3", "Omvang", "hours a week", [(1, 3)]),
        (WEEK, "x|afwezig|||", "afwezig", "nothing", [(1, 1)]),
        (f"Uren per bezoek|{WEEK}", "1|2||||", "other hours", "timetable", [(1, 2)]),
    ],
)
def test_nothing_is_chosen_for_her_where_the_hours_depend_on_it(columns, cells, question, answer, meant):
    files = sheet(f"{HEAD}|{columns}", f"{LOTTE}|{cells}")
    assert len(asked(files)) == 1
    assert terms(load(files, answers={question: answer})) == meant


def test_an_answer_belongs_to_its_column():
    load(
        sheet(f"{HEAD}|Bezoeken|Uren|Muziek", f"{LOTTE}|2|4|di 10u-11u"),
        answers={"whole week": "whole week", "Muziek": "not during"},
    )
    scenario = load(sheet(f"Klas|{HEAD}|Uren|Muziek|Bezoeken", f"3A|{WOUT}|6|do 9u-10u|2"), "2027")
    assert (terms(scenario), scenario.enrolments.get().not_during) == ([(2, 3)], [[3, 540, 600]])


def test_times_under_weekdays_are_starts():
    scenario = load(sheet(f"{HEAD}|{WEEK}", f"{LOTTE}|9u-10u40|||13u15-14u05|", f"{WOUT}||10u|||"))
    assert terms(scenario) == [(2, [2, 1]), (1, 1)]
    assert visits(scenario) == ["Ann 0 09:00 Lotte", "Ann 3 13:15 Lotte", "Bo 1 10:00 Wout"]
    assert not hand_plan_of(scenario).has_guessed_days


def test_columns_of_times_add_up_with_the_remarks_that_she_accepts():
    remarks = "reva op vr nm", "liefst do vm"
    files = sheet(
        f"{HEAD}|Turnen|Zwemmen|Opmerking", f"{LOTTE}|di 10u-11u|do 9u-10u|{remarks[0]}", f"{WOUT}|||{remarks[1]}"
    )
    load(files, answers={"Some remarks": "Yes"})
    assert list(Enrolment.objects.order_by("pk").values_list("not_during", "note")) == [
        ([[1, 600, 660], [3, 540, 600], [4, 725, 1440]], remarks[0]),
        ([], remarks[1]),
    ]


@pytest.mark.parametrize(
    "remark",
    ["turnen maandag laatste lesuur", "logo di tot half 11", "elke dag behalve vrijdag", "kan op maandag 9u-10u"],
)
def test_a_remark_that_would_be_misread_is_only_a_note(remark):
    load(sheet(f"{HEAD}|Opmerking", f"{LOTTE}|{remark}", f"{WOUT}|vr nm"), answers={"Some remarks": "Yes"})
    assert Enrolment.objects.get(note=remark).not_during == []


def test_a_whole_day_among_other_words_is_asked_by_itself():
    files = sheet(f"{HEAD}|Opmerking", f"{LOTTE}|mama werkt op woensdag", f"{WOUT}|niet op vrijdag")
    (question,) = asked(files, answers={"Some remarks": "Yes"})
    assert "mama werkt" in question


def test_a_date_without_a_year_lies_in_the_school_year():
    support = load(sheet(f"{HEAD}|Van|Tot", f"{LOTTE}|5/10|25 januari")).pupil_terms.get()
    assert (str(support.starts_on), str(support.ends_on)) == ("2026-10-05", "2027-01-25")


def test_a_first_load_reports_no_changed_rule():
    assert Changes(read(sheet(HEAD, LOTTE))).rules == []


@pytest.mark.parametrize("line", ["Totaal uren||||5", "|||Ann Smet Totaal|3", "Regio Gent||||", "||||3", "-----||||"])
def test_a_row_that_is_nobody_is_left_out_and_named(line):
    files = sheet(f"{HEAD}|Uren", f"{LOTTE}|2", line, f"{WOUT}|1")
    assert "row 3: This looks like a" in told(files)
    load(files)
    assert names(Pupil) == ["Lotte Maes", "Wout Aerts"]


def test_last_years_sheet_is_left_out():
    load([xlsx({"2025-26": table(f"{HEAD}\n{WOUT}"), "2026-27": table(f"{HEAD}\n{LOTTE}")})])
    assert names(Pupil) == ["Lotte Maes"]


def test_one_name_twice_is_two_visits_if_the_days_differ_and_else_a_question():
    assert terms(load(sheet(f"{HEAD}|Uren|Dag", f"{LOTTE}|2|ma", f"{LOTTE}|1|do"))) == [(2, [2, 1])]
    twice = sheet(f"{HEAD}|Uren", f"{WOUT}|2", f"{WOUT}|1")
    assert "Is it the same pupil?" in asked(twice, name="2027")[0]
    assert terms(load(twice, "2027", {"same pupil": "No"})) == [(1, 2), (1, 1)]
    assert_changes_nothing(sheet(f"{HEAD}|Uren", f"{WOUT}|1", f"{WOUT}|2"), "2027")


@time_machine.travel(date(2026, 10, 5))
def test_one_need_in_two_periods_is_planned_once():
    rows = f"L1|{LOTTE}|1|1/9/2026|31/1/2027", f"L1|{LOTTE}|2|1/2/2027|30/6/2027"
    scenario = load(sheet(f"Code|{HEAD}|Uren per bezoek|Van|Tot", *rows))
    assert (terms(scenario), len(problem_of(hand_plan_of(scenario).snapshot).pupils)) == ([(1, 1), (1, 2)], 1)


@pytest.mark.parametrize(
    "header",
    [
        "Leerling||School||Ondersteuner||\nNaam|Voornaam|Naam|Adres|Naam|Voornaam|Postcode",
        "Naam leerling|Voornaam leerling|School|Adres|Naam ondersteuner|Voornaam ondersteuner|Postcode ondersteuner",
    ],
)
def test_first_names_and_postcodes_go_with_their_group(header):
    load(sheet(header, "Maes|Lotte|De Linde|Kerkstraat 1, 9000 Gent|Smet|Ann|2000"))
    places = [(one.name, one.postcode) for one in (School.objects.get(), Assistant.objects.get())]
    assert (names(Pupil), places) == (["Lotte Maes"], [("De Linde", "9000"), ("Ann Smet", "2000")])


@pytest.mark.parametrize(
    "lines",
    [
        ("Leerling|Adres|School|Postcode school", "Lotte|Thuisweg 5|De Linde|9000"),
        (
            "Leerling|Adres leerling|Geb.datum|School|Postcode school",
            "Lotte|Thuisweg 5, 9800 Deinze|1/2/2019|De Linde|9000",
        ),
    ],
)
def test_a_pupils_address_and_date_of_birth_are_not_stored(lines):
    assert "Thuisweg" not in str([*read(sheet(*lines)).store.entries()])
    assert load(sheet(*lines)).enrolments.values_list("school__street", "school__postcode", "note").get() == (
        "",
        "9000",
        "",
    )


def test_an_address_that_differs_for_each_pupil_of_a_school_is_not_taken_for_the_schools():
    rows = (f"Pupil {number}|De Linde|Thuisweg {number}, 9000 Gent|Ann" for number in range(3))
    assert "Whose address" in asked(sheet("Leerling|School|Adres|Ondersteuner", *rows))[0]


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("Wilgenlaan 12, Beveren", {"9120", "8791"}),
        ("2300 Leiden", {"2300"}),
        ("Markt 1, 3900 Aalst", {"3900", "9300"}),
    ],
)
def test_a_place_in_doubt_is_a_question(line, offered):
    (question,) = read(sheet(HEAD, f"Lotte|De Linde|{line}|Ann")).findings.open
    assert offered <= question.choices.keys()


def test_schools_of_one_name_are_told_apart_and_twins_are_not():
    rows = [*flat(), ["Noor Nys", "De Linde", "Schoolstr. 1, 1800 Vilvoorde", "A. Aerts", *flat()[1][4:]]]
    rows[0][2] = "Adres school"
    load([csv_file("A", rows)])
    assert list(School.objects.values_list("code", "street")) == [("S001", "Schoolstraat 1"), ("S002", "Kerkstraat 2")]
    assert names(Assistant) == ["Ann Aerts", "Bart Baert"]


def test_a_slip_in_an_assistants_name_is_a_question_and_a_placeholder_is_nobody():
    files = sheet(HEAD, LOTTE, WOUT.replace("Bo Jacobs", "Ann Smit"), "Noor|De Linde|9000|0")
    assert "“0” is read as no assistant" in told(files)
    load(files, answers={"looks like": "Yes"})
    assert names(Assistant) == ["Ann Smet"]


@pytest.mark.parametrize(
    ("column", "one", "other"), [("TA email", "a@example.org", "b@example.org"), ("TA code", "A7", "A9")]
)
def test_assistants_with_one_name_are_told_apart(column, one, other):
    files = sheet(f"{HEAD}|{column}", f"{LOTTE}|{one}", f"{WOUT.replace('Bo Jacobs', 'Ann Smet')}|{other}")
    assert len({route.assistant for route in hand_plan_of(load(files)).routes}) == 2
    assert_changes_nothing(files)


def test_the_flemish_types_are_added_in_one_step_and_other_words_are_matched():
    files = sheet(f"{HEAD}|Type", f"{LOTTE}|T9", f"{WOUT}|autsime")
    scenario = load(files, answers={"Flemish types": "Add", "autsime": "autism"})
    assert names(Need)[3:] == ["basisaanbod", "type 2", "type 3", "type 4", "type 6", "type 7", "type 9"]
    assert [one.need.name for one in scenario.pupil_terms.order_by("pk")] == ["type 9", "autism"]


def test_a_scooter_is_not_taken_for_a_car_nor_a_share_for_hours():
    team = {"TAs": table("name|postcode|week hours|days off|transport|levels|needs\nAnn|9000|4/5|wo + vr|step|all|all")}
    assert len(asked(team)) == 2
    ann = load(team, answers={"step": "bike", "4/5": "17.5"}).assistant_terms.get()
    assert (ann.transport, ann.max_week_hours, ann.hours) == ("bike", 17.5, [8, 8, 0, 8, 0])


@time_machine.travel(date(2026, 10, 5))
def test_a_schools_hours_free_days_and_contacts_in_a_cell_each():
    header = "School|Postcode|Schooluren|Studiedagen|Zorgco|Mail zorgco|Directie|Niet tijdens|Opmerking"
    row = "De Linde|9000|8u30-11u45 / 13u10-15u30 (wo tot 12u)|5/10 en 27/1|"
    row += "Ida Iven|ida@example.org|Jo Joos|vr vm|Bel aan"
    load({"Scholen": table(f"{header}\n{row}")})
    school = School.objects.get()
    assert (school.lunch_start, school.lunch_end, school.wednesday_end) == (time(11, 45), time(13, 10), time(12))
    assert (school.not_during, school.note) == ([[4, 0, 705]], "Bel aan")
    assert [one.first_day for one in Absence.objects.all()] == [date(2026, 10, 5), date(2027, 1, 27)]
    contacts = {("Zorgco", "Ida Iven", "ida@example.org"), ("Directie", "Jo Joos", "")}
    assert set(school.contacts.values_list("role", "name", "email")) == contacts


@pytest.mark.parametrize(
    ("distances", "metres"),
    [
        ("km|S1|T1\nT1|1.5|\nS1||2", [[0, 2000], [1500, 0]]),
        ("S1|T1|km\n1.5|0|T1\n0|2|S1", [[0, 2000], [1500, 0]]),
        ("m|T1|S1\nT1|0|21,400\nS1|850|0", [[0, 21400], [850, 0]]),
        ("km|T1|S1\nT1|-|\nS1|2|-", [[0, 2000], [2000, 0]]),
        ("km|TA:T1|S1|X\nTA:T1|0|1|1\nS1|2|0|1\nX|1|1|0", [[0, 1000], [2000, 0]]),
        ("km|T1|T2|S1\nT1|0||1\nT2|1|0|1\nS1|1|1|0", [[0, -1, 1000], [1000, 0, 1000], [1000, 1000, 0]]),
    ],
)
def test_tables_of_distances_as_people_draw_them(distances, metres):
    reading = read(institute() | {"Distances": table(distances)})
    assert (reading.distances.metres.tolist(), reading.findings.open) == (metres, [])


@settings(max_examples=40, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.data())
def test_any_cell_gives_a_preview_or_a_message(data):
    sheets = data.draw(st.sampled_from([institute, centre, lambda: {"All": flat()}]))()
    for _ in range(3):
        row = data.draw(st.sampled_from([row for rows in sheets.values() for row in rows]))
        row[data.draw(st.integers(0, len(row) - 1))] = data.draw(
            st.text(st.characters(exclude_characters='"', codec="utf-8"), max_size=6) | st.floats()
        )
    reading = read(sheets)
    assert all(map(str, reading.findings.open or Changes(reading).effects()))


def test_a_date_that_lost_its_format_is_the_spreadsheets_number_of_the_day():
    assert load(sheet(f"{HEAD}|Vanaf", f"{LOTTE}|46412")).pupil_terms.get().starts_on == date(2027, 1, 25)
