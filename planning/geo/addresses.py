"""An address as people write it, and whether what a map or a geocoder has found is that address."""

import re
from difflib import SequenceMatcher
from typing import NamedTuple

from django.utils.text import slugify

from planning.geo.postcodes import find_postcode

# "bus 3" or "bte 3" is a letterbox in the building, which no map knows.
_LETTERBOX = re.compile(r"(?<=\d)([a-z]?)[\s,/]*\b(?:bus|bte|bo[iî]te|box)\b\.?\s*\S+\s*$", re.IGNORECASE)
_NUMBER = re.compile(r"(\bnr\b\.?|\bn°)?\s*\d+(\s?[a-z]\b)?", re.IGNORECASE)
_HOUSE = re.compile(r"(\d+)(?:\s?([a-z])\b)?")
# Short forms that are more than the start of their word, or are written without a full stop.
_SHORT_FORMS = {
    r"str$": "straat",
    r"stwg?$": "steenweg",
    r"ln$": "laan",
    r"^ste?$": "(sint|sainte?|sankt)",
    r"^dr$": "(dokter|doctor|docteur|dreef|dreve)",
    r"^ave?$": "avenue",
    r"^(bd|bld|blvd)$": "boulevard",
    r"^ch(ee|ss)?$": "(chaussee|chemin)",
}
# One letter lost from a name of ten passes; Molenstraat for Kolenstraat does not.
_LEAST_LIKENESS = 0.92


class AddressMatch(NamedTuple):
    lat: float
    lon: float
    precision: str  # "exact", "street" or "town"


class Address(NamedTuple):
    street: str  # with the house number
    postcode: str
    town: str

    def __str__(self) -> str:
        return ", ".join(filter(None, (self.street, f"{self.postcode} {self.town}".strip())))

    def for_lookup(self) -> "Address":
        """The address as maps have it: without a letterbox, and with a Belgian postcode as four digits."""
        known = find_postcode(self.postcode)
        return Address(_LETTERBOX.sub(r"\1", self.street), known.code if known else self.postcode, self.town)

    def is_in_postcode(self, found: str) -> bool:
        return any(letters(self.postcode).endswith(code) for code in map(letters, re.split("[;,]", found)) if code)

    def is_in_street(self, found: str) -> bool:
        """Whether the streets match. One in Brussels has two names, and a school may name its building first."""
        names = [letters(_NUMBER.sub("", name)) for name in re.split(" - |/", found)]
        written = _NUMBER.sub("", self.street)
        return any(_is_name(part, name) for part in re.split(" - |[,/()]", written) for name in names if name)

    def has_number(self, found: str) -> bool:
        return not set(re.findall(r"\d+", self.street)).isdisjoint(re.findall(r"\d+", found))

    def likeness_of_number(self, found: str) -> int:
        """2 for this very house, 1 for one that differs only in its letter, such as 12 for 12A, and else 0."""
        # The last number is the house's, as in Rue du 8 Mai 12, unless one comes first, as in 12, Rue du 8 Mai.
        written = _HOUSE.findall(self.street.lower())
        if not written:
            return 0
        is_first = re.match(r"\d+\w?,", self.street) or not re.search(r"\d\s?\w?$", self.street)
        own, theirs = written[0 if is_first else -1], _HOUSE.findall(found.lower())
        return (own in theirs) + (own[0] in [digits for digits, _letter in theirs])


def _is_name(written: str, name: str) -> bool:
    pattern = "".join(_in_full(letters(word), bool(stop)) for word, stop in re.findall(r"(\w+)(\.?)", written))
    return bool(re.fullmatch(pattern, name)) or SequenceMatcher(None, letters(written), name).ratio() > _LEAST_LIKENESS


def _in_full(word: str, has_full_stop: bool) -> str:
    """A regular expression for the words that an abbreviation may stand for."""
    for short, full in _SHORT_FORMS.items():
        if re.search(short, word):
            return re.sub(short, full, word)
    return f"{word}[a-z]{{0,12}}" if word and has_full_stop else word


def letters(text: str) -> str:
    """Letters and digits only, in lower case and without accents."""
    return re.sub("[_-]", "", slugify(text))
