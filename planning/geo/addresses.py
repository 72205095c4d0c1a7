"""An address as people write it, and whether what a geocoder has found is that address."""

import re
from difflib import SequenceMatcher
from typing import NamedTuple

from django.utils.text import slugify

# "bus 3" or "bte 3" is a letterbox in the building, which no map knows.
_LETTERBOX = re.compile(r"(?<=\d)([a-z]?)[\s,/]*\b(?:bus|bte|bo[iî]te|box)\b\.?\s*\S+\s*$", re.IGNORECASE)
_NUMBER = re.compile(r"(\bnr\b\.?|\bn°)?\s*\d+(\s?[a-z]\b)?", re.IGNORECASE)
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


class Address(NamedTuple):
    # With the house number.
    street: str
    postcode: str
    town: str

    def __str__(self) -> str:
        return ", ".join(filter(None, (self.street, f"{self.postcode} {self.town}".strip())))

    def without_letterbox(self) -> "Address":
        return self._replace(street=_LETTERBOX.sub(r"\1", self.street))

    def is_in_postcode(self, found: str) -> bool:
        return any(_letters(self.postcode).endswith(code) for code in map(_letters, re.split("[;,]", found)) if code)

    def is_in_street(self, found: str) -> bool:
        """A street in Brussels has two names, and a school may put its building before its street."""
        names = [_letters(_NUMBER.sub("", name)) for name in re.split(" - |/", found)]
        written = _NUMBER.sub("", self.street)
        return any(_is_name(part, name) for part in re.split(" - |[,/()]", written) for name in names if name)

    def has_number(self, found: str) -> bool:
        return not set(re.findall(r"\d+", self.street)).isdisjoint(re.findall(r"\d+", found))


def _is_name(written: str, name: str) -> bool:
    pattern = "".join(_in_full(_letters(word), bool(stop)) for word, stop in re.findall(r"(\w+)(\.?)", written))
    return bool(re.fullmatch(pattern, name)) or SequenceMatcher(None, _letters(written), name).ratio() > _LEAST_LIKENESS


def _in_full(word: str, has_full_stop: bool) -> str:
    """A pattern for what the word may stand for."""
    for short, full in _SHORT_FORMS.items():
        if re.search(short, word):
            return re.sub(short, full, word)
    return f"{word}[a-z]{{0,12}}" if word and has_full_stop else word


def _letters(text: str) -> str:
    return re.sub("[_-]", "", slugify(text))
