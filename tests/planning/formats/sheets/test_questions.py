"""Sheets as people really type them: each cell is read as meant, asked about, or refused."""

from datetime import time, timedelta

import pytest
import xlwt
from django.utils import translation
from odf.opendocument import load
from odf.style import Style, TextProperties
from odf.table import TableCell, TableRow
from openpyxl.styles import Font

from planning.formats.sheets.columns import times
from planning.formats.sheets.columns.matches import Matches
from planning.formats.sheets.findings import UnreadableError
from planning.formats.sheets.messages.describe import describe
from tests.workbooks import csv_file, csv_files, institute, notes_of, ods, read, saved, table, xlsx

HEAD = "Leerling|School|Adres|Ondersteuner"
LOTTE = "Lotte Maes|De Linde|Kerkstraat 1, 9000 Gent|Ann Smet"
WOUT = "Wout Aerts|De Wilg|Dorp 4, 9300 Aalst|Bo Jacobs"


def sheet(*lines):
    return csv_file("Blad1", table("\n".join(lines)))


def loaded(*files, **options):
    reading = read(*files, **options)
    assert reading.findings.errors == []
    return reading.contents


def answered(file, code, number):
    findings = read(file).findings
    key = next(one.question.key for one in findings.errors + findings.notes if one.code == code)
    return loaded(file, matches=Matches(answers={key: str(number)}))


def remarks(file):
    return [(note.code, note.spot.row) for note in notes_of(read(file)) if not note.code.startswith("assumed")]


def errors(file):
    return [(error.code, error.spot.row, bool(error.question)) for error in read(file).findings.errors]


def names(contents):
    return [pupil.name for pupil in contents.pupils.values()]


def terms(contents):
    return [(one.visits, one.split or one.hours) for one in contents.pupils.values()]


def marked_xlsx(rows):
    def change(book):
        book["A"].row_dimensions[2].hidden = True
        book["A"]["A3"].font = Font(strike=True)
        book["A"]["E4"] = "#REF!"

    return xlsx({"A": rows}, change=change)


def marked_xls(rows):
    book = xlwt.Workbook()
    page = book.add_sheet("A", cell_overwrite_ok=True)
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            page.write(number, column, cell, xlwt.easyxf("font: struck_out on" * (number == 2)))
    page.row(1).hidden = True
    page.row(3).set_cell_error(4, "#REF!")
    return saved("book.xls", book)


def marked_ods(rows, tmp_path):
    (path := tmp_path / "book.ods").write_bytes(ods({"A": rows}).content)
    book = load(path)
    book.automaticstyles.addElement(struck := Style(name="struck", family="table-cell"))
    struck.addElement(TextProperties(textlinethroughstyle="solid"))
    lines = book.getElementsByType(TableRow)
    lines[1].setAttribute("visibility", "filter")
    lines[2].firstChild.setAttribute("stylename", "struck")
    lines[3].removeChild(lines[3].lastChild)
    lines[3].addElement(TableCell(formula="of:=1/0"))
    return saved("book.ods", book)


@pytest.mark.parametrize("make", [marked_xlsx, marked_xls, marked_ods])
def test_hidden_and_struck_rows_and_failed_formulas_are_seen_in_every_format(make, tmp_path):
    rows = table(f"{HEAD}|Uren\n{LOTTE}|1\n{WOUT}|1\n{LOTTE.replace('Lotte', 'Noor')}|1")
    file = make(rows, tmp_path) if make is marked_ods else make(rows)

    assert (remarks(file), errors(file)) == ([("hidden_rows", 2), ("struck_rows", 3)], [("formula_error", 4, False)])
    assert names(read(file).contents) == ["Lotte Maes", "Noor Maes"]


@pytest.mark.parametrize(
    ("line", "code"),
    [("Totaal uren||||5", "total_rows"), ("|||Ann Smet Totaal|3", "total_rows"), ("Regio Gent||||", "remark_rows")],
)
def test_a_row_that_is_nobody_is_left_out_and_named(line, code):
    file = sheet(f"{HEAD}|Uren", f"{LOTTE}|2", line, f"{WOUT}|1")

    assert (names(loaded(file)), remarks(file)) == (["Lotte Maes", "Wout Aerts"], [(code, 3)])


def test_last_years_sheet_is_left_out_unless_she_says_otherwise():
    file = xlsx({"2025-26": table(f"{HEAD}\n{WOUT}"), "2026-27": table(f"{HEAD}\n{LOTTE}")})

    assert names(loaded(file)) == ["Lotte Maes"]
    assert names(answered(file, "second_sheet", 1)) == ["Wout Aerts", "Lotte Maes"]


@pytest.mark.parametrize(
    ("cell", "hours"),
    [
        ("2 lestijden", 2),
        ("1u30", 1.5),
        ("1½", 1.5),
        ("100 min", 2),
        ("0:50", 1),
        (time(2), 2),
        (timedelta(hours=1), 1),
    ],
)
def test_hours_as_people_write_them(cell, hours):
    header, row = table(f"{HEAD}|Uren\n{LOTTE}")
    file = csv_file("A", [header, [*row, cell]]) if isinstance(cell, str) else xlsx({"A": [header, [*row, cell]]})

    assert terms(loaded(file)) == [(1, hours)]


def test_she_is_told_that_hours_are_a_visits_and_can_say_that_they_are_a_weeks():
    file = sheet(f"{HEAD}|Uren|Dagen", f"{LOTTE}|4|ma, do")

    assert (terms(loaded(file)), terms(answered(file, "whose_hours", 2))) == ([(2, 4)], [(2, 2)])


@pytest.mark.parametrize(("week", "expected"), [("2|||2|", (2, 2)), ("|3|||", (1, 3)), ("1|||2|", (2, (2, 1)))])
def test_hours_under_weekdays(week, expected):
    assert terms(loaded(sheet(f"{HEAD}|ma|di|wo|do|vr", f"{LOTTE}|{week}"))) == [expected]


def test_a_word_under_a_weekday_is_no_visit_until_she_says_so():
    file = sheet(f"{HEAD}|ma|di|wo|do|vr", f"{LOTTE}|x|afwezig||9:00|vm")

    assert errors(file) == [("unclear_mark", 2, True)]
    assert [visit.day for visit in answered(file, "unclear_mark", 2).hand_plan.visits] == [0, 3, 4]


def test_hours_merged_across_days_count_for_each():
    rows = table("naam|postcode|ma|di|wo|do|vr|niveaus|noden\nAnn|9000|6u|||||alle|alle")

    assert loaded(xlsx({"TAs": rows}, [("TAs", 1, 2, 1, 5)])).assistants["T01"].hours == (6, 6, 6, 6, 0)


@pytest.mark.parametrize("nobody", ["0", "nog te bepalen"])
def test_a_placeholder_is_no_assistant(nobody):
    file = sheet(HEAD, LOTTE.replace("Ann Smet", nobody), WOUT)

    assert ([one.name for one in loaded(file).assistants.values()], remarks(file)) == (["Bo Jacobs"], [("nobody", 2)])


@pytest.mark.parametrize(
    "header",
    [
        "Leerling||School||Ondersteuner||\nNaam|Voornaam|Naam|Adres|Naam|Voornaam|Postcode",
        "Leerling||School|Adres|Ondersteuner||\nNaam|Voornaam|||Naam|Voornaam|Postcode",
        "Naam leerling|Voornaam leerling|School|Adres|Naam ondersteuner|Voornaam ondersteuner|Postcode ondersteuner",
    ],
)
def test_first_names_and_postcodes_go_with_their_group(header):
    contents = loaded(sheet(header, "Maes|Lotte|De Linde|Kerkstraat 1, 9000 Gent|Smet|Ann|2000"))

    places = [(one.name, one.address.postcode) for one in (*contents.schools.values(), *contents.assistants.values())]
    assert (names(contents), places) == (["Lotte Maes"], [("De Linde", "9000"), ("Ann Smet", "2000")])


def test_a_pupil_on_two_rows_is_one_if_they_are_merged_or_she_says_so():
    rows = table(f"{HEAD}|Uren|Dag\n{LOTTE}|2|ma\n{LOTTE}|1|do")

    assert terms(loaded(xlsx({"A": rows}, [("A", 1, 0, 2, 0)]))) == [(2, (2, 1))]
    assert terms(loaded(csv_file("A", rows))) == [(1, 2), (1, 1)]
    assert terms(answered(csv_file("A", rows), "namesakes", 2)) == [(2, (2, 1))]


@pytest.mark.parametrize(
    "lines",
    [
        ("Leerling|Adres|School|Postcode school", "Lotte|Thuisweg 5|De Linde|9000"),
        ("Leerling|Postcode|Woonplaats|School|Adres school", "Lotte|9800|Deinze|De Linde|9000 Gent"),
        ("Leerling|Adres leerling|School|Postcode school", "Lotte|Thuisweg 5, 9800 Deinze|De Linde|9000"),
    ],
)
def test_a_pupils_address_beside_the_schools_is_not_stored(lines):
    assert [one.address[:2] for one in loaded(sheet(*lines)).schools.values()] == [("", "9000")]


def test_an_address_that_differs_for_each_pupil_of_a_school_is_not_taken_for_the_schools():
    rows = (f"Pupil {number}|De Linde|Thuisweg {number}, 9000 Gent|Ann" for number in range(3))

    assert errors(sheet(HEAD, *rows)) == [("whose_address", None, True)]


def test_addresses_that_match_none_of_the_stored_schools_are_not_taken_for_theirs():
    homes = sheet(HEAD, "Lotte Maes|De Linde|Thuisweg 1, 9000 Gent|Ann", "Wout Aerts|De Wilg|Thuisweg 2, 9300 Aalst|Bo")

    (error,) = read(homes, stored=loaded(sheet(HEAD, LOTTE, WOUT))).findings.errors

    assert error.code == "whose_address"


@pytest.mark.parametrize(
    ("line", "address", "asked"),
    [
        ("Kerkstraat 1, 9000 Gent bus 3", ("Kerkstraat 1 bus 3", "9000", "Gent"), []),
        ("9100 Sint-Niklaas, Kaai 12", ("Kaai 12", "9100", "Sint-Niklaas"), []),
        ("Zeelaan 2, 8660 DE PANNE, België", ("Zeelaan 2", "8660", "DE PANNE"), []),
        ("Rue du Pont 1, 5352 Perwez-Haillot", ("Rue du Pont 1", "5352", "Perwez-Haillot"), []),
        ("Chaussée de Mons 1500, Anderlecht", ("Chaussée de Mons 1500", "1070", "Anderlecht"), [("town_only", 2)]),
        ("Markt 1, 3900 Deinze", ("Markt 1", "3900", "Deinze"), [("other_town", 2)]),
    ],
)
def test_addresses(line, address, asked):
    file = sheet(HEAD, f"Lotte|De Linde|{line}|Ann")

    assert (loaded(file).schools["S001"].address, remarks(file)) == (address, asked)


@pytest.mark.parametrize(
    "line", ["Markt 1, 4700 AB Roosendaal", "Markt 1, 4700 Roosendaal, Nederland", "L-4700 Pétange"]
)
def test_a_foreign_postcode_is_not_belgian(line):
    assert errors(sheet(HEAD, f"Lotte|De Linde|{line}|Ann")) == [("unknown_postcode", 2, False)]


def test_near_twins_raise_a_question():
    schools = sheet(HEAD, LOTTE, "Noor|De Linde|Kerkstr. 1, 9000 Gent|Ann Smet")
    assistants = sheet(HEAD, "Noor|De Linde|9000|H. Nijs", "Sam|De Linde|9000|Hilde Nijs")

    assert (remarks(schools), len(loaded(schools).schools), len(answered(schools, "twins", 2).schools)) == (
        [("twins", 3)],
        1,
        2,
    )
    assert (remarks(assistants), len(loaded(assistants).assistants)) == ([("twins", 2)], 2)
    assert [one.name for one in answered(assistants, "twins", 1).assistants.values()] == ["Hilde Nijs"]


def test_the_flemish_types_are_added_in_one_step_and_two_in_a_cell_are_no_new_need():
    file = sheet(f"{HEAD}|Type", f"{LOTTE}|type 9, type 4", f"{WOUT}|7")
    assert errors(file) == [("flemish_types", 2, True)]

    contents = answered(file, "flemish_types", 1)

    assert contents.needs[3:] == ["basisaanbod", "type 2", "type 3", "type 4", "type 6", "type 7", "type 9"]
    assert [one.need for one in contents.pupils.values()] == ["type 9", "type 7"]


def test_a_suggested_need_is_named_in_her_language():
    sheets = institute()
    sheets["Pupils"][1][4] = "autsime"

    with translation.override("nl"):
        (message,) = describe(read(*csv_files(sheets)).findings.errors)

    assert "autisme" in message.fix


@pytest.mark.parametrize(
    ("text", "likely"),
    [
        ("ma 13:15 logo", "mon 13:15-14:05"),
        ("do vm turnen; vr", "thu morning; fri"),
        ("di 10u20 tot 12u zwemmen", "tue 10:20-12:00"),
        ("na 14u", "14:00-24:00"),
        ("ma-wo namiddag", "mon afternoon; tue afternoon; wed afternoon"),
        ("turnen", None),
    ],
)
def test_of_times_in_her_own_words_she_is_offered_a_reading(text, likely):
    with pytest.raises(UnreadableError) as raised:
        times.spans(text)

    assert (raised.value.likely, raised.value.choices[-1]) == (likely, "")


@pytest.mark.parametrize("language", ["en", "nl", "fr"])
def test_a_morning_ends_at_the_lunch_of_each_rows_own_school(language):
    sheets = institute()
    extras = {
        "Schools": [["lunch from", "not during"], ["12:50", "vr nm"], ["", ""]],
        "Pupils": [["not during"], ["vr vm"], ["vr vm"], [""]],
    }
    for name, cells in extras.items():
        sheets[name] = [[*row, *more] for row, more in zip(sheets[name], cells, strict=True)]
    sheets["Classes"] = table("school|class|not during\nS1|3A|wo vm")

    with translation.override(language):
        contents = loaded(*csv_files(sheets))

    assert [contents.pupils[code].not_during for code in ("P1", "P2")] == [((4, 0, 770),), ((4, 0, 725),)]
    assert contents.schools["S1"].not_during == ((4, 770, 1440),)
    assert [one.not_during for one in contents.classes.values()] == [((2, 0, 770),)]
