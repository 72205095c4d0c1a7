"""However a file was saved, it reads as the clean one does, or is refused with its cause."""

import pytest
import xlwt
from django.core.exceptions import ValidationError
from django.utils import translation
from odf import opendocument
from odf.style import Style, TextProperties
from odf.table import TableCell, TableRow
from openpyxl.styles import Font

from planning.formats.sheets import files as sheet_files
from planning.formats.sheets.files import File
from planning.imports import reading as reading_module
from planning.imports.exports import write_template
from planning.models import Pupil, School
from tests.planning.imports.looking import HEAD, LOTTE, WOUT, asked, cells, told
from tests.workbooks import csv_file, csv_files, institute, ods, read, saved, table, unpacked, xls, xlsx

pytestmark = pytest.mark.usefixtures("quick")


def state(files):
    reading = read(files)
    assert list(map(str, reading.findings.open)) == []
    return list(reading.store.entries()), reading.visits, reading.distances.metres.tolist()


@pytest.mark.parametrize("make", [xlsx, xls, ods])
def test_every_kind_of_workbook_with_a_title_and_merged_cells(make):
    sheets = institute()
    sheets["Plan"][2][:2] = ["", ""]
    sheets["Plan"][3][0] = sheets["TAs"][1][8] = ""
    sheets["Pupils"][:0] = [["Pupils 2026-27", "", ""], [""]]
    merged = [("Plan", 1, 0, 3, 0), ("Plan", 1, 1, 2, 1), ("TAs", 1, 7, 1, 8), ("Pupils", 0, 0, 0, 2)]
    assert state([make(sheets, merged)._replace(name="misnamed.csv")]) == state(institute())


@pytest.mark.parametrize(
    "style",
    [
        {"separator": ";", "point": ",", "encoding": "cp1252", "line_end": "\r\n"},
        {"separator": ",", "point": ",", "encoding": "utf-8-sig"},
        {"separator": "\t", "encoding": "utf-16"},
        {"separator": "\t", "encoding": "utf-16-be"},
        {"separator": "|", "encoding": "utf-16-le", "line_end": "\r"},
        {"separator": ";", "encoding": "mac_roman", "line_end": "\r\r\n"},
        {"separator": "|", "first_line": "sep=|\r\n"},
        {"separator": ";", "point": ",", "first_line": "Export, 1 September\nBy the office, for planning\n\n"},
    ],
    ids=str,
)
def test_csv_as_people_save_it(style):
    assert state(csv_files(institute(), **style)) == state(institute())


@pytest.mark.parametrize("name", ["Michaël", "Inès", "Zoë", "François"])
def test_one_accent_in_a_windows_file_stays_as_typed(name):
    rows = table(f"{HEAD}\n{LOTTE.replace('Lotte', name)}")
    assert cells([csv_file("A", rows, ";", "cp1252")])["A"][1][0] == f"{name} Maes"


def test_she_can_name_an_encoding():
    assert "Pawe\\u0142" in unpacked([csv_file("A", [["Paweł", "x"]], encoding="cp1250")], "cp1250")[0].content.decode()


def test_case_spaces_empty_rows_and_columns_and_column_order_do_not_matter():
    def untidy(rows, keeps_order):
        header = [f" {cell.upper()}\xa0" for cell in rows[0]]
        body = [[f" {cell} " if isinstance(cell, str) else cell for cell in row] for row in rows[1:]]
        spread = [
            ["", *row[:2], "", *row[2:]] for row in (row if keeps_order else row[::-1] for row in (header, *body))
        ]
        return [[], ["", "A title"], spread[0], spread[1], [], *spread[2:], ["", ""]]

    sheets = institute()
    sheets["Plan"][1] = ["t1", "MONDAY", 1.0, "p1"]
    sheets["Pupils"][1][2:5] = ["s1", "Primary", "AUTISM"]
    sheets["Pupils"].append(["Total", "", "", "", "", 4.0, 6.0])
    nameless = {f"Blad{n}": untidy(rows, name == "Distances") for n, (name, rows) in enumerate(sheets.items())}
    assert state(nameless) == state(institute())


def test_french_headers_and_words():
    sheets = institute()
    headers = """code|nom|courriel|code postal|commune|latitude|longitude|lu|ma|me|je|ve|niveaux|besoins
        code|nom|rue|code postal|localité|latitude|longitude
        code|nom|école|niveau|besoin|visites|heures (50 min)
        assistant|jour|ordre|élève"""
    for rows, header in zip(sheets.values(), table(headers), strict=False):
        rows[0] = header
    sheets["Plan"][1][1], *sheets["TAs"][1][-2:] = "lun.", "maternel / primaire", "autisme et audition"
    assert state({f"export {n}": rows for n, rows in enumerate(sheets.values())}) == state(institute())


def test_codes_that_a_spreadsheet_turned_into_numbers_still_refer():
    schools = [["code", "name", "postcode"], ["007", "De Linde", "B-1800"]]
    pupils = table("code|name|school|level|need|visits|hours\n12|Zoë|7|primary|autism|1|1")
    reading = read([xlsx({"Schools": schools, "Pupils": pupils})])
    assert (reading.findings.open, reading.store[School]["007"]["postcode"]) == ([], "1800")


def test_notes_and_hidden_sheets_are_left_out_and_named():
    sheets = {"Notes": [["Ask about Friday"]], **institute(), "Copy": institute()["Pupils"]}
    files = [xlsx(sheets, change=lambda book: setattr(book["Copy"], "sheet_state", "hidden"))]
    assert state(files) == state(institute())
    assert "Notes: This sheet is left out. Copy: This sheet is hidden" in told(files)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b";;;\r\n;;;", "is empty"),
        (b"%PDF-1.7", "none of them"),
        (bytes(range(256)), "an encoding that we can tell"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0 cut short", "damaged"),
        (b'code,name,postcode\nS1,"De Linde,1800\nS2,Other,3000', "row 2 is not closed"),
        (b"a;b\n" * 26_000, "too large"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unreadable_files_are_refused_with_their_cause(content, cause):
    with pytest.raises(ValidationError, match=f"schools.csv: .*{cause}"):
        unpacked([File("schools.csv", content)])


@pytest.mark.parametrize("cell", ["B30000", "XFD1048576"])
def test_one_far_away_cell_is_refused(cell):
    with pytest.raises(ValidationError, match=r"may have 25,000 rows"):
        unpacked([xlsx(institute(), change=lambda book: book["Pupils"].__setitem__(cell, "x"))])


def test_limits_on_size_and_unpacked_size(monkeypatch):
    monkeypatch.setattr(sheet_files, "MAX_UNPACKED_MB", 0)
    with pytest.raises(ValidationError, match="Unpacked"):
        unpacked([xlsx(institute())])
    with pytest.raises(ValidationError, match="20 files"):
        unpacked([File("a.csv", b"a")] * 21)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"code,name,lat,lon\nS1,De Linde,50,93,4,43", "more cells than the header"),
        (b"code,name,postcode\n", "no rows below"),
    ],
)
def test_a_table_that_makes_no_sense_is_refused(content, cause):
    assert cause in asked([File("schools.csv", content)])[0]


def test_a_file_that_is_not_ours_is_told_what_was_expected():
    (message,) = asked([csv_file("towns", table("Postcode|Plaatsnaam\n1000|Brussel"))])
    assert message.endswith("Found these headers: Postcode, Plaatsnaam.")


def test_too_many_pupils_are_refused_before_any_row_is_read(monkeypatch):
    monkeypatch.setattr(sheet_files, "MAX_PUPILS", 2)
    monkeypatch.setattr(reading_module, "rows_of", None)
    assert asked(institute())[0].startswith("A year may have 2 pupils")


@pytest.mark.parametrize("language", ["en", "nl", "fr"])
def test_the_empty_template_has_only_headers_that_we_know(language):
    with translation.override(language):
        tables = read([File("template.xlsx", write_template())]).tables
    assert [one.kind for one in tables] == [
        "assistants",
        "schools",
        "pupils",
        "classes",
        "meetings",
        "contacts",
        "plan",
    ]
    assert [heading.title for one in tables for heading in one.headings if not heading.key] == []
    assert all(len(one.by_key) == len(one.headings) for one in tables)


def marked_xlsx(rows, tmp_path):
    def change(book):
        book["A"].row_dimensions[2].hidden = True
        book["A"]["A3"].font = Font(strike=True)
        book["A"]["E4"] = "#REF!"

    return xlsx({"A": rows}, change=change)


def marked_xls(rows, tmp_path):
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
    book = opendocument.load(path)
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
    reading = read([make(table(f"{HEAD}|Uren\n{LOTTE}|1\n{WOUT}|1\n{LOTTE.replace('Lotte', 'Noor')}|1"), tmp_path)])
    questions = [(one.where, one.answer) for one in reading.findings.all if one.slot]
    assert questions == [("A, row 2", "load"), ("A, row 3", "leave"), ("A, row 4, column E (Uren)", None)]
    assert [one["name"] for one in reading.store[Pupil].values()] == ["Lotte Maes", "Noor Maes"]
