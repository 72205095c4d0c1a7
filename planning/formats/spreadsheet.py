"""The one spreadsheet writer. Text stays text: it never becomes a formula, a link or a number."""

import io
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import xlsxwriter
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

CONTENT_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

TEXT = "@"
WHOLE = "#,##0"
KM = "#,##0.0"
EUROS = "#,##0.00"
PERCENT = "0.0%"
DATE = "yyyy-mm-dd"

Cell = str | int | float | Decimal | date | None

_LONGEST_SHEET_NAME = 31
_WIDEST_COLUMN = 60


class Column(NamedTuple):
    title: str
    number_format: str = "General"


@dataclass(frozen=True)
class Sheet:
    """A table, with optional lines of text above it and a bold row of totals below it."""

    name: str
    columns: Sequence[Column]
    rows: Iterable[Sequence[Cell]]
    heading: Sequence[str] = ()
    totals: Sequence[Cell] = ()


def write_workbook(sheets: Iterable[Sheet]) -> bytes:
    """An xlsx file. Sheet names are mended to what Excel allows, and made unique."""
    file = io.BytesIO()
    # In memory, so that no personal data passes through a temporary file.
    with xlsxwriter.Workbook(file, {"in_memory": True, "remove_timezone": True}) as workbook:
        taken: set[str] = set()
        for sheet in sheets:
            name = _free_name(str(sheet.name), taken)
            taken.add(name.casefold())
            _write_sheet(workbook, workbook.add_worksheet(name), sheet)
    return file.getvalue()


def _free_name(wanted: str, taken: set[str]) -> str:
    base = re.sub(r"[\[\]:*?/\\\x00-\x1f]", " ", wanted)[:_LONGEST_SHEET_NAME].strip("' ") or "Sheet"
    name, count = base, 1
    while name.casefold() in taken:
        count += 1
        suffix = f" ({count})"
        name = base[: _LONGEST_SHEET_NAME - len(suffix)] + suffix
    return name


def _write_sheet(workbook: xlsxwriter.Workbook, page: Worksheet, sheet: Sheet) -> None:
    def formats(**style: object) -> list[Format]:
        return [workbook.add_format({"num_format": column.number_format, **style}) for column in sheet.columns]

    for row, line in enumerate(sheet.heading):
        _write_cell(page, row, 0, line, workbook.add_format({"bold": row == 0}))
    row = len(sheet.heading) + 1 if sheet.heading else 0
    widths = [0] * len(sheet.columns)
    _write_row(page, row, [column.title for column in sheet.columns], formats(bold=True, bg_color="#E8EEF4"), widths)
    page.freeze_panes(row + 1, 0)
    plain = formats()
    for cells in sheet.rows:
        row += 1
        _write_row(page, row, cells, plain, widths)
    _write_row(page, row + 1, sheet.totals, formats(bold=True, top=1), widths)
    for column, width in enumerate(widths):
        page.set_column(column, column, min(width, _WIDEST_COLUMN) + 3, plain[column])


def _write_row(page: Worksheet, row: int, cells: Sequence[Cell], formats: list[Format], widths: list[int]) -> None:
    for column, cell in enumerate(cells):
        if cell is not None:
            _write_cell(page, row, column, cell, formats[column])
            widths[column] = max(widths[column], 9 if isinstance(cell, float) else len(str(cell)))


def _write_cell(page: Worksheet, row: int, column: int, cell: Cell, style: Format) -> None:
    if isinstance(cell, date):
        page.write_datetime(row, column, cell, style)
    elif isinstance(cell, int | float | Decimal):
        if math.isfinite(cell):
            page.write_number(row, column, cell, style)
    elif (text := str(cell)).startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter takes text of this shape for its own markup and writes it unescaped.
        page.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
    elif text:
        page.write_string(row, column, text, style)
