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
