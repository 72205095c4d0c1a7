"""Text as it is printed and compared, and the parts of a person's name."""

import re
import unicodedata

# Control characters have no glyph, and half a surrogate pair cannot be encoded.
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
# These turn the text after them around, also that of the next field.
_DIRECTION = re.compile("[\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Line feeds stay; marks of direction go; other control characters become spaces."""
    return _UNPRINTABLE.sub(" ", _DIRECTION.sub("", text))


def fold(text: str) -> str:
    """Text as it is compared: its letters and digits, without case or accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.casefold())))


def name_parts(whole: str, first: str, last: str) -> tuple[str, str]:
    """First name and surname, of which one may be left to follow from the other. Empty unless they make up `whole`."""
    if first and not last:
        last = without_part(whole, first)
    elif last and not first:
        first = without_part(whole, last)
    return (first, last) if first and last and is_same_name(whole, f"{first} {last}") else ("", "")


def without_part(whole: str, part: str) -> str:
    """What is left of a name that starts or ends with this part. Empty if it does neither."""
    words, size = _words(whole), len(_words(part))
    for taken, left in ((words[:size], words[size:]), (words[-size:], words[:-size])):
        if is_same_name(" ".join(taken), part):
            return " ".join(left)
    return ""


def is_same_name(one: str, other: str) -> bool:
    """Whether two names have the same words, in whatever order."""
    return sorted(map(fold, _words(one))) == sorted(map(fold, _words(other)))


def short_name(whole: str, first: str, last: str) -> str:
    """A name as in "Pia P.". If the first name is not known, any word may be the surname, so it gives initials."""
    if first and last:
        return " ".join([first, *_initials(last)[:1]])
    return " ".join(_initials(whole)) or "?"


def _initials(name: str) -> list[str]:
    letters = ("".join(filter(str.isalpha, word)) for word in _words(name))
    return [f"{word[0].upper()}." for word in letters if word]


def _words(name: str) -> list[str]:
    return name.replace(",", " ").split()
