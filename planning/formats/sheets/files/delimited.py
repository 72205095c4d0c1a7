"""CSV files, with whatever encoding, separator and line end."""

import csv
import io
import re

import charset_normalizer
import clevercsv

from planning.formats.sheets import limits
from planning.formats.sheets.findings import CellSpot, Findings, UnreadableError

# Left to choose from all, the library misreads lists of names that have only a few accents.
_USUAL_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "cp1252", "mac_roman"]
_ONE_BYTE_ENCODINGS = ("cp1252", "mac_roman", "cp850", "cp1254", "cp1250")
_SEPARATOR_LINE = re.compile(r'"?sep=([^\w\n"])"?[;,\t ]*\n', re.I)
_SAMPLE_CHARACTERS = 30_000
_END = "end of file"


def decode(content: bytes, encoding: str, spot: CellSpot, findings: Findings) -> str:
    """Where the encoding is not a form of Unicode, she is shown a word in each that an office writes."""
    if not encoding:
        if not (best := charset_normalizer.from_bytes(content, cp_isolation=_USUAL_ENCODINGS).best()):
            raise UnreadableError("unknown_encoding")
        encoding = best.encoding
        if encoding in _ONE_BYTE_ENCODINGS and (word := re.search(rb"\w{0,12}[\x80-\xff][\w\x80-\xff]{0,12}", content)):
            shown = {name: f"{word[0].decode(name, 'replace')} ({name})" for name in _ONE_BYTE_ENCODINGS}
            chosen = findings.ask("encoding", spot, content[:_SAMPLE_CHARACTERS], [*shown.values()], shown[encoding])
            encoding = next(name for name in shown if shown[name] == chosen)
    try:
        return content.decode(encoding)
    except UnicodeError:
        raise UnreadableError("other_encoding", value=encoding) from None


def read_delimited(text: str, cells_left: int) -> list[list[str]]:
    text = re.sub(r"\r+\n|\r", "\n", re.sub(r"\r{3,}", "\r", text)).replace("\x00", "").removeprefix("\ufeff")
    if declared := _SEPARATOR_LINE.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        dialect = clevercsv.Detector().detect(text[:_SAMPLE_CHARACTERS], delimiters=list(";\t,|"))
        separator = (dialect and dialect.delimiter) or ";"
    # Excel can leave a million rows of bare separators below the data.
    text = text.rstrip(f"{separator}\n ")
    if text.count(separator) > cells_left:
        raise UnreadableError("too_many_cells")
    rows: list[list[str]] = []
    try:
        for row in csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=separator, skipinitialspace=separator != " "):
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
