"""Cells as text, and text as it is compared: without regard to case, accents, spaces or punctuation.

Words that sheets are read and written with, in English, Dutch and French.

Comparing names that people have shortened or mistyped.
"""

import re
import unicodedata
from functools import lru_cache

from django.utils.translation import get_language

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


def folded(text: str) -> list[str]:
    return [fold(word) for word in text.split(",") if word]


class Word:
    """Given as "English|Dutch|French|others that are only read, with commas". Its text is in the reader's language."""

    def __init__(self, text: str) -> None:
        *self.written, others = [*text.split("|"), ""][:4]
        self.keys = [*map(fold, self.written), *folded(others)]

    def __str__(self) -> str:
        return self.written[{"nl": 1, "fr": 2}.get(get_language() or "", 0)]

    def is_in(self, text: str) -> bool:
        return fold(text) in self.keys


WEEKDAYS = {
    "mon": Word("mon|ma|lun"),
    "tue": Word("tue|di|mar"),
    "wed": Word("wed|wo|mer"),
    "thu": Word("thu|do|jeu"),
    "fri": Word("fri|vr|ven|vrij"),
}
YES = Word("yes|ja|oui|y, true, 1, x, j, waar, o, vrai")
NO = Word("no|nee|non|n, false, 0, neen, onwaar, faux")
ALL = Word("all|alle|tous|any, alles, allen, iedereen, everyone, toutes, tout")


def day_words() -> list[str]:
    return list(map(str, WEEKDAYS.values()))


@lru_cache(maxsize=16384)
def words_of(text: str) -> tuple[str, ...]:
    """Folded. "D'Haese" is one word."""
    return tuple(filter(None, map(fold, re.findall(r"\d+|[^\W\d]+", re.sub(r"['’]", "", text[:300])))))


def fits(text: str, name: str, *details: str) -> bool:
    """Whether a text such as "Lena D. (De Linde)" can mean this name, with details such as the school.

    It must hold a whole word of the name. Each other word is one of the name, is short for one, or is of the details.
    """
    given, left = words_of(text), list(words_of(name))
    known = {word for detail in details for word in words_of(detail)}
    if not any(word in left and len(word) > 1 and (word not in known or word == given[0] == left[0]) for word in given):
        return False
    for word in sorted(given, key=lambda word: (word in known, word not in left)):
        is_short = word.isalpha() and (len(word) == 1 or f"{word}." in text.casefold())
        if part := word if word in left else next((one for one in left if is_short and one.startswith(word)), ""):
            left.remove(part)
        elif word not in known and word not in _contractions(name):
            return False
    return True


@lru_cache(maxsize=16384)
def _contractions(name: str) -> set[str]:
    """The words that stand for several, as in "Lena DV" and "Lena Devos"."""
    words = words_of(name)
    runs = (words[first : first + size] for first in range(len(words) - 1) for size in (2, 3, 4))
    return {"".join(word[:cut] for word in run) for run in runs for cut in (1, None)}


def are_twins(first: str, second: str) -> bool:
    """Whether they differ only by initials, abbreviations or a slip of the hand, in whatever order of words."""
    ours, theirs = set(words_of(first)), set(words_of(second))
    ours, theirs = ours - theirs, theirs - ours
    if len(ours) != len(theirs) or len(ours) > 2 or any(map(str.isdigit, ours | theirs)):
        return fold(first) == fold(second)
    return all(any(_is_near(word, other) for other in theirs) for word in ours)


def _is_near(word: str, other: str) -> bool:
    short, long = sorted((word, other), key=len)
    if long.startswith(short) or (short, long[0], long[-1]) == ("st", "s", "t"):
        return True
    if len(short) <= 3 or len(long) > len(short) + 1:
        return False
    slips = [{text, *(text[:cut] + text[cut + 1 :] for cut in range(len(text)))} for text in (short, long)]
    return not slips[0].isdisjoint(slips[1])
