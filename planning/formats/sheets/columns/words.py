"""Words that sheets are read and written with, in English, Dutch and French."""

import re
from collections.abc import Iterable

from django.utils.translation import get_language

from planning.formats.text import fold


def folded(text: str) -> list[str]:
    return [fold(word) for word in text.split(",") if word]


class Word:
    """Given as "English|Dutch|French|others that are only read, with commas". Its text is in the reader's language."""

    def __init__(self, text: str) -> None:
        *self._written, others = [*text.split("|"), ""][:4]
        self.keys = [*map(fold, self._written), *folded(others)]

    def __str__(self) -> str:
        return self._written[{"nl": 1, "fr": 2}.get(get_language() or "", 0)]

    def is_in(self, text: str) -> bool:
        return fold(text) in self.keys

    def joined(self, other: "Word") -> "Word":
        return Word("|".join(map(": ".join, zip(self._written, other._written, strict=True))))


WEEKDAYS = {
    "mon": Word("mon|ma|lun|monday, mo, maa, maandag, lu, lundi"),
    "tue": Word("tue|di|mar|tues, tuesday, tu, din, dins, dinsdag, mardi"),
    "wed": Word("wed|wo|mer|wednesday, we, woe, woensdag, me, mercredi"),
    "thu": Word("thu|do|jeu|thur, thurs, thursday, th, don, donderdag, je, jeudi"),
    "fri": Word("fri|vr|ven|friday, fr, vri, vrij, vrijdag, ve, vendredi"),
}
DAY_NUMBERS = {key: day for day, word in enumerate(WEEKDAYS.values()) for key in word.keys}
YES = Word("yes|ja|oui|y, true, 1, x, j, waar, o, vrai")
NO = Word("no|nee|non|n, false, 0, neen, onwaar, faux")
ALL = Word("all|alle|tous|any, alles, allen, iedereen, everyone, toutes, tout")
READ_ME = Word("Read me|Lees mij|Lisez-moi")


def day_words() -> list[str]:
    return list(map(str, WEEKDAYS.values()))


def has_french_days(texts: Iterable[str]) -> bool:
    """Whether "ma" among these texts is mardi. In Dutch it is maandag."""
    words = {fold(word) for text in texts for word in re.findall(r"\w+", text)}
    return bool(words & {"lu", "me", "je", "ve", "jour", "jours"}) and not words & {"di", "wo", "do", "vr"}


def with_mardi(text: str) -> str:
    return re.sub(r"\bma\b", "mardi", text, flags=re.I)
