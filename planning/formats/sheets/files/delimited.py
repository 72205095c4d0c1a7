"""CSV files, with whatever separator and line end."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from planning.formats.sheets import limits
from planning.formats.sheets.columns.headers import is_known_header
from planning.formats.sheets.files.decoding import decode
from planning.formats.sheets.findings import UnreadableError

_SEPARATORS = ";\t,|"
_SEPARATOR_LINE = re.compile(r'"?sep=([^\w\n"])"?[;,\t ]*\n', re.I)
_SAMPLE_CHARACTERS = 100_000
_SAMPLE_ROWS = 30
_END = "end of file"


def read_delimited(content: bytes, cells_left: int) -> list[list[str]]:
    text = re.sub(r"\r+\n|\r", "\n", re.sub(r"\r{3,}", "\r", decode(content)))
    text = text.replace("\x00", "").removeprefix("\ufeff")
    if declared := _SEPARATOR_LINE.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda candidate: _fit(text[:_SAMPLE_CHARACTERS], candidate))
    # Excel can leave a million rows of bare separators below the data.
    text = text.rstrip(f"{separator}\n ")
    if text.count(separator) > cells_left:
        raise UnreadableError("too_many_cells")
    rows: list[list[str]] = []
    try:
        for row in _rows(f"{text}\n{_END}", separator):
            if len(rows) > limits.MAX_ROWS or len(row) > limits.MAX_COLUMNS:
                raise UnreadableError("too_many_cells")
            if any("\n" in cell and cell.count(separator) > len(row) for cell in row):
                raise UnreadableError("open_quote", row=len(rows) + 1)
            rows.append(row)
    except csv.Error:
        raise UnreadableError("open_quote", row=len(rows) + 1) from None
    if rows.pop() != [_END]:
        raise UnreadableError("open_quote", row=len(rows) + 1)
    return rows


def _rows(text: str, separator: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != " ")


def _fit(sample: str, separator: str) -> tuple[int, int]:
    """The most headers that we know in one row, then the most separators in rows of one width."""
    rows = [row for row in islice(_rows(sample, separator), _SAMPLE_ROWS) if len(row) > 1]
    known = max((sum(map(is_known_header, row[:50])) for row in rows), default=0)
    alike = (count * (width - 1) for width, count in Counter(map(len, rows)).items() if count > 1)
    return (known if known > 1 else 0), max(alike, default=0)
