"""Takes an address on one line apart."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from planning.formats.sheets.values import number
from planning.formats.text import fold
from planning.geo.postcodes import postcodes_of_town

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
