"""Cells as text, and text as it is compared: without regard to case, accents, spaces or punctuation."""

import re
import unicodedata
from functools import lru_cache

from planning.formats.text import fold


class Moment(str):
    """A cell that the spreadsheet holds as a date or a time."""


class Merged(str):
    """The text of a cell above, which is merged with this one."""


Cell = str | float

# In a cell that is merged with the text to its left. It reads as empty, except under a weekday.
DITTO = "\x01"

_COLOUR_CODES_AND_INVISIBLES = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f\xad\u200b\ufeff\ufffe\uffff]")


def text_of(cell: Cell) -> str:
    """One tidy line. A whole number loses the `.0` that a spreadsheet gave it."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if cell.isascii() and cell.isprintable():
        return " ".join(cell.split())
    return unicodedata.normalize("NFC", " ".join(_COLOUR_CODES_AND_INVISIBLES.sub("", cell).split()))


def lines_of(cell: Cell) -> str:
    """One tidy line, with a semicolon where the cell starts a new one."""
    return "; ".join(filter(None, map(text_of, cell.splitlines()))) if isinstance(cell, str) else text_of(cell)


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and not (cell and text_of(cell))


def word_key(word: str) -> str:
    return fold(word) or word


@lru_cache(maxsize=16384)
def name_key(name: str) -> str:
    """The same for "Claes, Emma" and "emma claes"."""
    return " ".join(sorted(filter(None, map(fold, re.split(r"[\s,-]+", name))))) or name


def code_key(code: str) -> str:
    """The same for "t01" and "T01", and for "007" and the 7 that a spreadsheet makes of it."""
    number = re.fullmatch(r"(\d+)(?:[.,]0)?", code)
    return (number[1].lstrip("0") or "0") if number else code.casefold()


def column_letter(index: int) -> str:
    before, last = divmod(index, 26)
    return (column_letter(before - 1) if before else "") + chr(ord("A") + last)
