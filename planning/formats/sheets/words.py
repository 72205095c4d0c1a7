"""Words that sheets are read and written with, in English, Dutch and French."""

from django.utils.translation import get_language

from planning.formats.text import fold


def folded(text: str) -> list[str]:
    return [fold(word) for word in text.split(",") if word]


class Word:
    """Given as "English|Dutch|French|others that are only read, with commas". Its text is in the reader's language."""

    def __init__(self, text: str) -> None:
        *self.written, others = [*text.split("|"), ""][:4]
        self.keys = [*map(fold, self.written), *folded(others)]

    def __str__(self) -> str:
        return self.written[{"nl": 1, "fr": 2}.get(get_language() or "", 0)]

    def is_in(self, text: str) -> bool:
        return fold(text) in self.keys


WEEKDAYS = {
    "mon": Word("mon|ma|lun"),
    "tue": Word("tue|di|mar"),
    "wed": Word("wed|wo|mer"),
    "thu": Word("thu|do|jeu"),
    "fri": Word("fri|vr|ven|vrij"),
}
YES = Word("yes|ja|oui|y, true, 1, x, j, waar, o, vrai")
NO = Word("no|nee|non|n, false, 0, neen, onwaar, faux")
ALL = Word("all|alle|tous|any, alles, allen, iedereen, everyone, toutes, tout")


def day_words() -> list[str]:
    return list(map(str, WEEKDAYS.values()))
