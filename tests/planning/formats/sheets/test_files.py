"""However a file was saved, it reads as the clean one does, or is refused with its cause."""

import io
import zipfile

import pytest
from django.utils import translation

from planning.formats.sheets import limits
from planning.formats.sheets.columns.matches import Matches
from planning.formats.sheets.files.grids import File
from planning.formats.sheets.messages.describe import describe
from planning.formats.sheets.records.contents import AssistantRecord, PostalAddress, PupilRecord, VisitRecord
from planning.formats.sheets.writing import write_template
from tests.workbooks import csv_file, csv_files, institute, notes_of, ods, read, table, xls, xlsx


@pytest.fixture(scope="module")
def clean():
    return read(*csv_files(institute())).contents


def assert_reads_as(clean, *files):
    reading = read(*files)
    assert reading.findings.errors == []
    assert reading.contents == clean


def refusal(*files):
    (error,) = read(*files).findings.errors
    return error.code


def test_a_clean_file_gives_these_values(clean):
    pairs = frozenset({("secondary", "language")})
    home = {"address": PostalAddress("", "3000", "Leuven"), "position": (50.87, 4.72)}
    assert clean.assistants["T2"] == AssistantRecord(
        "T2", "Bart Müller", **home, takes_part=True, hours=(0, 6, 3, 0, 0), pairs=pairs
    )
    assert clean.pupils["P1"] == PupilRecord(
        "P1", "Zoë Peeters", takes_part=True, school="S1", level="primary", need="autism", visits=2, hours=1
    )
    assert clean.hand_plan.visits[:3] == (
        VisitRecord("T1", 0, "P1"),
        VisitRecord("T1", 0, "P2"),
        VisitRecord("T1", 3, "P1"),
    )
    assert clean.distances.metres[3].tolist() == [7000, 1750, 5000, 0]


@pytest.mark.parametrize("make", [xlsx, xls, ods])
def test_every_kind_of_workbook_with_a_title_and_merged_cells(clean, make):
    sheets = institute()
    sheets["Plan"][2][:2] = ["", ""]
    sheets["Plan"][3][0] = ""
    sheets["TAs"][1][8] = ""
    sheets["Pupils"][:0] = [["Pupils 2026-27", "", ""], [""]]
    merged = [("Plan", 1, 0, 3, 0), ("Plan", 1, 1, 2, 1), ("TAs", 1, 7, 1, 8), ("Pupils", 0, 0, 0, 2)]

    assert_reads_as(clean, make(sheets, merged)._replace(name="misnamed.csv"))


@pytest.mark.parametrize(
    "style",
    [
        {"separator": ";", "point": ",", "encoding": "cp1252", "line_end": "\r\n"},
        {"separator": ",", "point": ",", "encoding": "utf-8-sig"},
        {"separator": "\t", "encoding": "utf-16"},
        {"separator": "\t", "encoding": "utf-16-be"},
        {"separator": "|", "encoding": "utf-16-le", "line_end": "\r"},
        {"separator": ";", "encoding": "cp1252", "line_end": "\r\r\n"},
        {"separator": "~", "first_line": "sep=~\r\n"},
        {"separator": ";", "point": ",", "first_line": "Export, 1 September\nBy the office, for planning\n\n"},
    ],
    ids=str,
)
def test_csv_as_people_save_it(clean, style):
    assert_reads_as(clean, *csv_files(institute(), **style))


@pytest.mark.parametrize(
    ("name", "encoding"), [("Çağla Yıldız", "cp1254"), ("Paweł", "cp1250"), ("Hélène", "cp850"), ("Zoë", "mac_roman")]
)
def test_she_can_pick_or_give_an_encoding_that_is_misread(name, encoding):
    file = csv_file("Schools", [["code", "name", "postcode"], ["S1", name, "9000"]], encoding=encoding)
    (question,) = (note.question for note in read(file).findings.notes)
    (number,) = (at for at, choice in enumerate(question.choices, 1) if encoding in choice)

    assert read(file, matches=Matches(answers={question.key: str(number)})).contents.schools["S1"].name == name
    assert read(file, encoding=encoding).contents.schools["S1"].name == name


def test_case_spaces_empty_rows_and_columns_and_column_order_do_not_matter(clean):
    def untidy(rows, keeps_order):
        header = [f" {cell.upper()}\xa0" for cell in rows[0]]
        body = [[f" {cell} " if isinstance(cell, str) else cell for cell in row] for row in rows[1:]]
        turned = [row if keeps_order else row[::-1] for row in (header, *body)]
        spread = [["", *row[:2], "", *row[2:]] for row in turned]
        return [[], ["", "A title"], spread[0], spread[1], [], *spread[2:], ["", ""]]

    sheets = institute()
    sheets["Plan"][1] = ["t1", "MONDAY", 1.0, "p1"]
    sheets["Pupils"][1][2:5] = ["s1", "Primary", "AUTISM"]
    sheets["Pupils"].append(["Total", "", "", "", "", 4.0, 6.0])
    nameless = {f"Blad{n}": untidy(rows, name == "Distances") for n, (name, rows) in enumerate(sheets.items())}

    assert_reads_as(clean, *csv_files(nameless))


@pytest.mark.parametrize(
    ("headers", "words"),
    [
        (
            """code|naam|e-mail|postcode|gemeente|lat|lon|ma|di|wo|do|vr|niveaus|noden
            code|naam|straat|postcode|gemeente|breedtegraad|lengtegraad
            code|naam|school|niveau|nood|bezoeken|uren (50 min)
            ondersteuner|dag|volgorde|leerling""",
            ("maandag", "Kleuter en lager", "autisme; gehoor"),
        ),
        (
            """code|nom|courriel|code postal|commune|latitude|longitude|lundi|mardi|mer.|jeudi|ven.|niveaux|besoins
            code|nom|rue|code postal|localité|latitude|longitude
            code|nom|école|niveau|besoin|visites|heures
            assistant|jour|ordre|élève""",
            ("lun.", "maternel / primaire", "autisme et audition"),
        ),
    ],
    ids=["Dutch", "French"],
)
def test_other_languages(clean, headers, words):
    sheets = institute()
    for rows, header in zip(sheets.values(), table(headers), strict=False):
        rows[0] = header
    sheets["Plan"][1][1], *sheets["TAs"][1][-2:] = words

    assert_reads_as(clean, *csv_files({f"export {n}": rows for n, rows in enumerate(sheets.values())}))


def test_codes_that_a_spreadsheet_turned_into_numbers_still_refer():
    schools = [["code", "name", "postcode"], ["007", "De Linde", "B-1800"]]
    pupils = table("code|name|school|level|need|visits|hours\n12|Zoë|7|primary|autism|1|1")

    contents = read(xlsx({"Schools": schools, "Pupils": pupils})).contents

    assert (contents.pupils["12"].school, contents.schools["007"].address.postcode) == ("007", "1800")


def test_notes_and_hidden_sheets_are_left_out_and_named(clean):
    sheets = {"Notes": [["Ask about Friday"]], **institute(), "Last year": institute()["Pupils"]}
    file = xlsx(sheets, change=lambda book: setattr(book["Last year"], "sheet_state", "hidden"))

    reading = read(file)

    assert reading.contents == clean
    notes = [(note.code, note.spot.sheet) for note in notes_of(reading)]
    assert notes == [("sheet_left_out", "Notes"), ("hidden_sheet", "Last year")]


def test_a_file_that_is_not_ours_is_told_what_was_expected():
    (message,) = describe(read(csv_file("towns", table("Postcode|Plaatsnaam\n1000|Brussel"))).findings.errors)

    assert str(message).startswith("towns.csv, row 1: Expected a table of pupils (name, school,")
    assert "Found these headers: Postcode, Plaatsnaam." in message.text


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (b"", "empty_file"),
        (b";;;\r\n;;;", "empty_file"),
        (b"%PDF-1.7", "not_a_spreadsheet"),
        (bytes(range(256)), "unknown_encoding"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0 cut short", "damaged"),
        (b'code,name,postcode\nS1,"De Linde,1800\nS2,Other,3000', "open_quote"),
        (b"code,name,lat,lon\nS1,De Linde,50,93,4,43", "row_too_long"),
        (b"code,name,postcode\n", "nothing_to_load"),
    ],
)
def test_unreadable_files_are_refused_with_their_cause(content, code):
    assert refusal(File("schools.csv", content)) == code


def template(language):
    with translation.override(language):
        return read(File("template.xlsx", write_template()))


@pytest.mark.parametrize(("language", "sheet"), [("en", "Pupils"), ("nl", "Leerlingen"), ("fr", "Élèves")])
def test_the_empty_template_has_only_headers_that_we_know(language, sheet):
    reading = template(language)

    assert reading.tables[2].grid.name == sheet
    assert [(one.kind, list(one.fields)) for one in reading.tables] == [
        (one.kind, list(one.fields)) for one in template("en").tables
    ]
    assert [error.code for error in reading.findings.errors] == ["nothing_to_load"]
    assert [note.code for note in reading.findings.notes] == ["no_rows"] * 4


@pytest.mark.parametrize(
    ("cell", "code"), [("B30000", "sheet_too_large"), ("CA1000000", "too_many_cells"), ("XFD1048576", "too_many_cells")]
)
def test_one_far_away_cell_is_refused(cell, code):
    assert refusal(xlsx(institute(), change=lambda book: book["Pupils"].__setitem__(cell, "x"))) == code


def test_hugely_repeated_rows_are_refused_unless_they_are_empty(clean):
    assert refusal(ods(institute(), repeats=1_000_000)) in ("sheet_too_large", "too_many_cells")
    assert_reads_as(clean, ods({name: [*rows, []] for name, rows in institute().items()}, repeats=1_000_000))


def test_more_people_than_a_plan_can_take_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_PUPILS", 2)

    assert refusal(*csv_files(institute())) == "too_many_people"


def test_limits_on_size_rows_and_unpacked_size(monkeypatch):
    monkeypatch.setattr(limits, "MB", 1_000)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", b" " * (limits.MAX_UNPACKED_MB * 1_000 + 1))
    monkeypatch.setattr(limits, "MAX_ROWS", 10)

    assert refusal(File("a.xlsx", packed.getvalue())) == "unpacks_too_large"
    assert refusal(File("a.csv", b"a" * (limits.MAX_MB * 1_000 + 1))) == "upload_too_large"
    assert refusal(File("a.csv", b"a;b\n" * 11)) == "too_many_cells"
