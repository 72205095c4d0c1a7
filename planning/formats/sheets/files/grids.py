"""Bytes to rows of cells. The content says what kind of file it is, whatever its name claims."""

import io
import json
import re
import subprocess
import sys
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from planning.formats.sheets import limits
from planning.formats.sheets.files.delimited import decode, read_delimited
from planning.formats.sheets.findings import CellSpot, Findings, UnreadableError, column_letter
from planning.formats.sheets.text import Cell, Merged, Moment, is_blank, text_of

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_OTHER_FORMATS = re.compile(rb"%PDF|\x89PNG|\xff\xd8\xff|GIF8|\x1f\x8b|\{\\rtf|\s*<(\?xml|!doctype|html|table)", re.I)
_OUT_OF_ROOM = re.compile(rb"memory allocation|MemoryError|limit exceeded|capacity overflow", re.I)
_UNPACK_SECONDS = 60


class File(NamedTuple):
    name: str
    content: bytes


class Marks(NamedTuple):
    """What a workbook shows of its rows besides their values. Rows and columns count from 0."""

    hidden: frozenset[int] = frozenset()
    struck: frozenset[tuple[int, int]] = frozenset()


@dataclass(frozen=True)
class CellGrid:
    """One sheet, or one CSV file. `label` is how messages name it, and `name` may say what it holds."""

    file: str
    label: str
    name: str
    rows: Sequence[Sequence[Cell]]
    hidden: bool = False
    marks: Marks = Marks()  # noqa: RUF009


def read_grids(files: Sequence[File], findings: Findings, encoding: str = "") -> list[CellGrid]:
    """Every sheet that holds anything. `encoding` is that of the CSV files, if she gave it."""
    if len(files) > limits.MAX_FILES or sum(len(file.content) for file in files) > limits.MAX_MB * limits.MB:
        findings.error("upload_too_large", CellSpot())
        return []
    grids: list[CellGrid] = []
    for file in files:
        cells_left = limits.MAX_CELLS - sum(len(row) for grid in grids for row in grid.rows)
        try:
            grids += _read_file(file, cells_left, len(files) == 1, encoding, findings)
        except UnreadableError as error:
            findings.error(error.code, CellSpot(text_of(file.name), error.values.get("row")), **error.values)
    return grids


def _read_file(file: File, cells_left: int, alone: bool, encoding: str, findings: Findings) -> list[CellGrid]:
    name = text_of(file.name)
    if file.content.startswith((_ZIP, _OLD_EXCEL)):
        prefix = "" if alone else f"{name}: "
        grids = [
            CellGrid(name, prefix + text_of(sheet["name"]), sheet["name"], sheet["rows"], sheet["hidden"], marks)
            for sheet in _read_workbook(file.content, cells_left)
            for marks in [Marks(frozenset(sheet["hidden_rows"]), frozenset(map(tuple, sheet["struck"])))]
        ]
    elif _OTHER_FORMATS.match(file.content):
        raise UnreadableError("not_a_spreadsheet")
    else:
        text = decode(file.content, encoding, CellSpot(name), findings)
        grids = [CellGrid(name, name, PurePath(name).stem, read_delimited(text, cells_left))]
    filled = [grid for grid in grids if not all(is_blank(cell) for row in grid.rows for cell in row)]
    if not filled:
        raise UnreadableError("empty_file")
    return filled


def _read_workbook(content: bytes, cells_left: int) -> list[dict[str, Any]]:
    if content.startswith(_ZIP):
        _check_unpacked_size(content)
    ceilings = (limits.MAX_SHEETS, limits.MAX_ROWS, limits.MAX_COLUMNS, cells_left)
    command = [sys.executable, "-P", str(Path(__file__).with_name("unpack.py")), *map(str, ceilings)]
    try:
        done = subprocess.run(command, input=content, capture_output=True, timeout=_UNPACK_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        raise UnreadableError("too_many_cells") from None
    if done.returncode:
        raise UnreadableError("too_many_cells" if _OUT_OF_ROOM.search(done.stderr) else "damaged")
    answer = json.loads(done.stdout, object_hook=_as_cell)
    if answer.get("refused") == "sheet_too_large":
        row, column = answer["end"] or (0, 0)
        raise UnreadableError("sheet_too_large", sheet=answer["sheet"], cell=f"{column_letter(column)}{row + 1}")
    if "refused" in answer:
        raise UnreadableError(answer["refused"])
    return answer["sheets"]


def _as_cell(item: dict[str, Any]) -> object:
    return Moment(item["moment"]) if "moment" in item else Merged(item["merged"]) if "merged" in item else item


def _check_unpacked_size(content: bytes) -> None:
    try:
        parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise UnreadableError("damaged") from None
    if sum(part.file_size for part in parts) > limits.MAX_UNPACKED_MB * limits.MB:
        raise UnreadableError("unpacks_too_large")
    if not any(part.filename == "content.xml" or part.filename.lower().startswith("xl/") for part in parts):
        raise UnreadableError("not_a_spreadsheet")
