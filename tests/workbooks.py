"""A small institute as sheets, and makers of files from sheets. All people are invented."""

import csv
import io

import openpyxl
import xlwt
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import CoveredTableCell, Table, TableCell, TableRow
from odf.text import P

from planning.formats.sheets.files import File, unpacked
from planning.imports import services


def table(text):
    """Rows from lines with | between the cells. What looks like a number is one, as in a spreadsheet."""

    def cell(word):
        return float(word) if word.replace(".", "", 1).isdigit() else word

    return [[cell(word.strip()) for word in line.split("|")] for line in text.strip().splitlines()]


def institute():
    """The plan drives 21.5 + 22 + 3.25 km."""
    return {
        "TAs": table("""
            code|name|email|postcode|town|lat|lon|mon|tue|wed|thu|fri|levels|needs
            T1|Hélène Aerts|h@example.org|1800|Vilvoorde|50.92|4.41|4|4|0|4|0|nursery, primary|autism, hearing
            T2|Bart Müller||3000|Leuven|50.87|4.72|0|6|3|0|0|secondary|language"""),
        "Schools": table("""
            code|name|street|postcode|town|lat|lon
            S1|De Linde|Schoolstraat 1|1800|Vilvoorde|50.93|4.43
            S2|Sint-Jozef|Kerkstraat 2|3000|Leuven|50.88|4.7"""),
        "Pupils": table("""
            code|name|school|level|need|visits|hours
            P1|Zoë Peeters|S1|primary|autism|2|1
            P2|Léa D'Hondt|S2|nursery|hearing|1|2
            P3|Sam Smets|S2|secondary|language|1|3"""),
        "Plan": table("""
            TA|day|order|pupil
            T1|mon|1|P1
            T1|mon|2|P2
            T1|thu|1|P1
            T2|tue|1|P3"""),
        "Distances": table("""
            km|T1|T2|S1|S2
            T1|0|25|10.5|6
            T2|26|0|24|1.5
            S1|11.5|23|0|4
            S2|7|1.75|5|0"""),
    }


def flat():
    return table("""
        Leerling|School|Adres|Ondersteuner|Niveau|Nood|Bezoeken|Uren per bezoek
        Zoë Peeters|De Linde|Schoolstraat 1, 1800 Vilvoorde|Ann Aerts|lager|autisme|2|1
        Léa Claes|De Linde|Kerkstraat 2, 3000 Leuven|Ann Aerts|lager|gehoor|1|2
        Sam Smets|De Linde|Schoolstraat 1, 1800 Vilvoorde|Bart Baert|lager|autisme|1|2""")


def xlsx(sheets, merged=(), change=lambda workbook: None):
    """`merged` holds (sheet, top, left, bottom, right), counted from 0."""
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        page = workbook.create_sheet(name)
        for row in rows:
            page.append([None if cell == "" else cell for cell in row])
    for name, top, left, bottom, right in merged:
        workbook[name].merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    change(workbook)
    return saved("book.xlsx", workbook)


def xls(sheets, merged=()):
    workbook = xlwt.Workbook()
    for name, rows in sheets.items():
        page = workbook.add_sheet(name, cell_overwrite_ok=True)
        for top, left, bottom, right in (span[1:] for span in merged if span[0] == name):
            page.merge(top, bottom, left, right)
        for number, row in enumerate(rows):
            for column, cell in enumerate(row):
                page.write(number, column, cell)
    return saved("book.xls", workbook)


def ods(sheets, merged=(), repeats=1):
    """`repeats` is how often each sheet's last row is said to occur."""
    document = OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        page = Table(name=name)
        for number, row in enumerate(rows):
            line = TableRow(numberrowsrepeated=repeats if row is rows[-1] else 1)
            for column, value in enumerate(row):
                line.addElement(_ods_cell(value, number, column, [span[1:] for span in merged if span[0] == name]))
            page.addElement(line)
        document.spreadsheet.addElement(page)
    return saved("book.ods", document)


def csv_file(name, rows, separator=",", encoding="utf-8", line_end="\n", point=".", first_line=""):
    text = io.StringIO()
    written = (
        [f"{cell:.12g}".replace(".", point) if isinstance(cell, float) else cell for cell in row] for row in rows
    )
    csv.writer(text, delimiter=separator, lineterminator=line_end).writerows(written)
    return File(f"{name}.csv", (first_line + text.getvalue()).encode(encoding))


def csv_files(sheets, **style):
    return [csv_file(name, rows, **style) for name, rows in sheets.items()]


def read(files, name="2026", answers=None, **options):
    """Saves nothing. `files` may be sheets. `answers` has, by a part of an open question, the label or text to give."""
    files = unpacked(csv_files(files) if isinstance(files, dict) else files)
    given, left = {}, dict(answers or {})
    while True:
        reading = services.preview(None, files, services.scenario_named(name), given, **options)
        asked = [(one, part) for one in reading.findings.all if one.slot for part in left if part in one.text]
        if not asked:
            assert not left, f"never asked: {left}, but: {list(map(str, reading.findings.open))}"
            return reading
        for one, part in asked:
            given[one.slot] = next((key for key, label in one.choices.items() if left[part] in label), left[part])
        left = {part: answer for part, answer in left.items() if part not in [used for _one, used in asked]}


def load(files, name="2026", answers=None, remove_absent=False, **options):
    reading = read(files, name, answers, **options)
    assert not reading.findings.open, list(map(str, reading.findings.open))
    return services.load(None, reading, name, remove_absent)[0]


def _ods_cell(value, row, column, spans):
    is_number = isinstance(value, float)
    cell = TableCell(valuetype="float", value=value) if is_number else TableCell(valuetype="string")
    cell.addElement(P(text=str(value)))
    for top, left, bottom, right in spans:
        if (row, column) == (top, left):
            cell.setAttribute("numberrowsspanned", bottom - top + 1)
            cell.setAttribute("numbercolumnsspanned", right - left + 1)
        elif top <= row <= bottom and left <= column <= right:
            return CoveredTableCell()
    return cell


def saved(name, workbook):
    file = io.BytesIO()
    workbook.save(file)
    return File(name, file.getvalue())


def centre():
    """With something in every column of the clock."""
    return {
        "TAs": table("""
            code|name|postcode|mon|tue|wed|thu|fri|levels|needs|team|earliest|latest|transport|bike km/h|longest ride km|lunch minutes
            T1|Ann Aerts|9000|6|5.5|3|6|6|all|all|North|8:00|mon 16:30; thu 17:00|bike|20|15|20
            T2|Bart Baert|9050|6|6|3|6|6|all|all|North||||||"""),  # noqa: E501
        "Schools": table("""
            code|name|postcode|team|start|lunch from|lunch until|end|Wednesday end|playtime|not during|on the bells
            S1|De Linde|9000|North|8:25|12:00|13:00|15:30|11:45|10:10-10:25|fri 14:00-15:30|no
            S2|De Wilg|9040|||||||||yes"""),
        "Pupils": table("""
            code|name|school|class|level|need|visits|hours|not during|group|from|until|next school|next school from
            P1|Zoë Peeters|S1|2A|primary|autism|2|2 + 1|tue 10:00-11:40; wed||2026-09-01|30/06/2099||
            P1|Zoë Peeters|S1|2A|primary|hearing|1|1.5||||||
            P2|Léa Claes|S2||primary|autism|0.5|1|||||S1|2099-01-04
            P3|Sam Smets|S2||primary|language|1|1||G1||||
            P4|Noor Nys|S2||primary|language|1|1||G1||||"""),
        "Classes": table("school|class|not during\nS1|2A|fri 9:00-10:00"),
        "Meetings": table("name|TAs|day|start|end|place\nTeam|North|fri|13:00|14:00|S1\nIntake|T1|wed|9:00|9:30|S2"),
        "Plan": table("""
            TA|day|pupil|need|start|week|hours|agreed
            T1|mon|P1|autism|9:00||1|yes
            T1|thu|P1|autism|||2|
            T2|tue|P1|hearing|13:00|||
            T2|mon|P2|||B||
            T2|thu|P4|||||"""),
    }
