import io
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pytest

from planning.formats.spreadsheet import DATE, EUROS, Column, Sheet, write_workbook


def read_back(*sheets):
    return openpyxl.load_workbook(io.BytesIO(write_workbook(sheets)))


@pytest.mark.parametrize(
    "text", ["=1+1", "{=1+1}", "+32 2 123", "@SUM(A1)", "007", "https://example.org", "<r>a & <b></r>"]
)
def test_text_stays_text(text):
    page = read_back(Sheet("Names", [Column(text)], [[text]], heading=[text], totals=[text])).active

    cells = [page[place] for place in ("A1", "A3", "A4", "A5")]
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in cells] == [(text, "s", None)] * 4


def test_numbers_and_dates_keep_their_type_and_format():
    columns = [Column("day", DATE), Column("euros", EUROS), Column("none"), Column("share")]
    page = read_back(Sheet("Km", columns, [[date(2026, 9, 1), Decimal("4.45"), None, float("nan")]])).active

    assert [cell.value for cell in page[2]] == [datetime.fromisoformat("2026-09-01"), 4.45, None, None]
    assert page["B2"].number_format == EUROS


def test_sheet_names_are_mended_and_made_unique():
    names = ["a/b: [c]", "x" * 40, "X" * 40, "''"]

    workbook = read_back(*(Sheet(name, [Column("a")], []) for name in names))

    assert workbook.sheetnames == ["a b   c", "x" * 31, "X" * 27 + " (2)", "Sheet"]
