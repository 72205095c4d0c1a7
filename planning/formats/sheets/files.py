"""Bytes to sheets of cells. The content says what kind of file it is, whatever its name claims."""

import csv
import io
import json
import re
import subprocess
import sys
import zipfile
from collections.abc import Sequence
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import chardet
import clevercsv
from django.utils.translation import gettext as _
from xlsxwriter.utility import xl_col_to_name

from planning.formats.grammar import UnreadableError
from planning.formats.numbers import number
from planning.formats.sheets.values import Cell, Merged, Moment, is_blank, text_of
from planning.formats.text import fold
from solver import files as solver_files

# How much an upload may hold. Ten institutes with a full table of distances fit well inside.
MAX_FILES = 20
MAX_MB = 40
MAX_UNPACKED_MB = 200
MAX_SHEETS = 100
MAX_ROWS = 25_000
MAX_COLUMNS = 2_500
MAX_CELLS = 4_000_000
MAX_PUPILS = solver_files.MAX_PUPILS
MAX_ASSISTANTS = solver_files.MAX_ASSISTANTS
MAX_LIST_ENTRIES = 100
MB = 1_000_000

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_OTHER_FORMATS = re.compile(rb"%PDF|\x89PNG|\xff\xd8\xff|GIF8|\x1f\x8b|\{\\rtf|\s*<(\?xml|!doctype|html|table)", re.I)
_OUT_OF_ROOM = re.compile(rb"memory allocation|MemoryError|limit exceeded|capacity overflow", re.I)
_UNPACK_SECONDS = 60
# The encodings that an office in Belgium writes.
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "mac_roman")
_SAMPLE_CHARACTERS = 30_000
_END = "end of file"


class File(NamedTuple):
    name: str
    content: bytes


class RawSheet(NamedTuple):
    """One sheet, or one CSV file. Messages call it `label`. Rows and columns count from 0."""

    file: str
    label: str
    name: str
    rows: Sequence[Sequence[Cell]]
    is_hidden: bool = False
    hidden_rows: frozenset[int] = frozenset()
    struck: frozenset[tuple[int, int]] = frozenset()

    @property
    def bare_name(self) -> str:
        """The name as it is compared, without a year or another number."""
        return fold(re.sub(r"\d", "", self.name))


def stated_limits() -> dict[str, str]:
    return {name.lower(): number(value) for name, value in globals().items() if name.startswith("MAX_")}


def check_size(sizes: Sequence[int]) -> None:
    if len(sizes) > MAX_FILES or sum(sizes) > MAX_MB * MB:
        message = _("An upload may hold %(max_files)s files and %(max_mb)s MB.") % stated_limits()
        raise UnreadableError(message + " " + _("Load the sheets one at a time."))


def unpacked(files: Sequence[File], encoding: str = "") -> list[File]:
    """Each file's cells as JSON, which is quick to read again. `encoding` is that of the CSV files, if it is known."""
    check_size([len(file.content) for file in files])
    found, cells_left = [], MAX_CELLS
    for file in files:
        name = text_of(file.name)
        try:
            sheets = _sheets_in(file.content, PurePath(name).stem, cells_left, encoding)
        except UnreadableError as error:
            raise UnreadableError(f"{name}: {error.message}") from None
        cells_left -= sum(len(row) for sheet in sheets for row in sheet["rows"])
        found.append(File(name, json.dumps(sheets).encode()))
    return found


def sheets_of(files: Sequence[File]) -> list[RawSheet]:
    """The sheets of files that are unpacked. Only those of a workbook say whether they are hidden."""
    sheets = []
    for file in files:
        for one in json.loads(file.content, object_hook=_as_cell):
            label = f"{file.name}: " * (len(files) > 1) + text_of(one["name"]) if "hidden" in one else file.name
            marks = frozenset(one.get("hidden_rows", ())), frozenset(map(tuple, one.get("struck", ())))
            sheets.append(RawSheet(file.name, label, one["name"], one["rows"], one.get("hidden", False), *marks))
    return sheets


def _as_cell(item: dict[str, Any]) -> object:
    return Moment(item["moment"]) if "moment" in item else Merged(item["merged"]) if "merged" in item else item


def _sheets_in(content: bytes, stem: str, cells_left: int, encoding: str) -> list[dict[str, Any]]:
    try:
        if _is_another_format(content):
            raise _save_again(_("Expected an xlsx, xls, ods or CSV file, and this is none of them."))
        if content.startswith((_ZIP, _OLD_EXCEL)):
            sheets = _read_workbook(content, cells_left)
        else:
            sheets = [{"name": stem, "rows": _read_csv(_as_text(content, encoding), cells_left)}]
    except UnicodeError:
        unknown = _("This is not an xlsx, xls or ods file, nor text in an encoding that we can tell.")
        named = _("This file is not in the encoding %(value)s.") % {"value": encoding}
        raise _save_again(named if encoding else unknown) from None
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise _save_again(_("This file is damaged, or is not an xlsx, xls, ods or CSV file.")) from None
    if filled := [sheet for sheet in sheets if not all(is_blank(cell) for row in sheet["rows"] for cell in row)]:
        return filled
    raise UnreadableError(_("This file is empty.") + " " + _("Check that it is the right file, and that it was saved."))


def _is_another_format(content: bytes) -> bool:
    if not content.startswith(_ZIP):
        return bool(_OTHER_FORMATS.match(content))
    parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
    if sum(part.file_size for part in parts) > MAX_UNPACKED_MB * MB:
        raise _too_large(_("Unpacked, this file is larger than %(max_unpacked_mb)s MB."))
    return not any(part.filename == "content.xml" or part.filename.lower().startswith("xl/") for part in parts)


def _as_text(content: bytes, encoding: str) -> str:
    detected = encoding or chardet.detect(content, max_bytes=len(content) + 1, include_encodings=_ENCODINGS)["encoding"]
    return content.decode(detected or "ascii")


def _read_csv(text: str, cells_left: int) -> list[list[str]]:
    text = re.sub(r"\r\r?\n|\r", "\n", text).replace("\x00", "").removeprefix("\ufeff")
    dialect = clevercsv.Detector().detect(text[:_SAMPLE_CHARACTERS], delimiters=list(";\t,|"))
    separator = (dialect and dialect.delimiter) or ";"
    # Excel can leave a million rows of bare separators below the data.
    text = text.rstrip(f"{separator}\n ")
    if text.count(separator) > cells_left:
        raise _too_large()
    rows: list[list[str]] = []
    try:
        for row in csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=separator, skipinitialspace=True):
            if len(rows) > MAX_ROWS or len(row) > MAX_COLUMNS:
                raise _too_large()
            if any("\n" in cell and cell.count(separator) > len(row) for cell in row):
                raise csv.Error
            rows.append(row)
        if rows.pop() != [_END]:
            raise csv.Error
    except csv.Error:
        raise UnreadableError(_("A quotation mark in row %(row)s is not closed.") % {"row": len(rows) + 1}) from None
    return rows


def _read_workbook(content: bytes, cells_left: int) -> list[dict[str, Any]]:
    """Raises ValueError for a workbook that is damaged."""
    ceilings = (MAX_SHEETS, MAX_ROWS, MAX_COLUMNS, cells_left)
    command = [sys.executable, "-P", str(Path(__file__).with_name("unpack.py")), *map(str, ceilings)]
    try:
        done = subprocess.run(command, input=content, capture_output=True, timeout=_UNPACK_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        raise _too_large() from None
    if done.returncode:
        raise _too_large() if _OUT_OF_ROOM.search(done.stderr) else ValueError
    match answer := json.loads(done.stdout):
        case {"refused": "password"}:
            cause = _("This workbook is protected by a password.")
            raise UnreadableError(cause + " " + _("Save a copy without one, and load that."))
        case {"refused": "too_many_sheets"}:
            raise _too_large(_("This workbook has more than %(max_sheets)s sheets."))
        case {"refused": "sheet_too_large", "sheet": sheet, "end": [row, column]}:
            cause = _(
                "Sheet “%(sheet)s” reaches to cell %(cell)s. A sheet may have %(max_rows)s rows and %(max_columns)s "
                "columns, and an upload %(max_cells)s cells."
            )
            raise _too_large(cause, sheet=sheet, cell=f"{xl_col_to_name(column)}{row + 1}")
    return answer["sheets"]


def _save_again(cause: str) -> UnreadableError:
    return UnreadableError(cause + " " + _("Open it in your spreadsheet program and save it as xlsx."))


def _too_large(cause: str = "", **values: str) -> UnreadableError:
    cause = cause or _(
        "This file is too large: a sheet may have %(max_rows)s rows and %(max_columns)s columns, "
        "and an upload %(max_cells)s cells."
    )
    fix = _("Copy only the tables into a new workbook, and delete stray cells far below or beside them.")
    return UnreadableError(f"{cause % (stated_limits() | values)} {fix}")
