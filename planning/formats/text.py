import re

# Control characters have no glyph, and half a surrogate pair cannot be encoded.
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


def printable(text: str) -> str:
    """Line feeds stay; other control characters become spaces."""
    return _UNPRINTABLE.sub(" ", text)
