"""A program that turns a workbook on standard input into JSON on standard output.

It runs as a process of its own, with a ceiling on memory. calamine lays a sheet out in full before anyone
can ask for its size, so a small file with one far-away cell takes gigabytes, and a damaged one can abort.
It imports nothing of this project, so that it starts quickly.
"""

import contextlib
import io
import json
import re
import sys
import zipfile
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree

import xlrd
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum
from xlsxwriter.utility import xl_cell_to_rowcol

if sys.platform != "win32":
    import resource

_MEMORY_BYTES = 1 << 30
_DITTO = "\x01"  # as in `values`
_XLSX_SIGNS = re.compile(rb'hidden="(1|true)"|t="e"|</f>(<v ?/>|<v></v>|</c>)')
_MOST_REPEATS = 1_000

Span = tuple[tuple[int, int], tuple[int, int]]


@dataclass
class _Worksheet:
    """A sheet's cells, with what calamine does not report of them."""

    rows: list[list[Any]] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
    struck: list[tuple[int, int]] = field(default_factory=list)
    spans: list[Span] = field(default_factory=list)

    def fail(self, cell: tuple[int, int], error: str | None) -> None:
        """calamine gives a failed formula as an empty cell, which would pass for a day off."""
        with contextlib.suppress(IndexError):
            self.rows[cell[0]][cell[1]] = error or "#N/A"


def _unpack(content: bytes, max_sheets: int, max_rows: int, max_columns: int, cells_left: int) -> dict[str, Any]:
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    if len(workbook.sheets_metadata) > max_sheets:
        return {"refused": "too_many_sheets"}
    sheets = defaultdict[str, _Worksheet](_Worksheet)
    for name in (about.name for about in workbook.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet):
        sheet = workbook.get_sheet_by_name(name)
        last_row, last_column = sheet.end or (0, 0)
        cells_left -= (last_row + 1) * (last_column + 1)
        if last_row >= max_rows or last_column >= max_columns or cells_left < 0:
            return {"refused": "sheet_too_large", "sheet": name, "end": (last_row, last_column)}
        rows = [list(map(_plain, row)) for row in sheet.to_python(skip_empty_area=False)]
        sheets[name] = _Worksheet(rows, spans=sheet.merged_cell_ranges or [])
    if not content.startswith(b"PK"):
        _look_in_xls(content, sheets)
    elif "content.xml" in (archive := zipfile.ZipFile(io.BytesIO(content))).namelist():
        _look_in_ods(archive, sheets)
    else:
        _look_in_xlsx(archive, sheets)
    for one in sheets.values():
        _fill_merged(one.rows, one.spans)
    hidden = {about.name for about in workbook.sheets_metadata if about.visible != SheetVisibleEnum.Visible}
    return {"sheets": [vars(one) | {"name": name, "hidden": name in hidden} for name, one in sheets.items()]}


def _plain(cell: object) -> object:
    if isinstance(cell, str | float):
        return cell
    if isinstance(cell, bool):
        return str(cell).lower()
    return float(cell) if isinstance(cell, int) else {"moment": str(cell)}


def _fill_merged(rows: list[list[Any]], spans: list[Span]) -> None:
    """A merged value counts for every row that it covers, and a merged number for every column too."""
    for (top, left), (bottom, right) in spans:
        if top < len(rows) and left < len(rows[top]):
            value, end = rows[top][left], min(right + 1, len(rows[top]))
            below, beside = ({"merged": value}, _DITTO) if isinstance(value, str) else (value, value)
            for row in rows[top : bottom + 1]:
                row[left:end] = [value if row is rows[top] else below] + [beside] * (end - left - 1)


def _look_in_xls(content: bytes, sheets: dict[str, _Worksheet]) -> None:
    options = {"formatting_info": True, "ragged_rows": True, "ignore_workbook_corruption": True}
    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), **options)
    for sheet in book.sheets():
        found = sheets[sheet.name]
        found.hidden_rows = [row for row, info in sheet.rowinfo_map.items() if info.hidden]
        for row, cells in enumerate(sheet.get_rows()):
            for column, cell in enumerate(cells):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    found.fail((row, column), xlrd.error_text_from_code.get(cell.value))
                if cell.value and book.font_list[book.xf_list[cell.xf_index].font_index].struck_out:
                    found.struck.append((row, column))


def _look_in_ods(archive: zipfile.ZipFile, sheets: dict[str, _Worksheet]) -> None:
    def values(element: ElementTree.Element, name: str) -> list[str]:
        return [value for key, value in element.items() if key.endswith("}" + name)]

    def count(element: ElementTree.Element, what: str) -> int:
        return int((values(element, f"number-{what}") or ["1"])[0])

    root = ElementTree.fromstring(archive.read("content.xml"))
    struck_styles = {
        name
        for style in root.iterfind(".//{*}style")
        for name in values(style, "name")
        if any({*values(part, "text-line-through-style")} - {"none"} for part in style)
    }
    for table in root.iterfind(".//{*}table"):
        found, top = sheets["".join(values(table, "name"))], 0
        for row in table.iterfind(".//{*}table-row"):
            if {*values(row, "visibility")} - {"visible"}:
                found.hidden_rows += range(top, top + min(count(row, "rows-repeated"), _MOST_REPEATS))
            left = 0
            for cell in row:
                height, width = count(cell, "rows-spanned"), count(cell, "columns-spanned")
                if height * width > 1:
                    found.spans.append(((top, left), (top + height - 1, left + width - 1)))
                kinds = values(cell, "value-type")
                if "error" in kinds or (values(cell, "formula") and not kinds and not len(cell)):
                    found.fail((top, left), "".join(cell.itertext()))
                if struck_styles.intersection(values(cell, "style-name")):
                    found.struck.append((top, left))
                left += count(cell, "columns-repeated")
            top += count(row, "rows-repeated")


def _look_in_xlsx(archive: zipfile.ZipFile, sheets: dict[str, _Worksheet]) -> None:
    def part(name: str) -> bytes:
        return archive.read(name) if name in archive.namelist() else b"<none/>"

    names = ("xl/styles.xml", "xl/_rels/workbook.xml.rels", "xl/workbook.xml")
    styles, links, workbook = (ElementTree.fromstring(part(name)) for name in names)
    fonts = {
        str(number)
        for number, font in enumerate(styles.iterfind("{*}fonts/{*}font"))
        if any(strike.get("val") not in ("0", "false") for strike in font.iterfind("{*}strike"))
    }
    struck = {str(at) for at, style in enumerate(styles.iterfind("{*}cellXfs/*")) if style.get("fontId") in fonts}
    paths = {one.get("Id"): "xl/" + one.get("Target", "").removeprefix("/xl/") for one in links}
    for sheet in workbook.iterfind(".//{*}sheet"):
        xml = part(next((paths.get(link, "") for name, link in sheet.items() if name.endswith("}id")), ""))
        if struck or _XLSX_SIGNS.search(xml):
            _look_in_worksheet(xml, struck, sheets[sheet.get("name", "")])


def _look_in_worksheet(xml: bytes, struck_styles: set[str], found: _Worksheet) -> None:
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.endswith("}c") and (reference := element.get("r")):
            value = element.findtext("{*}v")
            lacks_result = element.find("{*}f") is not None and not value and element.get("t") != "str"
            if element.get("t") == "e" or lacks_result:
                found.fail(xl_cell_to_rowcol(reference), value)
            if element.get("s") in struck_styles:
                found.struck.append(xl_cell_to_rowcol(reference))
        elif element.tag.endswith("}row"):
            if element.get("hidden") in ("1", "true"):
                found.hidden_rows.append(int(element.get("r", 0)) - 1)
            element.clear()


if __name__ == "__main__":
    if sys.platform != "win32":
        # macOS may refuse the ceiling.
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
    try:
        unpacked = _unpack(sys.stdin.buffer.read(), *map(int, sys.argv[1:]))
    except PasswordError:
        unpacked = {"refused": "password"}
    sys.stdout.write(json.dumps(unpacked))
