"""Comparing names that people have shortened or mistyped."""

import re
from functools import lru_cache

from planning.formats.text import fold


@lru_cache(maxsize=16384)
def words_of(text: str) -> tuple[str, ...]:
    """Folded. "D'Haese" is one word."""
    return tuple(filter(None, map(fold, re.findall(r"\d+|[^\W\d]+", re.sub(r"['’]", "", text[:300])))))


def fits(text: str, name: str, *details: str) -> bool:
    """Whether a text such as "Lena D. (De Linde)" can mean this name, with details such as the school.

    It must hold a whole word of the name. Each other word is one of the name, is short for one, or is of the details.
    """
    given, left = words_of(text), list(words_of(name))
    known = {word for detail in details for word in words_of(detail)}
    if not any(word in left and len(word) > 1 and (word not in known or word == given[0] == left[0]) for word in given):
        return False
    for word in sorted(given, key=lambda word: (word in known, word not in left)):
        is_short = word.isalpha() and (len(word) == 1 or f"{word}." in text.casefold())
        if part := word if word in left else next((one for one in left if is_short and one.startswith(word)), ""):
            left.remove(part)
        elif word not in known and word not in _contractions(name):
            return False
    return True


@lru_cache(maxsize=16384)
def _contractions(name: str) -> set[str]:
    """The words that stand for several, as in "Lena DV" and "Lena Devos"."""
    words = words_of(name)
    runs = (words[first : first + size] for first in range(len(words) - 1) for size in (2, 3, 4))
    return {"".join(word[:cut] for word in run) for run in runs for cut in (1, None)}


def are_twins(first: str, second: str) -> bool:
    """Whether they differ only by initials, abbreviations or a slip of the hand, in whatever order of words."""
    ours, theirs = set(words_of(first)), set(words_of(second))
    ours, theirs = ours - theirs, theirs - ours
    if len(ours) != len(theirs) or len(ours) > 2 or any(map(str.isdigit, ours | theirs)):
        return fold(first) == fold(second)
    return all(any(_is_near(word, other) for other in theirs) for word in ours)


def _is_near(word: str, other: str) -> bool:
    short, long = sorted((word, other), key=len)
    if long.startswith(short) or (short, long[0], long[-1]) == ("st", "s", "t"):
        return True
    if len(short) <= 3 or len(long) > len(short) + 1:
        return False
    slips = [{text, *(text[:cut] + text[cut + 1 :] for cut in range(len(text)))} for text in (short, long)]
    return not slips[0].isdisjoint(slips[1])
