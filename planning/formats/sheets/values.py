"""Reads the text of one cell: as a name to compare, a number, hours, yes or no, a list or an address.

What cannot be read raises UnreadableError.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from django.utils.translation import get_language
from django.utils.translation import gettext as _

from planning.formats.grammar import UnreadableError
from planning.formats.text import fold
from planning.geo.postcodes import postcodes_of_town

TICKS = frozenset("✓✔☑✅√*•●")
_NOTHING = {"", "none", "no", "geen", "nee", "neen", "nvt", "aucun", "aucune", "non"}
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", re.I | re.ASCII)
_GROUPED = re.compile(r"\d{1,3}(?: \d{3})+(?:[.,]\d+)?|\d{1,3}(?:\.\d{3})+,\d+|\d{1,3}(?:,\d{3})+\.\d+")
_UNIT = re.compile(r"(?<=\d) ?(km|km/[uh]|min|minuten|minutes)\.?$", re.I)
_PERIOD_UNIT = re.compile(r"(?<=[\d½]) ?(u|uur|uren|h|hrs?|hours?|heures?|lt|lu|p|les\w*|p[eé]riode?s?)\.?$", re.I)
_DURATION = re.compile(r"(\d{1,2}) ?[:uh] ?([0-5]\d)(?::00)?|(\d{1,3}) ?(?:min\w*\.?|')", re.I)
_LIST_SEPARATOR = re.compile(r"(\s*[,;|/+&]\s*|\s+(?:and|en|et)\s+)", re.I)
_LONGEST_RUN = 6


class Moment(str):
    """A cell that the spreadsheet holds as a date or a time."""


class Merged(str):
    """The text of a cell above, which is merged with this one."""


Cell = str | float

# In a cell that is merged with the text to its left. It reads as empty, except under a weekday.
DITTO = "\x01"

_COLOUR_CODES_AND_INVISIBLES = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f\xad\u200b\ufeff\ufffe\uffff]")
_SCIENTIFIC = re.compile(r"-?\d([.,]\d+)?[eE][+-]0?[0-3]")


def text_of(cell: Cell) -> str:
    """The cell as one tidy line. A number loses the `.0` or the `E+00` that a spreadsheet gave it."""
    if isinstance(cell, str) and _SCIENTIFIC.fullmatch(cell):
        cell = float(cell.replace(",", "."))
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if cell.isascii() and cell.isprintable():
        return " ".join(cell.split())
    return unicodedata.normalize("NFC", " ".join(_COLOUR_CODES_AND_INVISIBLES.sub("", cell).split()))


def text_at(cells: Sequence[Cell], column: int) -> str:
    return text_of(cells[column]) if column < len(cells) else ""


def lines_of(cell: Cell) -> str:
    """The cell as one tidy line, with a semicolon where the cell starts a new one."""
    return "; ".join(filter(None, map(text_of, cell.splitlines()))) if isinstance(cell, str) else text_of(cell)


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and not (cell and text_of(cell))


def word_key(word: str) -> str:
    return fold(word) or word


@lru_cache(maxsize=16384)
def name_key(name: str) -> str:
    """A key that is the same for "Claes, Emma" and "emma claes"."""
    return " ".join(sorted(filter(None, map(fold, re.split(r"[\s,-]+", name))))) or name


def code_key(code: str) -> str:
    """A key that is the same for "t01" and "T01", and for "007" and the 7 that a spreadsheet makes of it."""
    number = re.fullmatch(r"(\d+)(?:[.,]0)?", code)
    return (number[1].lstrip("0") or "0") if number else code.casefold()


def folded(text: str) -> list[str]:
    return [fold(word) for word in text.split(",") if word]


class Word:
    """A word given as "English|Dutch|French|others that are only read". It is written in the reader's language."""

    def __init__(self, text: str) -> None:
        *self.written, others = [*text.split("|"), ""][:4]
        self.keys = [*map(fold, self.written), *folded(others)]

    def __str__(self) -> str:
        return self.written[{"nl": 1, "fr": 2}.get(get_language() or "", 0)]

    def is_in(self, text: str) -> bool:
        return fold(text) in self.keys


WEEKDAYS = ("mon", "tue", "wed", "thu", "fri")
DAY_TITLES = tuple(map(Word, ("mon|ma|lun", "tue|di|mar", "wed|wo|mer", "thu|do|jeu", "fri|vr|ven|vrij")))


_NOBODY = folded(
    "0, x, ntb, nog te bepalen, te bepalen, nog niet bekend, nog niet gekend, onbekend, niemand, vacature, wachtlijst, "
    "tbd, tba, n/a, unknown, nobody, to be decided, vacant, à déterminer, à définir, inconnu, personne"
)
YES = Word("yes|ja|oui|y, true, 1, x, j, waar, o, vrai")
NO = Word("no|nee|non|n, false, 0, neen, onwaar, faux")
ALL = Word("all|alle|tous|any, alles, allen, iedereen, everyone, toutes, tout")


def day_words() -> list[str]:
    return list(map(str, DAY_TITLES))


@lru_cache(maxsize=16384)
def words_of(text: str) -> tuple[str, ...]:
    """The words of a text, without case or accents. "D'Haese" is one word."""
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
    """Whether two names differ only by initials, abbreviations or a slip of the hand, in whatever order of words."""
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


def is_nothing(text: str) -> bool:
    """Whether the text is empty, a dash, or a word such as "none"."""
    return fold(text) in _NOTHING and TICKS.isdisjoint(text) and "?" not in text


def is_nobody(text: str) -> bool:
    """Whether the text is nothing, stands in until a person is known, or is the 0 of an empty lookup."""
    return fold(text) in _NOTHING or fold(text) in _NOBODY


def number(text: str) -> float:
    """Reads a number, in which a lone point or comma is the decimal mark."""
    plain = unicodedata.normalize("NFKC", text).replace("−", "-").removesuffix("°")
    if _GROUPED.fullmatch(plain):
        plain = re.sub(r" |[.,](?=.*[.,])", "", plain)
    plain = plain.replace(",", ".")
    if not _NUMBER.fullmatch(plain) or not math.isfinite(value := float(plain)):
        raise UnreadableError(_("“%(value)s” is not a number.") % {"value": text})
    return value


def whole(text: str) -> int:
    """Reads a whole number, in which a mark before the last three digits parts the thousands."""
    value = number(re.sub(r"^([1-9]\d?)[.,](?=(?!000)\d{3}$)", r"\1", _UNIT.sub("", text)))
    if re.fullmatch(r"[1-9]\d?[.,]000", text):
        raise UnreadableError(_("“%(value)s” is not a number.") % {"value": text}, [f"{value:g}000", f"{value:g}"])
    if not value.is_integer():
        raise UnreadableError(_("Enter a whole number."))
    return int(value)


def hours(text: str, period_minutes: int, least: float = 0, most: float = 12) -> float:
    """Whole or half periods. "2:00" is two of them, and so is "1:40" where one takes 50 minutes."""
    readings = [0.0] if is_nothing(text) else []
    if duration := _DURATION.fullmatch(text):
        minutes = int(duration[3] or 60 * int(duration[1]) + int(duration[2]))
        readings = [minutes / length for length in (60, period_minutes)[bool(duration[3]) :]]
    else:
        with suppress(UnreadableError):
            readings = [number(re.sub(r" ?(½|1/2)$", ".5", _PERIOD_UNIT.sub("", text)))]
    if not (fitting := sorted({one for one in readings if one * 2 % 1 == 0 and least <= one <= most})):
        message = _("“%(value)s” is not a number of hours from %(least)s to %(most)s.")
        raise UnreadableError(message % {"value": text, "least": least, "most": most})
    if fitting[1:]:
        question = _("How many teaching periods is “%(value)s”?") % {"value": text}
        raise UnreadableError(question, [f"{one:g}" for one in fitting])
    return int(fitting[0]) if fitting[0].is_integer() else fitting[0]


def items(text: str, is_known: Callable[[str], bool]) -> list[str]:
    """The entries of a list. A separator inside a known entry, as in "Claes, Emma", does not split it."""
    pieces = _LIST_SEPARATOR.split(text)
    found, start = [], 0
    while start < len(pieces):
        ends = range(min(len(pieces), start + 2 * _LONGEST_RUN - 1), start, -2)
        end = next((end for end in ends if is_known("".join(pieces[start:end]))), start + 1)
        entry = "".join(pieces[start:end])
        found += entry.split() if not is_known(entry) and all(map(is_known, entry.split())) else [entry]
        start = end + 1
    return found


def yes_or_no(text: str) -> bool:
    if not (YES.is_in(text) or NO.is_in(text)):
        raise UnreadableError(_("“%(value)s” is neither yes nor no.") % {"value": text}, [str(YES), str(NO)])
    return YES.is_in(text)


_POSTCODE = re.compile(r"(?<![\w/-])(?:(BE?|NL|[LFD])-?)?([1-9]\d{3,4})(?:( ?[A-Z]{2})\b)?(?![\w/])")
_BOX = r"\b(?:bus|bte|boîte|box|app|appt|kamer)\b"
_TOWN = re.compile(rf"[ ,]*([^\d,;(]*?)(?=\s*(?:[,;(]|\d|{_BOX}|$))", re.I)
_COUNTRIES = {
    "": "belgie belgium belgique be b",
    "NL-": "nederland netherlands thenetherlands paysbas nl",
    "F-": "frankrijk france fr f",
    "D-": "duitsland germany allemagne deutschland de d",
    "L-": "luxemburg luxembourg lu l",
}
PREFIXES = {name: prefix for prefix, names in _COUNTRIES.items() for name in names.split()}


class PostalAddress(NamedTuple):
    street: str = ""
    postcode: str = ""
    town: str = ""


def plain_postcode(text: str) -> str:
    """Four digits, however a spreadsheet dressed them up. Other countries' postcodes stay as they are."""
    plain = unicodedata.normalize("NFKC", text)
    if belgian := re.fullmatch(r"(?:BE?[ -]*)?([1-9])[ .,]?(\d{3})(?:[.,]0+)?", plain, re.I):
        return belgian[1] + belgian[2]
    return text_of(text)


@lru_cache(maxsize=4096)
def split_address(line: str) -> PostalAddress:
    """The postcode is the last number of its shape that is not the number of a house or a box."""
    rest, _, last = line.rpartition(",")
    # Luxembourg is also a Belgian province.
    country = PREFIXES.get(fold(last)) if rest and not fold(last).startswith("lux") else None
    line = line if country is None else rest
    for found in reversed(list(_POSTCODE.finditer(line))):
        # A Dutch postcode has two letters, but so do the town of As and the start of "DE PANNE".
        letters = (found[3] or "").strip()
        is_dutch = letters not in ("", "DE", "LA", "LE", "ST") and not _is_postcode_of(found[2], letters)
        end = found.end() if is_dutch else found.end(2)
        before, after = line[: found.start()].strip(" ;-"), line[end:]
        named = _TOWN.match(after)
        town, more = (named[1], after[named.end() :].strip(" ,;")) if named else ("", "")
        if re.search(rf"{_BOX}\.?$", before, re.I):
            continue
        if before and not (found[1] or re.search(r"[\d,]", before)) and _is_house_number(found[2], before, after, town):
            continue
        if not town and not re.search(r"\d", before.rstrip(",").rpartition(",")[2]):
            before, _, town = before.rstrip(",").rpartition(",")
        prefix = f"{found[1]}-" if found[1] not in (None, "B", "BE") else country or ""
        return PostalAddress(f"{before.strip(' ,;')} {more}".strip(), prefix + line[found.start(2) : end], town.strip())
    street, _, town = line.rpartition(",")
    return PostalAddress(street.strip(), "", town.strip()) if postcodes_of_town(town) else PostalAddress(line)


def _is_postcode_of(code: str, town: str) -> bool:
    return any(one.code == code for one in postcodes_of_town(town))


def _is_house_number(digits: str, street: str, after: str, town: str) -> bool:
    """Whether the first number after a street's name is that of a house, and no postcode."""
    if _is_postcode_of(digits, town) or _is_postcode_of(digits, street):
        return False
    return not town or after.startswith(",") or bool(postcodes_of_town(town))
