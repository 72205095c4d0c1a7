"""Reads one cell's text as a value, or raises UnreadableError."""

import math
import re
import unicodedata
from collections.abc import Callable

from django.core.exceptions import ValidationError
from django.core.validators import validate_email

from planning.formats.sheets.columns.headers import WEEKDAYS
from planning.formats.sheets.findings import UnreadableError
from planning.formats.sheets.text import fold

_DAY_NUMBERS = {word: day for day, words in enumerate(WEEKDAYS.values()) for word in words}
_NOTHING = {"", "none", "no", "geen", "nee", "neen", "nvt", "aucun", "aucune", "non"}
_YES = {"yes", "y", "true", "1", "x", "ja", "j", "waar", "oui", "o", "vrai"}
_NO = {"no", "n", "false", "0", "nee", "neen", "onwaar", "non", "faux"}
_TICKS = frozenset("✓✔☑✅√*•●")
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", re.I | re.ASCII)
_GROUPED = re.compile(r"\d{1,3}(?: \d{3})+(?:[.,]\d+)?|\d{1,3}(?:\.\d{3})+,\d+|\d{1,3}(?:,\d{3})+\.\d+")
_HOUR_UNIT = re.compile(r"(?<=\d) ?(u|uur|uren|h|hours?|heures?|lt|lu|x|keer|fois)\.?$", re.I)
_LIST_SEPARATOR = re.compile(r"(\s*[,;|/+&]\s*|\s+(?:and|en|et)\s+)", re.I)
_LONGEST_RUN = 6


def is_nothing(text: str) -> bool:
    """A dash, or a word such as "none"."""
    return fold(text) in _NOTHING and _TICKS.isdisjoint(text)


def is_marked(text: str) -> bool:
    """A tick, a cross, some hours: anything but a way of saying no."""
    return not (is_nothing(text) or fold(text) in _NO or re.fullmatch(r"0[.,]0+", text))


def number(text: str) -> float:
    """A lone point or comma is the decimal mark: no column that is read here runs into the thousands."""
    plain = unicodedata.normalize("NFKC", text).replace("−", "-")
    if _GROUPED.fullmatch(plain):
        plain = re.sub(r" |[.,](?=.*[.,])", "", plain)
    plain = plain.replace(",", ".")
    if not _NUMBER.fullmatch(plain) or not math.isfinite(value := float(plain)):
        raise UnreadableError("not_a_number", value=text)
    return value


def whole(least: int, most: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        try:
            value = 0.0 if is_nothing(text) and "?" not in text else number(_HOUR_UNIT.sub("", text))
        except UnreadableError:
            value = math.nan
        if not (value.is_integer() and least <= value <= most):
            raise UnreadableError("not_whole", value=text, least=least, most=most)
        return int(value)

    return read


def degrees(most: int) -> Callable[[str], float]:
    def read(text: str) -> float:
        value = number(text.removesuffix("°"))
        if abs(value) > most:
            raise UnreadableError("not_degrees", value=text)
        return value

    return read


def short(most: int) -> Callable[[str], str]:
    def read(text: str) -> str:
        if len(text) > most:
            raise UnreadableError("too_long", most=most)
        return text

    return read


def email(text: str) -> str:
    if is_nothing(text):
        return ""
    try:
        validate_email(short(254)(text))
    except ValidationError:
        raise UnreadableError("not_an_email", value=text) from None
    return text


def postcode(text: str) -> str:
    """Four digits, however a spreadsheet dressed them up. Other countries' postcodes stay as they are."""
    plain = unicodedata.normalize("NFKC", text)
    if belgian := re.fullmatch(r"(?:BE?[ -]*)?([1-9])[ .,]?(\d{3})(?:[.,]0+)?", plain, re.I):
        return belgian[1] + belgian[2]
    if re.fullmatch(r"\d[.,]?\d{0,9}e\+?0*3", plain, re.I):
        return f"{number(plain):g}"
    return short(12)(text)


def yes_or_no(text: str) -> bool:
    if fold(text) not in _YES | _NO:
        raise UnreadableError("not_yes_or_no", value=text)
    return fold(text) in _YES


def days(text: str) -> tuple[int, ...]:
    """Such as "Mon", "ma, do" or "lundi et jeudi". Numbers are refused, since some count from 0 and some from 1."""
    if is_nothing(text):
        return ()
    span = re.fullmatch(r"(\w+)\.? ?(?:-|–| to | t/m | tot | à | au ) ?(\w+)\.?", text, re.I)
    words = span.groups() if span else re.findall(r"\w+", text)
    found = [_DAY_NUMBERS.get(fold(word)) for word in words if fold(word) not in ("and", "en", "et")]
    known = sorted({day for day in found if day is not None})
    if None in found or not known:
        raise UnreadableError("not_a_day", value=text)
    if span and known[-1] - known[0] > 1:
        raise UnreadableError("day_span", value=text)
    return tuple(known)


def items(text: str, is_known: Callable[[str], bool]) -> list[str]:
    """The entries of a list. A separator inside a known entry, as in "Claes, Emma", does not split it."""
    pieces = _LIST_SEPARATOR.split(text)
    found = []
    start = 0
    while start < len(pieces):
        ends = range(min(len(pieces), start + 2 * _LONGEST_RUN - 1), start, -2)
        end = next((end for end in ends if is_known("".join(pieces[start:end]))), start + 1)
        entry = "".join(pieces[start:end])
        words = entry.split()
        found += words if not is_known(entry) and all(map(is_known, words)) else [entry]
        start = end + 1
    return found
