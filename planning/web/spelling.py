"""Names as someone types them who has no key for some of their letters."""

import unicodedata

# Unicode does not take these letters apart into a plain one and an accent. Apostrophes of every shape go.
_TYPED = str.maketrans(
    {"ı": "i", "ł": "l", "ø": "o", "đ": "d", "ð": "d", "ħ": "h", "æ": "ae", "œ": "oe", "þ": "th"}
    | dict.fromkeys("'’‘ʼ`´", "")
)


def plain_letters(text: str) -> str:
    """In lower case, without accents and apostrophes."""
    parts = unicodedata.normalize("NFKD", text.casefold().translate(_TYPED))
    return "".join(char for char in parts if not unicodedata.combining(char))
