"""A program that turns a workbook on standard input into JSON on standard output.

It runs as a process of its own, with a ceiling on memory. calamine lays a sheet out in full before anyone
can ask for its size, so a small file with one far-away cell takes gigabytes, and a damaged one can abort.
It imports nothing of this project, so that it starts quickly.
"""

import contextlib
import io
import json
import sys
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

if sys.platform != "win32":
    import resource

_MEMORY_BYTES = 1 << 30
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"

Span = tuple[tuple[int, int], tuple[int, int]]


def _unpack(content: bytes, max_sheets: int, max_rows: int, max_columns: int, cells_left: int) -> dict[str, Any]:
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    if len(workbook.sheets_metadata) > max_sheets:
        return {"refused": "too_many_sheets"}
    archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
    ods_spans = _ods_spans(archive) if archive and "content.xml" in archive.namelist() else {}
    xlsx_parts = _xlsx_parts(archive) if archive and "xl/workbook.xml" in archive.namelist() else {}
    sheets = []
    for about in workbook.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_name(about.name)
        last_row, last_column = sheet.end or (0, 0)
        cells_left -= (last_row + 1) * (last_column + 1)
        if last_row >= max_rows or last_column >= max_columns or cells_left < 0:
            return {"refused": "sheet_too_large", "sheet": about.name, "end": sheet.end}
        rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        if archive and about.name in xlsx_parts:
            _show_formula_errors(rows, archive.read(xlsx_parts[about.name]))
        _fill_merged(rows, sheet.merged_cell_ranges or ods_spans.get(about.name, []))
        hidden = about.visible != SheetVisibleEnum.Visible
        sheets.append({"name": about.name, "hidden": hidden, "rows": [list(map(_plain, row)) for row in rows]})
    return {"sheets": sheets}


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
            value = rows[top][left]
            end = left + 1 if isinstance(value, str) else min(right + 1, len(rows[top]))
            for row in rows[top : bottom + 1]:
                row[left:end] = [value] * (end - left)


def _ods_spans(archive: zipfile.ZipFile) -> dict[str, list[Span]]:
    """calamine reports merged cells for Excel's formats only."""
    xml = archive.read("content.xml")
    if b"-spanned" not in xml:
        return {}
    tables = ElementTree.fromstring(xml).iter(f"{_TABLE}table")
    return {table.get(f"{_TABLE}name", ""): list(_table_spans(table)) for table in tables}


def _table_spans(table: ElementTree.Element) -> Iterator[Span]:
    def count(element: ElementTree.Element, what: str) -> int:
        return int(element.get(f"{_TABLE}number-{what}", 1))

    top = 0
    for row in table.iter(f"{_TABLE}table-row"):
        left = 0
        for cell in row:
            height, width = count(cell, "rows-spanned"), count(cell, "columns-spanned")
            if height * width > 1:
                yield (top, left), (top + height - 1, left + width - 1)
            left += count(cell, "columns-repeated")
        top += count(row, "rows-repeated")


def _xlsx_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """The file inside the archive that holds each sheet."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/xl/") for link in links}
    return {
        sheet.get("name", ""): targets[link]
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for attribute, link in sheet.items()
        if attribute.endswith("}id") and targets.get(link) in archive.namelist()
    }


def _show_formula_errors(rows: list[list[Any]], xml: bytes) -> None:
    """calamine gives a failed or never computed formula as an empty cell, which would pass for a day off."""
    if not any(mark in xml for mark in (b't="e"', b"</f><v/>", b"</f><v />", b"</f><v></v>", b"</f></c>")):
        return
    for _, cell in ElementTree.iterparse(io.BytesIO(xml)):
        if cell.tag.endswith("}c") and (reference := cell.get("r")):
            value = cell.findtext("{*}v")
            uncomputed = cell.find("{*}f") is not None and not value and cell.get("t") != "str"
            if cell.get("t") == "e" or uncomputed:
                row, column = _position(reference)
                with contextlib.suppress(IndexError):
                    rows[row][column] = value or "#N/A"
        elif cell.tag.endswith("}row"):
            cell.clear()


def _position(reference: str) -> tuple[int, int]:
    letters = reference.rstrip("0123456789")
    column = 0
    for letter in letters.upper():
        column = column * 26 + ord(letter) - ord("A") + 1
    return int(reference[len(letters) :]) - 1, column - 1


def _main() -> None:
    if sys.platform != "win32":
        # macOS may refuse the ceiling.
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
    try:
        answer = _unpack(sys.stdin.buffer.read(), *map(int, sys.argv[1:]))
    except PasswordError:
        answer = {"refused": "password"}
    sys.stdout.write(json.dumps(answer))


if __name__ == "__main__":
    _main()
