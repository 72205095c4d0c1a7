"""Reads one cell's text as a number, hours, yes or no, or a list. What cannot be read raises UnreadableError.

Takes an address on one line apart.
"""

import math
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from django.utils.translation import gettext as _

from planning.formats.grammar import UnreadableError
from planning.formats.sheets.text import NO, YES, folded
from planning.formats.text import fold
from planning.geo.postcodes import postcodes_of_town

TICKS = frozenset("✓✔☑✅√*•●")
_NOTHING = {"", "none", "no", "geen", "nee", "neen", "nvt", "aucun", "aucune", "non"}
_NOBODY = folded(
    "0, x, ntb, nog te bepalen, te bepalen, nog niet bekend, nog niet gekend, onbekend, niemand, vacature, wachtlijst, "
    "tbd, tba, n/a, unknown, nobody, to be decided, vacant, à déterminer, à définir, inconnu, personne"
)
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", re.I | re.ASCII)
_GROUPED = re.compile(r"\d{1,3}(?: \d{3})+(?:[.,]\d+)?|\d{1,3}(?:\.\d{3})+,\d+|\d{1,3}(?:,\d{3})+\.\d+")
_UNIT = re.compile(r"(?<=\d) ?(km|km/[uh]|min|minuten|minutes)\.?$", re.I)
_PERIOD_UNIT = re.compile(r"(?<=[\d½]) ?(u|uur|uren|h|hrs?|hours?|heures?|lt|lu|p|les\w*|p[eé]riode?s?)\.?$", re.I)
_DURATION = re.compile(r"(\d{1,2}) ?[:uh] ?([0-5]\d)(?::00)?|(\d{1,3}) ?(?:min\w*\.?|')", re.I)
_LIST_SEPARATOR = re.compile(r"(\s*[,;|/+&]\s*|\s+(?:and|en|et)\s+)", re.I)
_LONGEST_RUN = 6


def is_nothing(text: str) -> bool:
    """Empty, a dash, or a word such as "none"."""
    return fold(text) in _NOTHING and TICKS.isdisjoint(text) and "?" not in text


def is_nobody(text: str) -> bool:
    """Also what stands for a person until one is known, and the 0 that a lookup gives for an empty cell."""
    return fold(text) in _NOTHING or fold(text) in _NOBODY


def number(text: str) -> float:
    """A lone point or comma is the decimal mark."""
    plain = unicodedata.normalize("NFKC", text).replace("−", "-").removesuffix("°")
    if _GROUPED.fullmatch(plain):
        plain = re.sub(r" |[.,](?=.*[.,])", "", plain)
    plain = plain.replace(",", ".")
    if not _NUMBER.fullmatch(plain) or not math.isfinite(value := float(plain)):
        raise UnreadableError(_("“%(value)s” is not a number.") % {"value": text})
    return value


def whole(text: str) -> int:
    """A mark before three last digits parts the thousands."""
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


def yes_or_no(text: str) -> bool:
    if not (YES.is_in(text) or NO.is_in(text)):
        raise UnreadableError(_("“%(value)s” is neither yes nor no.") % {"value": text}, [str(YES), str(NO)])
    return YES.is_in(text)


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
    return f"{number(plain):g}" if re.fullmatch(r"\d[.,]?\d{0,9}e\+?0*3", plain, re.I) else text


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
    """Judges the first number after a street's name."""
    if _is_postcode_of(digits, town) or _is_postcode_of(digits, street):
        return False
    return not town or after.startswith(",") or bool(postcodes_of_town(town))
