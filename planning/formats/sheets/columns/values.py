"""Reads one cell's text as a value, or raises UnreadableError."""

import math
import re
import unicodedata
from collections.abc import Callable

from django.core.exceptions import ValidationError
from django.core.validators import validate_email

from planning.formats.sheets.columns.words import NO, YES, Word, folded
from planning.formats.sheets.findings import UnreadableError
from planning.formats.text import fold

_NOTHING = {"", "none", "no", "geen", "nee", "neen", "nvt", "aucun", "aucune", "non"}
_NOBODY = folded(
    "0, x, ntb, nog te bepalen, te bepalen, nog niet bekend, nog niet gekend, onbekend, niemand, vacature, wachtlijst, "
    "tbd, tba, n/a, unknown, nobody, to be decided, vacant, à déterminer, à définir, inconnu, personne"
)
TICKS = frozenset("✓✔☑✅√*•●")
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", re.I | re.ASCII)
_GROUPED = re.compile(r"\d{1,3}(?: \d{3})+(?:[.,]\d+)?|\d{1,3}(?:\.\d{3})+,\d+|\d{1,3}(?:,\d{3})+\.\d+")
_UNIT = re.compile(r"(?<=\d) ?(x|keer|fois|times|km|km/[uh]|min|minuten|minutes)\.?$", re.I)
_LIST_SEPARATOR = re.compile(r"(\s*[,;|/+&]\s*|\s+(?:and|en|et)\s+)", re.I)
_LONGEST_RUN = 6


def is_nothing(text: str) -> bool:
    """A dash, or a word such as "none"."""
    return fold(text) in _NOTHING and TICKS.isdisjoint(text)


def is_nobody(text: str) -> bool:
    """Also what stands for a person until one is known, and the 0 that a lookup gives for an empty cell."""
    return is_nothing(text) or fold(text) in _NOBODY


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
            value = number(
                re.sub(r"^([1-9]\d?)[.,](?=\d{3}$)", r"\1" if most >= 1000 else r"\g<0>", _UNIT.sub("", text))
            )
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
    if not (YES.is_in(text) or NO.is_in(text)):
        raise UnreadableError("not_yes_or_no", value=text)
    return YES.is_in(text)


def one_of(words: dict[str, Word]) -> Callable[[str], str]:
    """Of any other word she is asked, and the first of these is likely."""

    def read(text: str) -> str:
        if found := next((value for value, word in words.items() if word.is_in(text)), None):
            return found
        choices = list(map(str, words.values()))
        raise UnreadableError("unclear", choices, choices[0], value=text)

    return read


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
